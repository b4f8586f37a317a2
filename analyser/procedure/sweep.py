"""The run: every point of the programme, tuning by tuning."""

from collections.abc import Iterator
from contextlib import suppress

from analyser.core.errors import AnalyserError
from analyser.procedure import dips
from analyser.procedure.bench import Bench
from analyser.procedure.cases import case_at
from analyser.procedure.lag import LateInput
from analyser.procedure.pickup import Pickup
from analyser.procedure.programme import Programme
from analyser.procedure.results import Point
from analyser.procedure.run_file import RunFile, read_run
from analyser.procedure.sitting import Sitting
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning

INTERRUPTED = "The run was interrupted."


def load_flags(programme: Programme) -> Pickup | None:
    name = programme.plan.test.pickup
    return Pickup.load(programme.folder / name) if name else None


def run_sweep(
    programme: Programme, bench: Bench, run_file: RunFile, *, pickup: bool = False
) -> None:
    """Measure every point that is not settled in the file yet."""
    try:
        _Sweep(programme, bench, run_file, pickup).run()
    except (AnalyserError, KeyboardInterrupt) as error:
        with suppress(AnalyserError):
            run_file.mark_stopped(str(error) or INTERRUPTED)
        raise


class _Sweep:
    def __init__(self, programme: Programme, bench: Bench, run_file: RunFile, pickup: bool) -> None:
        self._programme = programme
        self._bench = bench
        self._file = run_file
        self._pickup = pickup
        self._flags = None if pickup else load_flags(programme)
        self._search = "never" if pickup else programme.plan.test.search
        self._settled = run_file.settled()
        self._delays_s: dict[str, float] = {}
        self._by_tuning: dict[Tuning, list[int]] = {}
        for number, case in enumerate(programme.cases):
            self._by_tuning.setdefault(case.tuning, []).append(number)

    def run(self) -> None:
        if read_run(self._file.path).finished and self._planned_done == len(self._programme.cases):
            return
        waiting = [
            t for t, numbers in self._by_tuning.items() if not self._settled.issuperset(numbers)
        ]
        # A run that was stopped after its last point still owes its closing checks.
        for tuning in waiting or list(self._by_tuning)[-1:]:
            sitting = Sitting(
                self._programme,
                self._bench,
                self._file,
                tuning,
                retune=len(self._by_tuning) > 1,
                pickup_run=self._pickup,
                flags=self._flags,
            )
            self._sit(sitting, tuning)
        self._file.mark_finished()

    @property
    def _planned_done(self) -> int:
        return sum(number < len(self._programme.cases) for number in self._settled)

    def _sit(self, sitting: Sitting, tuning: Tuning) -> None:
        for watch in sitting.watches:
            if watch.name in self._delays_s:
                watch.delay_s, watch.delay_known = self._delays_s[watch.name], True
        while True:  # each input is found late once at the most
            try:
                self._measure(sitting, tuning)
                break
            except LateInput as error:
                self._bench.operator.tell(f"{error} Measuring again, with that allowed for.")
                numbers = [point.number for point in self._points(tuning)]
                self._file.withdraw(numbers, str(error), failures_too=True)
                self._settled.difference_update(numbers)
        self._delays_s |= {w.name: w.delay_s for w in sitting.watches if w.delay_known}

    def _points(self, tuning: Tuning) -> list[Point]:
        return [p for p in read_run(self._file.path).points if p.tuned_mhz == tuning.tuned_mhz]

    def _measure(self, sitting: Sitting, tuning: Tuning) -> None:
        cases, operator = self._programme.cases, self._bench.operator
        done = self._planned_done
        operator.progress(done, len(cases))
        for number in self._by_tuning[tuning]:
            if number not in self._settled:
                sitting.measure(number, cases[number], self._search)
                self._settled.add(number)
                done += 1
                operator.progress(done, len(cases))
        if not self._pickup:
            for number, case in self._around_dips(tuning):
                sitting.measure(number, case, "always")
        sitting.recheck()

    def _around_dips(self, tuning: Tuning) -> Iterator[tuple[int, Case]]:
        programme, count = self._programme, self._programme.plan.test.refine_dips
        if not count:
            return
        line, planned = programme.limit.line(tuning), len(programme.cases)
        for point in self._points(tuning):
            if point.number >= planned and point.verdict == "invalid":
                yield point.number, case_at(programme.limit, line, tuning, point.frequency_hz)
        number = max([planned - 1, *(p.number for p in read_run(self._file.path).points)]) + 1
        for low_hz, high_hz in dips.worst_dips(
            [p for p in self._points(tuning) if p.number < planned], count
        ):
            for _ in range(dips.ROUNDS):
                for frequency_hz in dips.next_frequencies(self._points(tuning), low_hz, high_hz):
                    case = case_at(programme.limit, line, tuning, frequency_hz)
                    if case.limit is not None and case.limit <= programme.ceiling(case):
                        yield number, case
                        number += 1
