"""The truth is the simulated amplifier's output, which the run sees only through its meter."""

import math
import re
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from analyser import InputError
from analyser.simulator.amplifier import Amplifier
from tests.rigs.simulated_run import verdicts
from tests.rigs.sockets import SET, instruments, plan_on, run_on
from tests.support import has_message, raises

TARGET_DBM = 30.0  # 130 dBµV, where 0 dBm of forward power gives 100
CLOSE = np.round(1.03 ** np.arange(24), 4).tolist()
FINE = np.round(1.01 ** np.arange(24), 4).tolist()
FAR = [0.5, 0.9, 1.3, 2.1, 2.7]


def levels(made):
    """In dBµV at the set, with whether it was modulated."""
    return [(out.level_dbm + 135, out.is_modulated) for _, out in made.outputs if out.is_on]


@pytest.mark.parametrize(
    ("make", "meter_make", "mhz", "gain_db"),
    [
        ("keysight", "keysight", FINE, 43),
        ("siglent", "rohde-schwarz", FAR, 55),
        ("rohde-schwarz", "mini-circuits", FAR, 36),
    ],
)
def test_each_point_is_levelled_from_below(path, make, meter_make, mhz, gain_db):
    amplifier = Amplifier(gain_db=gain_db, ripple_db=1.5 if mhz is FINE else 3)
    with instruments(amplifier=amplifier, make=make, meter_make=meter_make) as made:
        run, _ = run_on(made, plan_on(made, mhz, search="never"), path)
    assert verdicts(run) == ["pass"] * len(mhz)
    assert max(level for level, _ in levels(made)) < 130.5
    for point in run.points:
        here = [out for _, out in made.outputs if out.frequency_hz == point.frequency_hz]
        assert here[-1].level_dbm + 135 == approx(130, abs=0.2)
        probe = run.probes[point.number][-1]
        assert probe["reading_dbm"] == approx(TARGET_DBM + 10 * math.log10(1.32), abs=0.2)
        assert probe["level_dbm"] == approx(TARGET_DBM - gain_db, abs=3.3)
    # One before and one after each dwell. The gain takes one in steps of 1 %, and otherwise two.
    assert made.sensor.readings <= (3 if mhz is FINE else 4) * len(mhz) + 6
    assert not has_message(run.reservations, "proof.level-not-measured", "continuity.not-ratio")


def test_thresholds_are_stated_from_the_forward_power(path):
    with instruments(amplifier=Amplifier(ripple_db=3)) as made:
        run, _ = run_on(made, plan_on(made, [1, 9, 10.7], search="always"), path)
    assert verdicts(run) == ["pass", "fail", "fail"]
    truths = [SET.loudspeaker.threshold_dbm(p.frequency_hz, 40) + 135 for p in run.points]
    assert [point.threshold for point in run.points] == approx(truths, abs=0.2)


@pytest.mark.parametrize("knee", [2, 3, 20])
def test_one_decibel_of_headroom_gives_no_pass(path, knee):
    with instruments(amplifier=Amplifier(saturation_dbm=TARGET_DBM + 1, knee=knee)) as made:
        run, stopped_by = run_on(made, plan_on(made, FAR[:2]), path)
    assert (verdicts(run), stopped_by) == (["invalid"] * 2, None)
    assert all(has_message(point.problems[0], "level.flattened") for point in run.points)
    assert max(level for level, _ in levels(made)) < 130.5


@pytest.mark.parametrize("meter_make", ["keysight", "mini-circuits"])
@pytest.mark.parametrize(("trips_s", "passed"), [(0, 0), (3.3, 2)])
def test_a_dead_amplifier_is_not_driven_harder(path, meter_make, trips_s, passed):
    amplifier = Amplifier(trips_s=trips_s, ripple_db=0)
    with instruments(amplifier=amplifier, meter_make=meter_make) as made:
        run, stopped_by = run_on(made, plan_on(made, FAR), path)
    assert has_message(stopped_by, "level.not-following")
    assert verdicts(run) == ["pass"] * passed + ["invalid"]
    assert max(drive.level_dbm for drive, _ in made.outputs) < TARGET_DBM - 43 + 0.2


def test_a_meter_that_is_stuck_on_the_right_reading_proves_nothing(path):
    with instruments(amplifier=Amplifier()) as made:
        read = made.sensor.read_level
        made.sensor.read_level = lambda hz: read(hz) if hz < 1e6 else TARGET_DBM - 40 + 1.25
        run, stopped_by = run_on(made, plan_on(made, FAR), path)
    assert verdicts(run) == ["pass", "pass", "invalid"]
    assert has_message(stopped_by, "level.not-following")


@pytest.mark.parametrize(
    ("settings", "ceiling_dbm", "code"),
    [
        ({}, -16, "level.out-of-reach"),
        ({"make": "rohde-schwarz", "limit_dbm": -30}, 0, "generator.level-limited"),
    ],
)
def test_a_level_out_of_reach_is_invalid(path, settings, ceiling_dbm, code):
    with instruments(amplifier=Amplifier(ripple_db=0), **settings) as made:
        run, _ = run_on(made, plan_on(made, [1], ceiling_dbm), path)
    assert verdicts(run) == ["invalid"]
    assert has_message(run.points[0].problems[0], code)


