"""Series production: with 80 % confidence, 80 % of units comply (clause 4).

The clause with the method is missing from the text at hand. The non-central t test and the binomial
test come from practice, and their tables are unverified: see `marks.PRODUCTION_FIGURES`.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from scipy import stats

from analyser.core.verdict import Verdict

MIN_UNITS = 3
"""The table of the t test begins here, so fewer units are refused with `batch.too-few`.

The binomial test needs more.
"""

# Clause 4. The complements are written out, since 1 - 0.8 is not exactly 0.2 in floating point.
_CONFIDENCE = 0.8
"""The confidence that both tests must reach."""
_RISK = 0.2
"""1 − `_CONFIDENCE`: the greatest chance of passing a production that only just fails."""
_COMPLIANT_FRACTION = 0.8
"""The fraction of all units that must comply."""
_FAILING_FRACTION = 0.2
"""1 − `_COMPLIANT_FRACTION`: the fraction of all units that may fail."""

_TABULATED_K = {
    3: 2.04,
    4: 1.69,
    5: 1.52,
    6: 1.42,
    7: 1.35,
    8: 1.30,
    9: 1.27,
    10: 1.24,
    11: 1.21,
    12: 1.20,
}
"""The factor k of the t test, by the number of units."""
_TABULATED_MAX_FAILURES = {7: 0, 14: 1, 20: 2, 26: 3, 32: 4}
"""The failures that the binomial test allows, by the number of units. It needs at least 7.

`batch.no-test-applies` quotes that 7.
"""


@dataclass(frozen=True, slots=True)
class Unit:
    """One unit's result at one point."""

    passed: bool
    threshold: float | None
    """None if only a bound is known: the threshold was not reached, or not searched for."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Assessment:
    """Both tests at one point, and the verdict from them. Its fields are keys in JSON."""

    verdict: Verdict
    failures: int
    allowed_failures: int | None
    binomial: Verdict | None
    """The binomial test's verdict. None with too few units."""
    bounds: int
    """The number of units with no threshold."""
    mean: float | None = None
    deviation: float | None = None
    """The mean and the sample standard deviation s of the thresholds, in dB."""
    k: float | None = None
    lower_limit: float | None = None
    """Mean − k·s, which must reach the limit."""
    t_test: Verdict | None = None
    """The t test's verdict. None unless every threshold is known."""


def factor_k(count: int) -> float:
    """The t test's factor for so many units: the exact one, or the tabulated one if stricter."""
    root = math.sqrt(count)
    non_centrality = stats.norm.ppf(_COMPLIANT_FRACTION) * root
    exact_k = float(stats.nct.ppf(_CONFIDENCE, count - 1, non_centrality)) / root
    return max(exact_k, _TABULATED_K.get(count, 0.0))


def allowed_failures(count: int) -> int | None:
    """How many of so many units may fail the binomial test. None if they are too few for it.

    It is the table's figure, raised for as long as the binomial distribution allows.
    """
    tabulated = [failures for units, failures in _TABULATED_MAX_FAILURES.items() if count >= units]
    if not tabulated:
        return None
    allowed = max(tabulated)
    while stats.binom.cdf(allowed + 1, count, _FAILING_FRACTION) <= _RISK:
        allowed += 1
    return allowed


def assess(units: Sequence[Unit], limit: float, method: str = "either") -> Assessment:
    """Make both tests at one point. `method` says which decides: "t", "binomial" or "either".

    The t test needs every threshold. Putting bounds in would shrink s, and pass too easily.
    """
    failures = sum(not unit.passed for unit in units)
    allowed = allowed_failures(len(units))
    binomial = None
    if allowed is not None:
        binomial = Verdict.PASS if failures <= allowed else Verdict.FAIL

    thresholds = [unit.threshold for unit in units if unit.threshold is not None]
    mean = deviation = k = lower_limit = t_test = None
    if len(thresholds) == len(units) >= MIN_UNITS:
        mean = statistics.fmean(thresholds)
        deviation = statistics.stdev(thresholds)
        k = factor_k(len(units))
        lower_limit = mean - k * deviation
        t_test = Verdict.PASS if lower_limit >= limit else Verdict.FAIL

    return Assessment(
        verdict=_verdict_by(method, t_test, binomial),
        failures=failures,
        allowed_failures=allowed,
        binomial=binomial,
        bounds=len(units) - len(thresholds),
        mean=mean,
        deviation=deviation,
        k=k,
        lower_limit=lower_limit,
        t_test=t_test,
    )


def _verdict_by(method: str, t_test: Verdict | None, binomial: Verdict | None) -> Verdict:
    """One pass among the method's tests is enough. If none of them applies, it is invalid."""
    if method == "t":
        verdicts = [t_test]
    elif method == "binomial":
        verdicts = [binomial]
    else:
        verdicts = [t_test, binomial]
    if Verdict.PASS in verdicts:
        return Verdict.PASS
    if Verdict.FAIL in verdicts:
        return Verdict.FAIL
    return Verdict.INVALID
