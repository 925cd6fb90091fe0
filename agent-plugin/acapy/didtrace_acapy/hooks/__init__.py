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
    inbound = Inbound(tracer)
    outbound = Outbound(tracer, inbound)
    webhooks = Webhooks(tracer)

    # The shutdown event would be too early: ACA-Py doesn't wait for its subscribers, and sends messages after it.
    async def stop(inner: AsyncInner, /, *args: Any, **kwargs: Any) -> None:
        # Stopping can take longer than the process is given, so what is sure to be lost is reported first.
        with tracer.shield:
            outbound.report_dropped(in_flight_too=False)
        try:
            await inner(*args, **kwargs)
        finally:
            with tracer.shield:
                outbound.report_dropped(in_flight_too=True)
                webhooks.report_dropped()
            await tracer.close()

    patch(
        inbound.hooks(),
        outbound.hooks(),
        LoggedErrors(tracer, inbound, outbound).hooks(),
        OutOfBand(tracer).hooks(),
        Packing(tracer, outbound).hooks(),
        Records(tracer, inbound).hooks(),
        StockTracing(tracer, inbound, outbound).hooks(),
        webhooks.hooks(),
        {"acapy_agent.core.conductor:Conductor.stop": stop},
    )
