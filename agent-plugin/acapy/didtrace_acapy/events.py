"""Keeps reports about records and webhooks behind the first hop report of their thread, so that none opens a thread."""

from collections import deque
from collections.abc import Callable
from typing import Final, Literal

from .recent import Recent
from .report import Report

MAX_HELD_PER_THREAD = 16
_OPEN: Final = "open"


class ThreadEvents:
    def __init__(self, send: Callable[[Report], None], max_threads: int) -> None:
        self._send = send
        self._threads = Recent[deque[Report] | Literal["open"]](max_threads)

    def knows(self, tenant: str, thread_id: str | None) -> bool:
        """Whether the thread has been reported, or has events that wait for that."""
        return self._threads.get(tenant, thread_id) is not None

    def add(self, tenant: str, thread_id: str, event: Report) -> None:
        """ACA-Py saves a record before it sends the thread's first message, so an event may have to wait."""
        held = self._threads.get(tenant, thread_id)
        if held is None:
            self._threads.set(tenant, thread_id, deque([event], maxlen=MAX_HELD_PER_THREAD))
        elif isinstance(held, deque):
            held.append(event)
        else:
            self._send(event)

    def open(self, tenant: str, thread_id: str) -> None:
        """Note that a hop of the thread has been reported, and send the events that waited for it."""
        held = self._threads.get(tenant, thread_id)
        self._threads.set(tenant, thread_id, _OPEN)
        if isinstance(held, deque):
            for event in held:
                self._send(event)
