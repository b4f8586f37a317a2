"""The routes of the bench voltmeter."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from analyser.audio.meters.readings import Mode
from analyser.core.clock import date_and_time
from analyser.core.errors import InputError
from analyser.core.files import free_name
from analyser.jobs.measure.voltmeter import BenchVoltmeter
from analyser.jobs.stored.reports import Language
from analyser.store.calibration_file import load_audio
from analyser.web.controller import Controller
from analyser.web.folder import LOG_PREFIX
from analyser.web.replies import json_reply


class Opening(BaseModel):
    """What the voltmeter reads."""

    calibration: str = ""
    """A file in the folder. If it is empty, that of the plan in use holds, if there is one."""
    channel: int | None = Field(default=None, ge=1, le=256)


class Settings(BaseModel):
    """Changes to the voltmeter. Whatever is left out stays as it is."""

    mode: Mode | None = None
    unit: str | None = Field(None, max_length=20)
    relative: bool | None = None
    reset_peaks: bool = False
    log: bool | None = None


def voltmeter_routes(controller: Controller) -> APIRouter:
    """Make the routes that open, set, show and close the voltmeter."""
    router = APIRouter(prefix="/voltmeter")
    opened = Opening()

    @router.post("/open")
    def open_voltmeter(opening: Opening) -> None:
        """Give the sound's input to a new voltmeter."""
        calibration = controller.inputs.meters.sound.calibration
        if opening.calibration:
            calibration = load_audio(controller.folder.file(opening.calibration, ".toml"))
        controller.inputs.use_voltmeter(BenchVoltmeter(calibration, channel=opening.channel))
        opened.calibration = opening.calibration

    @router.post("/close")
    def close_voltmeter() -> None:
        """Give the sound's input back to its monitor, and end any log."""
        controller.inputs.use_voltmeter(None)

    @router.post("/set")
    def set_voltmeter(settings: Settings) -> None:
        """Choose the reading or the unit, take 0 dB, reset the peaks, or begin or end the log."""
        _apply(settings, controller)

    @router.get("/state")
    def state(lang: Language = "en") -> Any:
        """Describe all that the voltmeter shows, if it is open."""
        shown = controller.inputs.voltmeter_state()
        return json_reply(shown and shown | {"calibration": opened.calibration}, lang)

    return router


def _apply(settings: Settings, controller: Controller) -> None:
    meter = controller.inputs.voltmeter
    if meter is None:
        raise InputError.of("voltmeter.not-open")
    meter.mode = settings.mode or meter.mode
    if settings.unit:
        meter.set_unit(settings.unit)
    if settings.relative is not None:
        meter.set_relative(on=settings.relative)
    if settings.reset_peaks:
        meter.reset_peaks()
    if settings.log:
        name = f"{LOG_PREFIX}{date_and_time():%Y%m%d-%H%M%S}.csv"
        meter.start_log(free_name(controller.folder.file(name)))
    elif settings.log is not None:
        meter.stop_log()
