"""Calibrates a camera on the standard bars, and the picture's criterion on an operator."""

import random
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from analyser.calibration.camera_delay import measure_delay_s
from analyser.calibration.camera_file import CameraCalibration, ScreenLight, ViewerCalibration
from analyser.calibration.camera_fit import as_filmed, bar_light, fit_camera, response_of
from analyser.calibration.camera_proof import read_proof
from analyser.calibration.viewer_series import BLANKS, TRIALS
from analyser.capture.sources import open_picture
from analyser.core.clock import SystemClock, date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import PictureSource
from analyser.core.signals import Frame
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.calibrate.result import Calibrated, save_calibration
from analyser.jobs.picture.judge import picture_monitor
from analyser.jobs.plans.loading import at_one_frequency, check_switchable
from analyser.monitors.kinds import conditions_of, full_plan
from analyser.monitors.picture import PictureMonitor
from analyser.picture.baseline.proof import Proof, axes_of
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.judging.blindness import blindness
from analyser.picture.proof_clip import LENGTH_S, number_in
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.plan.programme import Programme
from analyser.plan.schema import load_plan
from analyser.run.bench.levelling import drive_for
from analyser.run.viewer_trials import anchor_viewer
from analyser.store import calibration_file
from analyser.tables.toml_file import validate

_PATIENCE_S = 10.0
_STANDARD = ScreenLight(black_cd_m2=2, magenta_cd_m2=30, white_cd_m2=80)
_CLIP_MAGENTA_CD_M2 = 14.0


def _picture_alone(
    path: Path, mhz: float, source: str | None = None
) -> tuple[Programme, PictureMonitor]:
    """The plan at one frequency, without other monitors or the calibration that is being made."""
    plan, name = load_plan(path, full_plan()), PictureMonitor.name
    check_switchable(plan)
    picture = plan.model_dump(exclude_none=True).get(name, {}) | {"viewer": None}
    if source is not None:
        picture |= {"source": source, "calibration": None}
    if "source" not in picture:
        raise InputError.of("calibration.plan-has-no-camera", path=path)
    programme = at_one_frequency(
        plan, path.parent, mhz, **dict.fromkeys(plan.monitors) | {name: picture}
    )
    return programme, PictureMonitor(getattr(programme.plan, name), conditions_of(programme))


def _proof_in_view(frames: Iterator[Frame], corners: Any, taken: list[Frame]) -> Screen | None:
    """The screen, if it shows the proof clip. A recording may begin before the clip does."""
    due_s = None
    for frame in frames:
        taken += [frame] * (len(taken) < 40)
        if frame.time_s > taken[0].time_s + _PATIENCE_S:
            break
        if due_s is None or frame.time_s >= due_s:
            due_s = frame.time_s + 0.5
            with suppress(BenchError):
                pixels = frame.pixels
                screen = given_screen(pixels, corners) if corners else find_screen(pixels)
                for later in chain([frame], islice(frames, 2)):  # one may lie between two parts
                    taken += [later] * (later is not frame)
                    if number_in(later.pixels, screen) is not None:
                        return screen
                if screen.shows_bars:
                    break
    return None


def _film(
    camera: PictureSource, looking: PictureMonitor, light: ScreenLight, operator: Operator
) -> tuple[PictureReference, CameraCalibration, list[str]]:
    frames, taken = iter(camera.read, None), list[Frame]()
    screen = _proof_in_view(frames, looking.corners, taken)
    if screen is None:
        reference = looking.learn_from(chain(taken, frames), camera)
        return reference, fit_camera(reference, light, camera.name), []
    if (
        light == _STANDARD
    ):  # the clip's bars have 75 %, which gives less than the standard's magenta
        light = light.model_copy(update={"magenta_cd_m2": _CLIP_MAGENTA_CD_M2})
    operator.tell(Message("calibration.reading-proof", length_s=LENGTH_S))
    fitted: list[CameraCalibration] = []

    def learn(clean: Sequence[Frame], mask: list[float]) -> PictureReference:
        """Twice, since the faults must be read through the tone curve that will be used."""
        shape = clean[0].pixels.shape
        see = partial(PictureReference, clean, corners=looking.corners, masks=[mask])
        first = see(response=response_of(None, shape, camera))
        fitted.append(fit_camera(first, light, camera.name))
        return see(response=response_of(fitted[0], shape, camera))

    reference, proof = read_proof(chain(taken, frames), screen, learn)
    reference.adopt(proof)
    calibration = fitted[0].model_copy(
        update={"proof": as_filmed(proof), "floor_jnd": round(reference.floor_jnd, 2)}
    )
    return reference, calibration, _delivered(proof)


