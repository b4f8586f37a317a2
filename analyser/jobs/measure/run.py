"""`run_plan`: a whole run, from a plan to a run file and its report."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from analyser.core.errors import AnalyserError, BenchError, RfInDoubt
from analyser.core.events import RfChanged, RfState, RunBegun, RunEnded
from analyser.core.files import check_writable
from analyser.core.operator import Operator
from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.plans.loading import load_programme, stored_plan
from analyser.jobs.plans.outline import outline_of
from analyser.jobs.sources import FilePath
from analyser.jobs.stored.reports import Language, check_language, language_of, save_default_report
from analyser.jobs.stored.sample_files import read_sweep
from analyser.monitors.kinds import monitors_for
from analyser.plan.programme import Programme
from analyser.run.sweep.pickup import load_flags
from analyser.run.sweep.sweep import Sweep
from analyser.store.run_file import RunFile, check_target
from analyser.store.run_lock import sole_writer


def run_plan(
    plan: FilePath,
    out: FilePath,
    *,
    resume: bool = False,
    pickup: bool = False,
    lang: Language | None = None,
    operator: Operator | None = None,
) -> Run:
    """Run a plan, and write the run file and its report. This is `analyser run`.

    Args:
        plan: The plan file. docs/plans.md describes it.
        out: The run file. The report gets the same name, with ".html" added.
        resume: Continue the run in `out`, if there is one. Its plan must be the same, apart from
            the particulars. Without this, an existing file is refused.
        pickup: Make a pick-up run, with the EUT off, to find where the bench itself responds to RF.
        lang: The report's language, "en" or "zh". With None it is that of the run which is
            resumed, or else English.
        operator: Is sent the run's events, and is asked whatever needs a person. Without one, any
            prompt stops the run.

    Returns:
        The run as it was stored, with `verdict`, `reservations`, `finished`, `problems` and
        `points`.

    Raises:
        InputError: The plan or an option is wrong, or `out` cannot be used.
        BenchError: The bench could not be opened, or the run stopped early. In the second case, RF
            has been switched off and both files are written. If the generator did not confirm
            that RF is off, the error says so.
        KeyboardInterrupt: Ctrl-C stopped the run, in the same way.
    """
    operator = operator or Operator()
    if not lang and resume:
        lang = language_of(Path(out))
    lang = lang or "en"
    check_language(lang)

    programme = load_programme(Path(plan))
    job = RunJob(programme, Path(out), resume=resume, pickup=pickup, language=lang)
    stopped_by = job.carry_out(operator)
    save_default_report(job.out, lang, operator)

    if isinstance(stopped_by, _Interrupted):
        raise KeyboardInterrupt
    if stopped_by:
        raise stopped_by
    return read_sweep(job.out)


class _Interrupted(BenchError):
    """The run was stopped by Ctrl-C."""


class RunJob:
    """A run that is ready to be carried out.

    Making one refuses whatever can be refused before a device is touched.
    """

    def __init__(
        self,
        programme: Programme,
        out: Path,
        *,
        resume: bool = False,
        pickup: bool = False,
        language: str | None = None,
    ) -> None:
        """Make the monitors, and check the output file and any pick-up run before RF is used."""
        self.programme = programme
        self.out = out
        self.language = language
        self.monitors = monitors_for(programme, pickup=pickup)
        self._resume = resume
        self._plan = stored_plan(programme)
        self._outline = replace(outline_of(programme, self.monitors), language=language)
        check_writable(out)
        with sole_writer(out):
            check_target(out, self._plan, self._outline, resume=resume)
        if not pickup:
            load_flags(programme)  # refuses a pick-up run that cannot be used

    def carry_out(self, operator: Operator) -> BenchError | None:
        """Lock the run file and make the sweep.

        Returns why the run stopped early, if it did. Raises if it never began.
        """
        with sole_writer(self.out):
            return self._sweep_with_events(operator)

    def _earlier_points(self) -> tuple[Point, ...]:
        """The points that a resumed run has stored already."""
        if self._resume and self.out.is_file() and self.out.stat().st_size:
            return read_sweep(self.out).points
        return ()

    def _sweep_with_events(self, operator: Operator) -> BenchError | None:
        """Make the sweep. However that ends, tell the operator the state of RF and the verdict."""
        earlier = self._earlier_points()
        operator.notify(RunBegun(self.programme.plan.device.name, self._outline, self.out, earlier))
        rf_state: RfState = "unknown"
        ending = RunEnded(Verdict.INVALID, earlier)
        try:
            stopped_by = self._sweep(operator)
            rf_state = "doubt" if isinstance(stopped_by, RfInDoubt) else "off"
            run = read_sweep(self.out)
            ending = RunEnded(run.verdict, run.points, tuple(run.reservations))
            return stopped_by
        except RfInDoubt:
            rf_state = "doubt"
            raise
        finally:
            operator.notify(RfChanged(rf_state))
            operator.notify(ending)

    def _sweep(self, operator: Operator) -> BenchError | None:
        """Open the bench and the run file, and sweep. The cause of a stop is stored in the file."""
        run_file = None
        try:
            with open_bench(self.programme, self.monitors, operator) as bench:
                run_file = RunFile(self.out, self._plan, self._outline, resume=self._resume)
                Sweep(self.programme, bench, run_file).run()
        except (AnalyserError, KeyboardInterrupt) as error:
            if run_file is None:
                raise
            if isinstance(error, AnalyserError):
                cause = error
            else:
                cause = _Interrupted.of("run.interrupted")
            with suppress(AnalyserError):  # the cause may be that the file cannot be written
                run_file.mark_stopped(cause.message)
            if not isinstance(cause, BenchError):
                raise
            operator.tell(cause.message)
            return cause
        return None
