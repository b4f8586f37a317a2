"""A line on 1 kHz with RF off adds to the interference as a vector."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from tests.audio.benches import TIMES, codes, hum, noise, under
from tests.support import RATE

phases = st.floats(0, 6.3)


@given(st.floats(40.5, 60), st.floats(33, 39.7), phases, st.sampled_from([0, 0.05, 0.3, -1, 4]))
@example(43, 37, np.pi, 0)
@example(43, 43 - 20 * np.log10(2), np.pi, 0)  # the sum is as large as the line alone
def test_it_never_cancels_a_failure_into_a_pass(bench, line_db, si_db, phase, apart_hz):
    line = under(line_db, phase=0)
    seen = bench(
        line + under(si_db, 1000 + apart_hz, phase) + noise(), baseline=line + noise(seed=1)
    )
    assert seen.verdict != "pass"
    assert seen.si_db - seen.uncertainty_db <= si_db


@pytest.mark.parametrize(
    "options", [{"mode": "band"}, {"mode": "selective"}, {"bandwidth_hz": 100}]
)
def test_nor_in_any_other_mode(bench, options):
    line = under(44, phase=0)
    seen = bench(line + under(38, phase=np.pi) + noise(), baseline=line + noise(seed=1), **options)
    assert (seen.verdict, codes(seen)[0]) == ("invalid", "sound.line-could-hide")


@given(st.floats(44, 52), st.floats(0.2, 3), st.floats(2.5, 3.8))
@example(50, 2, np.pi)
@example(51.8, 0.2, 2.5)
def test_nor_when_the_interference_is_switched_on_and_off(bench, line_db, every_s, phase):
    line = under(line_db, phase=0)
    late = under(39, phase=phase) * (TIMES / every_s % 1 > 0.5)
    assert bench(line + late + noise(), baseline=line + noise(seed=1)).verdict != "pass"


def test_nor_with_no_baseline_where_its_neighbours_show_it(bench):
    own = hum(46, orders=range(17, 24))
    seen = bench(own - hum(38, orders=[20]) + noise(), under(0) + own + noise(seed=1))
    assert seen.verdict != "pass"


@given(st.floats(42, 60), st.floats(41, 55), phases, st.sampled_from([-3, -0.6, 1, 2]))
@example(46.9, 46.9, 0, 1)
def test_a_beat_tells_the_two_apart(bench, line_db, si_db, phase, apart_hz):
    line = under(line_db)
    seen = bench(
        line + under(si_db, 1000 + apart_hz, phase) + noise(), baseline=line + noise(seed=1)
    )
    assert seen.verdict == "pass"
    assert seen.si_db == approx(si_db, abs=min(seen.uncertainty_db, 1.5))


def test_a_line_more_than_6_db_under_the_criterion_passes_on_its_bound(bench):
    seen = bench(under(48, phase=1) + noise(), baseline=under(48) + noise(seed=1))
    assert (seen.verdict, seen.is_bound, seen.si_db) == ("pass", True, approx(41.98, abs=0.05))


@given(st.sampled_from([36.98, 38, 43, 200]), phases)
@example(36.98, np.pi)
@example(43, np.pi)
def test_its_phase_is_carried_through_one_recording(bench, si_db, phase):
    times_s = np.arange(6 * RATE) / RATE
    turns = 2 * np.pi * 1000.4 * times_s
    whole = 10 ** (-53 / 20) * np.sin(turns) + np.r_[noise(), noise(seed=1), noise(seed=2)]
    whole += 10 ** (-10 / 20) * np.sin(turns) * (times_s < 1.9)
    whole += 10 ** ((-10 - si_db) / 20) * np.sin(turns + phase) * (times_s > 3.9)
    spans = {"reference_times": "0-1.8", "baseline_times": "2-3.8", "times": "4-"}
    seen = bench(whole, whole, **spans)
    assert seen.verdict == ("pass" if si_db > 40 else "fail")
