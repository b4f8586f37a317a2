"""Sweeps that step straight on, on the virtual clock. The set's truth is given by each test."""

import math
from dataclasses import replace
from itertools import groupby, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser import BenchError
from analyser.core.events import PointStored
from analyser.jobs.plans.loading import dry_run
from analyser.run.sweep import duration
from analyser.store.run_file import read_exposures, read_run
from tests.rigs.simulated_run import Rig, at, programme_for, verdicts
from tests.support import raises, tone

MHZ = [round(0.2 * 1.1**n, 3) for n in range(9)]  # the simulated set passes them by 13 dB
HOLD_S = 0.6


class Bench(Rig):
    """`si_db(point, for_s)` is the set's S/I once RF has stood at that point for so long.

    The sound comes `late_s` late, and its stamps are `early_s` early, as a card's are.
    """

    def __init__(self, path, si_db, *, late_s=0.0, early_s=0.0, retune_s=0.0, audio=None, **test):
        test = {"frequencies_mhz": MHZ, "search": "never"} | test
        programme = programme_for(test=test, audio={"reference_dbfs": -10} | (audio or {}))
        super().__init__(programme, path, simulated=False, wanted=None)
        self.changes, self.clock, generator = (
            [(-math.inf, None)],
            self.bench.clock,
            self.generator,
        )
        apply, rf_off = generator.apply, generator.rf_off

        def logged(hz, dbm, signal):
            if retune_s:  # with its output blanked
                self.changes.append((self.clock.now_s(), None))
                self.clock.sleep(retune_s)
            self.changes.append((self.clock.now_s(), MHZ.index(hz / 1e6)))
            apply(hz, -60, signal)

        generator.apply = logged
        generator.rf_off = lambda: (self.changes.append((self.clock.now_s(), None)), rf_off())
        read, skip_to = self.source.read, self.source.skip_to

        def heard():
            block = read()
            times_s = block.time_s + np.arange(len(block.samples)) / block.rate_hz
            since_s, point = next(c for c in reversed(self.changes) if c[0] <= times_s[0] - late_s)
            db = math.inf if point is None else si_db(point, times_s[0] - late_s - since_s)
            whistle = 10 ** ((-10 - db) / 20) * np.sin(2 * np.pi * 1000 * times_s)
            mixed = block.samples[:, :1] + whistle[:, None]
            return replace(block, samples=mixed, time_s=block.time_s - early_s)

        self.source.read, self.source.early_s = heard, early_s
        self.source.skip_to = lambda time_s: skip_to(time_s + early_s)

    def stays_s(self):
        """For each point, how long RF stood there each time."""
        found = {}
        for (since_s, point), (until_s, _) in pairwise(self.changes):
            found.setdefault(point, []).append(until_s - since_s)
        return found


def codes(point):
    return [problem.code for problem in point.problems]


@pytest.mark.parametrize("off", [False, True])
def test_a_passing_point_takes_its_settling_time_and_its_dwell(path, off):
    bench = Bench(path, lambda *_: 60, early_s=0.08, rf_off_between_steps=off)
    assert verdicts(bench.run()) == ["pass"] * len(MHZ)
    starts_s = [since_s for since_s, point in bench.changes if point is not None]
    assert np.diff(starts_s[2:]) == approx(HOLD_S)
    assert [bench.stays_s()[point] for point in range(2, len(MHZ))] == [[approx(HOLD_S)]] * 7
    switchings = sum(on for on, _ in groupby(point is not None for _, point in bench.changes))
    assert switchings == (len(MHZ) if off else 3)


@pytest.mark.parametrize(("late_s", "early_s"), [(0, 0), (0, 0.08), (0.15, 0.08)])
def test_each_point_keeps_its_own_reading(path, late_s, early_s):
    truths_db = [55, 55, 43, 60, 41, 58, 44, 62, 42]
    bench = Bench(path, lambda point, _: truths_db[point], late_s=late_s, early_s=early_s)
    margins_db = [point.findings["audio"].margin_db for point in bench.run().points]
    assert margins_db == approx(np.subtract(truths_db, 40), abs=0.3)


