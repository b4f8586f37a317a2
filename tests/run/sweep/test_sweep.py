"""Runs on the virtual clock, with faults put into the bench."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from pytest import approx

from analyser import BenchError, InputError, Operator
from analyser.core.errors import RfInDoubt
from analyser.core.events import Progress
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import dry_run
from analyser.simulator.eut import SimulatedEut
from analyser.store.run_file import read_evidence, read_exposures, read_run
from tests.rigs.simulated_run import Rig, at, programme_for, verdicts
from tests.support import FIXTURES, has_message, hiss, raises, shows, tone

TV = SimulatedEut()


def whistle(samples):
    return samples + tone(-35, len(samples) / 48_000)[:, None]


@pytest.mark.parametrize(("kind", "criterion"), [("tv-receiver", 40), ("am-receiver", 26)])
def test_thresholds_follow_the_criterion(path, kind, criterion):
    test = {"search": "always", "frequencies_mhz": [2, 10.7]}
    rig = Rig(programme_for(device={"kind": kind}, test=test), path)
    immune, resonant = rig.run().points
    assert resonant.findings["audio"].threshold == approx(
        135 + TV.loudspeaker.threshold_dbm(10.7e6, criterion), abs=0.1
    )
    assert (immune.findings["audio"].at_least, immune.findings["audio"].threshold) == (135, None)
    assert max(level for _, level in rig.levels) <= 0
    assert not rig.on


@pytest.mark.slow
def test_within_a_sweep_a_threshold_takes_few_levels_and_none_far_over_it(path):
    rig = Rig(at(*(10 * 1.01**step for step in range(12))), path)
    for point in rig.run().points[1:]:
        truth = TV.loudspeaker.threshold_dbm(point.frequency_hz, 40)
        levels = {dbm for hz, dbm in rig.levels if hz == point.frequency_hz} - {-5}
        assert len(levels) <= 3
        assert max(levels) < truth + 1
        assert point.findings["audio"].threshold == approx(135 + truth, abs=0.1)


def test_a_failure_is_confirmed_and_leaves_its_evidence(path):
    rig = Rig(programme_for(test={"search": "never"}), path)
    assert verdicts(rig.run()) == ["pass", "fail", "pass"]
    assert rig.levels == [(1e6, -5), (10e6, -5), (10e6, -5), (27e6, -5)]
    assert [probe["verdict"] for probe in read_exposures(path)[1]] == ["fail", "fail"]
    clip, _ = soundfile.read(io.BytesIO(read_evidence(path, 1)["sound.flac"]))
    true_dbfs = -50 + 2 * (-5 - TV.loudspeaker.threshold_dbm(10e6, 40))
    assert 20 * np.log10(clip.std() * 2**0.5) == approx(true_dbfs, abs=0.5)
    assert read_evidence(path, 0) == {}


@pytest.mark.parametrize(("bad", "verdict"), [({1}, "pass"), ({1, 3}, "fail")])
def test_a_glitch_is_forgotten_but_a_fault_that_comes_back_is_not(path, bad, verdict):
    rig = Rig(
        at(1, search="never"),
        path,
        lambda rig, samples: whistle(samples) if rig.on and len(rig.levels) in bad else samples,
    )
    assert verdicts(rig.run()) == [verdict]


def test_with_no_limit_the_threshold_is_measured_and_gets_no_verdict(path):
    run = Rig(at(10.7, limit="current-power"), path).run()
    (point,) = run.points
    assert (point.verdict, run.verdict) == (None, "invalid")
    assert point.findings["audio"].threshold == approx(
        135 + TV.loudspeaker.threshold_dbm(10.7e6, 40), abs=0.1
    )


@pytest.mark.slow
def test_refining_finds_the_bottom_of_a_dip(path):
    test = {"frequencies_mhz": None, "start_mhz": 8, "stop_mhz": 15, "step_percent": 23}
    run = Rig(programme_for(test=test | {"refine_dips": 1}), path).run()
    worst = min(run.points, key=lambda point: point.findings["audio"].threshold or 999)
    assert worst.frequency_hz == approx(10.7e6, rel=0.015)


@pytest.mark.slow
def test_refining_leaves_out_what_the_generators_own_cap_does_not_reach(path, tmp_path):
    rows = "MHz,Level at 0 dBm (dBuV)\n8,135\n9.9,135\n10,132\n12,132\n12.1,135\n15,135\n"
    (tmp_path / "notch.csv").write_text(rows, encoding="utf-8")
    test = {"frequencies_mhz": None, "start_mhz": 8, "stop_mhz": 15, "step_percent": 23}
    coupling = {"level_at_0_dbm": None, "table": "notch.csv"}
    rig = Rig(
        programme_for(folder=tmp_path, test=test | {"refine_dips": 1}, coupling=coupling), path
    )
    rig.generator.limit_dbm = -4.0
    assert rig.run().finished
    assert max(dbm for _, dbm in rig.levels) <= -4 + 1e-9


@pytest.mark.parametrize("floor", [0.0, 1.0])
def test_a_pulled_cable_stops_the_run_and_resuming_finishes_it(path, floor):
    def pulled(rig, samples):
        dead = floor * hiss(-110, len(samples) / 48_000, seed=len(rig.levels))[:, None]
        return 0 * samples + dead if len(rig.levels) > 1 else samples

    programme = programme_for(audio={"reference_dbfs": -10})
    rig = Rig(programme, path, pulled, wanted=None)
    with pytest.raises(BenchError):
        rig.run()
    assert (verdicts(read_run(path)), read_run(path).verdict) == (["pass", "invalid"], "invalid")
    assert not rig.on
    again = Rig(programme, path, wanted=None)
    assert verdicts(again.run(resume=True)) == ["pass", "fail", "pass"]
    assert 1e6 not in dict(again.levels)


def test_a_turned_down_input_gives_no_pass_even_on_resuming(path):
    programme = programme_for(test={"frequencies_mhz": [1, 10]}, audio={"reference_dbfs": -10})
    rig = Rig(programme, path, lambda rig, s: s / 3.5 if len(rig.levels) > 1 else s, wanted=None)
    rig.programme = programme = replace(
        programme, cases=(programme.cases[0], replace(programme.cases[1], limit=124))
    )
    with pytest.raises(BenchError) as stopped:
        rig.run()
    moved = has_message(stopped.value, "sound.level-moved", change_db=approx(-11, abs=1))
    assert moved or has_message(stopped.value, "sound.own-sound-gone", fall_db=approx(10.5, abs=1))
    assert verdicts(read_run(path)) == ["pass", "invalid"]
    with raises(BenchError, "sound.level-moved"):
        Rig(programme, path, lambda rig, s: s / 3.5, wanted=None).run(resume=True)


def test_a_reference_that_has_moved_withdraws_the_passes(path):
    rig = Rig(at(1, 2), path, lambda rig, s: s / 1.2 if len(rig.levels) > 1 else s)
    with raises(
        BenchError, "sound.level-moved", what="reference tone", change_db=approx(-1.5, abs=0.5)
    ):
        rig.run()
    assert verdicts(read_run(path)) == ["invalid", "invalid"]


def test_passes_that_the_reference_has_not_vouched_for_are_measured_again(path):
    def interrupted(rig, samples):
        if len(rig.levels) > 1:
            raise KeyboardInterrupt
        return samples

    with pytest.raises(KeyboardInterrupt):
        Rig(at(1, 2), path, interrupted).run()
    again = Rig(at(1, 2), path)
    assert again.run(resume=True).verdict == "pass"
    assert list(dict(again.levels)) == [1e6, 2e6]


def test_a_stop_is_not_swallowed_by_a_generator_that_is_slow_to_switch_off(path):
    def interrupted(rig, samples):
        if rig.on:
            rig.generator.rf_off = doubt
            raise KeyboardInterrupt
        return samples

    def doubt():
        raise RfInDoubt("RF MAY STILL BE ON")

    rig = Rig(at(1, 2), path, interrupted)
    with pytest.raises(RfInDoubt):
        rig.run()
    assert len(rig.levels) == 1


def test_muting_only_under_rf_is_the_sets_failure(path):
    def muting(rig, samples):
        return 0 * samples if rig.on and rig.levels[-1][1] > -12 else samples

    rig = Rig(at(1), path, muting)
    (point,) = rig.run().points
    assert (point.verdict, point.findings["audio"].fault) == ("fail", "mute")
    assert point.findings["audio"].threshold == approx(123, abs=0.3)
    assert max({dbm for _, dbm in rig.levels} - {-5}) <= -12 + 6


def lingering(seconds):
    """The set fails over −12 dBm, and goes on failing for so long after."""

    def spoil(rig, samples):
        now_s = rig.bench.clock.now_s()
        if rig.on and rig.levels[-1][1] > -12:
            rig.until_s = now_s + seconds
        return whistle(samples) if now_s < getattr(rig, "until_s", 0) else samples

    return spoil


@pytest.mark.slow
def test_a_slow_recovery_does_not_lower_the_threshold(path):
    (point,) = Rig(at(1), path, lingering(4)).run().points
    assert point.findings["audio"].threshold == approx(123, abs=0.3)
    assert has_message(point.problems[0], "run.slow-recovery")


def test_a_set_that_stays_impaired_is_recorded_and_stops_the_run(path):
    with raises(BenchError, "run.still-impaired"):
        Rig(at(1, 2), path, lingering(1000)).run()
    assert verdicts(read_run(path)) == ["fail"]


def test_an_operator_who_is_there_is_asked_to_put_it_right(path):
    rig = Rig(at(1, search="never"), path, lingering(1000))
    rig.present, rig.confirm = True, lambda question: setattr(rig, "until_s", 0) or True
    run = rig.run()
    assert (verdicts(run), run.finished) == (["fail"], True)


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_any_way_out_switches_rf_off(path, error):
    def crash(rig, samples):
        if rig.on:
            raise error
        return samples

    rig = Rig(programme_for(), path, crash)
    with pytest.raises(error):
        rig.run()
    assert rig.levels and not rig.on
    assert read_run(path).verdict == "invalid"


def test_a_run_is_neither_overwritten_nor_resumed_with_other_inputs(path):
    table = path.with_name("c.csv")

    def run(level, **options):
        table.write_text(f"MHz,dBuV\n1,{level}\n30,135\n", encoding="utf-8")
        coupling = {"level_at_0_dbm": None, "table": "c.csv"}
        programme = programme_for(
            folder=path.parent, coupling=coupling, test={"frequencies_mhz": 1}
        )
        return Rig(programme, path).run(**options)

    assert run(135) == run(135, resume=True)
    with raises(InputError, "run-file.exists"):
        run(135)
    with raises(InputError, "run-file.other-plan"):
        run(136, resume=True)


def test_the_operator_retunes_the_set_and_the_wanted_generator_follows(path):
    test = {"limit": "internal-tv", "frequencies_mhz": None, "signals": "A", "search": "never"}
    programme = programme_for(
        device={"channels": ["DS-2", "DS-9"]}, test=test, coupling={"level_at_0_dbm": 110}
    )
    rig = Rig(programme, path, simulated=False)
    made, apply = [], rig.bench.wanted.apply
    rig.bench.wanted.apply = lambda *s: (made.append((s[0], s[2].deviation_hz)), apply(*s))
    assert len(rig.run().points) == 4
    assert {told.code for told in rig.told} == {"operator.tune-and-feed-bars"}
    assert [told.values["label"][:4] for told in rig.told] == ["DS-2", "DS-9"]
    assert made == [(hz, d) for hz in (64.25e6, 198.75e6) for d in (0, 30e3, 0, 30e3, 0)]


def test_a_pick_up_run_flags_later_runs(path):
    def card(rig, samples):  # the set is off, and the card hears 27 MHz at an S/I of 45 dB
        heard = rig.on and rig.levels[-1][0] == 27e6
        noise = hiss(-90, len(samples) / 48_000, seed=round(1e3 * rig.bench.clock.now_s()))
        return (noise + heard * tone(-55, len(samples) / 48_000))[:, None]

    audio = {"reference_dbfs": -10}
    found = Rig(programme_for(audio=audio), path, card, pickup=True).run()
    assert verdicts(found) == ["pass", "pass", "fail"]
    later = programme_for(folder=path.parent, audio=audio, test={"pickup": path.name})
    run = Rig(later, path.with_name("b.run")).run()
    assert [point.pickup for point in run.points] == [False, False, True]


def test_a_search_stops_at_the_most_over_the_limit(path):
    """At 2 MHz the set withstands the ceiling, which is 5 dB over the limit."""
    rig = Rig(at(2, search="always", max_over_limit_db=2), path)
    assert rig.run().points[0].findings["audio"].at_least == 132
    assert max(dbm for _, dbm in rig.levels) == -3


@pytest.mark.parametrize(
    ("test", "warns"), [({}, True), ({"max_over_limit_db": 6}, False), ({"search": "never"}, False)]
)
def test_a_dry_run_warns_of_a_search_that_only_the_ceiling_bounds(test, warns):
    problems = dry_run(at(2, **test))[0]["problems"]
    assert has_message(problems, "dry-run.search-over-limit", over_db=approx(5, abs=0.5)) == warns


def test_a_run_file_that_is_being_written_is_refused(cli, path):
    plan, tried = FIXTURES / "simulated.toml", []

    class Meddler(Operator):
        def notify(self, event):
            if isinstance(event, Progress):
                tried.extend(cli("run", plan, "--out", path, *flag) for flag in ((), ["--resume"]))
                raise KeyboardInterrupt

    RunJob(at(1), path).carry_out(Meddler())
    assert [(each.status, shows(each.err, "run-file.in-use")) for each in tried] == [(2, True)] * 2
    assert RunJob(at(1), path, resume=True).carry_out(Operator()) is None
    assert list(path.parent.iterdir()) == [path]
