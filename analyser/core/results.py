"""What a run finds. Levels are in the limit's unit."""

from dataclasses import asdict, dataclass, field
from typing import Any

from analyser.core.diagnostics import in_brief, reservations_in
from analyser.core.messages import Message
from analyser.core.protocols import SIMULATED_MAKER
from analyser.core.verdict import Verdict, overall


@dataclass(frozen=True, slots=True)
class Column:
    """What a table of results needs to know of a monitor."""

    name: str
    title: str
    by_eye: bool = False


RELEASED_COLUMNS = (Column("audio", "Sound"), Column("picture", "Picture", by_eye=True))
"""Version 1 knew only these. Their keys are in all JSON, and null where they took no part."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One monitor at one point: the verdict at the limit, and the threshold."""

    verdict: Verdict | None = None
    """None where there is no limit."""
    margin_db: float | None = None
    margin_uncertainty_db: float | None = None
    margin_is_bound: bool = False
    fault: str | None = None
    channel: int | None = None
    """The worst, of an input that has several."""
    threshold: float | None = None
    threshold_uncertainty_db: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    """Bounds on a threshold that a search did not reach."""
    operator_agrees: bool | None = None
    operator_threshold: float | None = None
    """Where the operator saw the fault, if asked. `threshold` stays the camera's."""
    errored_s: int | None = None
    observed_s: float | None = None
    """Under a rule for digital sets: the seconds with an error, and the time that was watched."""
    overtest_db: float | None = None
    """How far over the limit that was, if a brief look decided."""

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
    findings: dict[str, Finding] = field(default_factory=dict)
    """By the monitor's name, which is that of its table in the plan."""
    pickup: bool = False
    """The bench itself responds to RF here."""
    problems: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Each finding stands under its monitor's name."""
        data = asdict(self)
        findings = dict.fromkeys(column.name for column in RELEASED_COLUMNS) | data.pop("findings")
        return data | findings

    @property
    def channel(self) -> int | None:
        return next((found.channel for found in self.findings.values() if found.channel), None)

    @property
    def threshold(self) -> float | None:
        """The immunity level: the lowest of the monitors', if all are known well enough."""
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
    monitors: tuple[Column, ...]
    curves: list[dict[str, Any]] = field(default_factory=list)
    """For each tuning: the limit line's corners, and its exception bands."""
    coupling: dict[str, Any] = field(default_factory=dict)
    basis: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    pickup: bool = False
    """The set was off, to find where the bench itself responds."""
    rule: str | None = None
    """By which errored seconds were counted."""
    rule_notes: list[str] = field(default_factory=list)
    """What that rule asks, and what a pass by it proves."""
    language: str | None = None
    """Of its prompts and its report."""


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
    probes: dict[int, list[dict[str, Any]]] = field(default_factory=dict)
    """By the point's number."""
    scope: tuple[str, ...] = ()
    """Where it covered less, or asked less, than the standard does."""

    @property
    def name(self) -> str:
        return str(self.plan["device"]["name"])

    @property
    def simulated(self) -> bool:
        """In the same process, or rehearsed on real ports."""
        makers = (sitting.get("generator", "") for sitting in self.sittings)
        return self.outline.simulated or any(each.startswith(SIMULATED_MAKER) for each in makers)

    @property
    def monitors(self) -> tuple[Column, ...]:
        return self.outline.monitors

    @property
    def several_channels(self) -> bool:
        learnt = (sitting.get(m.name, {}) for sitting in self.sittings for m in self.monitors)
        return any(len(facts.get("channels", ())) > 1 for facts in learnt)

    @property
    def verdict(self) -> Verdict:
        verdicts = [point.verdict for point in self.points if point.verdict]
        return overall(verdicts if self.finished else [*verdicts, Verdict.INVALID])

    @property
    def done(self) -> int:
        """How many of the planned points have a valid result."""
        return sum(p.number < self.outline.planned and p.verdict != "invalid" for p in self.points)

    @property
    def problems(self) -> list[str]:
        outline = self.outline
        found = [self.stopped_by] if self.stopped_by else []
        if not self.finished:
            found.append(Message("run.incomplete", done=self.done, planned=outline.planned))
        elif not any(point.verdict for point in self.points):
            found.append(Message("run.no-limit"))
        if self.simulated:
            found.append(Message("run.simulated"))
        if outline.pickup:
            found.append(Message("run.is-pickup"))
        notes = [note for sitting in self.sittings for note in sitting.get("notes", ())]
        return found + list(dict.fromkeys([*outline.notes, *notes]))

    @property
    def reservations(self) -> list[str]:
        """What stands beside the verdict: its scope, and what this bench could not prove."""
        return list(dict.fromkeys([*self.scope, *reservations_in(self.problems)]))

    def as_dict(self) -> dict[str, Any]:
        """What `analyser report --format json` prints."""
        names = [column.name for column in (*RELEASED_COLUMNS, *self.monitors)]
        points = [
            point.as_dict()
            | {f"{n}_threshold": point.findings.get(n, Finding()).threshold for n in names}
            | {"probes": self.probes.get(point.number, [])}
            for point in self.points
        ]
        return {
            "verdict": self.verdict,
            "verdict_with": in_brief(self.reservations),
            "reservations": self.reservations,
            "complete": self.finished,
            "simulated": self.simulated,
            "unit": self.outline.unit,
            "points": points,
            "problems": self.problems,
            "plan": self.plan,
            "test": asdict(self.outline),
            "sittings": self.sittings,
        }
