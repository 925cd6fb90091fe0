"""Reports each message that is offered out of band once, with the id of its invitation if one is made in time."""

import asyncio
import contextvars
from typing import NamedTuple

from .hop import Hop
from .report import Report, known

INVITATION_WAIT_S = 5


class _Offer(NamedTuple):
    hop: Hop
    report: Report
    timer: asyncio.TimerHandle


class Offers:
    """Holds offers' reports, since a controller makes a message with one call and its invitation with the next."""

    def __init__(self) -> None:
        self._waiting: dict[str | None, _Offer] = {}

    def add(self, hop: Hop) -> None:
        message_id = hop.headers.id
        if message_id not in self._waiting:
            loop = asyncio.get_running_loop()
            # The timer gets an empty context, or it would keep alive the request that made the message.
            timer = loop.call_later(INVITATION_WAIT_S, self.release, message_id, context=contextvars.Context())
            self._waiting[message_id] = _Offer(hop, hop.compose("OK (offered out of band)"), timer)

    def holds(self, message_id: str | None) -> bool:
        return message_id in self._waiting

    def release(self, message_id: str | None, invitation_id: str | None = None) -> None:
        """Send the message's report, if it still waits."""
        if offer := self._waiting.pop(message_id, None):
            offer.timer.cancel()
            offer.hop.deliver(offer.report | known(parent_thread_id=invitation_id))

    def release_all(self) -> None:
        for message_id in list(self._waiting):
            self.release(message_id)