@settings(max_examples=8)
@given(
    st.sets(st.integers(2, len(MHZ) - 1), min_size=1, max_size=2),
    st.sampled_from([(0, 9), (0.44, 9), (0.12, 0.24)]),
    st.sampled_from([(0, None), (0.1, None), (0.7, None), (2.2, None), (0.4, 0.4)]),
    st.sampled_from([0, 0.08]),
    st.sampled_from([39, 15]),
)
@pytest.mark.slow
def test_a_late_failure_is_put_down_to_its_own_point(
    tmp_path_factory, failing, span_s, delays_s, early_s, failing_db
):
    """It lasts throughout, or comes only at the dwell's end, or only at its start."""
    late_s, stated_s = delays_s

    def si_db(point, for_s):
        return failing_db if point in failing and span_s[0] <= for_s < span_s[1] else 55

    path, audio = tmp_path_factory.mktemp("run") / "a.run", {"delay_s": stated_s}
    bench = Bench(path, si_db, late_s=late_s, early_s=early_s, audio=audio)
    assert verdicts(bench.run()) == ["fail" if n in failing else "pass" for n in range(len(MHZ))]
    assert all(max(bench.stays_s()[n]) >= HOLD_S - 1e-9 for n in set(range(len(MHZ))) - failing)
    assert bench.changes[-1][1] is None


@pytest.mark.parametrize(
    ("spans_s", "bench"),
    [
        pytest.param({3: (0, 9)}, {"late_s": 0.9, "retune_s": 0.7}, id="between two dwells"),
        pytest.param({4: (0.45, 9)}, {"late_s": 0.3, "retune_s": 0.3}, id="while retuning"),
        pytest.param({4: (0.25, 0.45)}, {}, id="slow to fail, and not late"),
        pytest.param({0: (0.12, 0.3)}, {"audio": {"delay_s": 0.5}}, id="delay stated too high"),
        pytest.param({2: (0.45, 9), 6: (0, 0.5)}, {}, id="after a point that is slow to fail"),
        pytest.param({8: (0.5, 0.54)}, {"late_s": 3}, id="after the last RF"),
    ],
)
def test_no_instant_goes_unjudged(path, spans_s, bench):
    def si_db(point, for_s):
        return 20 if point in spans_s and spans_s[point][0] <= for_s < spans_s[point][1] else 55

    wanted = ["fail" if number in spans_s else "pass" for number in range(len(MHZ))]
    assert verdicts(Bench(path, si_db, **bench).run()) == wanted


def test_a_mute_at_every_second_exposure_is_a_failure(path):
    def muting(rig, samples):
        return 0 * samples if rig.on and len(rig.levels) % 2 else samples

    (point,) = Rig(at(1, search="never"), path, muting).run().points
    assert (point.verdict, point.findings["audio"].fault) == ("fail", "mute")


@pytest.mark.parametrize(("failing", "late_s"), [(None, 0.0), (None, 1.3), (2, 1.3)])
def test_clicks_at_rf_on_and_off_are_reported_and_hide_no_failure(path, failing, late_s):
    """The failure is as brief as the clicks, and comes 0.3 s into its dwell."""

    def si_db(point, for_s):
        return 20 if for_s < 0.04 or (point == failing and 0.3 <= for_s < 0.34) else 55

    bench = Bench(path, si_db, late_s=late_s, frequencies_mhz=MHZ[:3])
    read = bench.source.read

    def with_click_at_rf_off():
        block = read()
        offs_s = [
            s for (_, before), (s, now) in pairwise(bench.changes) if before is not now is None
        ]
        clicks = any(0 <= block.time_s - late_s - each < 0.04 for each in offs_s)
        return replace(block, samples=block.samples + clicks * tone(-30, 0.02)[:, None])

    bench.source.read = with_click_at_rf_off
    points = bench.run().points
    assert [each.verdict == "fail" for each in points] == [n == failing for n in range(3)]
    assert all(each.verdict != "invalid" and "run.clicks" in codes(each) for each in points)


def test_a_slower_way_to_fail_is_found_although_the_delay_was_measured(path):
    """The first point fails at once. The fourth fails 2.6 s after its RF came, during another's."""
    bench = Bench(path, lambda point, _: 20 if point == 0 else 55)
    read = bench.source.read

    def with_late_failure():
        block = read()
        fails = any(0 <= block.time_s - s - 2.6 < 0.1 for s, point in bench.changes if point == 3)
        return replace(block, samples=block.samples + fails * tone(-30, 0.02)[:, None])

    bench.source.read = with_late_failure
    assert verdicts(bench.run()) == ["fail" if n in (0, 3) else "pass" for n in range(len(MHZ))]


