"""What has been found at one point, and the answers that it rests on."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from analyser.core.results import Finding, Point
from analyser.core.verdict import Judgement, Verdict, overall
from analyser.monitors.base import Monitor
from analyser.run.attribution.outcome import Outcome
from analyser.standard.internal import Case


@dataclass(slots=True, kw_only=True, eq=False)
class Measurement:
    """One point as it is measured. It is filled in step by step, so that an error loses nothing."""

    number: int
    case: Case
    search: str
    alone: set[Monitor] = field(default_factory=set)
    """An earlier try was spoilt on these, so each exposure now waits for its whole window."""
    tries: int = 0
    is_stepped: bool = False
    """The point has been exposed in a sweep, and has no findings yet."""
    is_whole: bool = False
    findings: dict[str, Finding] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    evidence: dict[str, bytes] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)
    """If the log no longer gives one of these, the point must be measured again."""

    def point(self) -> Point:
        """Give the result to store. Until it is whole, it is invalid unless it has failed."""
        case = self.case
        verdicts = [finding.verdict for finding in self.findings.values() if finding.verdict]
        if not self.is_whole:
            verdicts.append(Verdict.INVALID)
        return Point(
            number=self.number,
            frequency_hz=case.frequency_hz,
            limit=case.limit,
            verdict=overall(verdicts) if verdicts else None,
            signal=case.signal.name,
            tuned_mhz=case.tuning.tuned_mhz,
            place=case.place,
            findings=dict(sorted(self.findings.items())),
            problems=tuple(dict.fromkeys(self.remarks)),
        )

    def has_failed(self, monitor: Monitor) -> bool:
        """Whether this monitor's finding is a failure."""
        return self.findings.get(monitor.name, Finding()).verdict is Verdict.FAIL

    def invalidate(self, monitors: Iterable[Monitor], reason: str) -> None:
        """Make each of these invalid unless it has failed, and say why."""
        for monitor in monitors:
            if not self.has_failed(monitor):
                self.findings[monitor.name] = Finding(verdict=Verdict.INVALID)
        self.remarks.append(reason)


def finding_of(judgement: Judgement) -> Finding:
    """Give the part of a judgement that is stored with a point."""
    return Finding(
        verdict=judgement.verdict,
        margin_db=judgement.margin_db,
        margin_uncertainty_db=judgement.uncertainty_db,
        margin_is_bound=judgement.is_bound,
        fault=judgement.fault,
        channel=judgement.channel,
    )
