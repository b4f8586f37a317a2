"""Inputs that come later than the plan says."""

import pytest

from analyser.core.events import PointStored
from tests.rigs.simulated_run import Rig, at, programme_for, verdicts

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("mhz", [(27, 1, 2), (1, 27)])
@pytest.mark.usefixtures("small_camera")
def test_a_slow_cameras_old_frames_are_not_taken_for_the_new_levels(path, mhz):
    rig = Rig(at(*mhz, monitor="picture", search="never"), path, simulated=False, wanted=None)
    rig.delay(1.4)
    found = {point.frequency_hz / 1e6: point.verdict for point in rig.run().points}
    assert found == {each: "fail" if each == 27 else "pass" for each in mhz}


def late_sound(path, late_s, test, **audio):
    programme = programme_for(test=test, audio={"reference_dbfs": -10, **audio})
    return Rig(programme, path, simulated=False, wanted=None).delay(late_s)


@pytest.mark.parametrize("late_s", [0, 0.3, 0.9, 3])
@pytest.mark.parametrize("mhz", [(1, 10, 27), (1, 10)])
def test_late_sound_is_put_down_to_the_point_that_caused_it(path, mhz, late_s):
    test = {"frequencies_mhz": list(mhz), "search": "never"}
    rig = late_sound(path, late_s, test)
    assert verdicts(rig.run()) == ["fail" if each == 10 else "pass" for each in mhz]


def test_a_late_failure_is_not_swallowed_by_a_check_of_the_bench(path, monkeypatch):
    monkeypatch.setattr("analyser.run.sweep.duration.RECHECK_S", 0.0)
    test = {"frequencies_mhz": [10, 1], "search": "never"}
    rig = late_sound(path, 0.9, test)
    assert verdicts(rig.run()) == ["pass", "fail"]


def test_a_stated_delay_of_the_sound_needs_no_tracing(path):
    rig = late_sound(path, 0.9, {"search": "never"}, delay_s=1)
    assert verdicts(rig.run()) == ["pass", "fail", "pass"]
    assert len(rig.levels) == 4


@pytest.mark.parametrize("late_s", [0.8, 3.0])
@pytest.mark.parametrize("after", [[], [20, 21, 22]])
def test_a_failure_is_not_lost_when_the_delay_grows(path, late_s, after):
    """The set fails at 9 and 10 MHz alone."""
    rig = Rig(at(9, 10, *after, search="never"), path, simulated=False, wanted=None)
    rig.bench.monitors[0].stated_reference_dbfs = -10
    notify, grown = rig.notify, []

    def grow(event):
        notify(event)
        if isinstance(event, PointStored) and not grown:
            grown.append(rig.delay(late_s))

    rig.notify = grow
    assert verdicts(rig.run()) == ["fail", "fail"] + ["pass"] * len(after)
