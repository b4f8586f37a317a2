"""Runs and the voltmeter on the simulated digital set."""

import csv
import io
from dataclasses import replace

import pytest
from pytest import approx

from analyser import BenchError, InputError, read_run
from analyser.capture.video_track import VideoRecording
from analyser.jobs.measure.host import Hosting
from analyser.jobs.measure.meters import Meters
from analyser.jobs.plans.loading import PLAN_FILES
from analyser.monitors.kinds import monitors_for
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.simulator.eut import SimulatedEut
from analyser.store.run_file import read_evidence, read_exposures
from tests.rigs.simulated_run import Rig, programme_for, verdicts
from tests.support import has_message, raises, shows

TONE_ON = {"audio": {"mode": "continuity"}, "simulator": {"digital": True}}


def digital(*mhz, **test):
    return programme_for(test={"frequencies_mhz": list(mhz), **test}, **TONE_ON)


@pytest.mark.slow
def test_the_report_states_the_rule_and_what_was_seen(cli, tmp_path, path):
    text = (PLAN_FILES / "digital.toml").read_text("utf-8")
    (plan := tmp_path / "a.toml").write_text(
        text.replace("2.5, 8, 10.7, 27, 45, 68, 120", "10.7"), "utf-8"
    )
    passed, failed = cli("run", plan, "--out", path, "--json").data["points"]
    assert (passed["verdict"], passed["audio"]["overtest_db"], failed["verdict"]) == (
        "pass",
        3,
        "fail",
    )
    true = 135 + SimulatedEut().loudspeaker.pickup.threshold_dbm(10.7e6)
    assert failed["audio_threshold"] == approx(true, abs=1)
    assert failed["probes"][0]["events"][0]["kind"] == "mute"
    page = cli("report", path, "--format", "html").out
    assert all(part in page for part in ("ESR5", "14%", "0 / 1 s (+3 dB)"))
    assert shows(page, "rule.brief")
    assert "误码秒" in cli("report", path, "--format", "html", "--lang", "zh").out
    row = next(csv.DictReader(io.StringIO(cli("report", path, "--format", "csv").out)))
    assert (row["audio_errored_s"], row["audio_observed_s"]) == ("0", "1")


@pytest.mark.parametrize(
    ("struck_s", "verdict"),
    [((), "pass"), ((5.5,), "pass"), ((5.3, 5.6), "pass"), ((5.5, 9.5), "fail")],
)
def test_esr5_allows_one_errored_second_in_twenty(path, struck_s, verdict):
    def strike(rig, samples):
        rig.blocks = rig.blocks + 1 if rig.on else 0
        return samples * (rig.blocks not in [round(50 * each) for each in struck_s])

    rig = Rig(digital(1, rule="esr5", search="never"), path, strike)
    rig.blocks = 0
    (point,) = rig.run().points
    assert (point.verdict, point.findings["audio"].errored_s) == (
        verdict,
        len({*map(int, struck_s)}),
    )


@pytest.mark.parametrize("second", ["on the seam", "under lost samples"])
def test_a_second_error_cannot_hide_behind_the_first(path, second):
    """One dropout is allowed. A new judge starts 2 s after RF on, with block 101."""

    def strike(rig, samples):
        rig.blocks = rig.blocks + 1 if rig.on else 0
        return samples * (rig.blocks not in (30, 101 if second == "on the seam" else 30))

    rig = Rig(digital(1, rule="esr5", search="never"), path, strike)
    rig.blocks, read = 0, rig.source.read
    if second == "under lost samples":
        rig.source.read = lambda: replace(read(), after_gap=rig.blocks == 90)
    assert verdicts(rig.run()) == ["fail" if second == "on the seam" else "invalid"]


def test_a_rule_keeps_the_tone_on():
    assert monitors_for(programme_for(test={"rule": "esr5"}))[0].mode == "continuity"
    with raises(InputError, "continuity.needed-by-rule"):
        monitors_for(programme_for(test={"rule": "esr5"}, audio={"mode": "auto"}))


def test_one_error_is_not_forgotten_for_failing_to_come_back(path):
    def once(rig, samples):
        rig.blocks += rig.on
        return samples * (rig.blocks != 12)

    rig = Rig(digital(1, search="never"), path, once)
    rig.blocks = 0
    assert verdicts(rig.run()) == ["fail"]


