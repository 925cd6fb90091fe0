"""Turns the messages that an agent sends and receives into hops. Knows nothing of ACA-Py's classes."""

import math
import time
from collections.abc import Mapping
from typing import Any

from .cause import describe
from .delivery import Delivery
from .errors import Shield
from .hop import Hop, Report
from .message import Headers, Plaintext, read_details, read_headers, read_request
from .options import Options
from .policy import Decision, Policy

type Settings = Mapping[str, Any]
"""A profile's settings, which tell one tenant from another."""

MAX_UNREADABLE_PER_MINUTE = 60


def _tenant(settings: Settings) -> str:
    return settings.get("wallet.id") or ""


class Tracer:
    def __init__(self, options: Options, label: str) -> None:
        self.delivery = Delivery(options)
        self.shield = Shield()
        self._options = options
        self._label = label
        self._policy = Policy(options)
        self._minute_began = -math.inf
        self._unreadable_this_minute = 0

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
        if since - self._minute_began >= 60:
            self._minute_began, self._unreadable_this_minute = since, 0
        self._unreadable_this_minute += 1
        sink = self._policy.own_sink
        sinks = (sink,) if sink and self._unreadable_this_minute <= MAX_UNREADABLE_PER_MINUTE else ()
        if hop := self._hop(settings, {}, read_headers({}), None, Decision(sinks), since):
            hop.fail(cause)

    def would_report(self, settings: Settings, headers: Headers) -> bool:
        return bool(self._policy.sinks_for(_tenant(settings), headers))

    def describe(self, error: BaseException) -> str:
        return describe(error, redact=self._options.redact_errors)

    def stats(self) -> dict[str, int]:
        delivery = self.delivery
        counts = {"queued": delivery.queued, "delivered": delivery.delivered, "dropped": delivery.dropped}
        return {**counts, "refused": self._policy.refused}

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
        known = {
            "msg_id": hop_id,
            "thread_id": headers.thread_id,
            "parent_thread_id": headers.parent_thread_id,
            "handler": self._handler(settings),
            "traced_type": headers.type,
        }
        fields: Report = {name: value for name, value in known.items() if value}
        if self._options.details:
            fields |= read_details(message)

        def deliver(report: Report) -> None:
            with self.shield:
                for sink in decision.sinks:
                    self.delivery.add(sink, report)

        return Hop(headers, decision.request, fields, deliver, since)
