"""The routes that show and work the bench."""

import threading
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field, FiniteFloat

from analyser.core.errors import InputError
from analyser.core.messages import Label, translate
from analyser.core.watch import PerformanceCriterion
from analyser.jobs.stored.reports import Language, report_of, sample_results_of
from analyser.report.sections import evidence
from analyser.run.watch import Watcher
from analyser.store.run_file import read_evidence
from analyser.web import results
from analyser.web.controller import Controller
from analyser.web.page_state import PageState
from analyser.web.replies import json_reply
from analyser.web.samples import Samples

PointNumber = Annotated[int, Query(ge=0, le=10**9)]

_FRAME_WIDTH_PX = 960
"""The width at which the camera's frame is sent to the page."""
_HEAT_MAP_WIDTH_PX = 480
"""The width at which the heat map is sent to the page."""
_MAX_LABEL_LENGTH = 200
"""In characters, for the label of a mark. The field in index.html has the same limit."""


class InputChoice(BaseModel):
    """A source for one monitor."""

    channel: str = Field(max_length=100)
    """The monitor's name."""
    name: str = Field(max_length=500)
    """The source. It is empty for no input."""


class ScreenCorners(BaseModel):
    """The screen's corners in the camera's pixels, or None to find them by the bars."""

    corners: list[tuple[FiniteFloat, FiniteFloat]] | None


class ManualSetting(BaseModel):
    """A frequency and a test level for manual mode."""

    mhz: float = Field(ge=0.001, le=100_000)
    level: FiniteFloat
    page: str | None = Field(None, max_length=100)
    """A browser page's own name. If given, RF goes on for as long as that page holds it."""
    offs: int = 0
    """How often the page knows RF to have gone off. RF does not go on if this is out of date."""


class Overruling(BaseModel):
    """The operator's performance criterion for a mark. None goes back to the proposed one."""

    number: int
    criterion: PerformanceCriterion | None


def bench_routes(page_state: PageState, controller: Controller | None, language: str) -> APIRouter:
    """Make the bench's routes. With no controller, there are none that set up or start a job."""
    router = APIRouter()
    _add_live_routes(router, page_state, controller)
    _add_evidence_routes(router, page_state, controller)
    _add_operator_routes(router, page_state, controller)
    _add_watch_routes(router, page_state)
    if controller:
        _add_input_routes(router, controller)
        _add_run_routes(router, controller, language)
        _add_manual_mode_routes(router, page_state, controller)
    return router


def _media(content: bytes | None, media_type: str) -> Response:
    """Reply with a picture or a clip, or with "no content" if there is none."""
    status = HTTPStatus.OK if content else HTTPStatus.NO_CONTENT
    return Response(content, status, media_type=media_type)


def _add_live_routes(
    router: APIRouter, page_state: PageState, controller: Controller | None
) -> None:
    """Add the routes that show the bench as it is now."""

    @router.get("/state")
    def state(since: int = 0, lang: Language = "en") -> Any:
        """Describe the job and the controller. `since` is how many points the page has."""
        job_state = page_state.state(max(since, 0), partial(translate, language=lang))
        controller_state = controller.state() if controller else None
        return json_reply(job_state | {"desk": controller_state}, lang)

    @router.get("/choices")
    def choices() -> dict[str, list[str]]:
        """List the sources for each monitor."""
        return controller.inputs.choices() if controller else {}

    @router.get("/frame.jpg")
    def frame() -> Response:
        """Give the camera's latest frame."""
        panel = page_state.picture_panel
        pixels = panel.frame() if panel else None
        if pixels is None:
            return _media(None, "image/jpeg")
        return _media(evidence.encode_jpeg(pixels, _FRAME_WIDTH_PX), "image/jpeg")

    @router.get("/heat.jpg")
    def heat_map() -> Response:
        """Give the latest map of visibility."""
        panel = page_state.picture_panel
        visibility = panel.heat_map() if panel else None
        if visibility is None:
            return _media(None, "image/jpeg")
        pixels = evidence.heat_picture(visibility)
        return _media(evidence.encode_jpeg(pixels, _HEAT_MAP_WIDTH_PX), "image/jpeg")


def _add_evidence_routes(
    router: APIRouter, page_state: PageState, controller: Controller | None
) -> None:
    """Add the routes that read a run's or a watch's file."""

    def path_of(file: str | None) -> Path:
        """Find this file in the folder. By default, it is that of the job that is shown."""
        if controller and file:
            return controller.folder.file(file)
        if page_state.path is None:
            raise InputError.of("page.no-run")
        return page_state.path

    @router.get("/report")
    def report(file: str | None = None, lang: Language = "en") -> Response:
        """Give the report of one file as HTML, without saving it."""
        path = path_of(file)
        sample = Samples(controller.folder).read([path]) if controller else sample_results_of(path)
        return HTMLResponse(report_of(sample, "html", lang))

    @router.get("/point")
    def point(number: PointNumber, file: str | None = None, lang: Language = "en") -> Any:
        """Describe one point's exposures and evidence."""
        say = partial(translate, language=lang)
        return json_reply(results.point_in_full(path_of(file), number, say), lang)

    @router.get("/clip.flac")
    def clip(number: PointNumber, file: str | None = None) -> Response:
        """Give the sound of a point's failure."""
        files = read_evidence(path_of(file), number)
        return _media(files.get(results.CLIP_FILE), "audio/flac")

    @router.get("/clip.mp4")
    def video(number: PointNumber, file: str | None = None) -> Response:
        """Give the picture of a point's failure."""
        files = read_evidence(path_of(file), number)
        return _media(files.get(results.VIDEO_FILE), "video/mp4")