def test_a_search_stays_under_the_ceiling_on_forward_power(path):
    with instruments(amplifier=Amplifier()) as made:
        with raises(InputError, "plan.over-forward-ceiling"):
            run_on(made, plan_on(made, [1], meter={"max_forward_dbm": 29}), path)
        plan = plan_on(made, [1], meter={"max_forward_dbm": 32}, search="always")
        run, _ = run_on(made, plan, path)
    assert run.points[0].findings["audio"].at_least == approx(132)
    assert max(level for level, _ in levels(made)) < 132.1


def test_without_a_meter_a_level_limit_is_refused_and_the_verdict_has_a_reservation(path):
    with instruments(make="rohde-schwarz", limit_dbm=-20) as made:
        with raises(InputError, "generator.level-limited"):
            run_on(made, plan_on(made, [10.7]), path)
        assert (made.outputs, path.exists()) == ([], False)
        made.instrument.answer("POW:LIM -3")
        run, _ = run_on(made, plan_on(made, [1], search="always"), path)
    assert run.points[0].findings["audio"].at_least == approx(132)
    assert has_message(run.reservations, "proof.level-not-measured")


def test_a_noisy_meter_and_a_coarse_generator_still_level(path):
    with instruments(amplifier=Amplifier()) as made:
        read, answer, noise = (
            made.sensor.read_level,
            made.instrument.answer,
            np.random.default_rng(1),
        )
        made.sensor.read_level = lambda hz: read(hz) + noise.normal(0, 0.05)
        made.instrument.answer = lambda line: answer(
            re.sub(r"POW (\S+) ", lambda level: f"POW {float(level[1]):.1f} ", line)
        )
        run, _ = run_on(made, plan_on(made, CLOSE[:14], search="never"), path)
    assert verdicts(run) == ["pass"] * 14


@pytest.mark.parametrize("forward_dbm", [10.7, 11.5, 13, 16])
def test_a_target_just_over_the_sensors_floor_is_levelled(path, forward_dbm):
    """The floor is 10 dBm of forward power."""
    with instruments(amplifier=Amplifier(), meter_make="mini-circuits") as made:
        plan = plan_on(made, [1, 2]) | {
            "coupling": {"level_at_0_dbm": 130 - forward_dbm, "power": "forward"}
        }
        run, _ = run_on(made, plan, path)
    assert verdicts(run) == ["pass"] * 2
    assert made.outputs[-1][1].level_dbm + 35 == approx(forward_dbm, abs=0.2)


def test_a_point_with_no_limit_gets_a_bound_where_the_amplifier_ends(path):
    with instruments(amplifier=Amplifier(saturation_dbm=34)) as made:
        run, _ = run_on(made, plan_on(made, [5.0, 5.2]), path)
    assert verdicts(run) == [None, None]
    assert all(124 < point.findings["audio"].at_least < 131 for point in run.points)


def test_peaks_that_are_flattened_within_the_rule_hide_no_failure(path):
    over_dbm = SET.loudspeaker.threshold_dbm(1e6, 40) + 35 + 0.3
    coupling = {"level_at_0_dbm": 130 - over_dbm, "power": "forward"}
    with instruments(amplifier=Amplifier(saturation_dbm=over_dbm + 4.2, knee=20)) as made:
        run, _ = run_on(made, plan_on(made, [1], 5, search="never") | {"coupling": coupling}, path)
    assert verdicts(run) == ["invalid"]
    assert has_message(run.points[0].problems[0], "level.flattened-more-than-margin")


def gain_jumps(made, from_hz, by_db):
    """Returns a list that gets the time of each change of the output."""
    times_s, put, gain_db = [], made.cable.set, made.cable.amplifier.gain_db

    def with_jump(drive):
        made.cable.amplifier.gain_db = gain_db + by_db * (drive.frequency_hz >= from_hz)
        put(drive)
        times_s.append((made.clock.now_s(), made.cable.at(made.clock.now_s())))

    made.cable.set = with_jump
    return times_s


@pytest.mark.parametrize("meter", [{}, {"max_forward_dbm": 33}])
def test_a_jump_of_gain_is_not_left_on_for_a_dwell(path, meter):
    with instruments(amplifier=Amplifier(ripple_db=0)) as made:
        changes = gain_jumps(made, 1e6 * CLOSE[4] - 1, 10)
        run_on(made, plan_on(made, CLOSE[:6], meter=meter, search="never"), path)
    over_s = sum(
        b - a for (a, out), (b, _) in pairwise(changes) if out.is_on and out.level_dbm > -2
    )
    assert over_s < 0.15


def test_after_a_trip_no_check_switches_rf_on_again(path):
    """The failure at 10.7 MHz has timed the input, so a check would apply it again."""
    with instruments(amplifier=Amplifier(ripple_db=0)) as made:
        changes = gain_jumps(made, 11e6, 25)
        plan = plan_on(made, [10.6, 10.7, 12], meter={"max_forward_dbm": 35}, search="never")
        del plan["audio"]["delay_s"]
        _, stopped_by = run_on(made, plan, path)
    assert stopped_by.message.code == "level.over-ceiling"
    on = [out.frequency_hz for _, out in changes if out.is_on]
    assert set(on[on.index(12e6) :]) == {12e6}
    assert len({time_s for time_s, out in changes if out.is_on and out.frequency_hz == 12e6}) == 1
