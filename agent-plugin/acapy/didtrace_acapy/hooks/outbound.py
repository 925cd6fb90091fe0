"""Follows a message that leaves, our own or a forward's cargo, until it is delivered, queued or lost."""

from __future__ import annotations

import json
import uuid
from collections.abc import Awaitable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ..hop import Hop
from ..message import Plaintext, read_headers
from ..targets import origin_of
from ..tracer import Tracer
from .inbound import Inbound
from .patch import AsyncInner, Hooks, Inner

if TYPE_CHECKING:
    from acapy_agent.core.conductor import Conductor
    from acapy_agent.core.profile import Profile
    from acapy_agent.transport.inbound.message import InboundMessage
    from acapy_agent.transport.inbound.session import InboundSession
    from acapy_agent.transport.outbound.base import QueuedOutboundMessage
    from acapy_agent.transport.outbound.manager import OutboundTransportManager
    from acapy_agent.transport.outbound.message import OutboundMessage
    from acapy_agent.transport.outbound.status import OutboundSendStatus
    from acapy_agent.utils.task_queue import CompletedTask

QUEUED = "PEND (queued for pickup)"
WILL_RETRY = "PEND (will retry"
NO_WAY = "no usable endpoint and no open connection"


def _is_for_nobody(outbound: OutboundMessage, message: Plaintext) -> bool:
    """ACA-Py hands its router the proof request that it makes for a QR code. That is an offer, and no send."""
    if outbound.connection_id or outbound.target or outbound.target_list or outbound.reply_to_verkey:
        return False
    headers = read_headers(message)
    return headers.id == headers.thread_id and (headers.type or "").endswith("/request-presentation")


def _success(hop: Hop, *, acknowledged: bool) -> str:
    """Only an HTTP answer acknowledges a message. A write succeeds even on a socket whose other end is gone."""
    if acknowledged:
        return "OK (forwarded)" if hop.headers.is_forward else "OK (delivered)"
    verb = "picked up" if hop.outcome == QUEUED else "forwarded" if hop.headers.is_forward else "sent"
    return f"OK ({verb} over an open connection)"


