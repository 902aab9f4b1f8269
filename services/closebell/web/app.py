"""Puts the routes, the dashboard's files and the gate together."""

import asyncio
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.staticfiles import StaticFiles

from closebell.settings import KafkaSettings, RedisSettings
from closebell.settings.web import WebSettings
from closebell.web.access import Gate
from closebell.web.api.describing import describe_api
from closebell.web.api.replies import Cache
from closebell.web.api.routes import (
    companies,
    feeds,
    funds,
    histories,
    holdings,
    indexes,
    messages,
    stream,
    what_if,
)
from closebell.web.directory import Directory
from closebell.web.inquiries import Inquiries
from closebell.web.live import LiveView
from closebell.web.metrics import ServiceMetrics
from closebell.web.outbox import Outbox
from closebell.web.parameters import UnknownParameters
from closebell.web.problems import RequestError
from closebell.web.view import View

_STATIC = Path(__file__).with_name("static")

# Browsers run a module only under this type, and some systems' tables give another.
mimetypes.add_type("text/javascript", ".js")

_root = APIRouter(tags=["Operations"], default_response_class=PlainTextResponse)


@_root.get("/healthz")
async def health() -> str:
    """200 while the process runs."""
    return "ok\n"


@_root.get("/readyz")
async def readiness(view: Cache) -> str:
    """200 while the API answers, and otherwise 503 with the cause."""
    await view.read()
    return "ok\n"


@_root.get("/metrics")
async def metrics(view: Cache) -> Response:
    """The service's figures, for Prometheus."""
    return Response(
        generate_latest(ServiceMetrics(await view.standing())), media_type=CONTENT_TYPE_LATEST
    )


@_root.get("/", include_in_schema=False)
async def dashboard() -> Response:
    return FileResponse(_STATIC / "index.html")


def build_app(web: WebSettings, kafka: KafkaSettings, redis: RedisSettings) -> FastAPI:
    """Setting the application's `state.is_stopping` ends its event streams."""
    view, outbox = View(redis, kafka.topic_prefix), Outbox(kafka)
    live = LiveView(view, kafka.topic_prefix)
    inquiries = Inquiries(kafka, live)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        yield
        inquiries.close()
        await view.close()
        await asyncio.to_thread(outbox.close)

    app = FastAPI(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={RequestError: _refuse, RequestValidationError: _refuse_parameter},
    )
    app.state.view, app.state.outbox, app.state.is_stopping = view, outbox, False
    app.state.live, app.state.inquiries = live, inquiries
    app.state.directory, app.state.file_turn = Directory(view, kafka.topic_prefix), asyncio.Lock()
    app.state.settings = web
    app.include_router(_root)
    for routes in (
        companies,
        indexes,
        funds,
        holdings,
        histories,
        feeds,
        stream,
        messages,
        what_if,
    ):
        app.include_router(routes.router, prefix="/api/v1")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_middleware(UnknownParameters)
    app.add_middleware(GZipMiddleware, minimum_size=4_000, compresslevel=1)
    app.add_middleware(Gate, settings=web)
    describe_api(app)
    return app


async def _refuse(_request: Request, error: RequestError) -> Response:
    return error.response()


async def _refuse_parameter(_request: Request, error: RequestValidationError) -> Response:
    problem = error.errors()[0]
    detail = f"{problem['loc'][1]}: {problem['msg']}."
    return RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, detail).response()
