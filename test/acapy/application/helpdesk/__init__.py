"""An operator's own ACA-Py plugin, with a `tags` function and OpenTelemetry spans around the agent's HTTP requests."""

from collections.abc import Awaitable, Callable

from aiohttp import web
from opentelemetry import propagate
from opentelemetry.sdk.trace import TracerProvider

from didtrace_acapy.tags import TagFacts

TRACER = TracerProvider().get_tracer(__name__)


def tags(message: TagFacts) -> dict[str, str | None]:
    return {"ticket": message.connection_id and f"HELP-{message.connection_id[:8]}", "desk": message.protocol}


async def setup(_context: object) -> None:
    """Give every request a span, under its `traceparent` header if it has one, as HTTP instrumentation does."""
    create = web.Application.__init__

    @web.middleware
    async def in_span(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        with TRACER.start_as_current_span(request.path, propagate.extract(request.headers)):
            return await handler(request)

    def create_instrumented(app: web.Application, **options: object) -> None:
        create(app, **options)
        app.middlewares.insert(0, in_span)

    web.Application.__init__ = create_instrumented
