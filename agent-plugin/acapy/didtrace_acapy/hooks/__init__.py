"""Everything that knows ACA-Py's insides."""

from typing import Any

from ..tracer import Tracer
from .inbound import Inbound
from .logged_errors import LoggedErrors
from .out_of_band import OutOfBand
from .outbound import Outbound
from .packing import Packing
from .patch import AsyncInner, patch
from .records import Records
from .stock_tracing import StockTracing
from .webhooks import Webhooks


def install_hooks(tracer: Tracer) -> None:
    # The shutdown event would be too early: ACA-Py doesn't wait for its subscribers, and sends messages after it.
    async def stop(inner: AsyncInner, /, *args: Any, **kwargs: Any) -> None:
        try:
            await inner(*args, **kwargs)
        finally:
            await tracer.close()

    inbound = Inbound(tracer)
    outbound = Outbound(tracer, inbound)
    patch(
        inbound.hooks(),
        outbound.hooks(),
        LoggedErrors(tracer, inbound).hooks(),
        OutOfBand(tracer).hooks(),
        Packing(tracer, outbound).hooks(),
        Records(tracer, inbound).hooks(),
        StockTracing(tracer, inbound, outbound).hooks(),
        Webhooks(tracer).hooks(),
        {"acapy_agent.core.conductor:Conductor.stop": stop},
    )
