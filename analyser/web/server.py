"""Serves the page, and decides who may use it."""

import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from analyser.core.errors import AnalyserError
from analyser.core.listening import is_loopback, listen
from analyser.core.messages import Label, labels, translate
from analyser.web.bench_routes import bench_routes
from analyser.web.controller import Controller
from analyser.web.file_routes import office_routes
from analyser.web.page_state import PageState

_PAGE = Path(__file__).with_name("page")
# Named here, because the Windows registry often has the wrong type for JavaScript.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = {path.name: _TYPES[path.suffix] for path in _PAGE.iterdir() if path.suffix in _TYPES}
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_LONGEST_BODY, _LONGER_BODIES = 4096, {"/form": 200_000, "/reports": 50_000, "/upload": 30_000_000}
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
}


def _refusal(request: Request, own_host: str, token: str | None) -> str | None:
    """Any page on the web can send requests to loopback, and can point its own name at it."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        name = None
    if token is None and name not in (*_LOOPBACK_NAMES, own_host):
        return Label("This page answers only to its own address.")
    foreign = request.headers.get("sec-fetch-site") == "cross-site" and request.url.path != "/"
    if foreign or origin not in (None, f"http://{host}"):
        return Label("Requests from other sites are refused.")
    given = request.query_params.get("token") or request.cookies.get("analyser", "")
    if token is not None and not secrets.compare_digest(given.encode(), token.encode()):
        return Label("Open the address that analyser printed, with its token.")
    length = request.headers.get("content-length", "0")
    if (
        "transfer-encoding" in request.headers
        or not length.isdigit()
        or int(length) > _LONGER_BODIES.get(request.url.path, _LONGEST_BODY)
    ):
        return Label("The request is too long.")
    return None


def build_app(
    board: PageState, desk: Controller | None, own_host: str, token: str | None, language: str
) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        if refusal := _refusal(request, own_host, token):
            return PlainTextResponse(translate(refusal, language), 403)
        response = await proceed(request)
        response.headers.update(_HEADERS)
        if token is not None:
            response.set_cookie("analyser", token, httponly=True, samesite="strict")
        return response

    @app.exception_handler(AnalyserError)
    def refuse(request: Request, error: AnalyserError) -> Response:
        asked = "zh" if request.query_params.get("lang") == "zh" else "en"
        return JSONResponse({"error": translate(error.message, asked)}, 409)

    app.include_router(bench_routes(board, desk, language))
    if desk:
        app.include_router(office_routes(desk))

    @app.get("/words.json")
    def words() -> dict[str, Any]:
        return {"language": language, "chinese": labels("zh")}

    @app.get("/")
    @app.get("/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in _FILES:
            return PlainTextResponse(translate(Label("There is no such page."), language), 404)
        return Response((_PAGE / name).read_bytes(), media_type=_FILES[name])

    return app


@contextmanager
def serving(
    board: PageState, desk: Controller | None, host: str, port: int, language: str = "en"
) -> Iterator[str]:
    """Serves in a thread of its own, and gives the address to open."""
    with listen(host, port) as listener:
        token = None if is_loopback(listener) else secrets.token_urlsafe(16)
        address, port = listener.getsockname()[:2]
        app = build_app(board, desk, address, token, language)
        config = uvicorn.Config(app, log_level="critical", ws="none", timeout_graceful_shutdown=1)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        shown = socket.gethostname() if address in ("0.0.0.0", "::") else address
        shown = f"[{shown}]" if ":" in shown else shown
        try:
            yield f"http://{shown}:{port}/" + (f"?token={token}" if token else "")
        finally:
            server.should_exit = True
            thread.join(3)
