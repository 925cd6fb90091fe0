"""The hops of messages that arrive: a recipient's, and the start of a mediator's."""

from __future__ import annotations

import asyncio
import time
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from acapy_agent.core.protocol_registry import ProtocolRegistry
from acapy_agent.transport.inbound.manager import InboundTransportManager

from ..hop import Hop
from ..tracer import Tracer
from .patch import AsyncInner, Hooks

if TYPE_CHECKING:
    from acapy_agent.core.dispatcher import Dispatcher
    from acapy_agent.core.profile import Profile
    from acapy_agent.transport.inbound.message import InboundMessage
    from acapy_agent.transport.inbound.session import InboundSession

SLOW_HANDLER_S = 1


@dataclass
class Handling:
    message: InboundMessage
    hop: Hop | None = None
    """The message's hop, or None if it is not traced."""
    relayed: bool = False
    """The message is a forward whose cargo is on its way out, and the cargo's fate ends the hop."""

    @property
    def is_unreadable(self) -> bool:
        """ACA-Py hands on an envelope that it can't open as if it were the message."""
        return "@type" not in self.message.payload and "ciphertext" in self.message.payload

    def report_underway(self) -> None:
        if (hop := self._hop_with_connection()) and not hop.outcome:
            hop.report("PEND (handling)")

    def fail(self, cause: str) -> None:
        if hop := self._hop_with_connection():
            hop.fail(cause)

    def finish(self) -> None:
        if (hop := self._hop_with_connection()) and not (self.relayed or hop.failed):
            hop.report("OK (handled)")

    def _hop_with_connection(self) -> Hop | None:
        """The dispatcher finds the message's connection only after the hop has begun."""
        if self.hop and not self.hop.headers.is_forward:
            self.hop.connection_id = self.message.connection_id
        return self.hop


class Inbound:
    def __init__(self, tracer: Tracer) -> None:
        self.current: ContextVar[Handling | None] = ContextVar("didtrace handling", default=None)
        self._tracer = tracer
        self._arrivals: WeakKeyDictionary[InboundMessage, float] = WeakKeyDictionary()
        self._has_pickup_plugin: bool | None = None

    def hooks(self) -> Hooks:
        return {
            "acapy_agent.transport.inbound.session:InboundSession.parse_inbound": self._parse,
            "acapy_agent.core.dispatcher:Dispatcher.handle_v1_message": self._handle,
            # The dispatcher catches the errors of `make_message`, and the message then looks handled.
            "acapy_agent.core.dispatcher:Dispatcher.make_message": self._deserialize,
            "acapy_agent.protocols.routing.v1_0.manager:RoutingManager.get_recipient": self._find_route,
        }

    def current_hop(self) -> Hop | None:
        handling = self.current.get()
        return handling.hop if handling else None

    async def _parse(self, inner: AsyncInner, session: InboundSession, /, *args: Any, **kwargs: Any) -> InboundMessage:
        tracer, since = self._tracer, time.perf_counter()
        try:
            message = await inner(session, *args, **kwargs)
        except Exception as error:
            with tracer.shield:
                tracer.unreadable(session.profile.settings, f"unreadable message: {tracer.describe(error)}", since)
            raise
        with tracer.shield:
            self._arrivals[message] = since
        return message

    async def _handle(
        self,
        inner: AsyncInner,
        dispatcher: Dispatcher,
        /,
        profile: Profile,
        inbound_message: InboundMessage,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        handling = Handling(inbound_message)
        with self._tracer.shield:
            handling.hop = self._begin(profile, handling)
        # `current` is set even for an untraced message: its task may have inherited another handler's context.
        self.current.set(handling)
        if not handling.hop:
            return await inner(dispatcher, profile, inbound_message, *args, **kwargs)

        slow = asyncio.get_running_loop().call_later(SLOW_HANDLER_S, handling.report_underway)
        try:
            result = await inner(dispatcher, profile, inbound_message, *args, **kwargs)
        except (Exception, asyncio.CancelledError) as error:
            handling.fail(self._tracer.describe(error))
            raise
        finally:
            slow.cancel()
        handling.finish()
        return result

    def _begin(self, profile: Profile, handling: Handling) -> Hop | None:
        message = handling.message
        # A message attached to an invitation comes through no session.
        since = self._arrivals.pop(message, None) or time.perf_counter()
        plaintext = message.payload
        if handling.is_unreadable:
            self._tracer.unreadable(profile.settings, "could not decrypt the message", since)
            return None
        hop = self._tracer.receiving(profile.settings, plaintext, since)
        # Left on, the decorator would let any peer switch on ACA-Py's own blocking tracing, a malformed one would
        # get the message dropped, and a refused one would be copied into replies.
        plaintext.pop("~trace", None)
        if hop and (length := self._queue_length(profile, message)) is not None:
            hop.own_fields["queue_length"] = length
        return hop

    def _queue_length(self, profile: Profile, message: InboundMessage) -> int | None:
        """What waits for the sender of a message whose answer ACA-Py fills from its undelivered queue."""
        receipt = message.receipt
        if not (receipt.direct_response_requested and receipt.direct_response_mode == "all" and receipt.sender_verkey):
            return None
        transports = profile.inject_or(InboundTransportManager)
        if not (transports and transports.undelivered_queue):
            return None
        if self._has_pickup_plugin is None:
            pickups = profile.inject(ProtocolRegistry).protocols_matching_query("https://didcomm.org/messagepickup/*")
            self._has_pickup_plugin = bool(pickups)
        # Such a plugin empties the queue unseen, and an empty queue would then pass for a loss.
        if self._has_pickup_plugin:
            return None
        return int(transports.undelivered_queue.message_count_for_key(receipt.sender_verkey))

    async def _deserialize(self, inner: AsyncInner, /, *args: Any, **kwargs: Any) -> Any:
        try:
            return await inner(*args, **kwargs)
        except Exception as error:
            if hop := self.current_hop():
                hop.fail(self._tracer.describe(error))
            raise

    async def _find_route(self, inner: AsyncInner, /, *args: Any, **kwargs: Any) -> Any:
        route = await inner(*args, **kwargs)
        with self._tracer.shield:
            # Handlers of messages other than forwards look up routes too.
            if (hop := self.current_hop()) and hop.headers.is_forward:
                hop.connection_id = route.connection_id
        return route
