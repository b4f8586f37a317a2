"""The set at one tuning: learn it clean, measure its points, and keep proving the bench."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from analyser import __version__
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.verdict import Verdict
from analyser.procedure import lag
from analyser.procedure.bench import Bench
from analyser.procedure.listening import check_same_chain, watch_sound
from analyser.procedure.measuring import Measurer
from analyser.procedure.pickup import Pickup
from analyser.procedure.prober import NotClean, Prober
from analyser.procedure.programme import Programme
from analyser.procedure.results import Point
from analyser.procedure.run_file import RunFile
from analyser.procedure.wanted import WantedSignal
from analyser.procedure.watch import Watch
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning

_RECHECK_S = 60.0
_UNPROVEN = "The bench failed its next check, so this point proves nothing."


def prepare(
    programme: Programme, bench: Bench, wanted: WantedSignal, *, pickup: bool = False
) -> list[Watch]:
    plan, watches = programme.plan, []
    if plan.audio and bench.sound:
        watches.append(watch_sound(programme, bench, wanted, pickup=pickup))
    if plan.picture and bench.camera:
        from analyser.procedure.viewing import watch_picture  # a radio's run needs no OpenCV

        watches.append(watch_picture(plan.picture, bench, pickup=pickup))
    return watches


class Sitting:
    def __init__(
        self,
        programme: Programme,
        bench: Bench,
        run_file: RunFile,
        tuning: Tuning,
        *,
        retune: bool,
        pickup_run: bool,
        flags: Pickup | None,
    ) -> None:
        self._bench = bench
        self._file = run_file
        self._flags = flags
        self._unproven: list[int] = []
        bench.generator.rf_off()
        wanted = WantedSignal(programme.plan.wanted, bench, tuning)
        if not pickup_run:
            wanted.tune(wait=retune)
        self.watches = prepare(programme, bench, wanted, pickup=pickup_run)
        self._awaits_tone = wanted.controlled and not pickup_run and bench.sound is not None
        for watch in self.watches:
            if watch.name == "audio" and not pickup_run:
                check_same_chain(watch.facts, run_file.sittings(), tuning.tuned_mhz)
        notes = [*bench.generator.notes, *(note for w in self.watches for note in w.notes)]
        for note in notes:
            bench.operator.tell(note)
        run_file.begin_sitting(
            {
                "started": datetime.now().astimezone().isoformat(timespec="seconds"),
                "software": f"analyser {__version__}",
                "generator": bench.generator.identity,
                "wanted": wanted.facts(),
                "notes": notes,
                **{watch.name: watch.facts for watch in self.watches},
            }
        )
        self._prober = Prober(programme, bench)
        self._measurer = Measurer(programme, bench, self._prober, self.watches)
        self._prober.await_clean(self.watches)
        self._checked_s = bench.clock.now_s()

    def measure(self, number: int, case: Case, search: str) -> None:
        try:
            self._measurer.measure(case, search)
        except (AnalyserError, KeyboardInterrupt) as error:
            point = self._measurer.point(number, case, whole=False)
            # A failure that was stopped in its search is measured again, unless the set hung.
            if not (isinstance(error, NotClean) and error.impaired):
                point = replace(point, verdict=Verdict.INVALID)
            if isinstance(error, BenchError):
                with suppress(AnalyserError):
                    self._store(point)
                    if isinstance(error, NotClean) and not error.impaired and self._awaits_tone:
                        self._file.withdraw(self._unproven, _UNPROVEN)
            raise
        point = self._measurer.point(number, case)
        awaits = self._awaits_tone or not all(watch.delay_known for watch in self.watches)
        self._store(point, provisional=awaits and point.verdict is not Verdict.FAIL)
        self._unproven.append(number)
        if self._bench.clock.now_s() > self._checked_s + _RECHECK_S:
            self.recheck()

    def _store(self, point: Point, *, provisional: bool = False) -> None:
        if remarks := self._flags.remarks(point.frequency_hz) if self._flags else []:
            point = replace(point, pickup=True, problems=(*point.problems, *remarks))
        self._file.add(point, self._prober.log, self._measurer.evidence, provisional=provisional)
        self._bench.operator.measured(point)

    def recheck(self) -> None:
        """Vouch for the points since the last check, or withdraw them if the bench has changed."""
        try:
            lag.look_for_stragglers(self._prober, self._bench, self.watches)
            self._prober.await_clean(self.watches)
            for watch in self.watches:
                if change := watch.recheck():
                    raise BenchError(change)
        except BenchError:
            self._file.withdraw(self._unproven, _UNPROVEN)
            raise
        self._file.vouch_for(self._unproven)
        self._unproven, self._checked_s = [], self._bench.clock.now_s()
