"""Runs in which the wanted signal keeps a pilot on."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analyser import BenchError, InputError
from analyser.simulator.eut import SimulatedEut
from tests.rigs.simulated_run import Rig, programme_for, verdicts
from tests.support import RATE, has_message, raises, shows

PILOT = {"pilot_hz": 6301}
TV = SimulatedEut()


def with_pilot(*mhz, audio=PILOT, **test):
    return programme_for(test={"frequencies_mhz": list(mhz), **test}, audio=audio)


def test_the_thresholds_are_the_true_ones_and_the_report_states_the_pilot(cli, path):
    run = Rig(with_pilot(1, 10), path).run()
    assert verdicts(run) == ["pass", "fail"]
    true = 135 + TV.loudspeaker.threshold_dbm(10e6, 40)
    assert run.points[1].findings["audio"].threshold == approx(true, abs=0.3)
    page = cli("report", path, "--format", "html").out
    assert shows(page.partition("Deviations from the method")[2], "pilot.deviation", hz=6301)
    assert "导频音" in cli("report", path, "--format", "html", "--lang", "zh").out


@pytest.mark.parametrize("microphone", [False, True])
def test_a_mute_with_rf_on_fails(path, microphone):
    def mute(rig, samples):
        return samples * (0.01 if rig.on else 1)

    programme = with_pilot(1, audio=PILOT | {"microphone": microphone}, search="never")
    (point,) = Rig(programme, path, mute).run().points
    assert (point.verdict, point.findings["audio"].fault) == ("fail", "mute")


def test_a_gain_that_falls_with_rf_on_hides_nothing(path):
    def duck(rig, samples):
        return samples * (0.5 if rig.on else 1)

    plain = Rig(with_pilot(1, 10, search="never"), path).run()
    ducked = Rig(with_pilot(1, 10, search="never"), path.with_stem("b"), duck).run()
    assert verdicts(ducked) == ["pass", "fail"]
    margins_db = [run.points[1].findings["audio"].margin_db for run in (plain, ducked)]
    assert margins_db[0] == approx(margins_db[1], abs=0.3)


class Clip(Rig):
    """Nobody is there, and no generator gives the wanted signal. The clip began with the run."""

    def __init__(self, programme, path, restarts_s=np.inf):
        super().__init__(programme, path, simulated=False, wanted=None)
        read = self.source.read

        def read_with_clip():
            block = read()
            times_s = block.time_s + np.arange(len(block.samples)) / RATE
            times_s = np.where(times_s < restarts_s, times_s, times_s - restarts_s)
            sound = (times_s < 15) * np.sin(2 * np.pi * 1000 * times_s)
            sound += 0.1 * np.sin(2 * np.pi * 6301 * times_s)
            amplitude = 10 ** (TV.loudspeaker.reference_dbfs / 20)
            return replace(block, samples=block.samples + amplitude * sound[:, None])

        self.source.read = read_with_clip


def test_the_clip_gives_a_whole_test_with_nobody_present(path):
    run = Clip(with_pilot(1, 10, search="never"), path).run()
    assert verdicts(run) == ["pass", "fail"]
    assert not has_message(run.reservations, "proof.not-alive")


def test_a_clip_that_starts_again_fails_no_point(path):
    programme = with_pilot(*np.arange(0.5, 1.5, 0.05).round(2).tolist(), search="never")
    run = Clip(programme, path, restarts_s=30).run()
    assert set(verdicts(run)) == {"pass"}
    assert has_message([point.problems for point in run.points], "run.clip-restarted")


def test_a_run_that_has_missed_the_tone_says_so(path):
    rig = Clip(with_pilot(1), path)
    rig.bench.clock.sleep(20)
    with raises(BenchError, "pilot.no-reference"):
        rig.run()
    assert not rig.levels


def test_one_sweep_gives_a_digital_euts_si_and_errored_seconds(path):
    test = {"frequencies_mhz": [1, 10.7], "rule": "no-error", "search": "never"}
    programme = programme_for(test=test, audio=PILOT, simulator={"digital": True})
    passed, failed = (point.findings["audio"] for point in Rig(programme, path).run().points)
    assert (passed.verdict, passed.errored_s, failed.verdict) == ("pass", 0, "fail")
    assert failed.errored_s >= 1
    assert passed.margin_db > 0


@pytest.mark.parametrize("hz", [1000, 100, 16_000])
def test_a_plan_with_an_unusable_pilot_is_refused(hz):
    with pytest.raises(InputError, match="6301"):
        with_pilot(1, audio={"pilot_hz": hz})
