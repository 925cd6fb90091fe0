import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Any

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from didtrace_acapy.options import read_options
from didtrace_acapy.tracer import Tracer


class Recorder(Tracer):
    """A tracer that keeps its reports instead of sending them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(read_options(options), "faber")
        self.reports: list[tuple[Any, dict]] = []
        self.delivery.add = lambda sink, report: self.reports.append((sink, report))

    def outcomes(self) -> list[str]:
        return [report["outcome"] for _, report in self.reports]


class HttpSink:
    """Gives the queued answers in turn, and then 202."""

    def __init__(self) -> None:
        self.url = ""
        self.answers: list[web.Response] = []
        self.open = asyncio.Event()
        self.open.set()
        self.requests: list[web.Request] = []
        self.bodies: list[Any] = []

    async def handle(self, request: web.Request) -> web.Response:
        self.bodies.append(await request.json())
        self.requests.append(request)
        await self.open.wait()
        return self.answers.pop(0) if self.answers else web.Response(status=202)

    def server(self) -> TestServer:
        app = web.Application()
        app.router.add_post("/{path:.*}", self.handle)
        return TestServer(app)


@pytest.fixture
async def sink() -> AsyncIterator[HttpSink]:
    sink = HttpSink()
    async with sink.server() as server:
        sink.url = str(server.make_url("/reports"))
        yield sink
        sink.open.set()


async def until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)
