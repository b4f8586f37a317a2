"""The run: every point of the programme, tuning by tuning."""

from collections.abc import Iterator

from analyser.core.events import Progress
from analyser.core.messages import Message
from analyser.core.results import Point
from analyser.plan.points import case_at
from analyser.plan.programme import Programme
from analyser.run import dips
from analyser.run.bench import Bench
from analyser.run.late_inputs import LateInput
from analyser.run.measure_tuning import Sitting
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning
from analyser.store.run_file import RunFile, read_run


class Sweep:
    def __init__(self, programme: Programme, bench: Bench, run_file: RunFile) -> None:
        self._programme, self._bench, self._file = programme, bench, run_file
        self._search = "never" if bench.pickup else programme.plan.test.search
        self._settled = run_file.settled()
        self._done = 0
        self._by_tuning: dict[Tuning, list[int]] = {}
        for number, case in enumerate(programme.cases):
            self._by_tuning.setdefault(case.tuning, []).append(number)

    def run(self) -> None:
        """Measure every point that is not settled in the file yet."""
        if read_run(self._file.path).finished and self._planned_done == len(self._programme.cases):
            return
        waiting = [
            t for t, numbers in self._by_tuning.items() if not self._settled.issuperset(numbers)
        ]
        # A run that was stopped after its last point still owes its closing checks.
        for tuning in waiting or list(self._by_tuning)[-1:]:
            self._sit(
                Sitting(self._programme, self._bench, self._file, tuning, self._count), tuning
            )
        self._file.mark_finished()

    @property
    def _planned_done(self) -> int:
        return sum(number < len(self._programme.cases) for number in self._settled)

    def _count(self, number: int) -> None:
        if number < (planned := len(self._programme.cases)):
            self._settled.add(number)
            self._done += 1
            self._bench.operator.notify(Progress(self._done, planned))

    def _sit(self, sitting: Sitting, tuning: Tuning) -> None:
        while True:  # each input is found late once at the most
            try:
                self._measure(sitting, tuning)
                break
            except LateInput as error:
                self._bench.operator.tell(Message("run.measuring-again", error=error))
                numbers = [point.number for point in self._points(tuning)]
                self._file.withdraw(numbers, error.message, failures_too=True)
                self._settled.difference_update(numbers)

    def _points(self, tuning: Tuning) -> list[Point]:
        return [p for p in read_run(self._file.path).points if p.tuned_mhz == tuning.tuned_mhz]

    def _measure(self, sitting: Sitting, tuning: Tuning) -> None:
        cases, self._done = self._programme.cases, self._planned_done
        self._bench.operator.notify(Progress(self._done, len(cases)))
        waiting = [number for number in self._by_tuning[tuning] if number not in self._settled]
        sitting.sweep([(number, cases[number]) for number in waiting], self._search)
        if not self._bench.pickup:
            for number, case in self._around_dips(sitting, tuning):
                sitting.measure(number, case, "always")
        sitting.close()

    def _around_dips(self, sitting: Sitting, tuning: Tuning) -> Iterator[tuple[int, Case]]:
        programme, count = self._programme, self._programme.plan.test.refine_dips
        if not count:
            return
        slopes = {monitor.name: type(monitor).slope for monitor in self._bench.monitors}
        line, planned = programme.limit.line(tuning), len(programme.cases)
        for point in self._points(tuning):
            if point.number >= planned and point.verdict == "invalid":
                yield point.number, case_at(programme.limit, line, tuning, point.frequency_hz)
        number = max([planned - 1, *(p.number for p in read_run(self._file.path).points)]) + 1
        coarse = [point for point in self._points(tuning) if point.number < planned]
        for low_hz, high_hz in dips.worst_dips(coarse, slopes, count):
            for _ in range(dips.ROUNDS):
                points = self._points(tuning)
                for frequency_hz in dips.next_frequencies(points, slopes, low_hz, high_hz):
                    case = case_at(programme.limit, line, tuning, frequency_hz)
                    if sitting.reaches(case):
                        yield number, case
                        number += 1
