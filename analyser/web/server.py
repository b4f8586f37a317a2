"""Serves the page and its routes over HTTP."""

import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from analyser.core.errors import AnalyserError
from analyser.core.listening import is_loopback, listen
from analyser.core.messages import Label, labels, translate
from analyser.web.access import SECURITY_HEADERS, TOKEN_COOKIE, reason_to_refuse
from analyser.web.bench_routes import bench_routes
from analyser.web.controller import Controller
from analyser.web.file_routes import file_routes
from analyser.web.list_routes import list_routes
from analyser.web.page_state import PageState
from analyser.web.voltmeter_routes import voltmeter_routes

_PAGE_FOLDER = Path(__file__).with_name("page")
_TYPE_BY_SUFFIX = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
"""Named here, because the Windows registry often has the wrong type for JavaScript."""
_TYPE_BY_FILE = {
    path.name: _TYPE_BY_SUFFIX[path.suffix]
    for path in _PAGE_FOLDER.iterdir()
    if path.suffix in _TYPE_BY_SUFFIX
}
"""The only files of the page that are served."""
_TOKEN_BYTES = 16
"""128 random bits cannot be guessed."""
_FINISH_REQUESTS_S = 1
"""How long open requests may take to finish once the server is told to stop."""
_STOP_TIMEOUT_S = 3
"""How long to wait for the server's thread to end."""


def build_app(
    page_state: PageState,
    controller: Controller | None,
    server_host: str,
    token: str | None,
    language: str,
) -> FastAPI:
    """Make the web application, with every route behind the checks of `access.py`.

    With no controller, the page only follows one run or watch.
    """
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        """Refuse a request, or let it through and add the security headers to its reply."""
        if reason := reason_to_refuse(request, server_host, token):
            return PlainTextResponse(translate(reason, language), HTTPStatus.FORBIDDEN)
        response = await proceed(request)
        response.headers.update(SECURITY_HEADERS)
        if token is not None:
            response.set_cookie(TOKEN_COOKIE, token, httponly=True, samesite="strict")
        return response

    @app.exception_handler(AnalyserError)
    def explain_error(request: Request, error: AnalyserError) -> Response:
        """Send an error's sentence to the page, in the language that it asked for."""
        page_language = "zh" if request.query_params.get("lang") == "zh" else "en"
        sentence = translate(error.message, page_language)
        return JSONResponse({"error": sentence}, HTTPStatus.CONFLICT)

    app.include_router(bench_routes(page_state, controller, language))
    if controller:
        app.include_router(file_routes(controller))
        app.include_router(list_routes(controller))
        app.include_router(voltmeter_routes(controller))

    @app.get("/words.json")
    def words() -> dict[str, Any]:
        """Give the server's language, and the Chinese for the page's own labels."""
        return {"language": language, "chinese": labels("zh")}

    @app.get("/")
    @app.get("/{name}")
    def page(name: str = "index.html") -> Response:
        """Give one of the page's HTML, CSS or JavaScript files."""
        if name not in _TYPE_BY_FILE:
            sentence = translate(Label("There is no such page."), language)
            return PlainTextResponse(sentence, HTTPStatus.NOT_FOUND)
        return Response((_PAGE_FOLDER / name).read_bytes(), media_type=_TYPE_BY_FILE[name])

    return app


def _page_url(address: str, port: int, token: str | None) -> str:
    """Return the URL for a browser. A server on every interface goes by the machine's name."""
    host = socket.gethostname() if address in ("0.0.0.0", "::") else address
    if ":" in host:  # IPv6
        host = f"[{host}]"
    query = f"?token={token}" if token else ""
    return f"http://{host}:{port}/{query}"


@contextmanager
def serving(
    page_state: PageState, controller: Controller | None, host: str, port: int, language: str = "en"
) -> Iterator[str]:
    """Serve the page in a thread of its own, and give its URL. Off loopback, that has a token."""
    with listen(host, port) as listener:
        token = None if is_loopback(listener) else secrets.token_urlsafe(_TOKEN_BYTES)
        address, port = listener.getsockname()[:2]
        app = build_app(page_state, controller, address, token, language)
        config = uvicorn.Config(
            app, log_level="critical", ws="none", timeout_graceful_shutdown=_FINISH_REQUESTS_S
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        url = _page_url(address, port, token)
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join(_STOP_TIMEOUT_S)
