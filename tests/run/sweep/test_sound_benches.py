"""Runs and the SCPI voltmeter on stereo, humming and digital sets."""

import csv
import io

import numpy as np
import pytest
import soundfile
from pytest import approx

from analyser import BenchError, InputError
from analyser.jobs.measure.host import Hosting
from analyser.jobs.measure.meters import Meters, as_set_up
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.store.run_file import read_evidence, read_run
from tests.rigs.simulated_run import Rig, programme_for, verdicts
from tests.support import RATE, has_message, raises

pytestmark = pytest.mark.slow

REFERENCE = 10 ** (-10 / 20)


class Bench(Rig):
    """`sounds(bench, sine)` gives each channel. A sine's level is in dB under the reference."""

    def __init__(self, path, sounds, *, audio=None, hiss=1e-4, **parts):
        test = {"frequencies_mhz": [1, 1.1], "search": "never"}
        super().__init__(programme_for(test=test, audio=audio or {}), path, Bench.sound, **parts)
        self.sounds, self.hiss, self.random = sounds, hiss, np.random.default_rng(1)

    def sound(self, simulated):
        times_s = self.bench.clock.now_s() + np.arange(-len(simulated), 0) / RATE

        def sine(db, hz=1000.0, phase=0.0):
            return REFERENCE * 10 ** (-db / 20) * np.sin(2 * np.pi * hz * times_s + phase)

        self.tone = sine(0) * (simulated.std() > REFERENCE / 2)
        self.second = self.on and self.levels[-1][0] > 1.05e6
        channels = np.column_stack(self.sounds(self, sine))
        return channels + self.hiss * self.random.standard_normal(channels.shape)


def weak_right(bench, sine):
    return bench.tone + bench.on * sine(50), (bench.tone + bench.second * sine(37)) / 2


def test_each_channel_has_its_own_reference_and_every_result_names_the_worst(cli, path):
    run = Bench(path, weak_right).run()
    found = [point.findings["audio"] for point in run.points]
    assert [(each.verdict, each.channel) for each in found] == [("pass", 1), ("fail", 2)]
    assert [each.margin_db for each in found] == approx([10, -3], abs=0.1)
    clip, _ = soundfile.read(io.BytesIO(read_evidence(path, 1)["sound.flac"]))
    assert 20 * np.log10(clip.std() * 2**0.5) == approx(-10 - 6.02 - 37, abs=0.1)
    page = cli("report", path, "--format", "html").out
    assert "channel 1: -10.0 dBFS, channel 2: -16.0 dBFS" in page and "dB, channel 2" in page
    rows = csv.DictReader(cli("report", path, "--format", "csv").out.splitlines())
    assert [row["input_channel"] for row in rows] == ["1", "2"]
    assert "Channel" in cli("report", path).out


@pytest.mark.parametrize(
    ("audio", "second"),
    [
        ({"reference_dbfs": -10}, "pass"),
        ({"reference_dbfs": [-10, -16]}, "fail"),
        ({"reference_dbfs": [-16]}, "fail"),
        ({"reference_dbfs": -16, "channel": 1}, "pass"),
    ],
)
def test_a_stated_reference_is_for_both_inputs_or_for_each(path, audio, second):
    run = Bench(path, weak_right, audio=audio, wanted=None).run()
    assert verdicts(run) == ["pass", second]
    assert all(each["reference_dbfs"] for each in run.sittings[0]["audio"]["channels"])


@pytest.mark.parametrize("stated", [{}, {"audio": {"reference_dbfs": -10}, "wanted": None}])
def test_an_unused_input_spoils_nothing(path, stated):
    def sounds(bench, sine):
        own = sine(50, 100) + 1e-4 * bench.random.standard_normal(len(bench.tone))
        return 0 * own, bench.tone + own

    run = Bench(path, sounds, hiss=0, **stated).run()
    assert (run.verdict, run.points[0].channel) == ("pass", 2)
    assert has_message(run.problems, "sound.channel-unused", channels="1")


def test_a_channel_that_is_lost_stops_the_run_and_its_resumption(path):
    def sounds(bench, sine):
        return bench.tone, bench.tone * (not bench.levels)

    with raises(BenchError, "sound.channel-gone", channel=2):
        Bench(path, sounds).run()
    assert verdicts(read_run(path)) == ["invalid"] * 2
    with raises(BenchError, "sound.channel-gone", channel=2):
        Bench(path, lambda bench, sine: (bench.tone, 0 * bench.tone)).run(resume=True)


