"""The uncertainty budget of a run, in dB of RF, and the guard band that may be drawn from it."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace

from analyser.core.messages import Message
from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import PLAIN_PICTURE_FAULTS, Verdict
from analyser.monitors.kinds import kinds
from analyser.standard.limits import LIMITS

_COVERAGE_FACTOR = 2.0
"""Expands an RMS error to 95 %, for a normal distribution."""


@dataclass(frozen=True, slots=True)
class UncertaintyBudget:
    """The parts of the uncertainty of one monitor's immunity level, in dB of RF.

    Each is expanded, for 95 %. A part is None if it does not apply, or is not known.
    """

    reading_db: float | None
    """Of the reading that is nearest to its criterion."""
    search_db: float | None
    """Of the least precise threshold search."""
    viewer_db: float | None
    """Of the viewer model."""
    level_db: float | None
    """Of the RF level, as the laboratory states it."""

    @property
    def combined_db(self) -> float:
        """The root sum of squares of the parts, which are independent."""
        return math.hypot(*(part or 0.0 for part in astuple(self)))


def budgets(run: Run, level_db: float | None) -> dict[str, UncertaintyBudget]:
    """Work out each monitor's budget. `level_db` is the uncertainty of the RF level."""
    return {column.name: _budget(run, column.name, level_db) for column in run.monitors}


def _budget(run: Run, monitor: str, level_db: float | None) -> UncertaintyBudget:
    """Gather one monitor's terms of uncertainty, each in dB of RF level."""
    slope = _margin_slope(run, monitor)
    findings = _valid_findings(run, monitor)
    model_errors_db = [
        (session.get(monitor) or {}).get("model_error_db") for session in run.sittings
    ]
    failures = [each for each in findings if each.fault]
    if failures and all(each.fault in PLAIN_PICTURE_FAULTS for each in failures):
        model_errors_db = []
    return UncertaintyBudget(
        reading_db=_scaled(_nearest_reading_uncertainty_db(findings), 1 / slope),
        search_db=_largest([each.threshold_uncertainty_db for each in findings], 1.0),
        viewer_db=_largest(model_errors_db, _COVERAGE_FACTOR / slope),
        level_db=level_db,
    )


def _margin_slope(run: Run, monitor: str) -> float:
    """The dB of margin that this monitor loses for each dB of RF. An unknown kind's is 1."""
    kind = kinds().get(monitor)
    if kind is None:
        return 1.0
    return kind.traits.slope_under(LIMITS.get(run.outline.limit))


def _valid_findings(run: Run, monitor: str) -> list[Finding]:
    findings = [point.findings.get(monitor) for point in run.points]
    return [finding for finding in findings if finding and finding.verdict != Verdict.INVALID]


def _nearest_reading_uncertainty_db(findings: list[Finding]) -> float | None:
    """The uncertainty of the margin that is nearest to zero, of those that are not mere bounds."""
    measured = [
        finding
        for finding in findings
        if finding.margin_uncertainty_db is not None and not finding.margin_is_bound
    ]
    if not measured:
        return None
    nearest = min(measured, key=lambda finding: abs(finding.margin_db or 0.0))
    return nearest.margin_uncertainty_db


def _scaled(value: float | None, scale: float) -> float | None:
    """Multiply a value by `scale`. None stays None."""
    return None if value is None else scale * value


def _largest(values: list[float | None], scale: float) -> float | None:
    """The largest of the values that are known, times `scale`."""
    return max((scale * value for value in values if value is not None), default=None)


def with_guard_band(run: Run, level_db: float) -> Run:
    """Make each pass invalid, unless the EUT withstood the limit plus the combined uncertainty.

    A good margin at the limit is not enough, since an EUT can collapse within a decibel.
    `level_db` is the uncertainty of the RF level.
    """
    guards_db = {name: budget.combined_db for name, budget in budgets(run, level_db).items()}
    return replace(run, points=tuple(_guarded(point, guards_db) for point in run.points))


def _guarded(point: Point, guards_db: Mapping[str, float]) -> Point:
    """Return the point, made invalid if it passed inside any monitor's guard band."""
    limit = point.limit
    if point.verdict is not Verdict.PASS or limit is None:
        return point
    is_clear = all(
        _level_withstood(finding, limit) >= limit + guards_db[monitor]
        for monitor, finding in point.findings.items()
    )
    if is_clear:
        return point
    problems = (*point.problems, Message("decision.inside-guard-band"))
    return replace(point, verdict=Verdict.INVALID, problems=problems)


def _level_withstood(finding: Finding, limit: float) -> float:
    """The threshold, or its lower bound, or else the level at which the point passed."""
    if finding.decisive_threshold is not None:
        return finding.decisive_threshold
    if finding.at_least is not None:
        return finding.at_least
    return limit + (finding.overtest_db or 0.0)
