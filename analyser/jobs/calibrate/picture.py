"""Calibrates a camera on the standard bars, and the picture's criterion on an operator."""

import random
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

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
from analyser.jobs.calibrate.result import CalibrationResult, save_calibration
from analyser.jobs.picture.flags import picture_monitor, screen_in
from analyser.jobs.plans.loading import at_one_frequency, check_switchable
from analyser.monitors.kinds import conditions_of, full_plan
from analyser.monitors.picture import PictureMonitor
from analyser.picture.baseline.proof import Proof, axes_of
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.judging.blindness import why_nothing_can_pass
from analyser.picture.proof_clip import LENGTH_S, read_part_number
from analyser.picture.screen.geometry import Screen
from analyser.plan.programme import Programme
from analyser.plan.schema import load_plan
from analyser.run.bench.bench import Bench
from analyser.run.bench.levelling import drive_for
from analyser.run.viewer_trials import anchor_viewer
from analyser.store import calibration_file
from analyser.tables.toml_file import validate

_STANDARD_LIGHT = ScreenLight(black_cd_m2=2, magenta_cd_m2=30, white_cd_m2=80)
"""The luminances of the colour bars in GB/T 9383."""
_CLIP_MAGENTA_CD_M2 = 14.0
"""The proof clip's bars are at 75 %, which at a gamma of 2.2 gives about this magenta."""
_UNKNOWN_DELAY_S = 2
"""A bench's camera is read from this long after it opens, since its delay is not known yet."""

# The search for the proof clip. These were set by trial.
_MAX_SEARCH_S = 10.0
"""If the proof clip is not found this long after the first frame, the search ends."""
_SEARCH_INTERVAL_S = 0.5
"""The time between the frames that are searched for the proof clip."""
_MAX_KEPT_FRAMES = 40
"""So many of the first frames are kept, since without the clip the baseline is learnt from them."""
_FURTHER_FRAMES = 2
"""So many more frames are tried each time, since one may lie between two parts of the clip."""


class _Filmed(NamedTuple):
    """What filming the bars or the proof clip has shown of a camera."""

    baseline: PictureReference
    calibration: CameraCalibration
    proof_lines: list[str]
    """The table of what the proof clip's patterns read. It is empty for plain bars."""


def calibrate_camera(
    source: str,
    out: Path,
    luminances: dict[str, float],
    corners: str | None,
    plan_path: Path | None,
    mhz: float | None,
    operator: Operator,
) -> CalibrationResult:
    """Measure a camera's tone curve, colours, blur and noise, on the bars or the proof clip.

    Args:
        source: The camera, or a recording from it.
        out: The calibration file. It may replace only an older calibration of a camera.
        luminances: The screen's black, magenta and white, by the keys of `ScreenLight`.
        corners: The screen's corners, as typed. With None, the screen is searched for.
        plan_path: A bench with which to measure the camera's delay too. It needs `mhz`.
        mhz: A frequency at which the picture fails.
        operator: Is told what is going on.
    """
    if (plan_path is None) != (mhz is None):
        raise InputError.of("calibration.delay-needs-both")
    light = validate(ScreenLight, luminances, Label("the luminances"))
    bar_light(light)  # refuses impossible luminances before the camera is opened
    calibration_file.check_replaceable(CameraCalibration, out)
    learner = picture_monitor(corners)

    if plan_path and mhz is not None:
        programme, monitor = _load_picture_only(plan_path, mhz, source)
        with open_bench(programme, [monitor], operator) as bench:
            camera = monitor.input.source
            camera.skip_to(bench.clock.now_s() + _UNKNOWN_DELAY_S)
            filmed = _film(camera, learner, light, operator)
            delay_s = _camera_delay_s(programme, bench, camera, filmed.baseline, mhz)
    else:
        with closing(open_picture(source, SystemClock())) as camera:
            filmed = _film(camera, learner, light, operator)
        delay_s = None

    update = {"delay_s": delay_s, "locked": list(camera.locked)}
    calibration = filmed.calibration.model_copy(update=update)
    lines = _describe_camera(calibration, filmed)
    problems: list[str] = []
    if cannot_pass := why_nothing_can_pass(filmed.baseline):
        problems.append(cannot_pass)
    problems += [*filmed.baseline.problems, *camera.notes]
    return save_calibration(calibration, out, lines, problems)


def _load_picture_only(
    path: Path, mhz: float, source: str | None = None
) -> tuple[Programme, PictureMonitor]:
    """Load a plan at one frequency, without other monitors or the calibration that is being made.

    That is the viewer's, and with a `source` in place of the plan's camera, the camera's too.
    """
    plan = load_plan(path, full_plan())
    check_switchable(plan)
    name = PictureMonitor.name
    picture = plan.model_dump(exclude_none=True).get(name, {}) | {"viewer": None}
    if source is not None:
        picture |= {"source": source, "calibration": None}
    if "source" not in picture:
        raise InputError.of("calibration.plan-has-no-camera", path=path)
    monitor_tables = dict.fromkeys(plan.monitors) | {name: picture}
    programme = at_one_frequency(plan, path.parent, mhz, **monitor_tables)
    return programme, PictureMonitor(getattr(programme.plan, name), conditions_of(programme))


def _film(
    camera: PictureSource, learner: PictureMonitor, light: ScreenLight, operator: Operator
) -> _Filmed:
    """Calibrate on the proof clip if it is in view, and otherwise on the plain bars."""
    frames = iter(camera.read, None)
    kept: list[Frame] = []
    screen = _find_proof_clip(frames, learner.corners, kept)
    if screen is None:
        baseline = learner.learn_from(chain(kept, frames), camera)
        return _Filmed(baseline, fit_camera(baseline, light, camera.name), [])
    if light == _STANDARD_LIGHT:
        light = light.model_copy(update={"magenta_cd_m2": _CLIP_MAGENTA_CD_M2})
    operator.tell(Message("calibration.reading-proof", length_s=LENGTH_S))
    return _film_proof_clip(chain(kept, frames), camera, screen, learner.corners, light)


