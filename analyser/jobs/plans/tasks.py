"""Turns what is left of a sample's list of tests into runs and watches on a bench."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from analyser.core.configuration import Configuration, comparable_name
from analyser.core.diagnostics import diagnose
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Watch
from analyser.plan.bench import SWEPT_TESTS, TURNS_DEG, BenchCoupling, BenchDescription
from analyser.plan.particulars import Particulars
from analyser.plan.programme import Programme
from analyser.results.list_of_tests import Row, is_whole
from analyser.standard.transients import TRANSIENTS

ProgrammeMaker = Callable[[dict[str, Any], str], Programme]
"""Checks a plan's content. The text names the plan in an error."""


@dataclass(frozen=True, slots=True)
class Task:
    """One run, of one band of a row, or one watch."""

    row: Row
    programme: Programme
    coupling: BenchCoupling | None
    """None for a watch, of whose programme only the monitors matter."""

    @property
    def instruction(self) -> str:
        """What the operator must set up before it begins."""
        name = name_of(self.row)
        if self.coupling is None:
            transient = TRANSIENTS[self.row.configuration.test]
            return Message("list.set-up-watch", name=name, level=transient.level)
        frequencies_mhz = [case.frequency_hz / 1e6 for case in self.programme.cases]
        return Message(
            "list.set-up-run",
            name=name,
            low_mhz=min(frequencies_mhz),
            high_mhz=max(frequencies_mhz),
            instruction=self.coupling.instruction,
        )

    def follows_by_itself(self, previous: "Task") -> bool:
        """Whether drivers make every change that lies between the previous task and this one."""
        old, new = previous.row.configuration, self.row.configuration
        if self.coupling is None or old._replace(face="") != new._replace(face=""):
            return False
        can_turn = self.programme.plan.turntable and {old.face, new.face} <= TURNS_DEG.keys()
        has_face = old.face == new.face or bool(can_turn)
        couplings = (self.coupling, previous.coupling)
        can_switch = all(each and each.is_selected_by_driver for each in couplings)
        return has_face and (self.coupling is previous.coupling or can_switch)


def name_of(row: Row) -> Message:
    """Name a row by its test and its configuration."""
    return joined([row.title, *row.configuration.details()], Label(", "))


def couplings_of(row: Row, bench: BenchDescription, sample: Particulars) -> list[BenchCoupling]:
    """List the bench's couplings for a row."""
    port = comparable_name(row.configuration.port)
    kinds = [kind for kind, names in sample.ports if port in map(comparable_name, names)]
    return bench.couplings_for(row.configuration, kinds[0] if kinds else "")


def tasks_of(
    rows: Sequence[Row], bench: BenchDescription, sample: Particulars, make: ProgrammeMaker
) -> list[Task]:
    """List what the bench can still do of these rows. Every plan is checked before any is run.

    All the faces of one band come together, since an amplifier is harder to change than a face.
    """
    tasks = [
        task for row in rows if not row.struck_for for task in _tasks(row, bench, sample, make)
    ]
    groups: dict[tuple[Configuration, int], list[Task]] = {}
    for task in tasks:
        key = (task.row.configuration._replace(face=""), id(task.coupling))
        groups.setdefault(key, []).append(task)
    return [task for group in groups.values() for task in group]


def _tasks(
    row: Row, bench: BenchDescription, sample: Particulars, make: ProgrammeMaker
) -> Iterator[Task]:
    """Yield a task for each part of a row that no finished and valid run or watch has done."""
    results = [test.result for test in row.tests]
    finished = [
        each
        for each in results
        if isinstance(each, Run | Watch) and each.finished and each.verdict is not Verdict.INVALID
    ]
    if not bench.is_simulated:  # a trial on the simulator is no test
        finished = [each for each in finished if not each.simulated]
    if any(is_whole(each) and not _is_coarse(each) for each in finished):
        return
    if row.configuration.test in TRANSIENTS:
        yield Task(row, make(bench.plan_for_watching(sample), name_of(row)), None)
    if row.configuration.test not in SWEPT_TESTS:
        return
    done_mhz = [_band_of(each.plan["test"]) for each in finished if isinstance(each, Run)]
    for coupling in couplings_of(row, bench, sample):
        if (coupling.start_mhz, coupling.stop_mhz) not in done_mhz:
            plan = bench.plan_for(sample, row.configuration, coupling)
            yield Task(row, make(plan, name_of(row)), coupling)


def _is_coarse(result: Run | Watch) -> bool:
    return any(each.code == "scope.coarse" for each in diagnose(result.reservations))


def _band_of(test: dict[str, Any]) -> tuple[float | None, float | None] | None:
    """The ends of the sweep that a plan's [test] table asks for. A list of frequencies has none."""
    return None if "frequencies_mhz" in test else (test.get("start_mhz"), test.get("stop_mhz"))
