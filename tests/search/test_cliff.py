"""Rare errors. The truth is the set's own law, which is not the one that the search assumes."""

import numpy as np
import pytest
from pytest import approx

from analyser.standard.errored import ErroredSecondRule, max_errored_fraction
from tests.rigs.cliffs import LIMIT, DigitalSet, measured


@pytest.mark.slow
def test_the_threshold_is_within_1_db_and_its_interval_is_honest():
    random, misses = np.random.default_rng(16), []
    for seed in range(16):
        found = measured(tv := DigitalSet.at_random(random), seed)[0].findings["audio"]
        misses.append((abs(found.threshold - tv.threshold), found.threshold_uncertainty_db))
    assert sum(miss < 1 for miss, _ in misses) >= 15
    assert sum(miss <= interval for miss, interval in misses) >= 14


@pytest.mark.parametrize(("threshold", "bound"), [(170, "at_least"), (40, "at_most")])
def test_a_cliff_out_of_range_is_a_bound(threshold, bound):
    found = measured(DigitalSet(threshold), 0)[0].findings["audio"]
    assert (found.threshold, getattr(found, bound)) == (None, {170: 140, 40: 70}[threshold])


@pytest.mark.parametrize("delay_s", [0, 2])
def test_a_brief_look_passes_no_set_under_the_limit_however_late_its_errors_come(delay_s):
    points = [measured(DigitalSet(LIMIT - 1, delay_s=delay_s), s, "never")[0] for s in range(8)]
    assert {point.verdict for point in points} == {"fail"}


def test_the_long_dwell_is_spent_only_near_the_cliff():
    far, near = (measured(DigitalSet(LIMIT + db), 0, "never")[0].findings["audio"] for db in (6, 1))
    assert (far.verdict, far.observed_s, far.overtest_db) == ("pass", 1, 3)
    assert (near.verdict, near.observed_s, near.overtest_db) == ("pass", 20, None)


@pytest.mark.parametrize(("rule", "share"), [("esr5", 0.95**20 + 0.95**19), ("no-error", 0.95**20)])
def test_a_set_on_the_threshold_passes_as_often_as_the_rule_says(rule, share):
    test = {"rule": rule, "dwell_s": 20, "overtest_db": 0}
    points = [measured(DigitalSet(LIMIT), seed, "never", **test)[0] for seed in range(80)]
    assert np.mean([point.verdict == "pass" for point in points]) == approx(share, abs=0.15)


def test_what_a_count_proves():
    assert max_errored_fraction(0, 20) == approx(1 - 0.05 ** (1 / 20))
    most = max_errored_fraction(1, 20)
    assert (1 - most) ** 20 + 20 * most * (1 - most) ** 19 == approx(0.05)
    assert ErroredSecondRule(name="esr5", dwell_s=60).allowed == 3
    assert ErroredSecondRule(name="esr5", dwell_s=20, overtest_db=0.5).brief_s is None