def _find_proof_clip(frames: Iterator[Frame], corners: Any, kept: list[Frame]) -> Screen | None:
    """Find the screen, if it shows the proof clip. A recording may begin before the clip does.

    The frames that this uses up and that are still needed are added to `kept`.
    """
    next_search_s = None
    for frame in frames:
        if len(kept) < _MAX_KEPT_FRAMES:
            kept.append(frame)
        if frame.time_s > kept[0].time_s + _MAX_SEARCH_S:
            return None
        if next_search_s is not None and frame.time_s < next_search_s:
            continue
        next_search_s = frame.time_s + _SEARCH_INTERVAL_S
        with suppress(BenchError):  # there may be no screen to find yet
            screen = screen_in(frame.pixels, corners)
            if _shows_proof_clip(screen, frame, frames, kept):
                return screen
            if screen.shows_standard_bars:
                return None
    return None


def _shows_proof_clip(
    screen: Screen, frame: Frame, frames: Iterator[Frame], kept: list[Frame]
) -> bool:
    """Whether this frame or one of the next few shows a part's number. Those few are kept."""
    if read_part_number(frame.pixels, screen) is not None:
        return True
    for later in islice(frames, _FURTHER_FRAMES):
        kept.append(later)
        if read_part_number(later.pixels, screen) is not None:
            return True
    return False


def _film_proof_clip(
    frames: Iterator[Frame], camera: PictureSource, screen: Screen, corners: Any, light: ScreenLight
) -> _Filmed:
    """Fit the camera on the clip's clean part, and then read each of its faults."""
    fitted: list[CameraCalibration] = []

    def learn_baseline(clean: Sequence[Frame], mask: list[float]) -> PictureReference:
        """Learn the baseline twice, since the faults must be read through the fitted tone curve."""
        shape = clean[0].pixels.shape
        learn_with = partial(PictureReference, clean, corners=corners, masks=[mask])
        uncalibrated = learn_with(response=response_of(None, shape, camera))
        fitted.append(fit_camera(uncalibrated, light, camera.name))
        return learn_with(response=response_of(fitted[0], shape, camera))

    baseline, proof = read_proof(frames, screen, learn_baseline)
    baseline.use_proof(proof)
    update = {"proof": as_filmed(proof), "floor_jnd": round(baseline.floor_jnd, 2)}
    return _Filmed(baseline, fitted[0].model_copy(update=update), _pattern_gain_table(proof))


def _pattern_gain_table(proof: Proof) -> list[str]:
    """The lines of a table of what each pattern read, by its flicker rate and its pitch."""
    patterns = proof.deliveries_by_kind("pattern")
    pitches_cpd, rates_hz = axes_of(patterns)
    lines: list[str] = [
        Label("What a pattern of 1 JND reads before correction, by cycles a degree:"),
        "        " + "".join(f"{cpd:7g}" for cpd in pitches_cpd),
    ]
    for hz in rates_hz:
        row = [patterns["pattern", cpd, hz][0] for cpd in pitches_cpd]
        cells = [f"{each.gain:7.2f}" if each.is_detected else Label("   lost") for each in row]
        lines.append(joined([f"{hz:5g} Hz", *cells], ""))
    return lines


def _camera_delay_s(
    programme: Programme,
    bench: Bench,
    camera: PictureSource,
    baseline: PictureReference,
    mhz: float,
) -> float:
    """Apply RF at the limit, and time how late the camera shows the picture's failure."""
    case = programme.cases[0]
    if case.limit is None:
        raise InputError.of("calibration.no-limit-here", mhz=mhz)
    level_dbm = drive_for(programme, bench).setting_dbm(case, case.limit)
    rf_on_for = partial(bench.rf.held_on, case.frequency_hz, level_dbm)
    return measure_delay_s(camera, baseline, rf_on_for, bench.clock)


def _describe_camera(calibration: CameraCalibration, filmed: _Filmed) -> list[str]:
    """The calibration as lines for a person. Noise is in codes, which are 8-bit pixel values."""
    baseline = filmed.baseline
    blur: str = Label("not measured")
    if calibration.blur:
        blur = Message("camera.pixels", count=blur_sigma_px(baseline.blur))
    delay: str = Label("not measured (give --plan and --mhz)")
    if calibration.delay_s is not None:
        delay = f"{calibration.delay_s:.2f} s"
    controls = joined(map(Label, calibration.locked), Label(", "))
    return [
        Message("camera.gamma", gamma=calibration.gamma, toe=calibration.toe),
        Message("camera.blur-and-noise", blur=blur, codes=baseline.noise_codes),
        Message("camera.floor", jnd=baseline.floor_jnd),
        baseline.limits.floors.in_words(measured=baseline.proof is not None),
        *filmed.proof_lines,
        Message("camera.delay", delay=delay),
        Message("camera.locked", controls=controls or Label("nothing")),
    ]


def calibrate_viewer(
    plan_path: Path, mhz: float, out: Path, name: str, operator: Operator
) -> CalibrationResult:
    """Find by blind trials how far a person's criterion is from the viewer model's, and save that.

    `mhz` is a frequency at which the picture fails, and `name` is the person's.
    """
    programme, monitor = _load_picture_only(plan_path, mhz)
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
