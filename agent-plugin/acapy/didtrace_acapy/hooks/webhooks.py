"""Reports the webhooks that fail or get no answer, and those that get through after that."""

from __future__ import annotations

import asyncio
from contextvars import Context, ContextVar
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

# ACA-Py itself waits five minutes for an answer.
NO_ANSWER_S = 10


@dataclass
class _Webhook:
    settings: Settings
    topic: str
    thread_id: str | None
    origin: str | None
    has_failed: bool = False
    is_over: bool = False
    no_answer: asyncio.TimerHandle | None = None
    """Runs while a try is under way."""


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
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.deliver_queued_message": self._attempt,
            "acapy_agent.transport.outbound.manager:OutboundTransportManager.finished_deliver": self._attempted,
        }

    def report_dropped(self) -> None:
        """Call once the agent has stopped. Its retries were in memory."""
        for webhook in list(self._webhooks.values()):
            if not webhook.is_over:
                self._report(webhook, "ERR (dropped at shutdown)")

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

    def _attempt(self, inner: Inner, manager: OutboundTransportManager, /, queued: QueuedOutboundMessage) -> Any:
        with self._tracer.shield:
            if webhook := None if queued.message else self._webhooks.get(queued):
                # The timer gets an empty context, or it would keep alive the request that led to the webhook.
                loop = asyncio.get_running_loop()
                webhook.no_answer = loop.call_later(NO_ANSWER_S, self._unanswered, webhook, context=Context())
        return inner(manager, queued)

    def _unanswered(self, webhook: _Webhook) -> None:
        with self._tracer.shield:
            webhook.has_failed = True
            self._report(webhook, f"PEND (no answer after {NO_ANSWER_S} s)")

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
            if not webhook:
                return
            if webhook.no_answer:
                webhook.no_answer.cancel()
            webhook.is_over = queued.state != queued.STATE_RETRY
            if completed.exc_info:
                webhook.has_failed = True
                cause = self._tracer.describe(completed.exc_info[1])
                self._report(webhook, f"ERR ({cause})" if webhook.is_over else f"PEND (will retry: {cause})")
            elif webhook.has_failed:
                self._report(webhook, "OK (delivered)")

    def _report(self, webhook: _Webhook, outcome: str) -> None:
        self._tracer.webhook_attempted(webhook.settings, webhook.topic, webhook.thread_id, webhook.origin, outcome)
