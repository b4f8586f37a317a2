import random
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from analyser import BenchError
from analyser.calibration.camera_delay import measure_delay_s
from analyser.calibration.camera_file import CameraCalibration, ScreenLight, ViewerCalibration
from analyser.calibration.camera_fit import bar_light, fit_camera, response_of
from analyser.calibration.viewer_series import run_series
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.simulator.tube import to_light
from analyser.store import calibration_file as store
from tests.rigs import simulated_run as bench_rig
from tests.rigs.scenes import BARS, CAMERA_480P, Rig, grating_of, judge
from tests.rigs.simulated_run import programme_for
from tests.support import ROOT, raises

pytestmark = pytest.mark.usefixtures("small_camera")
TRUE_LIGHT = to_light(BARS)[0, 48::96]
SCREEN = ScreenLight(
    black_cd_m2=2, magenta_cd_m2=float(TRUE_LIGHT[4] @ LUMINANCE_WEIGHTS), white_cd_m2=80
)


def test_the_standards_luminances_give_the_bars():
    light = bar_light(ScreenLight(black_cd_m2=2, magenta_cd_m2=30, white_cd_m2=80))
    assert (light @ LUMINANCE_WEIGHTS)[[7, 4, 0]] == approx([2, 30, 80])


@pytest.mark.parametrize(("gamma", "saturation"), [(1.7, 1), (2.8, 0.7)])
def test_a_calibration_undoes_the_cameras_tone_and_colour(gamma, saturation):
    rig = Rig(replace(CAMERA_480P, gamma=gamma, saturation=saturation))
    calibration = fit_camera(rig.learn(8), SCREEN, "camera")
    reference = rig.learn(
        12, response=response_of(calibration, (480, 640), SimpleNamespace(locked=()))
    )
    middles = np.array_split(reference.contrasts.cd_m2, 8, axis=1)
    seen = np.array([np.median(bar, axis=(0, 1)) for bar in middles])
    assert seen == approx(TRUE_LIGHT, rel=0.05, abs=1.5)
    assert 20 * np.log10(judge(reference, rig.film(grating_of(2, 3), 8)).jnd / 2) == approx(
        0, abs=1
    )


def test_wrong_luminances_are_refused():
    with raises(BenchError, "calibration.bars-do-not-fit"):
        fit_camera(Rig(CAMERA_480P).learn(4), SCREEN.model_copy(update={"magenta_cd_m2": 30}), "")


def test_a_slow_cameras_delay_is_measured():
    rig = bench_rig.Rig(programme_for("picture"), None).delay(0.6)
    camera, bench = rig.source, rig.bench
    reference = bench.monitors[0].learn_from(iter(camera.read, None), camera)
    delay_s = measure_delay_s(camera, reference, partial(bench.rf.held_on, 27e6, -5), bench.clock)
    assert 0.6 <= delay_s <= 0.7


def test_the_series_finds_an_operators_threshold():
    chance, errors, covered = random.Random(1), [], 0
    for _ in range(100):
        true_db, shown = chance.uniform(-8, 10), []

        def seen(true_db=true_db, shown=shown):
            return shown[-1] is not None and shown[-1] + chance.gauss(0, 2.5) > true_db

        found = run_series(lambda db, shown=shown: shown.append(db) or db, seen, chance)
        errors.append(found.offset_db - true_db)
        covered += abs(errors[-1]) <= found.uncertainty_db
    assert np.sqrt(np.mean(np.square(errors))) < 1.2
    assert covered >= 88


@pytest.mark.parametrize(
    ("answer", "code"), [(True, "viewer.false-alarms"), (False, "viewer.unsettled")]
)
def test_an_operator_who_always_answers_alike_anchors_nothing(answer, code):
    with raises(BenchError, code):
        run_series(lambda db: db, lambda: answer, random.Random(1))


def test_the_examples_load():
    assert store.load(CameraCalibration, ROOT / "calibration" / "camera.toml").version == 1
    assert (
        "more lenient" in store.load(ViewerCalibration, ROOT / "calibration" / "viewer.toml").note
    )
