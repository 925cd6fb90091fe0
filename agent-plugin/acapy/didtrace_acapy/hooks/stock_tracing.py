"""Silences ACA-Py's own trace events about the messages that the plugin reports, so that no hop counts twice."""

from typing import Any

from acapy_agent.messaging.agent_message import AgentMessage
from acapy_agent.transport.outbound.message import OutboundMessage

from ..message import read_headers
from ..tracer import Settings, Tracer
from .inbound import Inbound
from .outbound import Outbound
from .patch import Hooks, Inner


class StockTracing:
    def __init__(self, tracer: Tracer, inbound: Inbound, outbound: Outbound) -> None:
        self._tracer = tracer
        self._inbound = inbound
        self._outbound = outbound

    def hooks(self) -> Hooks:
        return {"acapy_agent.utils.tracing:tracing_enabled": self._enabled}

    def _enabled(self, inner: Inner, /, context: Settings, message: Any) -> bool:
        if not inner(context, message):
            return False
        with self._tracer.shield:
            return not self._is_ours(context, message)
        return True

    def _is_ours(self, settings: Settings, message: Any) -> bool:
        """Events about webhooks and exchange records are no hops, and stay."""
        if isinstance(message, OutboundMessage):
            return self._outbound.hop_of(message) is not None
        if message is None:  # ACA-Py could not parse the message.
            return self._inbound.current_hop() is not None
        plaintext = message.serialize() if isinstance(message, AgentMessage) else message
        if not (isinstance(plaintext, dict) and "@id" in plaintext):
            return False
        handling = self._inbound.current.get()
        if handling and handling.message.payload.get("@id") == plaintext["@id"]:
            return handling.hop is not None
        return self._tracer.would_report(settings, read_headers(plaintext))
