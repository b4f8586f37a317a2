"""The work of `analyser calibrate camera` and `analyser calibrate viewer`."""

import random
from contextlib import ExitStack, closing
from pathlib import Path

from analyser.calibration import store
from analyser.calibration.camera_delay import measure_delay_s
from analyser.calibration.camera_file import CameraCalibration, ScreenLight, ViewerCalibration
from analyser.calibration.camera_fit import bar_light, fit_camera
from analyser.calibration.viewer_series import BLANKS, TRIALS
from analyser.capture.sources import open_picture
from analyser.cli import output
from analyser.cli.measure_picture import viewing_for
from analyser.cli.terminal import Terminal
from analyser.cli.wiring import open_bench
from analyser.core.clock import SystemClock
from analyser.core.errors import InputError
from analyser.picture.camera.response import blur_sigma_px
from analyser.procedure.anchoring import anchor_viewer
from analyser.procedure.plan import MANUAL, load_plan
from analyser.procedure.programme import Programme, at_one_frequency
from analyser.tables.toml_file import Table, validate


def _at_one_frequency(path: Path, mhz: float, source: str | None = None) -> Programme:
    """The plan at one frequency, without its sound or the calibration that is being made."""
    plan = load_plan(path)
    if plan.generator.resource == MANUAL:
        raise InputError("This needs a generator that analyser can switch. Name one in the plan.")
    picture = plan.model_dump(exclude_none=True).get("picture", {}) | {"viewer": None}
    if source is not None:
        picture |= {"source": source, "calibration": None}
    if "source" not in picture:
        raise InputError(f'The plan "{path}" has no camera. Add [picture], with its source.')
    return at_one_frequency(plan, path.parent, mhz, picture=picture, audio=None)


def calibrate_camera(
    source: str,
    out: Path,
    luminances: dict[str, float],
    corners: str | None,
    plan_path: Path | None,
    mhz: float | None,
    *,
    as_json: bool,
) -> int:
    if (plan_path is None) != (mhz is None):
        raise InputError("The delay needs both --plan and --mhz. Give both, or neither.")
    screen = validate(ScreenLight, luminances, "the luminances")
    bar_light(screen)
    store.check_replaceable(CameraCalibration, out)
    viewing = viewing_for(corners)
    delay_s = None
    with ExitStack() as stack:
        if plan_path and mhz is not None:
            programme = _at_one_frequency(plan_path, mhz, source)
            bench = stack.enter_context(open_bench(programme, Terminal()))
            assert bench.camera is not None
            camera = bench.camera
            bench.generator.rf_off()
            camera.skip_to(bench.clock.now_s() + 2)  # its delay is not known yet
        else:
            camera = stack.enter_context(closing(open_picture(source, SystemClock())))
        reference = viewing.learn(camera)
        calibration = fit_camera(reference, screen, camera.name)
        if plan_path:
            case = programme.cases[0]
            if case.limit is None:
                raise InputError(f"There is no limit at {mhz:g} MHz to apply. Choose another.")
            level_dbm = programme.to_dbm(case, case.limit)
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
    return _finish(calibration, out, lines, [*reference.problems, *camera.notes], as_json)


def calibrate_viewer(
    plan_path: Path, mhz: float, out: Path, operator: str, *, as_json: bool
) -> int:
    programme = _at_one_frequency(plan_path, mhz)
    store.check_replaceable(ViewerCalibration, out)
    with open_bench(programme, Terminal()) as bench:
        anchored = anchor_viewer(programme, bench, random.Random())
    calibration = ViewerCalibration(
        operator=operator,
        measured=store.now(),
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
    problems = ["The bench was simulated, so nobody saw anything."] if bench.simulated else []
    return _finish(calibration, out, lines, problems, as_json)


def _finish(result: Table, out: Path, lines: list[str], problems: list[str], as_json: bool) -> int:
    store.save(result, out)
    if as_json:
        output.print_json(result.model_dump(mode="json") | {"problems": problems})
    else:
        output.say("\n".join(lines))
        output.say_problems(problems)
        output.say(f"Saved in {out}")
    return 0
