"""A set that goes quiet, in ways that leave the total level where it was."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from analyser import BenchError
from analyser.run.timeline.reader import measure
from analyser.store.run_file import read_run
from tests.rigs.simulated_run import Rig, programme_for, verdicts
from tests.support import RATE, has_message

pytestmark = pytest.mark.slow


class Bench(Rig):
    """Its sound is `live` until the third probe, and then `dead`."""

    def __init__(self, path, live, dead=None, *, present=False, **audio):
        self.present, self.count, self.random = present, 0, np.random.default_rng(1)
        self.live, self.dead, self.tone, self.state = live, dead, False, [0.0]
        audio = {"reference_dbfs": -10} | audio
        programme = programme_for(test={"frequencies_mhz": [1, 1.1, 1.2, 1.3]}, audio=audio)
        super().__init__(programme, path, Bench.sound, wanted=None)

    def sound(self, samples):
        times_s = (self.count + np.arange(len(samples))) / RATE
        self.count += len(samples)
        white = 3e-4 * self.random.standard_normal(len(samples))
        dull, self.state = lfilter([0.6], [1, -0.8], white, zi=self.state)  # as loud as the white
        hum = sum(np.sin(2 * np.pi * 49.97 * n * times_s) for n in (1, 2, 3, 6))
        sounds = {"white": white, "dull": dull, "hum": white + 1e-4 * hum}
        sounds["faint hum"] = white + 5e-5 * hum
        sounds["mains alone"] = white + 1e-3 * np.sin(2 * np.pi * 49.97 * times_s)
        if self.dead and self.is_dead():
            return sounds[self.dead][:, None]
        tone = self.tone * 10 ** (-10 / 20) * np.sin(2 * np.pi * 1000 * times_s)
        return (sounds[self.live] + tone)[:, None]

    def is_dead(self):
        return len(self.levels) > 2

    def tell(self, message):
        self.tone = getattr(message, "code", "") == "reference.ask-on"

    def confirm(self, question):
        return question.code == "reference.ask-if-on"


def unproved(run):
    return has_message(run.reservations, "proof.not-alive")


def reports_standby(error):
    baseline_moved = has_message(error, "sound.level-moved", what="sound with RF off")
    return baseline_moved or has_message(error, "sound.own-sound-gone")


@pytest.mark.parametrize("live", ["hum", "faint hum", "dull"])
def test_standby_gives_no_pass_even_on_resuming(tmp_path, path, live):
    healthy = Bench(tmp_path / "b.run", live).run()
    assert (verdicts(healthy), unproved(healthy)) == (["pass"] * 4, False)
    with pytest.raises(BenchError, check=reports_standby):
        Bench(path, live, "white").run()
    assert set(verdicts(read_run(path))[2:]) == {"invalid"}
    with pytest.raises(BenchError, check=reports_standby):
        Bench(path, "white").run(resume=True)


@pytest.mark.parametrize(
    "settings", [{"live": "white"}, {"live": "mains alone"}, {"live": "hum", "microphone": True}]
)
def test_where_nothing_tells_the_verdict_says_so_or_the_operator_proves_it(tmp_path, settings):
    alone = Bench(tmp_path / "a.run", **settings).run()
    attended = Bench(tmp_path / "b.run", present=True, **settings).run()
    assert [(run.verdict, unproved(run)) for run in (alone, attended)] == [
        ("pass", True),
        ("pass", False),
    ]


def test_a_tone_that_does_not_come_back_withdraws_every_pass(path):
    with pytest.raises(BenchError):
        Bench(path, "white", "white", present=True).run()
    assert verdicts(read_run(path)) == ["invalid"] * 4


def test_a_set_that_rf_mutes_fails(path):
    bench = Bench(path, "hum", "white")
    bench.live, bench.is_dead = "hum", lambda: bench.on
    bench.programme = programme_for(test={"frequencies_mhz": [1], "search": "never"})
    run = bench.run()
    assert (run.verdict, run.points[0].findings["audio"].fault) == ("fail", "mute")


def test_sound_that_rf_turns_down_hides_no_failure_even_with_a_wanted_generator(path):
    # At 10 MHz the set fails 130 dBµV by 16 dB of S/I, and so 124 by 4.
    programme = programme_for(test={"frequencies_mhz": [10], "search": "never"})
    rig = Rig(programme, path, lambda rig, samples: samples / 2.5 if rig.on else samples)
    rig.programme = replace(programme, cases=(replace(programme.cases[0], limit=124),))
    assert verdicts(rig.run()) == ["invalid"]


@pytest.mark.parametrize("is_unlike", [False, True])
def test_a_step_whose_hum_fell_for_a_moment_needs_a_check_with_rf_off(path, is_unlike):
    bench = Bench(path, "hum")
    bench.run()
    (monitor,) = bench.bench.monitors
    passed = measure(monitor, 0.5)
    channels = tuple(replace(each, unlike_baseline=is_unlike) for each in passed.channels)
    assert monitor.is_proof_of_life(replace(passed, channels=channels)) is not is_unlike
