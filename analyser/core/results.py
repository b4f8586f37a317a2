"""The results of a run: its points, and each monitor's finding at each.

Levels are in the limit's unit. The fields of these classes are keys in the run file and in JSON.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

from analyser.core.diagnostics import reservation_labels, reservations_in
from analyser.core.messages import Message
from analyser.core.protocols import SIMULATED_MAKER
from analyser.core.verdict import Verdict, overall


@dataclass(frozen=True, slots=True)
class MonitorColumn:
    """What a table of results needs to know of a monitor."""

    name: str
    """Its table in a plan, and its key in JSON."""
    title: str
    by_eye: bool = False
    """The monitor stands in for a person, who may be asked to confirm it."""


RELEASED_COLUMNS = (
    MonitorColumn("audio", "Sound"),
    MonitorColumn("picture", "Picture", by_eye=True),
)
"""Version 1 knew only these. Their keys are in all JSON, and null where they took no part."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One monitor's result at one point: the verdict at the limit, and the immunity level."""

    verdict: Verdict | None = None
    """None where there is no limit."""
    margin_db: float | None = None
    """How far the impairment lies under the criterion; negative is a failure."""
    margin_uncertainty_db: float | None = None
    margin_is_bound: bool = False
    """Nothing showed above the noise floor, so the true margin is at least `margin_db`."""
    fault: str | None = None
    """The kind of the EUT's failure, such as "interference" or "pattern"."""
    channel: int | None = None
    """The worst channel, of an input that has several."""
    threshold: float | None = None
    """The immunity level, at which the criterion is just reached. None if it was not found."""
    threshold_uncertainty_db: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    """Bounds on a threshold that a search did not reach."""
    operator_agrees: bool | None = None
    """Whether the operator confirmed the threshold by eye. None if not asked."""
    operator_threshold: float | None = None
    """The level at which the operator saw the fault, if asked. `threshold` stays the camera's."""
    errored_s: int | None = None
    observed_s: float | None = None
    """Under a rule for digital EUTs: the seconds with an error, and the time that was watched."""
    overtest_db: float | None = None
    """How far over the limit the level was, if a brief exposure decided."""

    @property
    def decisive_threshold(self) -> float | None:
        """The threshold that the verdict rests on: the operator's, if the operator disagreed."""
        return self.operator_threshold if self.operator_agrees is False else self.threshold


@dataclass(frozen=True, slots=True, kw_only=True)
class Point:
    """The result for one disturbance: one frequency and signal, at one tuning of the EUT."""

    number: int
    """Its place in the plan. Points added around a minimum of immunity come after all of those."""
    frequency_hz: int
    """In a host's sweep it is 0 if the host did not give it."""
    limit: float | None
    """The level that the EUT must withstand. None where the standard sets none.

    In a host's sweep it is the level that the host gave, and a point without one has a verdict too.
    """
    verdict: Verdict | None
    """Of all monitors together. None where there is no limit."""
    signal: str
    """The name of the disturbance's `Signal`."""
    tuned_mhz: float | None
    """What the EUT was tuned to."""
    place: str = ""
    """Such as "N+1", or the exception band that it lies in."""
    findings: dict[str, Finding] = field(default_factory=dict)
    """By the monitor's name, which is that of its table in the plan."""
    pickup: bool = False
    """The bench itself responds to RF here."""
    problems: tuple[str, ...] = ()
    """Its diagnostics, as sentences."""
    started: str | None = None
    """In a host's sweep: its date and time, by which it can be found in the host's own record."""

    def as_dict(self) -> dict[str, Any]:
        """Give the point as plain data.

        Returns:
            Its fields, with each finding under its monitor's name in place of `findings`.
        """
        data = asdict(self)
        findings = data.pop("findings")
        released_keys = dict.fromkeys(column.name for column in RELEASED_COLUMNS)
        return data | released_keys | findings

    @property
    def channel(self) -> int | None:
        """The worst channel of the first monitor that names one."""
        for finding in self.findings.values():
            if finding.channel:
                return finding.channel
        return None

    @property
    def threshold(self) -> float | None:
        """The immunity level: the lowest of the monitors' thresholds.

        It is None unless each monitor without a threshold is known to withstand that level.
        """
        findings = self.findings.values()
        thresholds = [
            finding.decisive_threshold
            for finding in findings
            if finding.decisive_threshold is not None
        ]
        if not thresholds:
            return None
        lowest = min(thresholds)
        bounds = [finding.at_least for finding in findings if finding.decisive_threshold is None]
        if all(bound is not None and bound >= lowest for bound in bounds):
            return lowest
        return None


