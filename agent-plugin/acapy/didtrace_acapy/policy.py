"""Decides, for each message, where its reports go and which decorator it carries."""

import re
import zlib
from dataclasses import dataclass
from functools import lru_cache

from .errors import LOGGER
from .message import Headers, Request
from .options import EVERY_PROTOCOL, Options
from .recent import Recent
from .targets import Sink, covers, origin_of, parse_target, without_credentials


@dataclass(frozen=True, slots=True)
class Decision:
    sinks: tuple[Sink, ...] = ()
    request: Request | None = None
    """The request in force. None leaves the wire alone."""

    def with_sink(self, sink: Sink) -> "Decision":
        return self if sink in self.sinks else Decision((*self.sinks, sink), self.request)


UNTRACED = Decision()
_HOP_NUMBER = re.compile(r"\.\d+$")


class _Threads[Value]:
    """What is remembered of the latest threads. A child thread inherits it."""

    def __init__(self, capacity: int) -> None:
        self._by_thread = Recent[Value](capacity)
        # A problem report may point at a message in place of its thread.
        self._by_message = Recent[Value](capacity)

    def find(self, tenant: str, headers: Headers) -> Value | None:
        for key in (headers.thread_id, headers.parent_thread_id):
            if value := self._by_thread.get(tenant, key) or self._by_message.get(tenant, key):
                return value
        return None

    def remember(self, tenant: str, headers: Headers, value: Value) -> None:
        if headers.thread_id:
            self._by_thread.set(tenant, headers.thread_id, value)
            if headers.id and headers.id != headers.thread_id:
                self._by_message.set(tenant, headers.id, value)


def sample_point(thread_id: str) -> float:
    """A thread's place in [0, 1). It is the same in every agent, so that all of them pick the same threads."""
    return zlib.crc32(thread_id.encode(errors="replace")) / 2**32


class Policy:
    def __init__(self, options: Options) -> None:
        self._options = options
        self.refused = 0
        self.own_sink = Sink(options.target, own=True) if options.target else None
        public = options.public_target or (options.target and without_credentials(options.target))
        self._own_request = Request(str(public), full_thread=True)
        self._own_targets = [target for target in (options.target, public) if target]
        # A thread's first target stays: stock ACA-Py's replies replace it with `log` or a URL of their own.
        self._requested = _Threads[Decision](options.max_threads)
        # The threads that `decorate` picked by a message that arrived. Nobody has asked for them on the wire.
        self._followed = _Threads[Sink](options.max_threads)
        self._sink_for = lru_cache(maxsize=64)(self._find_sink)

    def decide(self, tenant: str, headers: Headers, asked: Request | None, *, sending: bool) -> Decision:
        """Decide for a message that is being sent or received, and remember what holds for its whole thread."""
        decision = self._requested.find(tenant, headers) or self._answer(asked)
        decision = self._apply_rules(decision, headers, sending=sending)
        followed = self._followed.find(tenant, headers) or (None if sending else self._follow(headers))
        if followed:
            decision = decision.with_sink(followed)
        if decision.request and decision.request.full_thread:
            self._requested.remember(tenant, headers, decision)
        elif followed:
            self._followed.remember(tenant, headers, followed)
        return decision

    def sinks_for(self, tenant: str, headers: Headers) -> tuple[Sink, ...]:
        """Where the reports would go if this message were sent. Changes nothing."""
        decision = self._apply_rules(self._requested.find(tenant, headers) or UNTRACED, headers, sending=True)
        followed = self._followed.find(tenant, headers)
        return (decision.with_sink(followed) if followed else decision).sinks

    def _answer(self, asked: Request | None) -> Decision:
        if not asked:
            return UNTRACED
        if sink := self._sink_for(asked.target):
            return Decision((sink,), asked)
        self.refused += 1
        if self.refused == 1:
            where = origin_of(asked.target) or asked.target.partition(":")[0][:20]
            LOGGER.warning("Refused to trace to %r, which `allow` does not list. This is logged once.", where)
        return UNTRACED

    def _find_sink(self, text: str) -> Sink | None:
        target = parse_target(text)
        if target is None:
            return None
        if any(covers(own, target) for own in self._own_targets):
            return self.own_sink
        return Sink(target) if any(covers(entry, target) for entry in self._options.allow) else None

    def _apply_rules(self, decision: Decision, headers: Headers, *, sending: bool) -> Decision:
        decorates = sending and self._is_listed(headers)
        if not (self.own_sink and (decorates or self._options.report_all) and self._picks(headers)):
            return decision
        if decorates and not decision.request:
            return Decision((self.own_sink,), self._own_request)
        return decision.with_sink(self.own_sink)

    def _follow(self, headers: Headers) -> Sink | None:
        """Where `decorate` has an arriving message's thread reported. A forward is somebody else's thread."""
        follows = self._options.report_all is not False and not headers.is_forward and self._is_listed(headers)
        return self.own_sink if follows and self._picks(headers) else None

    def _is_listed(self, headers: Headers) -> bool:
        return EVERY_PROTOCOL in self._options.decorate or headers.protocol in self._options.decorate

    def _picks(self, headers: Headers) -> bool:
        # A mediator can't see the thread, but the id of the message inside is the thread's if that message opens it.
        key = headers.thread_id or _HOP_NUMBER.sub("", headers.id or "")
        return headers.protocol not in self._options.exclude and sample_point(key) < self._options.sample_rate
