"""The bench page's routes, and who may use them."""

import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from fastapi import Body, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse
from pydantic import BaseModel, Field, FiniteFloat

from analyser.core.errors import AnalyserError, InputError
from analyser.core.messages import translate, translate_within
from analyser.core.strict_json import finite
from analyser.core.watch import Criterion
from analyser.jobs.reports import Language, report_of
from analyser.live.board import Board
from analyser.live.desk import Desk
from analyser.live.sockets import is_loopback, listen
from analyser.report import evidence
from analyser.run.watch import Watcher

_PAGE = Path(__file__).with_name("page")
# Named here, because the Windows registry often has the wrong type for JavaScript.
_FILES = {"index.html": "text/html", "style.css": "text/css"}
_FILES |= dict.fromkeys(("app.js", "charts.js", "watch.js", "words.js"), "text/javascript")
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_LONGEST_BODY = 4096
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
}


class Choice(BaseModel):
    channel: str = Field(max_length=100)
    name: str = Field(max_length=500)


class Corners(BaseModel):
    corners: list[tuple[FiniteFloat, FiniteFloat]] | None


class Overruling(BaseModel):
    number: int
    criterion: Criterion | None


def _refusal(request: Request, own_host: str, token: str | None) -> str | None:
    """Any page on the web can send requests to loopback, and can point its own name at it."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        name = None
    if token is None and name not in (*_LOOPBACK_NAMES, own_host):
        return "This page answers only to its own address."
    foreign = request.headers.get("sec-fetch-site") == "cross-site" and request.url.path != "/"
    if foreign or origin not in (None, f"http://{host}"):
        return "Requests from other sites are refused."
    given = request.query_params.get("token") or request.cookies.get("analyser", "")
    if token is not None and not secrets.compare_digest(given.encode(), token.encode()):
        return "Open the address that analyser printed, with its token."
    length = request.headers.get("content-length", "0")
    if (
        "transfer-encoding" in request.headers
        or not length.isdigit()
        or int(length) > _LONGEST_BODY
    ):
        return "The request is too long."
    return None


def build_app(board: Board, desk: Desk | None, own_host: str, token: str | None) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        if refusal := _refusal(request, own_host, token):
            return PlainTextResponse(refusal, 403)
        response = await proceed(request)
        response.headers.update(_HEADERS)
        if token is not None:
            response.set_cookie("analyser", token, httponly=True, samesite="strict")
        return response

    @app.exception_handler(AnalyserError)
    def refuse(request: Request, error: AnalyserError) -> Response:
        language = "zh" if request.query_params.get("lang") == "zh" else "en"
        return JSONResponse({"error": translate(error.message, language)}, 409)

    _add_views(app, board, desk)
    _add_actions(app, board, desk)
    _add_marking(app, board)

    @app.get("/")
    @app.get("/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in _FILES:
            return PlainTextResponse("There is no such page.", 404)
        return Response((_PAGE / name).read_bytes(), media_type=_FILES[name])

    return app


def _add_views(app: FastAPI, board: Board, desk: Desk | None) -> None:
    @app.get("/state")
    def state(since: int = 0, lang: Language = "en") -> Any:
        found = board.state(max(since, 0)) | {"desk": desk.state() if desk else None}
        return finite(translate_within(found, lang))

    @app.get("/choices")
    def choices() -> dict[str, list[str]]:
        return desk.choices() if desk else {}

    @app.get("/frame.jpg")
    def frame() -> Response:
        pixels = panel.frame() if (panel := board.camera) else None
        return _picture(None if pixels is None else evidence.jpeg(pixels, 960))

    @app.get("/heat.jpg")
    def heat() -> Response:
        values = panel.heat() if (panel := board.camera) else None
        return _picture(
            None if values is None else evidence.jpeg(evidence.heat_picture(values), 480)
        )

    @app.get("/report")
    def report(lang: Language = "en") -> Response:
        if board.path is None:
            raise InputError.of("page.no-run")
        return HTMLResponse(report_of(board.path, "html", lang))


def _picture(content: bytes | None) -> Response:
    return Response(content, 200 if content else 204, media_type="image/jpeg")


def _add_actions(app: FastAPI, board: Board, desk: Desk | None) -> None:
    @app.post("/stop")
    async def stop() -> None:
        """On the event loop, so that it never queues behind slower requests."""
        if board.watcher:
            board.watcher.stop()
        elif board.running:
            board.control(stopping=True)
        elif desk:
            threading.Thread(target=desk.rf_off, daemon=True).start()

    @app.post("/pause")
    def pause(paused: bool = Body(embed=True)) -> None:
        board.control(paused=paused)

    @app.post("/answer")
    def answer(number: int = Body(), yes: bool = Body()) -> None:
        board.answer(number, yes)

    if desk is None:
        return
    app.post("/reference")(desk.take_reference)
    app.post("/clean")(desk.learn_clean)
    app.post("/start")(desk.start)

    @app.post("/choose")
    def choose(choice: Choice) -> None:
        if choice.channel not in board.panels:
            raise HTTPException(422, "There is no such channel.")
        desk.choose(choice.channel, choice.name)

    @app.post("/corners")
    def corners(given: Corners) -> None:
        desk.set_corners(given.corners)


def _add_marking(app: FastAPI, board: Board) -> None:
    def watcher() -> Watcher:
        if board.watcher is None or not board.running:
            raise InputError.of("page.no-watch")
        return board.watcher

    @app.post("/mark")
    def mark(label: str = Body("", embed=True, max_length=200)) -> None:
        watcher().mark(label)
        board.watch_state(fresh=True)

    @app.post("/acted")
    def acted() -> None:
        watcher().acted()

    @app.post("/overrule")
    def overrule(given: Overruling) -> None:
        watcher().overrule(given.number, given.criterion)
        board.watch_state(fresh=True)


@contextmanager
def serving(board: Board, desk: Desk | None, host: str, port: int) -> Iterator[str]:
    """Serves in a thread of its own, and gives the address to open."""
    with listen(host, port) as listener:
        token = None if is_loopback(listener) else secrets.token_urlsafe(16)
        address, port = listener.getsockname()[:2]
        app = build_app(board, desk, address, token)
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
