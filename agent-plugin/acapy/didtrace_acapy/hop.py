"""One handler's dealings with one message, and the reports that tell of them."""

import re
import time
from collections.abc import Callable

from .message import Headers, Plaintext, Request
from .report import Report, compose
from .tags import HopTags

# Aries RFC 0008. Credo drops a forward whose id is anything else.
_VALID_ID = re.compile(r"[-_./a-zA-Z0-9]{8,64}")


class Hop:
    def __init__(
        self,
        headers: Headers,
        request: Request | None,
        fields: Report,
        deliver: Callable[[Report], None],
        since: float,
        tags: HopTags | None = None,
    ) -> None:
        """`fields` go into every report. `since` is when the handler got the message, by `time.perf_counter`."""
        self.headers = headers
        self.request = request
        self.outcome: str | None = None
        """The outcome that was reported last."""
        self.connection_id: str | None = None
        """The agent's own id for the connection; on a forward, the one to the recipient."""
        self.own_fields: Report = {}
        """Further fields for later reports, such as `queue_id`. They go to the operator's own target alone."""
        self.deliver = deliver
        self._fields = fields
        self._since = since
        self._tags = tags

    @property
    def failed(self) -> bool:
        return (self.outcome or "").startswith("ERR")

    @property
    def is_pending(self) -> bool:
        return (self.outcome or "").startswith("PEND")

    def compose(self, outcome: str, endpoint: str | None = None) -> Report:
        """Make the hop's next report, timed now, for `deliver`."""
        now = time.perf_counter()
        report = compose(self._fields, outcome)
        report.update(self.own_fields)
        # The RFC counts from receipt in a handler's first report, and from the one before after that.
        report["elapsed_milli"] = int((now - self._since) * 1000)
        if endpoint:
            report["endpoint"] = endpoint
        if self.connection_id:
            report["connection_id"] = self.connection_id
        if tags := self._tags and self._tags(self.connection_id):
            report["tags"] = tags
        self.outcome, self._since = outcome, now
        return report

    def report(self, outcome: str, endpoint: str | None = None) -> None:
        self.deliver(self.compose(outcome, endpoint))

    def fail(self, cause: str, endpoint: str | None = None) -> None:
        """Report `ERR` once, though an error passes through several hooks on its way up."""
        if not self.failed:
            self.report(f"ERR ({cause})", endpoint)

    def forwards(self, layers: int) -> list[Plaintext]:
        """The id and decorator of each forward around a sent message, outermost first. Empty leaves them untraced."""
        ids = [f"{self.headers.id}.{position}" for position in range(1, layers + 1)]
        if not (self.request and all(map(_VALID_ID.fullmatch, ids))):
            return []
        decorator = Request(self.request.target, full_route=self.request.full_route).as_decorator()
        return [{"@id": forward_id, "~trace": decorator} for forward_id in ids]
