"""Fails the hop of a message whose handler catches an error, logs it and returns as if all were well."""

import logging
import sys
from typing import Any

from acapy_agent.messaging.base_handler import BaseHandler

from ..tracer import Tracer
from .inbound import Inbound
from .patch import Hooks, Inner

# The hook and its wrapper add two stack frames, which a log line must not name as its source.
_FRAMES_ADDED = 2


def _caught_by_handler(error: BaseException) -> bool:
    """The code below a handler also logs errors, and then recovers or raises them again."""
    # A traceback starts at the frame that is handling the error.
    return bool(error.__traceback__ and isinstance(error.__traceback__.tb_frame.f_locals.get("self"), BaseHandler))


class LoggedErrors:
    def __init__(self, tracer: Tracer, inbound: Inbound) -> None:
        self._tracer = tracer
        self._inbound = inbound

    def hooks(self) -> Hooks:
        # A log handler would see only what the log level lets through. `Logger.exception` calls this too.
        return {"logging:Logger.error": self._logged}

    def _logged(self, inner: Inner, logger: logging.Logger, /, *args: Any, stacklevel: int = 1, **kwargs: Any) -> None:
        with self._tracer.shield:
            handling, error = self._inbound.current.get(), sys.exception()
            if handling and error and _caught_by_handler(error):
                handling.fail(self._tracer.describe(error))
        inner(logger, *args, stacklevel=stacklevel + _FRAMES_ADDED, **kwargs)
