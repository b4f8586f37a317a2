"""How a run's points stand against the limit: the counts, the worst margins, the worst failures."""

from enum import Enum, auto
from typing import NamedTuple

from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import Verdict
from analyser.monitors.sound import SoundMonitor

_UNMEASURED_FAILURE_DB = -1000.0
"""Stands for the margin of a failure that has none, such as a lost picture. It ranks as worst."""


class VerdictCounts(NamedTuple):
    """How many of a run's points have each verdict."""

    passed: int
    failed: int
    invalid: int
    without_limit: int


class RfMargin(NamedTuple):
    """An immunity level against its limit. These sort from the worst margin to the best."""

    margin_db: float
    frequency_hz: int
    immunity_level: float
    """In the limit's unit."""
    is_upper_bound: bool
    """The true level, and so the true margin, is lower still."""


class PointFinding(NamedTuple):
    """One monitor's finding, with the point at which it was made."""

    point: Point
    finding: Finding


class SoundDifference(NamedTuple):
    """The sound as GB/T 9254.2 reports it: the interference, L1, less the reference, L0."""

    db: float
    is_upper_bound: bool
    frequency_hz: int


class LevelKind(Enum):
    """What a level says of the EUT's immunity."""

    MEASURED = auto()
    MEASURED_FAILURE = auto()
    LOWER_BOUND = auto()
    UPPER_BOUND = auto()
    INVALID = auto()


class ImmunityLevel(NamedTuple):
    """What one monitor showed of the EUT's immunity at one point."""

    kind: LevelKind
    level: float | None
    """In the limit's unit. For an invalid point, the limit itself. None if nothing gives one."""


def verdict_counts(run: Run) -> VerdictCounts:
    """Count a run's points by their verdict."""
    verdicts = [point.verdict for point in run.points]
    return VerdictCounts(
        passed=verdicts.count(Verdict.PASS),
        failed=verdicts.count(Verdict.FAIL),
        invalid=verdicts.count(Verdict.INVALID),
        without_limit=verdicts.count(None),
    )


def immunity_level(point: Point, monitor_name: str) -> ImmunityLevel:
    """Return the immunity level that a monitor found at a point, or the bound that is known on it.

    A verdict at the limit, with no search, bounds the level at the limit.
    """
    finding = point.findings.get(monitor_name)
    if finding is None or finding.verdict == Verdict.INVALID:
        return ImmunityLevel(LevelKind.INVALID, point.limit)
    has_failed = finding.verdict == Verdict.FAIL
    if finding.decisive_threshold is not None:
        kind = LevelKind.MEASURED_FAILURE if has_failed else LevelKind.MEASURED
        return ImmunityLevel(kind, finding.decisive_threshold)
    if has_failed or finding.at_most is not None:
        return ImmunityLevel(LevelKind.UPPER_BOUND, finding.at_most or point.limit)
    return ImmunityLevel(LevelKind.LOWER_BOUND, finding.at_least or point.limit)


def worst_rf_margin(run: Run) -> RfMargin | None:
    """Return the worst margin of any immunity level to its limit, or None if that is not known."""
    points = [point for point in _judged_points(run) if point.limit is not None]
    margins = [margin for point in points for margin in _rf_margins(point)]
    if not margins:
        return None
    worst = min(margins)
    # A level over the limit is not the worst while a failure stands unsearched.
    if worst.margin_db < 0 or all(point.verdict is Verdict.PASS for point in points):
        return worst
    return None


def _rf_margins(point: Point) -> list[RfMargin]:
    """Return the margin of each monitor that found an immunity level, or an upper bound on it."""
    assert point.limit is not None
    margins = []
    for finding in point.findings.values():
        is_upper_bound = finding.decisive_threshold is None
        level = finding.at_most if is_upper_bound else finding.decisive_threshold
        if level is not None:
            margins.append(RfMargin(level - point.limit, point.frequency_hz, level, is_upper_bound))
    return margins


def worst_reading(run: Run, monitor_name: str) -> PointFinding | None:
    """Return a monitor's finding with the lowest margin to the criterion, at the limit."""
    readings = []
    for point in _judged_points(run):
        finding = point.findings.get(monitor_name)
        if finding and finding.margin_db is not None:
            readings.append(PointFinding(point, finding))
    return min(readings, key=lambda reading: reading.finding.margin_db or 0.0, default=None)


def worst_sound_difference(run: Run) -> SoundDifference | None:
    """Return the highest L1 − L0 at the limit, if the sound was held to one S/I throughout."""
    sound = run.plan.get(SoundMonitor.name, {})
    reading = worst_reading(run, SoundMonitor.name)
    has_other_criterion = sound.get("own_noise") or sound.get("level_limit")
    if reading is None or has_other_criterion or run.outline.mode == "continuity":
        return None
    si_db = run.outline.criterion_db + (reading.finding.margin_db or 0.0)
    return SoundDifference(-si_db, reading.finding.margin_is_bound, reading.point.frequency_hz)


def _judged_points(run: Run) -> list[Point]:
    return [point for point in run.points if point.verdict in (Verdict.PASS, Verdict.FAIL)]


def failures_worst_first(run: Run) -> list[Point]:
    """Return the failed points, in the order of their margins to the criterion."""
    failures = [point for point in run.points if point.verdict is Verdict.FAIL]
    return sorted(failures, key=_failure_margin_db)


def _failure_margin_db(point: Point) -> float:
    margins_db = [
        _UNMEASURED_FAILURE_DB if finding.margin_db is None else finding.margin_db
        for finding in point.findings.values()
        if finding.verdict is Verdict.FAIL
    ]
    return min(margins_db, default=0.0)


def criteria_dbfs(run: Run) -> dict[tuple[float | None, int | None], float]:
    """Return the level of sound that just meets the criterion, by (tuned MHz, input channel)."""
    levels_dbfs = {}
    for session in run.sittings:
        baseline = session.get(SoundMonitor.name)
        if not baseline:
            continue
        for channel in baseline.get("channels", [baseline]):
            if "criterion_db" in channel:
                key = (session.get("wanted", {}).get("tuned_mhz"), channel.get("channel"))
                levels_dbfs[key] = channel["reference_dbfs"] - channel["criterion_db"]
    return levels_dbfs
