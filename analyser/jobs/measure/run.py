"""`run_plan`: a whole run, from a plan to a run file and its report."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from analyser.core.errors import AnalyserError, BenchError, RfInDoubt
from analyser.core.events import RfChanged, RfState, RunBegun, RunEnded
from analyser.core.files import check_writable
from analyser.core.operator import Operator
from analyser.core.results import Run
from analyser.core.verdict import Verdict
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.plans.loading import load_programme, outline_of, stored_plan
from analyser.jobs.sources import File
from analyser.jobs.stored.reports import Language, check_language, language_of, report_beside
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.kinds import monitors_for
from analyser.plan.programme import Programme
from analyser.run.sweep.pickup import load_flags
from analyser.run.sweep.sweep import Sweep
from analyser.store.run_file import RunFile, check_target
from analyser.store.run_lock import sole_writer


class RunJob:
    """Making one refuses whatever can be refused before a device is touched."""

    def __init__(
        self,
        programme: Programme,
        out: Path,
        *,
        resume: bool = False,
        pickup: bool = False,
        language: str | None = None,
    ) -> None:
        self.programme, self.out, self._resume = programme, out, resume
        self.language = language
        self.monitors = monitors_for(programme, pickup=pickup)
        self._plan = stored_plan(programme)
        self._outline = replace(outline_of(programme, self.monitors), language=language)
        check_writable(out)
        with sole_writer(out):
            check_target(out, self._plan, self._outline, resume=resume)
        if not pickup:
            load_flags(programme)

    def carry_out(self, operator: Operator) -> BenchError | None:
        """Returns why the run stopped early, if it did. Raises if it never began."""
        with sole_writer(self.out):
            return self._carry_out(operator)

    def _carry_out(self, operator: Operator) -> BenchError | None:
        resumed = self._resume and self.out.is_file() and self.out.stat().st_size
        earlier = read_sweep(self.out).points if resumed else ()
        operator.notify(RunBegun(self.programme.plan.device.name, self._outline, self.out, earlier))
        rf: RfState = "unknown"
        ended = RunEnded(Verdict.INVALID, earlier)
        try:
            stopped_by = self._sweep(operator)
            rf = "doubt" if isinstance(stopped_by, RfInDoubt) else "off"
            run = read_sweep(self.out)
            ended = RunEnded(run.verdict, run.points, tuple(run.reservations))
            return stopped_by
        except RfInDoubt:
            rf = "doubt"
            raise
        finally:
            operator.notify(RfChanged(rf))
            operator.notify(ended)

    def _sweep(self, operator: Operator) -> BenchError | None:
        run_file = None
        try:
            with open_bench(self.programme, self.monitors, operator) as bench:
                run_file = RunFile(self.out, self._plan, self._outline, resume=self._resume)
                Sweep(self.programme, bench, run_file).run()
        except (AnalyserError, KeyboardInterrupt) as error:
            if run_file is None:
                raise
            cause = (
                error if isinstance(error, AnalyserError) else _Interrupted.of("run.interrupted")
            )
            with suppress(AnalyserError):  # the cause may be that the file cannot be written
                run_file.mark_stopped(cause.message)
            if not isinstance(cause, BenchError):
                raise
            operator.tell(cause.message)
            return cause
        return None


class _Interrupted(BenchError):
    """By Ctrl-C."""


def run_plan(
    plan: File,
    out: File,
    *,
    resume: bool = False,
    pickup: bool = False,
    lang: Language | None = None,
    operator: Operator | None = None,
) -> Run:
    """`analyser run`: writes the run file `out`, and its report beside it.

    A run that stops early raises BenchError, or KeyboardInterrupt for Ctrl-C, after RF has gone
    off and both files are written. Without an `operator`, any prompt stops the run.
    The language is English, or that of the run which is resumed.
    """
    operator = operator or Operator()
    lang = lang or (language_of(Path(out)) if resume else None) or "en"
    check_language(lang)
    job = RunJob(load_programme(Path(plan)), Path(out), resume=resume, pickup=pickup, language=lang)
    stopped_by = job.carry_out(operator)
    report_beside(job.out, lang, operator)
    if stopped_by:
        raise KeyboardInterrupt if isinstance(stopped_by, _Interrupted) else stopped_by
    return read_sweep(job.out)
