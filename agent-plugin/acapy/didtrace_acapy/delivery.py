"""Sends reports in the background from a bounded queue, so that no sink can slow the agent."""

import asyncio
import contextlib
import contextvars
import json
import logging
import time
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from yarl import URL

from .errors import LOGGER
from .options import Options
from .poster import Failure, Poster
from .report import Report
from .targets import Sink

MAX_PEER_SINKS = 100
REQUESTS_AT_ONCE = 8
FIRST_BACKOFF_S = 0.25
MAX_BACKOFF_S = 10
_STOPPED = "the agent stopped first"

# The `log` target writes whatever the agent's log level is.
REPORT_LOG = logging.getLogger(f"{__package__}.reports")
REPORT_LOG.setLevel(logging.INFO)


class _Entry(NamedTuple):
    report: Report
    expires_at: float


@dataclass
class _SinkQueue:
    """The queue of one sink. It exists only while it has work."""

    url: URL
    own: bool
    batch_size: int
    waiting: deque[_Entry] = field(default_factory=deque)
    batch_ready: asyncio.Event = field(default_factory=asyncio.Event)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


class Delivery:
    def __init__(self, options: Options) -> None:
        self.delivered = 0
        self.dropped = 0
        self._waiting = 0
        self._in_flight = 0
        self._options = options
        self._poster = Poster(options)
        self._queues: dict[Sink, _SinkQueue] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._closing = asyncio.Event()
        self._closed = False
        self._warned: set[str] = set()

    @property
    def queued(self) -> int:
        return self._waiting + self._in_flight

    def add(self, sink: Sink, report: Report) -> None:
        """Queue a report for a sink, without waiting."""
        if isinstance(sink.target, str):
            REPORT_LOG.info("%s", json.dumps(report))
            self.delivered += 1
            return
        if self._closed:
            self._drop(1, _STOPPED)
            return
        queue = self._queues.get(sink)
        if not queue:
            if not sink.own and sum(not other.own for other in self._queues) >= MAX_PEER_SINKS:
                self._drop(1, "too many targets have reports waiting")
                return
            queue = self._queues[sink] = _SinkQueue(sink.target, sink.own, self._options.batch_size if sink.own else 1)
            # The task gets an empty context, or it would keep alive the message that happened to start it.
            task = asyncio.create_task(self._drain(sink, queue), context=contextvars.Context())
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        queue.waiting.append(_Entry(report, time.monotonic() + self._options.retry_for_ms / 1000))
        self._waiting += 1
        self._trim()
        if len(queue.waiting) >= queue.batch_size:
            queue.batch_ready.set()

    async def close(self) -> None:
        """Send what waits, for up to `shutdown_timeout_ms`."""
        self._closing.set()
        for queue in self._queues.values():
            queue.batch_ready.set()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=self._options.shutdown_timeout_ms / 1000)
        self._closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._poster.close()

    async def _drain(self, sink: Sink, queue: _SinkQueue) -> None:
        backoff_s = FIRST_BACKOFF_S
        try:
            while queue.waiting:
                if len(queue.waiting) < queue.batch_size and not self._closing.is_set():
                    queue.batch_ready.clear()
                    await _wait(queue.batch_ready, self._options.flush_interval_ms / 1000)
                failure = await self._send_round(queue)
                if not failure:
                    backoff_s = FIRST_BACKOFF_S
                    continue
                self._warn(f"Reports can't be delivered to {queue.url.origin()} and will be retried", failure.cause)
                if self._closing.is_set():
                    await asyncio.sleep(max(FIRST_BACKOFF_S, failure.retry_after_s))
                else:
                    await _wait(self._closing, max(backoff_s, failure.retry_after_s))
                backoff_s = min(backoff_s * 2, MAX_BACKOFF_S)
        finally:
            del self._queues[sink]
            self._waiting -= len(queue.waiting)
            self._drop(len(queue.waiting), _STOPPED)

    async def _send_round(self, queue: _SinkQueue) -> Failure | None:
        """Send one batch, or a few lone reports side by side. Gives a failure that is worth a retry."""
        size = queue.batch_size
        count = min(len(queue.waiting), size if size > 1 else REQUESTS_AT_ONCE)
        entries = [queue.waiting.popleft() for _ in range(count)]
        self._waiting -= count
        self._in_flight += count
        failures = await asyncio.gather(*(self._send(queue, entries[at : at + size]) for at in range(0, count, size)))
        return next((failure for failure in failures if failure and failure.retry), None)

    async def _send(self, queue: _SinkQueue, entries: list[_Entry]) -> Failure | None:
        reports = [entry.report for entry in entries]
        try:
            body = reports if queue.batch_size > 1 else reports[0]
            failure = await self._poster.post(queue.url, body, token=self._options.token if queue.own else None)
        except asyncio.CancelledError:
            self._drop(len(entries), _STOPPED)
            raise
        finally:
            self._in_flight -= len(entries)
        if not failure:
            self.delivered += len(entries)
        elif failure.retry:
            self._put_back(queue, entries)
        else:
            self._drop(len(entries), f"{queue.url.origin()} refused them", failure.cause)
        return failure

    def _put_back(self, queue: _SinkQueue, entries: list[_Entry]) -> None:
        queue.waiting.extendleft(reversed(entries))
        now, before = time.monotonic(), len(queue.waiting)
        while queue.waiting and queue.waiting[0].expires_at <= now:
            queue.waiting.popleft()
        expired = before - len(queue.waiting)
        self._waiting += len(entries) - expired
        self._drop(expired, "they were tried for `retry_for_ms`")
        self._trim()

    def _trim(self) -> None:
        """Take from the longest queue, so that one dead sink does not cost the others their reports."""
        while self._waiting > self._options.max_queue_size:
            max((queue.waiting for queue in self._queues.values()), key=len).popleft()
            self._waiting -= 1
            self._drop(1, "the queue is full")

    def _drop(self, count: int, reason: str, cause: str = "") -> None:
        if count:
            self.dropped += count
            self._warn(f"Reports were dropped: {reason}", cause)

    def _warn(self, what: str, cause: str) -> None:
        """Log each text once. The texts name only origins that the operator allowed, so few are kept."""
        if what not in self._warned:
            self._warned.add(what)
            LOGGER.warning("%s%s. This is logged once.", what, cause and f" ({cause})")
