"""The bench page's routes, and who may use them."""

import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import uvicorn
from fastapi import Body, FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse
from pydantic import BaseModel, Field, FiniteFloat

from analyser.core.errors import AnalyserError, InputError
from analyser.core.messages import labels, translate, word
from analyser.core.watch import Criterion
from analyser.jobs.reports import Language, dossier_of, report_of
from analyser.live import results
from analyser.live.board import Board
from analyser.live.desk import Desk
from analyser.live.office import dossier_in, office_routes, spoken
from analyser.live.sockets import is_loopback, listen
from analyser.report import evidence
from analyser.run.watch import Watcher
from analyser.store.run_file import read_evidence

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
Number = Annotated[int, Query(ge=0, le=10**9)]


class Choice(BaseModel):
    channel: str = Field(max_length=100)
    name: str = Field(max_length=500)


class Corners(BaseModel):
    corners: list[tuple[FiniteFloat, FiniteFloat]] | None


class Dialled(BaseModel):
    mhz: float = Field(ge=0.001, le=100_000)
    level: FiniteFloat
    page: str | None = Field(None, max_length=100)
    """Switches RF on, for this page to hold."""
    offs: int = 0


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
        return word("This page answers only to its own address.")
    foreign = request.headers.get("sec-fetch-site") == "cross-site" and request.url.path != "/"
    if foreign or origin not in (None, f"http://{host}"):
        return word("Requests from other sites are refused.")
    given = request.query_params.get("token") or request.cookies.get("analyser", "")
    if token is not None and not secrets.compare_digest(given.encode(), token.encode()):
        return word("Open the address that analyser printed, with its token.")
    length = request.headers.get("content-length", "0")
    if (
        "transfer-encoding" in request.headers
        or not length.isdigit()
        or int(length) > _LONGER_BODIES.get(request.url.path, _LONGEST_BODY)
    ):
        return word("The request is too long.")
    return None


def build_app(
    board: Board, desk: Desk | None, own_host: str, token: str | None, language: str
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

    _add_views(app, board, desk)
    _add_actions(app, board, desk)
    _add_marking(app, board)
    if desk:
        _add_desk(app, desk, language)
        _add_by_hand(app, desk)
        app.include_router(office_routes(desk))

    @app.get("/words.json")
    def words() -> dict[str, Any]:
        return {"language": language, "chinese": labels("zh")}

    @app.get("/")
    @app.get("/{name}")
    def page(name: str = "index.html") -> Response:
        if name not in _FILES:
            return PlainTextResponse(translate(word("There is no such page."), language), 404)
        return Response((_PAGE / name).read_bytes(), media_type=_FILES[name])

    return app


def _add_views(app: FastAPI, board: Board, desk: Desk | None) -> None:
    @app.get("/state")
    def state(since: int = 0, lang: Language = "en") -> Any:
        found = board.state(max(since, 0), partial(translate, language=lang))
        return spoken(found | {"desk": desk.state() if desk else None}, lang)

    @app.get("/choices")
    def choices() -> dict[str, list[str]]:
        return desk.inputs.choices() if desk else {}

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

    def stored(file: str | None) -> Path:
        """By default, the run or the watch that is shown."""
        if desk and file:
            return desk.folder.file(file)
        if board.path is None:
            raise InputError.of("page.no-run")
        return board.path

    @app.get("/report")
    def report(file: str | None = None, lang: Language = "en") -> Response:
        dossier = dossier_in(desk.folder, [stored(file)]) if desk else dossier_of(stored(file))
        return HTMLResponse(report_of(dossier, "html", lang))

    @app.get("/point")
    def point(number: Number, file: str | None = None, lang: Language = "en") -> Any:
        say = partial(translate, language=lang)
        return spoken(results.point_in_full(stored(file), number, say), lang)

    @app.get("/clip.flac")
    def clip(number: Number, file: str | None = None) -> Response:
        sound = read_evidence(stored(file), number).get("sound.flac")
        return Response(sound, 200 if sound else 204, media_type="audio/flac")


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


def _add_desk(app: FastAPI, desk: Desk, language: str) -> None:
    app.post("/reference")(lambda: desk.inputs.take_reference())
    app.post("/clean")(lambda: desk.inputs.learn_clean())

    @app.post("/choose")
    def choose(choice: Choice) -> None:
        if choice.channel not in desk.inputs.chosen:
            raise HTTPException(422, word("There is no such channel."))
        desk.inputs.choose(choice.channel, choice.name)

    @app.post("/corners")
    def corners(given: Corners) -> None:
        desk.inputs.set_corners(given.corners)

    @app.post("/check")
    def check(lang: Language = "en") -> Any:
        return spoken(desk.check(), lang)

    @app.get("/preview")
    def preview(lang: Language = "en") -> Any:
        return spoken(desk.preview(), lang)

    @app.post("/start")
    def start(lang: Language | None = None, reviewed: str | None = None) -> None:
        desk.start(lang or language, reviewed)

    @app.post("/resume")
    def resume(file: Annotated[str, Body(embed=True)]) -> None:
        desk.resume(file)


def _add_by_hand(app: FastAPI, desk: Desk) -> None:
    app.post("/by-hand")(desk.take_over)
    app.post("/by-hand/learn")(lambda: desk.by_hand.learn_again())

    @app.post("/by-hand/set")
    def dial(given: Dialled) -> None:
        desk.by_hand.set(given.mhz, given.level, given.page, given.offs)

    # These two are on the event loop, so that they never queue behind slower requests.
    @app.post("/by-hand/hold")
    async def hold(page: str) -> None:
        desk.by_hand.hold(page)

    @app.post("/by-hand/off")
    async def off() -> None:
        desk.by_hand.switch_off()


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
def serving(
    board: Board, desk: Desk | None, host: str, port: int, language: str = "en"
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