def test_an_impairment_before_a_stop_is_remarked_on_after_resuming(path):
    def si_db(point, _):
        if point == 1 and len(bench.levels) > 2:
            raise KeyboardInterrupt
        return 20 if point == 1 else 55

    bench = Bench(path, si_db, audio={"delay_s": 0}, frequencies_mhz=MHZ[:2])
    with pytest.raises(KeyboardInterrupt):
        bench.run()
    again = Bench(path, lambda *_: 55, audio={"delay_s": 0}, frequencies_mhz=MHZ[:2])
    assert [codes(each) for each in again.run(resume=True).points] == [
        [],
        ["run.impaired-before-resuming"],
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("small_camera")
def test_a_picture_that_fails_only_at_first_fails(path):
    """The usual delay of a camera must not be skipped: this one has none."""
    rig = Rig(at(27, monitor="picture", search="never"), path, simulated=False, wanted=None)
    cable, clock = rig.generator._cable, rig.bench.clock
    state_at = cable.at

    def for_a_moment(time_s):
        return replace(
            state_at(time_s), is_on=state_at(time_s).is_on and not state_at(time_s - 0.28).is_on
        )

    cable.at = for_a_moment
    clock.sleep(1)
    assert verdicts(rig.run()) == ["fail"]


@pytest.mark.parametrize(("bad", "verdict"), [({1}, "pass"), ({1, 3}, "fail")])
def test_a_failure_in_a_step_is_forgotten_only_after_two_passes(path, bad, verdict):
    def si_db(point, _):
        return 30 if point == 4 and sum(each == 4 for _, each in bench.changes) in bad else 55

    bench = Bench(path, si_db, audio={"delay_s": 0})
    point = bench.run().points[4]
    assert (point.verdict, len(bench.stays_s()[4])) == (verdict, 3)
    assert ("run.glitch" in codes(point)) == (verdict == "pass")
    assert [probe["verdict"] for probe in read_exposures(path)[4]] == ["fail", "pass", verdict]


def test_a_set_that_clicks_at_each_step_passes_and_is_soon_left_to_settle(path):
    bench = Bench(
        path, lambda _, for_s: 20 if for_s < 0.07 else 55, early_s=0.08, audio={"delay_s": 0}
    )
    assert verdicts(bench.run()) == ["pass"] * len(MHZ)
    assert sum(map(len, bench.stays_s().values())) < 2 * 2 * len(MHZ)


@pytest.mark.parametrize(("audio", "before"), [({}, "invalid"), ({"delay_s": 0}, "pass")])
def test_a_set_that_hangs_in_a_step_fails_there(path, audio, before):
    """With no delay stated, any point of the last 4 s may have done it."""
    bench = Bench(path, lambda point, _: 30 if point == 4 else 55, audio=audio)
    changes, rf_off = bench.changes, bench.generator.rf_off
    bench.generator.rf_off = lambda: changes[-1][1] == 4 or rf_off()
    with raises(BenchError, "run.still-impaired"):
        bench.run()
    assert verdicts(run := read_run(path)) == [before] * 4 + ["fail"]
    assert ("run.hung-in-steps" in codes(run.points[4])) == (before == "invalid")


def test_samples_that_are_lost_in_a_step_prove_nothing(path):
    bench = Bench(path, lambda *_: 55, audio={"delay_s": 0})
    read, lost = bench.source.read, []

    def lossy():
        block = read()
        if bench.changes[-1][1] == 5 and block.time_s > bench.changes[-1][0] + 0.3 and not lost:
            lost.append(block)
            return replace(read(), after_gap=True)
        return block

    bench.source.read = lossy
    assert verdicts(bench.run()) == ["pass"] * len(MHZ)
    # A card tells of a loss up to 0.7 s late, so it may have been in the step before.
    assert [len(bench.stays_s()[point]) for point in (3, 4, 5, 6)] == [1, 2, 2, 1]


def test_a_generator_that_trips_in_a_step_stops_the_run_with_rf_off(path):
    bench = Bench(path, lambda *_: 55, audio={"delay_s": 0})

    def confirm_on():
        if bench.changes[-1][1] == 4:
            raise BenchError("tripped")

    bench.generator.confirm_on = confirm_on
    with pytest.raises(BenchError, match="tripped"):
        bench.run()
    assert (verdicts(read_run(path)), bench.on) == (["pass"] * 4 + ["invalid"], False)


def test_a_gain_that_falls_under_a_passing_tone_withdraws_its_passes(path):
    """The tone holds the band's level up, so only a look with RF off shows the fall."""
    bench = Bench(path, lambda *_: 41, audio={"delay_s": 0})
    read = bench.source.read

    def turned_down():
        block, struck = read(), any((point or 0) >= 5 for _, point in bench.changes)
        return replace(block, samples=block.samples / (3 if struck else 1))

    bench.source.read = turned_down
    with pytest.raises(BenchError):
        bench.run()
    assert "pass" not in verdicts(read_run(path))[5:]


def test_a_pause_comes_after_the_point_in_hand_with_rf_off(path):
    bench, held = Bench(path, lambda *_: 55, audio={"delay_s": 0}), []

    def notify(event):
        bench.paused |= isinstance(event, PointStored) and event.point.number == 3

    def between_probes():
        held.extend([(bench.on, len(bench.levels))] * bench.paused)
        bench.paused = False

    bench.notify, bench.between_probes = notify, between_probes
    assert verdicts(bench.run()) == ["pass"] * len(MHZ)
    assert (held, len(bench.levels)) == ([(False, 5)], len(MHZ))


def test_a_probe_far_over_the_criterion_ends_at_once_but_its_repeat_gives_evidence(path):
    bench = Bench(path, lambda *_: 20, audio={"delay_s": 0}, frequencies_mhz=MHZ[:1])
    assert verdicts(bench.run()) == ["fail"]
    first_s, repeat_s = bench.stays_s()[0]
    assert (first_s, repeat_s) == approx((0.1 + 0.02, 0.1 + 0.25), abs=0.041)


@pytest.mark.parametrize("test", [{}, {"dwell_s": 9}, {"settle_s": 1}])
@pytest.mark.parametrize("audio", [{}, {"delay_s": 0.6}])
def test_a_dry_run_foretells_the_time(path, monkeypatch, test, audio):
    monkeypatch.setattr(duration, "_OPENING_S", 0.0)
    bench = Bench(path, lambda *_: 70, early_s=0.08, audio=audio, **test)
    bench.run()
    assert dry_run(bench.programme)[0]["expected_s"] == approx(bench.clock.now_s(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("late_s", "stated"), [(0.1, {}), (0.9, {}), (0.3, {"delay_s": 1.2})])
@pytest.mark.usefixtures("small_camera")
def test_a_cameras_late_failure_is_put_down_to_its_own_point(path, late_s, stated):
    """The simulated picture fails at 27 MHz alone."""
    programme = at(*MHZ[:5], monitor="picture", search="never")
    programme = programme_for("picture", test=dict(programme.plan.test), picture=stated)
    cases, failing = programme.cases, at(27, monitor="picture").cases
    programme = replace(programme, cases=(*cases[:3], *failing, *cases[3:]))
    run = Rig(programme, path, simulated=False, wanted=None).delay(late_s).run()
    assert {p.frequency_hz for p in run.points if p.verdict != "pass"} == {27e6}
    assert (len(run.points), run.verdict) == (6, "fail")


@pytest.mark.slow
@pytest.mark.parametrize(("freezes", "late_s"), [(False, 0.0), (True, 0.0), (True, 0.9)])
@pytest.mark.usefixtures("small_camera")
def test_a_point_does_not_pass_while_the_moving_element_is_hidden(path, freezes, late_s):
    """The square hides for 20 pictures, just as RF first comes to the fourth point."""
    programme = at(*MHZ[:5], monitor="picture", search="never")
    rig = Rig(programme, path, simulated=False, wanted=None)
    tube = rig.source._tube
    pictures = SimpleNamespace(shown=0, hidden_from=math.inf)

    def with_square(time_s, disturbance):
        is_at_point = disturbance.is_on and disturbance.frequency_hz == 1e6 * MHZ[3]
        if is_at_point:
            pictures.hidden_from = min(pictures.hidden_from, pictures.shown)
        pictures.shown += not (freezes and is_at_point)
        light = tube.light(time_s, replace(disturbance, is_on=False))
        if not pictures.hidden_from <= pictures.shown < pictures.hidden_from + 20:
            top = 20 + abs(7 * pictures.shown % 400 - 200)
            light[top : top + 30, 345:375] = light.max()
        return light

    rig.source._tube = SimpleNamespace(light=with_square)
    assert verdicts(rig.delay(late_s).run()) == ["pass"] * 3 + [
        "fail" if freezes else "pass",
        "pass",
    ]
