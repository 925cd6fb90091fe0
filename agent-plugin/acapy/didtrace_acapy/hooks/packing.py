"""Adds `~trace` to a message and to its forwards.

This happens as the message is packed, and no sooner: ACA-Py traces by itself any queued message that mentions "trace".
"""

from __future__ import annotations

import json
from collections.abc import Awaitable, Sequence
from contextvars import ContextVar
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from acapy_agent.protocols.routing.v1_0.messages.forward import Forward
from acapy_agent.wallet.base import BaseWallet

from ..hop import Hop
from ..message import Plaintext, read_request
from ..tracer import Tracer
from .outbound import Outbound
from .patch import AsyncInner, Hooks

if TYPE_CHECKING:
    from acapy_agent.core.profile import ProfileSession
    from acapy_agent.transport.outbound.base import QueuedOutboundMessage
    from acapy_agent.transport.outbound.message import OutboundMessage


def decorated(message: Plaintext, hop: Hop) -> Plaintext:
    """The message with the decorator in force. If that is the application's own, it stays as it was written."""
    if not hop.request or read_request(message) == hop.request:
        return message
    return {**message, "~trace": hop.request.as_decorator()}


class Packing:
    def __init__(self, tracer: Tracer, outbound: Outbound) -> None:
        self._tracer = tracer
        self._outbound = outbound
        self._current: ContextVar[Hop | None] = ContextVar("didtrace packing", default=None)

    def hooks(self) -> Hooks:
        return {
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.perform_encode": self._encode_queued,
            "acapy_agent.transport.inbound.session:InboundSession.encode_outbound": self._encode_response,
            "acapy_agent.transport.pack_format:V1PackWireFormat.pack": self._pack,
        }

    async def _encode_queued(
        self, inner: AsyncInner, manager: Any, /, queued: QueuedOutboundMessage, *args: Any, **kwargs: Any
    ) -> Any:
        return await self._encode(queued.message, inner(manager, queued, *args, **kwargs))

    async def _encode_response(self, inner: AsyncInner, session: Any, /, outbound: OutboundMessage) -> Any:
        return await self._encode(outbound, inner(session, outbound))

    async def _encode(self, message: OutboundMessage, encoding: Awaitable[Any]) -> Any:
        token = self._current.set(self._outbound.hop_of(message))
        try:
            return await self._outbound.failing_hop(message, encoding)
        finally:
            self._current.reset(token)

    async def _pack(
        self,
        inner: AsyncInner,
        wire_format: Any,
        /,
        session: ProfileSession,
        message_json: str | bytes,
        recipient_keys: Sequence[str],
        routing_keys: Sequence[str] | None,
        sender_key: str,
    ) -> Any:
        forwards: list[Plaintext] = []
        with self._tracer.shield:
            hop = self._current.get()
            if hop and hop.request:
                message_json = json.dumps(decorated(json.loads(message_json), hop))
                forwards = hop.forwards(len(routing_keys or ()))
        if not (forwards and routing_keys):
            return await inner(wire_format, session, message_json, recipient_keys, routing_keys, sender_key)
        envelope = await inner(wire_format, session, message_json, recipient_keys, None, sender_key)
        return await _wrap_in_forwards(session, envelope, [recipient_keys[0], *routing_keys], forwards)


async def _wrap_in_forwards(
    session: ProfileSession, envelope: bytes, keys: list[str], forwards: list[Plaintext]
) -> bytes:
    """Wrap an envelope as ACA-Py does, but with our ids on the forwards. `keys` run from the recipient outwards."""
    wallet = session.inject(BaseWallet)
    for (to, mediator), traced in zip(pairwise(keys), reversed(forwards), strict=True):
        forward = Forward(to=to, msg=json.loads(envelope)).serialize()
        envelope = await wallet.pack_message(json.dumps(forward | traced), [mediator])
    return envelope