@pytest.mark.parametrize("phase", [np.pi, 2.4, 0])
def test_a_humming_set_passes_and_its_hum_cancels_no_failure(path, phase):
    def sounds(bench, sine):
        return [bench.tone + sine(43, 1000.3) + bench.second * sine(36.98, 1000.3, phase)]

    assert verdicts(Bench(path, sounds).run()) == ["pass", "fail"]


@pytest.mark.parametrize(("audio", "second"), [({}, "fail"), ({"mode": "selective"}, "pass")])
def test_a_beat_fails_unless_the_plan_states_the_selective_mode(path, audio, second):
    def sounds(bench, sine):
        return [bench.tone + sine(38, 650) + bench.second * sine(35, 1700)]

    assert verdicts(Bench(path, sounds, audio=audio).run()) == ["pass", second]


def test_a_limit_on_the_level_takes_the_place_of_the_criterion(path):
    run = Bench(path, weak_right, audio={"level_limit": "-58 dBFS", "bandwidth_hz": 200}).run()
    assert [p.findings["audio"].margin_db for p in run.points] == approx([2, -4.98], abs=0.1)


def test_a_silent_digital_output_passes_only_while_its_tone_comes_back(tmp_path):
    def run(name, sounds, audio, **parts):
        return Bench(tmp_path / name, sounds, audio=audio, hiss=0, **parts).run()

    def sounds(bench, sine):
        return [bench.tone + bench.second * sine(35)]

    assert verdicts(run("a.run", sounds, {"digital": True})) == ["pass", "fail"]
    with raises(BenchError, "sound.digital-silence"):
        run("b.run", sounds, {})
    with raises(BenchError, "reference.absent", centre="1000 Hz"):
        run("c.run", lambda bench, sine: [bench.tone * (not bench.levels)], {"digital": True})
    assert verdicts(read_run(tmp_path / "c.run")) == ["invalid"] * 2
    with raises(InputError, "reference.digital-unattended"):
        run("d.run", sounds, {"digital": True, "reference_dbfs": -10}, wanted=None)


def test_the_voltmeter_and_the_page_keep_a_reference_for_each_channel(path):
    def sounds(bench, sine):
        return state["tone"] * sine(0) + sine(55), (
            state["tone"] * sine(0) + state["rf"] * sine(34, 1700)
        ) / 2

    state, rig = {"tone": 1, "rf": 0}, Bench(path, sounds)
    meters = Meters(rig.bench.monitors, rig.bench.clock)
    ask = Session(Voltmeter(Hosting(meters))).answer
    ask("REF:AUD")
    state.update(tone=0, rf=1)
    verdict, si_db, channel = ask("MEAS:VERD?;SI?;CHAN?").split(";")
    assert (verdict, float(si_db), channel) == ("1", approx(34, abs=0.05), "2")
    assert ask("CONF:MODE SEL;:MEAS:VERD?;CHAN?;:CONF:MODE AUTO;:MEAS:VERD?") == "0;1;1"
    plan = as_set_up(rig.programme, meters, {"audio": "simulator", "picture": ""}).plan
    assert plan.monitors["audio"].reference_dbfs == approx([-10, -16.02], abs=0.03)


@pytest.mark.parametrize("hz", [1008, 1020, 1060])
def test_modulation_off_pitch_fails_in_a_run(path, hz):
    run = Bench(path, lambda bench, sine: [bench.tone + bench.second * sine(30, hz)]).run()
    assert verdicts(run) == ["pass", "fail"]


def test_a_channel_that_rf_mutes_fails(path):
    def sounds(bench, sine):
        own = bench.tone + 1e-4 * bench.random.standard_normal(len(bench.tone))
        return own, own * (not bench.second)

    found = Bench(path, sounds, hiss=0).run().points[1].findings["audio"]
    assert (found.verdict, found.fault, found.channel) == ("fail", "mute", 2)


def test_hum_on_an_open_input_does_not_show_the_set_alive(path):
    def sounds(bench, sine):
        return 0 * bench.tone, sine(50, 50)

    run = Bench(path, sounds, audio={"reference_dbfs": -10}, wanted=None).run()
    assert has_message(run.reservations, "proof.not-alive")


def test_an_operator_can_show_a_silent_digital_output_alive(path):
    told = []
    bench = Bench(
        path,
        lambda _, sine: [sine(0) * (told[-1:] == ["reference.ask-on"])],
        audio={"digital": True},
        hiss=0,
        wanted=None,
    )
    bench.present, bench.tell = True, lambda message: told.append(message.code)
    run = bench.run()
    assert (run.verdict, told.count("reference.ask-on")) == ("pass", 2)
    assert not has_message(run.reservations, "proof.not-alive")
