"""Fails a hop whose handler or external queue catches an error, logs it and returns as if all were well."""

import logging
import sys
from typing import Any

from acapy_agent.messaging.base_handler import BaseHandler
from acapy_agent.transport.outbound.base import BaseOutboundTransport

from ..tracer import Tracer
from .inbound import Inbound
from .outbound import Outbound
from .patch import Hooks, Inner

# The hook and its wrapper add two stack frames, which a log line must not name as its source.
_FRAMES_ADDED = 2


def _caught_by(kind: type, error: BaseException) -> bool:
    """Whether a method of this class caught the error. The code below it also logs errors, and then recovers."""
    # A traceback starts at the frame that is handling the error.
    return bool(error.__traceback__ and isinstance(error.__traceback__.tb_frame.f_locals.get("self"), kind))


class LoggedErrors:
    def __init__(self, tracer: Tracer, inbound: Inbound, outbound: Outbound) -> None:
        self._tracer = tracer
        self._inbound = inbound
        self._outbound = outbound

    def hooks(self) -> Hooks:
        # A log handler would see only what the log level lets through. `Logger.exception` calls this too.
        return {"logging:Logger.error": self._logged}

    def _logged(self, inner: Inner, logger: logging.Logger, /, *args: Any, stacklevel: int = 1, **kwargs: Any) -> None:
        with self._tracer.shield:
            handling, pushing, error = self._inbound.current.get(), self._outbound.pushing.get(), sys.exception()
            if pushing and error and _caught_by(BaseOutboundTransport, error):
                pushing.fail(f"the external queue did not take it: {self._tracer.describe(error)}")
            elif handling and error and _caught_by(BaseHandler, error):
                handling.fail(self._tracer.describe(error))
        inner(logger, *args, stacklevel=stacklevel + _FRAMES_ADDED, **kwargs)
