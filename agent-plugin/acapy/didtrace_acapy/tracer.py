"""Turns an agent's messages, records and webhooks into reports. Knows nothing of ACA-Py's classes."""

import secrets
import socket
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from .cause import describe, without_record_ids
from .declines import Declines
from .delivery import Delivery
from .errors import Shield
from .events import ThreadEvents
from .hop import Hop
from .message import Headers, Plaintext, read_details, read_headers, read_request
from .offers import Offers
from .options import Options
from .policy import Decision, Policy
from .rate_limit import RateLimit
from .report import Report, compose, known
from .tags import Tagger
from .traceparent import active_traceparent

type Settings = Mapping[str, Any]
"""A profile's settings, which tell one tenant from another."""

_OPERATOR_FIELDS = frozenset(
    {"connection_id", "tags", "traceparent", "tenant", "instance", "release", "declined", "queue_id", "queue_length"}
)


def _tenant(settings: Settings) -> str:
    return settings.get("wallet.id") or ""


def _for_peer(report: Report) -> Report:
    """A hop's report without the operator's ids, tags and trace context."""
    public = {name: value for name, value in report.items() if name not in _OPERATOR_FIELDS}
    return public | {"outcome": without_record_ids(str(report["outcome"]))}


class Tracer:
    def __init__(self, options: Options, label: str) -> None:
        self.delivery = Delivery(options)
        self.offers = Offers()
        self.shield = Shield()
        self._options = options
        self._label = label
        self._instance = options.instance or f"{socket.gethostname()}-{secrets.token_hex(3)}"
        self._declines = Declines(options.decline_phrases)
        self._policy = Policy(options)
        self._tagger = Tagger(options.tags) if options.tags else None
        self._events = ThreadEvents(self._tell_operator, options.max_threads)
        self._unreadable_limit = RateLimit()
        # There is a limit for each kind of outcome, so that a flood of retries does not hide the recovery.
        self._webhook_limits = defaultdict[str, RateLimit](RateLimit)

    def sending(self, settings: Settings, message: Plaintext) -> Hop | None:
        """Begin the hop `X.0`, if the message is traced."""
        since, headers = time.perf_counter(), read_headers(message)
        if not headers.id:
            return None
        decision = self._policy.decide(_tenant(settings), headers, read_request(message), sending=True)
        return self._hop(settings, message, headers, f"{headers.id}.0", decision, since)

    def receiving(self, settings: Settings, message: Plaintext, since: float) -> Hop | None:
        """Begin a recipient's or a mediator's hop, if the message is traced."""
        headers = read_headers(message)
        decision = self._policy.decide(_tenant(settings), headers, read_request(message), sending=False)
        return self._hop(settings, message, headers, headers.id, decision, since)

    def unreadable(self, settings: Settings, cause: str, since: float) -> None:
        """Tell the operator of a message that could not be opened. Anyone can send those, hence the limit."""
        sink = self._policy.own_sink
        sinks = (sink,) if sink and self._unreadable_limit.allows(since) else ()
        if hop := self._hop(settings, {}, read_headers({}), None, Decision(sinks), since):
            hop.fail(cause)

    def record_changed(
        self, settings: Settings, headers: Headers, state: str, fields: Report, *, is_new: bool = True
    ) -> None:
        """Tell the operator of a record's new state, if its thread is reported to them."""
        tenant, thread_id = _tenant(settings), headers.thread_id
        if not thread_id:
            return
        if not self._events.knows(tenant, thread_id):
            if self._policy.own_sink not in self._policy.sinks_for(tenant, headers):
                return
            # Another process made the record, and reported the thread's first message.
            if not is_new:
                self._events.open(tenant, thread_id)
        fields = {**self._reporter(settings), "thread_id": thread_id, "state": state, **fields}
        self._events.add(tenant, thread_id, compose(fields, f"OK (record is {state})"))

    def webhook_attempted(
        self, settings: Settings, topic: str, thread_id: str | None, origin: str | None, outcome: str
    ) -> None:
        """Tell the operator how a webhook fared: on its thread if that is reported, and otherwise on none."""
        tenant = _tenant(settings)
        event = compose(self._reporter(settings) | known(webhook_topic=topic, endpoint=origin), outcome)
        if thread_id and self._events.knows(tenant, thread_id):
            self._events.add(tenant, thread_id, event | {"thread_id": thread_id})
        elif self._webhook_limits[outcome.partition(" ")[0]].allows(time.perf_counter()):
            self._tell_operator(event)

    def would_report(self, settings: Settings, headers: Headers) -> bool:
        return bool(self._policy.sinks_for(_tenant(settings), headers))

    def describe(self, error: BaseException | str) -> str:
        return describe(error, redact=self._options.redact_errors)

    def stats(self) -> dict[str, int]:
        delivery = self.delivery
        counts = {"queued": delivery.queued, "delivered": delivery.delivered, "dropped": delivery.dropped}
        faults = self.shield.faults + (self._tagger.faults if self._tagger else 0)
        return {**counts, "refused": self._policy.refused, "faults": faults}

    async def close(self) -> None:
        """Send what waits, for up to `shutdown_timeout_ms`."""
        self.offers.release_all()
        await self.delivery.close()

    def _tell_operator(self, report: Report) -> None:
        if sink := self._policy.own_sink:
            self.delivery.add(sink, report)

    def _reporter(self, settings: Settings) -> Report:
        return known(
            handler=self._handler(settings),
            tenant=_tenant(settings) or None,
            instance=self._instance,
            release=self._options.release,
        )

    def _handler(self, settings: Settings) -> str:
        own = self._options.handler or self._label
        if not _tenant(settings):
            return own
        label = settings.get("default_label")
        # A tenant with no label inherits the agent's, which would make all such tenants one handler.
        return str(label) if label and label != self._label else f"{own}/{_tenant(settings)}"

    def _hop(
        self,
        settings: Settings,
        message: Plaintext,
        headers: Headers,
        hop_id: str | None,
        decision: Decision,
        since: float,
    ) -> Hop | None:
        if not decision.sinks:
            return None
        tenant, handler = _tenant(settings), self._handler(settings)
        fields = known(
            msg_id=hop_id,
            thread_id=headers.thread_id,
            parent_thread_id=headers.parent_thread_id,
            handler=handler,
            traced_type=headers.type,
            tenant=tenant or None,
            instance=self._instance,
            release=self._options.release,
        )
        if self._declines.is_decline(message):
            fields["declined"] = True
        if self._options.details:
            fields |= read_details(message)
        tags = None
        if hop_id and self._policy.own_sink in decision.sinks:
            tags = self._tagger.for_hop(headers, handler) if self._tagger else None
            with self.shield:
                if traceparent := active_traceparent():
                    fields["traceparent"] = traceparent

        def deliver(report: Report) -> None:
            with self.shield:
                for sink in decision.sinks:
                    self.delivery.add(sink, report if sink.own else _for_peer(report))
                    if sink.own and headers.thread_id:
                        self._events.open(tenant, headers.thread_id)

        return Hop(headers, decision.request, fields, deliver, since, tags)
