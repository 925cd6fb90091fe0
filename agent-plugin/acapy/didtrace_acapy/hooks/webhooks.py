"""Reports the webhooks that do not reach the controller, and those that get through after failing."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ..targets import origin_of
from ..tracer import Settings, Tracer
from .patch import AsyncInner, Hooks, Inner

if TYPE_CHECKING:
    from acapy_agent.admin.server import AdminServer
    from acapy_agent.core.profile import Profile
    from acapy_agent.transport.outbound.base import QueuedOutboundMessage
    from acapy_agent.transport.outbound.manager import OutboundTransportManager
    from acapy_agent.utils.task_queue import CompletedTask

# A connection's thread is that of its request, and a basic message is a thread of its own.
_THREAD_FIELDS = ("thread_id", "request_id", "message_id")


@dataclass
class _Webhook:
    settings: Settings
    topic: str
    thread_id: str | None
    origin: str | None
    has_failed: bool = False


def _thread_of(payload: object) -> str | None:
    values = map(payload.get, _THREAD_FIELDS) if isinstance(payload, dict) else ()
    return next((value for value in values if isinstance(value, str)), None)


class Webhooks:
    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        # ACA-Py's queue does not know which tenant a webhook is from.
        self._sender: ContextVar[Settings] = ContextVar("didtrace webhook sender")
        self._webhooks: WeakKeyDictionary[QueuedOutboundMessage, _Webhook] = WeakKeyDictionary()

    def hooks(self) -> Hooks:
        return {
            "acapy_agent.admin.server:AdminServer.send_webhook": self._send,
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.enqueue_webhook": self._enqueue,
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.finished_deliver": self._attempted,
        }

    async def _send(
        self, inner: AsyncInner, server: AdminServer, /, profile: Profile, *args: Any, **kwargs: Any
    ) -> None:
        token = self._sender.set(profile.settings)
        try:
            await inner(server, profile, *args, **kwargs)
        finally:
            self._sender.reset(token)

    def _enqueue(
        self,
        inner: Inner,
        manager: OutboundTransportManager,
        /,
        topic: str,
        payload: object,
        endpoint: str,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        def webhook() -> _Webhook:
            return _Webhook(self._sender.get({}), topic, _thread_of(payload), origin_of(endpoint))

        try:
            inner(manager, topic, payload, endpoint, *args, **kwargs)
        except Exception as error:
            # The error's text may quote the whole URL, with its API key.
            with self._tracer.shield:
                self._report(webhook(), f"ERR (could not be queued: {type(error).__name__})")
            raise
        with self._tracer.shield:
            self._webhooks[manager.outbound_new[-1]] = webhook()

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
            webhook = None if queued.message else self._webhooks.get(queued)
            if webhook and completed.exc_info:
                webhook.has_failed = True
                cause = self._tracer.describe(completed.exc_info[1])
                will_retry = queued.state == queued.STATE_RETRY
                self._report(webhook, f"PEND (will retry: {cause})" if will_retry else f"ERR ({cause})")
            elif webhook and webhook.has_failed:
                self._report(webhook, "OK (delivered)")

    def _report(self, webhook: _Webhook, outcome: str) -> None:
        self._tracer.webhook_attempted(webhook.settings, webhook.topic, webhook.thread_id, webhook.origin, outcome)
