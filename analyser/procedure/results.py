"""What a run finds. Levels are in the limit's unit."""

from dataclasses import dataclass, field
from typing import Any

from analyser.core.protocols import SIMULATED_MAKER
from analyser.core.verdict import Verdict, overall


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """Sound or picture at one point: the verdict at the limit, and the threshold."""

    verdict: Verdict | None = None
    """None where there is no limit."""
    margin_db: float | None = None
    margin_uncertainty_db: float | None = None
    margin_is_bound: bool = False
    fault: str | None = None
    threshold: float | None = None
    threshold_uncertainty_db: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    """Bounds on a threshold that a search did not reach."""
    operator_agrees: bool | None = None
    operator_threshold: float | None = None
    """Where the operator saw the fault, if asked. `threshold` stays the camera's."""

    @property
    def decisive(self) -> float | None:
        """The threshold that the verdict rests on."""
        return self.operator_threshold if self.operator_agrees is False else self.threshold


@dataclass(frozen=True, slots=True, kw_only=True)
class Point:
    number: int
    """Its place in the plan. Points added around a dip come after all of those."""
    frequency_hz: int
    limit: float | None
    verdict: Verdict | None
    signal: str
    tuned_mhz: float | None
    place: str = ""
    audio: Finding | None = None
    picture: Finding | None = None
    pickup: bool = False
    """The bench itself responds to RF here."""
    problems: tuple[str, ...] = ()

    @property
    def findings(self) -> dict[str, Finding]:
        return {name: f for name, f in (("audio", self.audio), ("picture", self.picture)) if f}

    @property
    def threshold(self) -> float | None:
        """The immunity level: the lower of sound and picture, if both are known well enough."""
        found = [f.decisive for f in self.findings.values() if f.decisive is not None]
        others = [f.at_least for f in self.findings.values() if f.decisive is None]
        lowest = min(found, default=None)
        settled = lowest is not None and all(each is not None and each >= lowest for each in others)
        return lowest if settled else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outline:
    """What the plan meant when it was run, so that a report needs no other file."""

    limit: str
    title: str
    source: str
    unit: str
    planned: int
    fingerprint: str
    criterion_db: float
    mode: str
    curves: list[dict[str, Any]] = field(default_factory=list)
    """For each tuning: the limit line's corners, and its exception bands."""
    coupling: dict[str, Any] = field(default_factory=dict)
    basis: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    pickup: bool = False
    """The set was off, to find where the bench itself responds."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    plan: dict[str, Any]
    outline: Outline
    points: tuple[Point, ...]
    sittings: tuple[dict[str, Any], ...]
    """For the start, each retuning and each resumption: time, software, instruments, baseline."""
    finished: bool = False
    """Every point was measured, and the closing checks of the bench were made."""
    stopped_by: str | None = None

    @property
    def name(self) -> str:
        return str(self.plan["device"]["name"])

    @property
    def simulated(self) -> bool:
        """In the same process, or rehearsed on real ports."""
        makers = (sitting.get("generator", "") for sitting in self.sittings)
        return self.outline.simulated or any(each.startswith(SIMULATED_MAKER) for each in makers)

    @property
    def channels(self) -> list[str]:
        return [name for name in ("audio", "picture") if self.plan.get(name)]

    @property
    def verdict(self) -> Verdict:
        verdicts = [point.verdict for point in self.points if point.verdict]
        return overall(verdicts if self.finished else [*verdicts, Verdict.INVALID])

    @property
    def problems(self) -> list[str]:
        outline = self.outline
        found = [self.stopped_by] if self.stopped_by else []
        if not self.finished:
            done = sum(p.number < outline.planned and p.verdict != "invalid" for p in self.points)
            found.append(
                f"The run is incomplete, with {done} of {outline.planned} points. Continue it with "
                "--resume."
            )
        elif not any(point.verdict for point in self.points):
            found.append("The standard sets no limit at these points, so there is no verdict.")
        if self.simulated:
            found.append("This run was simulated. It says nothing about any real set.")
        if outline.pickup:
            found.append("This is a pick-up run: it judges the bench, and not a set.")
        notes = [note for sitting in self.sittings for note in sitting.get("notes", ())]
        return found + list(dict.fromkeys([*outline.notes, *notes]))