def test_a_lead_that_falls_out_gives_no_pass(path):
    rig = Rig(digital(1, 2), path, lambda rig, samples: samples * (len(rig.levels) < 2))
    with pytest.raises(BenchError):
        rig.run()


@pytest.mark.usefixtures("small_camera")
def test_a_rule_needs_a_picture_that_moves(path):
    with raises(BenchError, "run.needs-moving-element"):
        Rig(programme_for("picture", test={"rule": "no-error"}), path).run()


@pytest.mark.slow
def test_sound_and_picture_are_counted_together(path):
    test = {"frequencies_mhz": [1, 10.7], "rule": "no-error", "search": "never", "relock_s": 0.2}
    tables = {
        "audio": {"source": "simulator", "mode": "continuity"},
        "simulator": {"digital": True},
    }
    run = Rig(programme_for("picture", test=test, **tables), path).run()
    assert verdicts(run) == ["pass", "fail"]
    assert run.points[0].findings["picture"].errored_s == 0


@pytest.mark.slow
def test_a_freeze_is_shown_by_a_clip_and_the_clean_frame(path, tmp_path):
    test = {"frequencies_mhz": [10.7], "rule": "no-error", "search": "never", "relock_s": 0.2}
    run = Rig(programme_for("picture", test=test, simulator={"digital": True}), path).run()
    assert run.points[0].findings["picture"].fault == "freeze"
    files = read_evidence(path, 0)
    assert set(files) == {"clean.jpg", "frame.jpg", "sequence.jpg", "picture.mp4"}
    (tmp_path / "clip.mp4").write_bytes(files["picture.mp4"])
    assert len(list(iter(VideoRecording(tmp_path / "clip.mp4").read, None))) >= 3


@pytest.mark.parametrize(
    "test", [{"rule": "esr5", "dwell_s": 5}, {"overtest_db": 3}, {"rule": "esr"}], ids=str
)
def test_a_rule_that_cannot_hold_is_refused(test):
    with pytest.raises(InputError):
        programme_for(test=test)


def test_the_voltmeter_counts_and_lists_events():
    bench = Rig(programme_for(simulator={"digital": True}), None).bench
    session = Session(Voltmeter(Hosting(Meters(bench.monitors, bench.clock))))
    bench.wanted.apply(98e6, 0)
    assert session.answer("CONF:MODE cont;MODE?;:REF:AUD;:MEAS:VERD?;EVEN?") == "CONT;0;0"
    bench.rf.generators[0].apply(10.7e6, 0)
    assert session.answer("MEAS:VERD?;SI?") == "1;9.91E37"
    assert session.answer("FETC:EVEN?").startswith('2,"mute",0.0000,0.5')


@pytest.mark.parametrize("errs", [False, True])
def test_a_digital_set_steps_straight_on_and_its_one_error_still_counts(path, errs):
    """With no delay stated, the error may be any point's, and the verdict says so."""

    def once(rig, samples):
        rig.blocks += rig.on and len(rig.levels) == 4
        return samples * (rig.blocks != 12 or not errs or len(rig.levels) != 4)

    mhz = [1 + step / 100 for step in range(5)]
    rig = Rig(digital(*mhz, search="never", relock_s=0.2), path, once)
    rig.bench.monitors[0].input.stated_delay_s = None
    rig.blocks = 0
    run = rig.run()
    assert verdicts(run) == ["pass"] * 3 + ["fail" if errs else "pass", "pass"]
    assert has_message(run.points[3].problems, "run.error-not-placed") == errs
    times_s = [read_exposures(path)[number][0]["time_s"] for number in (2, 3)]
    assert times_s[1] - times_s[0] == approx(0.6, abs=0.01)


@pytest.mark.parametrize(("is_on", "verdict"), [(True, "fail"), (False, "invalid")])
def test_a_mute_for_good_is_no_failure_if_the_wanted_signal_has_gone(path, is_on, verdict):
    def confirm_on():
        if not is_on:
            raise BenchError("The wanted signal is off.")

    rig = Rig(digital(1, search="never", recovery_s=1), path, lambda rig, s: s * (not rig.levels))
    rig.bench.wanted.confirm_on = confirm_on
    with raises(BenchError, "run.still-impaired"):
        rig.run()
    assert verdicts(read_run(path)) == [verdict]
