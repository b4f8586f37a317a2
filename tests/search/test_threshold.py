import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError, Judgement, Verdict
from analyser.search import find_threshold
from tests.support import raises


def search(probe, **options):
    return find_threshold(probe, **{"lowest_db": 60, "highest_db": 150} | options)


@settings(max_examples=300)
@given(st.floats(62, 149), st.floats(0.7, 4), st.booleans(), st.none() | st.floats(-30, 8))
def test_finds_the_threshold_without_overdriving(truth, slope, graded, hint_off_db):
    found = search(
        lambda level: slope * (truth - level) if graded else level < truth,
        slope=2,
        hint_db=None if hint_off_db is None else truth + hint_off_db,
    )
    assert abs(found.level_db - truth) <= min(found.uncertainty_db + 1e-9, 0.25)
    assert max(found.levels_db) <= min(truth + 6, 150)


def test_a_good_hint_leaves_two_levels_and_the_failure_is_repeated():
    found = search(lambda level: 2 * (100 - level), slope=2, hint_db=100.4, known={130: -38.0})
    assert len(set(found.levels_db)) == 2
    assert found.levels_db[-1] == found.levels_db[-2] > 100


@given(st.floats(70, 125), st.floats(-3.7, 3.7))
def test_a_cliff_is_sought_outward_from_the_hint(truth, off_db):
    """Steps that double reach 2ⁿ cells of 0.5 dB in n levels, and halving takes as many back."""
    found = search(lambda level: level < truth, hint_db=truth + off_db, known={130: False})
    cells = abs(off_db) / 0.5 + 0.53
    assert found.level_db == approx(truth, abs=0.251)
    assert len(set(found.levels_db)) <= 2 + 2 * max(math.ceil(math.log2(cells)), 0)


@given(st.floats(110, 129), st.floats(-16, -14))
def test_a_cliff_with_a_margin_on_each_side_settles(truth, failing_db):
    found = search(lambda level: 34.5 if level < truth else failing_db, slope=2, known={130: -15.0})
    assert found.level_db == approx(truth, abs=0.251)


@pytest.mark.parametrize(("truth", "bound"), [(170, "above"), (10, "below")])
def test_a_threshold_out_of_range_is_a_bound(truth, bound):
    found = search(lambda level: truth - level)
    assert (found.level_db, found.bound, found.problems) == (None, bound, ())
    assert 60 <= min(found.levels_db) <= max(found.levels_db) <= 150


def test_hysteresis_does_not_lower_the_threshold():
    failing = False

    def probe(level):
        nonlocal failing
        failing = level > (92 if failing else 100)
        return not failing

    assert search(probe).level_db == approx(100, abs=0.25)


def test_the_lowest_failure_counts_where_the_response_is_not_monotonic():
    def window(level):
        return abs(level - 105) - 5

    assert search(window).level_db == approx(100, abs=0.25)
    assert search(window, known={130: 20.0}, hint_db=100).level_db == approx(100, abs=0.25)


@given(st.integers(0, 9), st.booleans())
def test_one_glitch_is_not_recorded(when, graded):
    calls = []

    def probe(level):
        calls.append(level)
        margin = -9.0 if len(calls) == when + 1 else 110 - level
        return margin if graded else margin > 0

    assert search(probe, rest=lambda: None).level_db == approx(110, abs=0.25)


def test_a_doubt_ends_the_search():
    found = search(lambda _: Judgement(verdict=Verdict.INVALID, problems=("dead",)))
    assert (found.level_db, found.problems) == (None, ("dead",))
    assert search(lambda _: float("nan")).problems


def test_a_wrong_call_is_named():
    with raises(InputError, "search.bad-answer"):
        search(lambda _: None)
    with raises(InputError, "search.bad-range"):
        search(lambda _: True, lowest_db=200)
