"""The routes that show and work the bench."""

import threading
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field, FiniteFloat

from analyser.core.errors import InputError
from analyser.core.messages import Label, translate
from analyser.core.watch import Criterion
from analyser.jobs.stored.reports import Language, dossier_of, report_of
from analyser.report.sections import evidence
from analyser.run.watch import Watcher
from analyser.store.run_file import read_evidence
from analyser.web import results
from analyser.web.controller import Controller
from analyser.web.file_routes import dossier_in, spoken
from analyser.web.page_state import PageState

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


def bench_routes(board: PageState, desk: Controller | None, language: str) -> APIRouter:
    app = APIRouter()
    _add_views(app, board, desk)
    _add_actions(app, board, desk)
    _add_marking(app, board)
    if desk:
        _add_desk(app, desk, language)
        _add_by_hand(app, desk)
    return app


def _add_views(app: APIRouter, board: PageState, desk: Controller | None) -> None:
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


def _add_actions(app: APIRouter, board: PageState, desk: Controller | None) -> None:
    @app.post("/stop")
    async def stop() -> None:
        """On the event loop, so that it never queues behind slower requests."""
        if board.watcher:
            board.watcher.stop()
        elif board.running:
            board.control(stopping=True)
        if desk:
            threading.Thread(target=desk.rf_off, daemon=True).start()

    @app.post("/pause")
    def pause(paused: bool = Body(embed=True)) -> None:
        board.control(paused=paused)

    @app.post("/answer")
    def answer(number: int = Body(), yes: bool = Body()) -> None:
        board.answer(number, yes)


def _add_desk(app: APIRouter, desk: Controller, language: str) -> None:
    app.post("/reference")(lambda: desk.inputs.take_reference())
    app.post("/clean")(lambda: desk.inputs.learn_clean())

    @app.post("/choose")
    def choose(choice: Choice) -> None:
        if choice.channel not in desk.inputs.chosen:
            raise HTTPException(422, Label("There is no such channel."))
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


def _add_by_hand(app: APIRouter, desk: Controller) -> None:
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


def _add_marking(app: APIRouter, board: PageState) -> None:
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