def _delivered(proof: Proof) -> list[str]:
    kinds = proof.of("pattern")
    sizes, rates = axes_of(kinds)
    lines: list[str] = [
        Label("What a pattern of 1 JND reads before correction, by cycles a degree:")
    ]
    lines.append(" " * 8 + "".join(f"{cpd:7g}" for cpd in sizes))
    for hz in rates:
        row = (kinds["pattern", cpd, hz][0] for cpd in sizes)
        cells = [f"{each.gain:7.2f}" if each.seen else Label("   lost") for each in row]
        lines.append(joined([f"{hz:5g} Hz", *cells], ""))
    return lines


def calibrate_camera(
    source: str,
    out: Path,
    luminances: dict[str, float],
    corners: str | None,
    plan_path: Path | None,
    mhz: float | None,
    operator: Operator,
) -> Calibrated:
    if (plan_path is None) != (mhz is None):
        raise InputError.of("calibration.delay-needs-both")
    screen = validate(ScreenLight, luminances, Label("the luminances"))
    bar_light(screen)
    calibration_file.check_replaceable(CameraCalibration, out)
    looking = picture_monitor(corners)
    delay_s = None
    with ExitStack() as stack:
        if plan_path and mhz is not None:
            programme, monitor = _picture_alone(plan_path, mhz, source)
            bench = stack.enter_context(open_bench(programme, [monitor], operator))
            camera = monitor.input.source
            camera.skip_to(bench.clock.now_s() + 2)  # its delay is not known yet
        else:
            camera = stack.enter_context(closing(open_picture(source, SystemClock())))
        reference, calibration, notes = _film(camera, looking, screen, operator)
        if plan_path:
            case = programme.cases[0]
            if case.limit is None:
                raise InputError.of("calibration.no-limit-here", mhz=mhz)
            level_dbm = drive_for(programme, bench).setting_dbm(case, case.limit)
            rf_on_for = partial(bench.rf.held_on, case.frequency_hz, level_dbm)
            delay_s = measure_delay_s(camera, reference, rf_on_for, bench.clock)
    calibration = calibration.model_copy(update={"delay_s": delay_s, "locked": list(camera.locked)})
    blur = (
        Message("camera.pixels", count=blur_sigma_px(reference.blur))
        if calibration.blur
        else Label("not measured")
    )
    delay = Label("not measured (give --plan and --mhz)") if delay_s is None else f"{delay_s:.2f} s"
    lines = [
        Message("camera.gamma", gamma=calibration.gamma, toe=calibration.toe),
        Message("camera.blur-and-noise", blur=blur, codes=reference.noise_codes),
        Message("camera.floor", jnd=reference.floor_jnd),
        reference.limits.floors.in_words(measured=reference.proof is not None),
        *notes,
        Message("camera.delay", delay=delay),
        Message(
            "camera.locked",
            controls=joined(map(Label, camera.locked), Label(", ")) or Label("nothing"),
        ),
    ]
    return save_calibration(
        calibration,
        out,
        lines,
        [*filter(None, [blindness(reference)]), *reference.problems, *camera.notes],
    )


def calibrate_viewer(
    plan_path: Path, mhz: float, out: Path, name: str, operator: Operator
) -> Calibrated:
    programme, monitor = _picture_alone(plan_path, mhz)
    calibration_file.check_replaceable(ViewerCalibration, out)
    with open_bench(programme, [monitor], operator) as bench:
        anchored = anchor_viewer(programme, bench, monitor.settings.heights_away, random.Random())
    calibration = ViewerCalibration(
        operator=name,
        measured=date_and_time(),
        offset_db=anchored.offset_db,
        uncertainty_db=anchored.uncertainty_db,
        frequency_mhz=mhz,
        trials=TRIALS + BLANKS,
        false_alarms=anchored.false_alarms,
    )
    lines = [
        Message("viewer.offset", db=anchored.offset_db, spread_db=anchored.uncertainty_db),
        calibration.note,
    ]
    problems = [Message("viewer.simulated")] if bench.simulated else []
    return save_calibration(calibration, out, lines, problems)