@dataclass(frozen=True, slots=True, kw_only=True)
class RunOutline:
    """What the plan meant when it was run, so that a report needs no other file."""

    limit: str
    """The limit's name, such as "field-tv"."""
    title: str
    source: str
    """Where the limit is from, such as "Table 3"."""
    unit: str
    planned: int
    """The number of points in the plan."""
    fingerprint: str
    """A hash of those points, by which a changed plan is recognised."""
    criterion_db: float
    """The S/I under which the sound is impaired."""
    mode: str
    """How the sound was read."""
    monitors: tuple[MonitorColumn, ...]
    curves: list[dict[str, Any]] = field(default_factory=list)
    """For each tuning: the limit line's corners, and its exception bands."""
    coupling: dict[str, Any] = field(default_factory=dict)
    """How the generator's level becomes the test level."""
    basis: list[dict[str, str]] = field(default_factory=list)
    """The figures in use that are not simply in the standard's text."""
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    pickup: bool = False
    """The EUT was off, to find where the bench itself responds."""
    rule: str | None = None
    """The rule by which errored seconds were counted."""
    rule_notes: list[str] = field(default_factory=list)
    """What that rule asks, and what a pass by it proves."""
    language: str | None = None
    """Of the run's prompts and its report."""
    host: dict[str, Any] | None = None
    """If another program applied the disturbance: its "info", and its "unknown" lines."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """One test of one EUT against one limit, as its run file holds it."""

    plan: dict[str, Any]
    """The plan's tables."""
    outline: RunOutline
    points: tuple[Point, ...]
    sittings: tuple[dict[str, Any], ...]
    """The tuning sessions: one for the start, for each retuning and for each resumption.

    Each has its time, software, instruments and baseline.
    """
    finished: bool = False
    """Every point was measured, and the closing checks of the bench were made."""
    stopped_by: str | None = None
    """Why the run stopped early."""
    probes: dict[int, list[dict[str, Any]]] = field(default_factory=dict)
    """Each point's exposures, by the point's number."""
    scope: tuple[str, ...] = ()
    """Where the run covered less, or asked less, than the standard does."""

    @property
    def name(self) -> str:
        """The EUT's name, from the plan."""
        return str(self.plan["device"]["name"])

    @property
    def simulated(self) -> bool:
        """Whether the bench was simulated, in the same process or rehearsed on real ports."""
        if self.outline.simulated:
            return True
        identities = (sitting.get("generator", "") for sitting in self.sittings)
        return any(identity.startswith(SIMULATED_MAKER) for identity in identities)

    @property
    def is_hosted(self) -> bool:
        """Whether another program applied the disturbance, and analyser only monitored."""
        return self.outline.host is not None

    @property
    def monitors(self) -> tuple[MonitorColumn, ...]:
        """The monitors that judged the EUT."""
        return self.outline.monitors

    @property
    def has_several_channels(self) -> bool:
        """Whether any monitor judged more than one channel."""
        for sitting in self.sittings:
            for monitor in self.monitors:
                facts = sitting.get(monitor.name, {})
                if len(facts.get("channels", ())) > 1:
                    return True
        return False

    @property
    def verdict(self) -> Verdict:
        """The verdict on all points that have a limit. An unfinished run cannot pass."""
        verdicts = [point.verdict for point in self.points if point.verdict]
        if not self.finished:
            verdicts.append(Verdict.INVALID)
        return overall(verdicts)

    @property
    def done(self) -> int:
        """How many of the planned points have a valid result."""
        planned = [point for point in self.points if point.number < self.outline.planned]
        return sum(point.verdict != Verdict.INVALID for point in planned)

    @property
    def problems(self) -> list[str]:
        """The diagnostics of the run as a whole. Each point has its own."""
        outline = self.outline
        problems = []
        if self.stopped_by:
            problems.append(self.stopped_by)
        if not self.finished and self.is_hosted:
            problems.append(Message("host.incomplete"))
        elif not self.finished:
            problems.append(Message("run.incomplete", done=self.done, planned=outline.planned))
        elif not any(point.verdict for point in self.points):
            problems.append(Message("run.no-limit"))
        if self.simulated:
            problems.append(Message("run.simulated"))
        if outline.pickup:
            problems.append(Message("run.is-pickup"))
        notes = [note for sitting in self.sittings for note in sitting.get("notes", ())]
        return problems + list(dict.fromkeys([*outline.notes, *notes]))

    @property
    def reservations(self) -> list[str]:
        """What the verdict does not cover: the run's scope, and what this bench could not prove."""
        return list(dict.fromkeys([*self.scope, *reservations_in(self.problems)]))

    def as_dict(self) -> dict[str, Any]:
        """Give the run as plain data.

        Returns:
            What `analyser report --format json` prints.
        """
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.reservations),
            "reservations": self.reservations,
            "complete": self.finished,
            "simulated": self.simulated,
            "unit": self.outline.unit,
            "points": [self._point_as_dict(point) for point in self.points],
            "problems": self.problems,
            "plan": self.plan,
            "test": asdict(self.outline),
            "sittings": self.sittings,
        }

    def _point_as_dict(self, point: Point) -> dict[str, Any]:
        data = point.as_dict()
        for column in (*RELEASED_COLUMNS, *self.monitors):
            finding = point.findings.get(column.name, Finding())
            data[f"{column.name}_threshold"] = finding.threshold
        data["probes"] = self.probes.get(point.number, [])
        return data
