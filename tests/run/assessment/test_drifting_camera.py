"""In a dark chamber, RF off against RF on tells the camera's drift from the set's fault."""

import math
from contextlib import suppress
from dataclasses import replace

import pytest

from analyser import BenchError, read_run
from analyser.simulator.camera import SimulatedCamera
from analyser.simulator.eut import SimulatedEut
from tests.rigs.simulated_run import Rig, programme_for, verdicts
from tests.support import has_message

pytestmark = pytest.mark.slow


@pytest.fixture
def chamber(monkeypatch, small_camera, path):
    def make(brightness, points=1, room_cd_m2=0.02, **picture):
        """`brightness(rig, time_s)` scales all the light that the camera gets from the screen."""

        class Dark(SimulatedCamera):
            def __init__(self, optics, seed):
                super().__init__(
                    replace(optics, columns=384, rows=288, room_cd_m2=room_cd_m2), seed
                )

            def shoot(self, light, time_s):
                return super().shoot(light * brightness(rig, time_s), time_s)

        monkeypatch.setattr("analyser.simulator.bench.SimulatedCamera", Dark)
        test = {"frequencies_mhz": [1 + step / 100 for step in range(points)], "search": "never"}
        rig = Rig(programme_for("picture", test=test | {"recovery_s": 1}, picture=picture), path)
        assert SimulatedEut().tube.threshold_dbm(1e6) > -5  # the set itself passes
        return rig

    return make


def test_a_slow_drift_is_learnt_away(chamber):
    run = chamber(lambda rig, time_s: 1 - 0.003 * time_s, points=8).run()
    assert verdicts(run) == ["pass"] * 8
    assert any(has_message(point.problems, "picture.learnt-again") for point in run.points)


def test_a_dimming_that_comes_and_goes_with_rf_is_the_sets(chamber):
    (point,) = chamber(lambda rig, time_s: 0.93 if rig.on else 1.0).run().points
    assert (point.verdict, point.findings["picture"].fault) == ("fail", "luminance")


@pytest.mark.parametrize("confirm", [False, True])
def test_a_dimming_that_stays_leaves_its_point_without_a_verdict(chamber, confirm):
    rig = chamber(lambda rig, time_s: 0.93 if rig.levels else 1.0, points=2, confirm=confirm)
    rig.confirm = lambda question: False
    assert verdicts(rig.run()) == ["invalid", "pass"]


@pytest.mark.parametrize("delay_known", [False, True])
@pytest.mark.parametrize("left", [0.8, 0.97])
def test_a_dimming_that_a_step_leaves_behind_is_not_learnt_as_clean(
    chamber, path, left, delay_known
):
    rig = chamber(lambda rig, time_s: left if len(rig.levels) > 3 else 1.0, points=6)
    rig.bench.monitors[0].input.stated_delay_s = 0.0 if delay_known else None
    with suppress(BenchError):
        rig.run()
    found = verdicts(read_run(path))
    assert found[3] != "pass"
    # With an unknown delay, any point of the last four seconds may have left it behind.
    assert found[:2] == ["pass" if delay_known else "invalid"] * 2


@pytest.mark.parametrize(("seen", "verdict"), [(False, "pass"), (True, "fail")])
def test_the_operator_decides_what_the_camera_cannot(chamber, monkeypatch, seen, verdict):
    rig = chamber(lambda rig, time_s: 1.0, confirm=True)
    monkeypatch.setattr("analyser.picture.baseline.detection_limits.HIGHEST_FLOOR_JND", 2)
    rig.confirm = lambda question: seen
    (point,) = rig.run().points
    assert point.verdict == verdict
    assert has_message(point.problems, "operator.decided")


@pytest.mark.parametrize("left", [0.85, 0.93, 0.96])
def test_a_dimming_shows_at_rf_on_before_automatic_exposure_has_hidden_it(chamber, left):
    exposure = {"level": 1.0, "time_s": 0.0}

    def brightness(rig, time_s):
        """The exposure follows the screen with a time constant of 0.15 s."""
        level = left if rig.on else 1.0
        step = 1 - math.exp(-abs(time_s - exposure["time_s"]) / 0.15)
        exposure.update(level=exposure["level"] + step * (level - exposure["level"]), time_s=time_s)
        return level / exposure["level"]

    (point,) = chamber(brightness).run().points
    assert (point.verdict, point.findings["picture"].fault) == ("fail", "luminance")
