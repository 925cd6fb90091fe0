"""The plugin's own failures: fatal at start, and harmless to the agent after it."""

from __future__ import annotations

import logging
from types import TracebackType

LOGGER = logging.getLogger(__package__)


class SetupError(Exception):
    """The plugin can't work with this configuration or this ACA-Py."""


class Shield:
    """A `with` block whose exception is swallowed, so that tracing never fails a message. The first is logged."""

    def __init__(self) -> None:
        self._logged = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: TracebackType | None) -> bool:
        if not isinstance(error, Exception):
            return False
        if not self._logged:
            self._logged = True
            LOGGER.error("Tracing failed; the message goes on untraced. This is logged once.", exc_info=error)
        return True
