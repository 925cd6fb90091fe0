"""The plugin's own failures: fatal at start, and harmless to the agent after it."""

from __future__ import annotations

import logging
from types import TracebackType

LOGGER = logging.getLogger(__package__)


class SetupError(Exception):
    """The plugin can't work with this configuration or this ACA-Py."""


class Shield:
    """A `with` block whose exception is swallowed, so that tracing never fails a message. Each is counted."""

    def __init__(self, log_text: str = "Tracing failed; the message goes on untraced") -> None:
        self.faults = 0
        self._log_text = log_text

    def fault(self, error: Exception | None = None) -> None:
        """Count a fault, and log it if it is the first."""
        self.faults += 1
        if self.faults == 1:
            LOGGER.error("%s. This is logged once.", self._log_text, exc_info=error)

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: TracebackType | None) -> bool:
        if not isinstance(error, Exception):
            return False
        self.fault(error)
        return True
