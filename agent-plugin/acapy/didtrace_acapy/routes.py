"""The plugin's admin route. ACA-Py finds this module by its name."""

from acapy_agent.admin.decorators.auth import admin_authentication
from aiohttp import web
from aiohttp_apispec import docs

from .tracer import Tracer


async def _stats(request: web.Request) -> web.Response:
    return web.json_response(request["context"].inject(Tracer).stats())


async def register(app: web.Application) -> None:
    described = docs(
        tags=["didtrace"], summary="Count trace reports queued, delivered and dropped, requests refused, and faults"
    )
    app.add_routes([web.get("/didtrace/stats", described(admin_authentication(_stats)), allow_head=False)])