class Outbound:
    def __init__(self, tracer: Tracer, inbound: Inbound) -> None:
        self._tracer = tracer
        self._inbound = inbound
        # A hop lives as long as ACA-Py holds its message, in whichever queue.
        self._hops: WeakKeyDictionary[OutboundMessage, Hop] = WeakKeyDictionary()
        self.pushing: ContextVar[Hop | None] = ContextVar("didtrace pushing", default=None)
        """The hop whose message is being handed to an external queue."""

    def hooks(self) -> Hooks:
        return {
            "acapy_agent.core.conductor:Conductor.outbound_message_router": self._route,
            "acapy_agent.core.conductor:Conductor.queue_outbound": self._queue,
            "acapy_agent.core.conductor:Conductor.handle_not_delivered": self._not_delivered,
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.enqueue_message": self._enqueue,
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.finished_deliver": self._attempted,
            # The status `sent_to_session` only means buffered. A transport calls this when it takes the response.
            "acapy_agent.transport.inbound.session:InboundSession.clear_response": self._responded,
        }

    def hop_of(self, message: OutboundMessage | None) -> Hop | None:
        """The hop of a traced message. `message` is None for a webhook in the same queue."""
        return self._hops.get(message) if message else None

    def report_dropped(self, *, in_flight_too: bool) -> None:
        """Call at shutdown. Retries and the undelivered queue are in memory, and end with the process."""
        for hop in list(self._hops.values()):
            if hop.outcome == QUEUED:
                hop.fail("dropped at shutdown: it waited in a queue in memory")
            elif (hop.outcome or "").startswith(WILL_RETRY):
                hop.fail("dropped at shutdown: it waited for another try")
            elif in_flight_too and hop.is_pending:
                hop.fail("dropped at shutdown: it had not been sent")

    async def _route(
        self,
        inner: AsyncInner,
        conductor: Conductor,
        /,
        profile: Profile,
        outbound: OutboundMessage,
        inbound: InboundMessage | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> OutboundSendStatus:
        with self._tracer.shield:
            if hop := self._begin(profile, outbound, inbound):
                self._hops[outbound] = hop
        return await self.failing_hop(outbound, inner(conductor, profile, outbound, inbound, *args, **kwargs))

    def _begin(self, profile: Profile, outbound: OutboundMessage, inbound: InboundMessage | None) -> Hop | None:
        handling = self._inbound.current.get()
        if outbound.payload:
            # ACA-Py answers what it can't decrypt with a problem report, which it has nowhere to send.
            if handling and handling.message is inbound and handling.is_unreadable:
                return None
            message = json.loads(outbound.payload)
            if _is_for_nobody(outbound, message):
                return None
            if hop := self._tracer.sending(profile.settings, message):
                hop.connection_id = outbound.connection_id
                hop.report("PEND (sending)")
            return hop
        if handling and handling.message is inbound and handling.hop and handling.hop.headers.is_forward:
            handling.relayed = True
            # The `PEND` goes first: once the cargo may have arrived, it would read as a skewed clock.
            handling.report_underway()
            return handling.hop
        return None

    async def failing_hop(self, message: OutboundMessage, step: Awaitable[Any]) -> Any:
        """Await a step of sending, whose error ends the message's hop."""
        try:
            return await step
        except Exception as error:
            if hop := self.hop_of(message):
                hop.fail(self._tracer.describe(error))
            raise

    async def _queue(
        self,
        inner: AsyncInner,
        conductor: Conductor,
        /,
        profile: Profile,
        outbound: OutboundMessage,
        *args: Any,
        **kwargs: Any,
    ) -> OutboundSendStatus:
        status = await self.failing_hop(outbound, inner(conductor, profile, outbound, *args, **kwargs))
        with self._tracer.shield:
            hop = self.hop_of(outbound)
            if hop and status.value == "undeliverable":
                hop.fail(NO_WAY)
        return status

    async def _enqueue(
        self, inner: AsyncInner, manager: OutboundTransportManager, /, profile: Profile, outbound: OutboundMessage
    ) -> None:
        hop = self.hop_of(outbound)
        if not (hop and manager.get_external_running_transport()):
            await inner(manager, profile, outbound)
            return
        token = self.pushing.set(hop)
        try:
            await inner(manager, profile, outbound)
        finally:
            self.pushing.reset(token)
        with self._tracer.shield:
            # An external queue takes the first target, whatever its scheme. A failed push has been logged by now.
            if not hop.failed:
                target = outbound.target or outbound.target_list[0]
                hop.report("OK (handed to an external queue)", origin_of(target.endpoint))

    def _not_delivered(
        self, inner: Inner, conductor: Conductor, /, profile: Profile, outbound: OutboundMessage
    ) -> OutboundSendStatus:
        status = inner(conductor, profile, outbound)
        with self._tracer.shield:
            if hop := self.hop_of(outbound):
                # The queue files a message under these keys. With neither, it drops it and still says "waiting".
                if status.value == "waiting_for_pickup" and (outbound.target or outbound.reply_to_verkey):
                    # The queue has no ids of its own.
                    hop.own_fields.setdefault("queue_id", str(uuid.uuid4()))
                    hop.report(QUEUED)
                else:
                    hop.fail(NO_WAY)
        return status

    def _attempted(
        self,
        inner: Inner,
        manager: OutboundTransportManager,
        /,
        queued: QueuedOutboundMessage,
        completed: CompletedTask,
    ) -> None:
        inner(manager, queued, completed)
        with self._tracer.shield:
            hop = self.hop_of(queued.message)
            if not hop:
                return
            endpoint = origin_of(queued.endpoint)
            if not completed.exc_info:
                hop.report(_success(hop, acknowledged=(endpoint or "").startswith(("http:", "https:"))), endpoint)
            elif queued.state == queued.STATE_RETRY:
                hop.report(f"{WILL_RETRY}: {self._tracer.describe(completed.exc_info[1])})", endpoint)
            else:
                hop.fail(f"gave up: {self._tracer.describe(completed.exc_info[1])}", endpoint)

    def _responded(self, inner: Inner, session: InboundSession, /) -> None:
        with self._tracer.shield:
            hop = self.hop_of(session.response_buffer)
            # A response that could not be packed is cleared too.
            if hop and not hop.failed:
                hop.report(_success(hop, acknowledged=False))
        inner(session)