def _add_operator_routes(
    router: APIRouter, page_state: PageState, controller: Controller | None
) -> None:
    """Add the routes that stop, pause and answer a job."""

    @router.post("/stop")
    async def stop() -> None:
        """Stop any job, and switch RF off.

        This runs on the event loop, so that it never queues behind slower requests.
        """
        if watcher := page_state.watcher:
            watcher.stop()
        elif page_state.is_running:
            page_state.control(stopping=True)
        if controller:
            threading.Thread(target=controller.rf_off, daemon=True).start()

    @router.post("/pause")
    def pause(paused: bool = Body(embed=True)) -> None:
        """Pause or resume the run."""
        page_state.control(paused=paused)

    @router.post("/answer")
    def answer(number: int = Body(), yes: bool = Body()) -> None:
        """Answer the prompt that has this number."""
        page_state.answer(number, yes)


def _add_input_routes(router: APIRouter, controller: Controller) -> None:
    """Add the routes that set up the inputs."""

    @router.post("/reference")
    def take_reference() -> None:
        """Measure the reference tone."""
        controller.inputs.take_reference()

    @router.post("/clean")
    def learn_baselines() -> None:
        """Learn the baseline of each input."""
        controller.inputs.learn_baselines()

    @router.post("/pilot")
    def set_pilot(hz: Annotated[FiniteFloat | None, Body(embed=True)] = None) -> None:
        """Set the pilot's frequency. None is no pilot."""
        controller.inputs.set_pilot(hz)

    @router.post("/choose")
    def choose(choice: InputChoice) -> None:
        """Connect a monitor to a source."""
        if choice.channel not in controller.inputs.chosen:
            raise HTTPException(HTTPStatus.UNPROCESSABLE_ENTITY, Label("There is no such channel."))
        controller.inputs.choose(choice.channel, choice.name)

    @router.post("/corners")
    def set_corners(screen: ScreenCorners) -> None:
        """Say where the screen is in the camera's view."""
        controller.inputs.set_corners(screen.corners)


def _add_run_routes(router: APIRouter, controller: Controller, language: str) -> None:
    """Add the routes that check the instruments, and review and start a run."""

    @router.post("/check")
    def check(lang: Language = "en") -> Any:
        """Check each of the plan's instruments."""
        return json_reply(controller.check_instruments(), lang)

    @router.get("/preview")
    def preview(lang: Language = "en") -> Any:
        """Describe what a run would do."""
        return json_reply(controller.preview(), lang)

    @router.post("/start")
    def start(lang: Language | None = None, reviewed: str | None = None) -> None:
        """Start a run. `reviewed` is the "mark" of the preview that the operator saw."""
        controller.start(lang or language, reviewed)

    @router.post("/resume")
    def resume(file: Annotated[str, Body(embed=True)]) -> None:
        """Continue a stored run."""
        controller.resume(file)

    @router.post("/again")
    def again(file: Annotated[str, Body(embed=True)]) -> None:
        """Take the points of a stored run that did not pass as the plan in use."""
        controller.test_failures_again(file)


def _add_manual_mode_routes(
    router: APIRouter, page_state: PageState, controller: Controller
) -> None:
    """Add the routes by which the operator sets the frequency, the level and RF."""

    @router.post("/by-hand")
    def start_manual_mode() -> None:
        """Open the bench, with RF off."""
        controller.start_manual_mode()

    @router.post("/by-hand/learn")
    def learn_again() -> None:
        """Switch RF off, and learn the baselines again."""
        controller.manual_mode.learn_again()

    @router.post("/by-hand/set")
    def apply_setting(setting: ManualSetting) -> None:
        """Apply a frequency and a level, and switch RF on if a page offers to hold it."""
        if setting.page:
            page_state.forget_messages()  # one may say that RF went off
        controller.manual_mode.set(setting.mhz, setting.level, setting.page, setting.offs)

    # These two are on the event loop, so that they never queue behind slower requests.
    @router.post("/by-hand/hold")
    async def hold(page: str) -> None:
        """Keep RF on for a while longer, if this is the page that switched it on."""
        controller.manual_mode.hold(page)

    @router.post("/by-hand/off")
    async def switch_off() -> None:
        """Switch RF off, and stay in manual mode."""
        controller.manual_mode.switch_off()


def _add_watch_routes(router: APIRouter, page_state: PageState) -> None:
    """Add the routes that mark a watch."""

    def running_watcher() -> Watcher:
        """Return the watch that is going on, or refuse the request."""
        if page_state.watcher is None or not page_state.is_running:
            raise InputError.of("page.no-watch")
        return page_state.watcher

    @router.post("/mark")
    def mark(label: str = Body("", embed=True, max_length=_MAX_LABEL_LENGTH)) -> None:
        """Mark a discharge or a step."""
        running_watcher().mark(label)
        page_state.watch_state(fresh=True)

    @router.post("/relabel")
    def relabel(number: int = Body(), label: str = Body(max_length=_MAX_LABEL_LENGTH)) -> None:
        """Give a mark another label."""
        running_watcher().file.change_mark(number, label=label)
        page_state.watch_state(fresh=True)

    @router.post("/unmark")
    def unmark(number: int = Body(embed=True)) -> None:
        """Take away a mark that was made by mistake."""
        running_watcher().file.remove_mark(number)
        page_state.watch_state(fresh=True)

    @router.post("/acted")
    def acted() -> None:
        """Record that the operator had to reset the EUT."""
        running_watcher().acted()

    @router.post("/overrule")
    def overrule(overruling: Overruling) -> None:
        """Give a mark the operator's own criterion."""
        running_watcher().overrule(overruling.number, overruling.criterion)
        page_state.watch_state(fresh=True)
