"""Calibrates a camera on the standard bars, and the picture's criterion on an operator."""

import random
from contextlib import ExitStack, closing
from pathlib import Path

from analyser.calibration.camera_delay import measure_delay_s
from analyser.calibration.camera_file import CameraCalibration, ScreenLight, ViewerCalibration
from analyser.calibration.camera_fit import bar_light, fit_camera
from analyser.calibration.viewer_series import BLANKS, TRIALS
from analyser.capture.sources import open_picture
from analyser.core.clock import SystemClock, date_and_time
from analyser.core.errors import InputError
from analyser.core.messages import Message, word
from analyser.core.operator import Operator
from analyser.jobs.bench import open_bench
from analyser.jobs.calibrated import Calibrated, save_calibration
from analyser.jobs.picture import picture_monitor
from analyser.jobs.plans import at_one_frequency, check_switchable
from analyser.monitors.kinds import conditions_of, full_plan
from analyser.monitors.picture import PictureMonitor
from analyser.picture.camera.response import blur_sigma_px
from analyser.plan.programme import Programme
from analyser.plan.schema import load_plan
from analyser.run.levelling import drive_for
from analyser.run.viewer_trials import anchor_viewer
from analyser.store import calibration_file
from analyser.tables.toml_file import validate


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
    screen = validate(ScreenLight, luminances, word("the luminances"))
    bar_light(screen)
    calibration_file.check_replaceable(CameraCalibration, out)
    looking = picture_monitor(corners)
    delay_s = None
    with ExitStack() as stack:
        if plan_path and mhz is not None:
            programme, monitor = _picture_alone(plan_path, mhz, source)
            bench = stack.enter_context(open_bench(programme, [monitor], operator))
            camera = monitor.source
            bench.generator.rf_off()
            camera.skip_to(bench.clock.now_s() + 2)  # its delay is not known yet
        else:
            camera = stack.enter_context(closing(open_picture(source, SystemClock())))
        reference = looking.learn_from(iter(camera.read, None), camera)
        calibration = fit_camera(reference, screen, camera.name)
        if plan_path:
            case = programme.cases[0]
            if case.limit is None:
                raise InputError.of("calibration.no-limit-here", mhz=mhz)
            level_dbm = drive_for(programme, bench).setting_dbm(case, case.limit)
            delay_s = measure_delay_s(
                camera, reference, bench.generator, bench.clock, case.frequency_hz, level_dbm
            )
    calibration = calibration.model_copy(update={"delay_s": delay_s, "locked": list(camera.locked)})
    blur = f"{blur_sigma_px(reference.blur):.1f} pixels" if calibration.blur else "not measured"
    delay = "not measured (give --plan and --mhz)" if delay_s is None else f"{delay_s:.2f} s"
    lines = [
        f"Gamma {calibration.gamma:.2f}, with a toe of {calibration.toe:.3f} (sRGB: 2.4 and 0.055)",
        f"Blur {blur}; noise {reference.noise_codes:.1f} codes",
        f"Floor {reference.floor_jnd:.2f} JND",
        f"Delay {delay}",
        f"Locked: {', '.join(camera.locked) or 'nothing'}",
    ]
    return save_calibration(calibration, out, lines, [*reference.problems, *camera.notes])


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
        f"Offset {anchored.offset_db:+.1f} ± {anchored.uncertainty_db:.1f} dB",
        calibration.note,
    ]
    problems = [Message("viewer.simulated")] if bench.simulated else []
    return save_calibration(calibration, out, lines, problems)
