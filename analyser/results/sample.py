"""All that was done with one sample, set against the tests that the standard asks of its kind."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from analyser.core.diagnostics import in_brief
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.verdict import Verdict, overall
from analyser.core.watch import Watch
from analyser.plan.particulars import Equipment, Particulars
from analyser.results.report_number import number_from
from analyser.standard.limits import ASKED, LIMITS, SUCCESSOR_ASKS
from analyser.standard.screening import Screening

_PORTS = {"field": "Enclosure", "internal": "Antenna", "screening": "Antenna"}
_PORTS |= {"current-antenna": "Antenna", "cispr35-radiated": "Enclosure"}


@dataclass(frozen=True, slots=True)
class SampleTest:
    path: Path
    result: Run | Watch | Screening

    @property
    def limit(self) -> str:
        if isinstance(self.result, Screening):
            return self.result.limit.name
        if isinstance(self.result, Watch) or self.result.outline.pickup:
            return ""
        return self.result.outline.limit

    @property
    def heading(self) -> tuple[str, str]:
        """Its title, and where its limit stands."""
        if isinstance(self.result, Watch):
            return Label("Performance under other disturbances"), Message(
                "dossier.criterion", criterion=self.result.required
            )
        named = self.result.limit if isinstance(self.result, Screening) else self.result.outline
        own = isinstance(self.result, Run) and self.result.outline.limit not in LIMITS
        return (named.title, named.source) if own else (Label(named.title), Label(named.source))

    @property
    def port(self) -> str:
        given = self.result.plan["test"].get("port") if isinstance(self.result, Run) else None
        usual = _PORTS.get(self.limit) or _PORTS.get(self.limit.partition("-")[0])
        return given or (Label(usual) if usual and self.limit in LIMITS else "")

    @property
    def reservations(self) -> list[str]:
        return self.result.reservations

    @property
    def sample(self) -> str:
        """Its name. A watch that was given none has its file's."""
        unnamed = isinstance(self.result, Watch) and self.result.name == self.path.stem
        return "" if unnamed or isinstance(self.result, Screening) else self.result.name

    @property
    def started(self) -> list[str]:
        if isinstance(self.result, Run):
            return [sitting["started"] for sitting in self.result.sittings]
        return [self.result.started] if isinstance(self.result, Watch) else []


@dataclass(frozen=True)
class SampleResults:
    tests: tuple[SampleTest, ...]
    particulars: Particulars
    today: date

    @property
    def verdict(self) -> Verdict:
        """A pick-up run says nothing of the set, unless it is all that there is."""
        own = [t for t in self.tests if not (isinstance(t.result, Run) and t.result.outline.pickup)]
        return overall(test.result.verdict for test in own or self.tests)

    @property
    def asked(self) -> list[str]:
        """Those of each standard that the sample was tested to."""
        kinds = [t.result.plan["device"]["kind"] for t in self.tests if isinstance(t.result, Run)]
        kinds += filter(None, [self.particulars.device.kind])
        done = {test.limit for test in self.tests} & LIMITS.keys()
        own = [name for kind in kinds for name in ASKED[kind]] if done - {*SUCCESSOR_ASKS} else []
        return list(dict.fromkeys([*own, *SUCCESSOR_ASKS * bool(done & {*SUCCESSOR_ASKS})]))

    @property
    def not_done(self) -> list[str]:
        return [name for name in self.asked if all(test.limit != name for test in self.tests)]

    @cached_property
    def days(self) -> list[date]:
        """Of testing."""
        return sorted({date.fromisoformat(at[:10]) for test in self.tests for at in test.started})

    @property
    def number(self) -> str:
        results = [(test.started, test.limit, test.result.verdict) for test in self.tests]
        made = number_from(str((self.days or [self.today])[-1]), results, self.particulars.device)
        return self.particulars.report.number or made

    def lapse_of(self, item: Equipment) -> str | None:
        days = self.days or [self.today]
        if item.due and item.due < days[-1]:
            return Label("overdue")
        return Label("after the test") if item.calibrated and item.calibrated > days[0] else None

    @property
    def reservations(self) -> list[str]:
        """Its own. Each test has more."""
        found: list[str] = []
        if self.not_done:
            found.append(
                Message("dossier.not-done", count=len(self.not_done), asked=len(self.asked))
            )
        if lapsed := [e.name or e.model for e in self.particulars.equipment if self.lapse_of(e)]:
            found.append(Message("dossier.calibration", names=joined(lapsed, Label(", "))))
        if any(self.particulars.report.deviations):
            found.append(Message("dossier.deviations"))
        names = dict.fromkeys(filter(None, (test.sample for test in self.tests)))
        if len(names) > 1:
            found.append(Message("dossier.names", names=joined(names, Label(", "))))
        devices = [t.result.plan["device"] for t in self.tests if isinstance(t.result, Run)]
        planned, given = max((d.get("serial", "") for d in devices), default=""), self.particulars
        if planned and planned != given.device.serial:
            found.append(
                Message("dossier.names-serial", planned=planned, given=given.device.serial)
            )
        return found

    @property
    def all_reservations(self) -> list[str]:
        own = [each for test in self.tests for each in test.reservations]
        return list(dict.fromkeys([*own, *self.reservations]))

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(each for test in self.tests for each in test.result.problems))

    def as_dict(self) -> dict[str, Any]:
        """What `analyser report --format json` prints for several files."""
        return {
            "verdict": self.verdict,
            "verdict_with": in_brief(self.all_reservations),
            "reservations": self.all_reservations,
            "number": self.number,
            "not_done": self.not_done,
            "tests": [
                {"file": str(test.path), "limit": test.limit or None} | test.result.as_dict()
                for test in self.tests
            ],
            "particulars": self.particulars.model_dump(mode="json"),
            "problems": self.problems,
        }
