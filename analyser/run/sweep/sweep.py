"""The run: every point of the programme, tuning by tuning."""

from collections.abc import Iterator

from analyser.core.events import Progress
from analyser.core.results import Point
from analyser.plan.points import case_at
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.sweep import dips
from analyser.run.sweep.tuning_session import TuningSession, begin_session
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning
from analyser.store.run_file import RunFile, read_run


class Sweep:
    """Runs a programme into its run file, from wherever that had got to."""

    def __init__(self, programme: Programme, bench: Bench, run_file: RunFile) -> None:
        """Group the points by tuning, and note those that the run file has already settled."""
        self._programme = programme
        self._bench = bench
        self._file = run_file
        self._search = "never" if bench.pickup else programme.plan.test.search
        self._settled = run_file.settled_points()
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
            self._measure(tuning)
        self._file.mark_finished()

    @property
    def _planned_done(self) -> int:
        return sum(number < len(self._programme.cases) for number in self._settled)

    def _count(self, number: int) -> None:
        if number < len(self._programme.cases):
            self._settled.add(number)
            self._show_progress()

    def _show_progress(self) -> None:
        self._bench.operator.notify(Progress(self._planned_done, len(self._programme.cases)))

    def _points(self, tuning: Tuning) -> list[Point]:
        return [p for p in read_run(self._file.path).points if p.tuned_mhz == tuning.tuned_mhz]

    def _measure(self, tuning: Tuning) -> None:
        """Learn the baseline at one tuning, and measure that tuning's points."""
        cases = self._programme.cases
        begin_session(self._programme, self._bench, self._file, tuning)
        session = TuningSession(self._programme, self._bench, self._file, self._count)
        with session.judging():
            self._show_progress()
            waiting = [number for number in self._by_tuning[tuning] if number not in self._settled]
            session.sweep([(number, cases[number]) for number in waiting], self._search)
            if not self._bench.pickup:
                for point in self._around_dips(session, tuning):
                    session.sweep([point], "always")
            session.close()

    def _around_dips(self, session: TuningSession, tuning: Tuning) -> Iterator[tuple[int, Case]]:
        """Yield the points that close in on the worst dips, each once the last are stored."""
        programme = self._programme
        count = self._programme.plan.test.refine_dips
        if not count:
            return
        slopes = {monitor.name: monitor.traits.slope for monitor in self._bench.monitors}
        line = programme.limit.line(tuning)
        planned = len(programme.cases)
        session.finish_points()
        for point in self._points(tuning):
            if point.number >= planned and point.verdict == "invalid":
                yield point.number, case_at(programme.limit, line, tuning, point.frequency_hz)
        number = max([planned - 1, *(p.number for p in read_run(self._file.path).points)]) + 1
        coarse = [point for point in self._points(tuning) if point.number < planned]
        for low_hz, high_hz in dips.worst_dips(coarse, slopes, count):
            for _ in range(dips.ROUNDS):
                session.finish_points()
                points = self._points(tuning)
                for frequency_hz in dips.next_frequencies(points, slopes, low_hz, high_hz):
                    case = case_at(programme.limit, line, tuning, frequency_hz)
                    if session.reaches(case):
                        yield number, case
                        number += 1
