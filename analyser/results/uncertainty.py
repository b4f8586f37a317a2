"""The uncertainty budget of a run, in dB of RF, and the guard band that may be drawn from it."""

import math
from dataclasses import astuple, dataclass, replace

from analyser.core.messages import Message
from analyser.core.results import Finding, Point, Run
from analyser.core.verdict import Verdict
from analyser.monitors.kinds import kinds
from analyser.standard.limits import LIMITS

_COVERAGE = 2.0  # from an RMS error to 95 %


@dataclass(frozen=True, slots=True)
class Budget:
    """Each part is expanded, for 95 %. None is one that does not apply, or that is not known."""

    reading_db: float | None
    search_db: float | None
    viewer_db: float | None
    level_db: float | None

    @property
    def combined_db(self) -> float:
        """The parts are independent."""
        return math.hypot(*(part or 0.0 for part in astuple(self)))


def budgets(run: Run, level_db: float | None) -> dict[str, Budget]:
    """For each monitor, with the reading that is nearest its criterion, and the widest search."""
    known, limit, found = kinds(), LIMITS.get(run.outline.limit), {}
    for column in run.monitors:
        name = column.name
        slope = known[name].traits.slope_under(limit) if name in known else 1.0
        own = [f for p in run.points if (f := p.findings.get(name)) and f.verdict != "invalid"]
        read = [f for f in own if f.margin_uncertainty_db is not None and not f.margin_is_bound]
        read.sort(key=lambda finding: abs(finding.margin_db or 0.0))
        models = [(sitting.get(name) or {}).get("model_error_db") for sitting in run.sittings]
        found[name] = Budget(
            _largest([f.margin_uncertainty_db for f in read[:1]], 1 / slope),
            _largest([f.threshold_uncertainty_db for f in own], 1.0),
            _largest(models, _COVERAGE / slope),
            level_db,
        )
    return found


def _largest(values: list[float | None], scale: float) -> float | None:
    return max((scale * value for value in values if value is not None), default=None)


def with_guard_band(run: Run, level_db: float) -> Run:
    """A pass stands only where the set was seen to withstand the limit plus the uncertainty.

    A good margin at the limit is not enough, since a set can collapse within a decibel.
    """
    guards = {name: each.combined_db for name, each in budgets(run, level_db).items()}

    def guarded(point: Point) -> Point:
        if point.verdict is not Verdict.PASS or (limit := point.limit) is None:
            return point
        if all(_withstood(f, limit) >= limit + guards[n] for n, f in point.findings.items()):
            return point
        problems = (*point.problems, Message("decision.inside-guard-band"))
        return replace(point, verdict=Verdict.INVALID, problems=problems)

    return replace(run, points=tuple(map(guarded, run.points)))


def _withstood(finding: Finding, limit: float) -> float:
    known = (finding.decisive, finding.at_least, limit + (finding.overtest_db or 0.0))
    return next(level for level in known if level is not None)
