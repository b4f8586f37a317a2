"""The work of `analyser run`."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from analyser.cli import output, show_run
from analyser.cli.reporting import report_beside
from analyser.cli.terminal import Terminal
from analyser.cli.wiring import open_bench
from analyser.core.errors import AnalyserError, BenchError
from analyser.procedure.bench import Operator
from analyser.procedure.outline import outline_of, stored_plan
from analyser.procedure.programme import Programme
from analyser.procedure.run_file import RunFile, check_target, read_run
from analyser.procedure.sweep import INTERRUPTED, load_flags, run_sweep
from analyser.report.export import run_as_data


def carry_out(
    programme: Programme,
    out: Path,
    operator: Operator,
    *,
    resume: bool = False,
    pickup: bool = False,
) -> BenchError | None:
    """Returns why the run stopped early, if it did. Raises if it never began."""
    plan, outline = stored_plan(programme), outline_of(programme, pickup=pickup)
    check_target(out, plan, outline, resume=resume)
    if not pickup:
        load_flags(programme)
    run_file = None
    try:
        with open_bench(programme, operator, pickup=pickup) as bench:
            run_file = RunFile(out, plan, outline, resume=resume)
            run_sweep(programme, bench, run_file, pickup=pickup)
    except (BenchError, KeyboardInterrupt) as error:
        if run_file is None:
            raise
        stopped_by = (
            error if isinstance(error, BenchError) else BenchError(f"{INTERRUPTED} RF is off.")
        )
        operator.tell(str(stopped_by))
        with suppress(AnalyserError):  # the reason may be that the file cannot be written
            run_file.mark_stopped(str(stopped_by))
        return stopped_by
    return None


def attended(
    programme: Programme, out: Path, *, live: bool, resume: bool = False, pickup: bool = False
) -> BenchError | None:
    """`carry_out`, with the terminal or the page as the operator."""
    work = partial(carry_out, programme, out, resume=resume, pickup=pickup)
    with Terminal() as terminal:
        if not live:
            return work(terminal)
        from analyser.cli.live_page import watch_run

        check_target(
            out, stored_plan(programme), outline_of(programme, pickup=pickup), resume=resume
        )
        return watch_run(programme, out, terminal, work)


def show_result(out: Path, stopped_by: BenchError | None, language: str, *, as_json: bool) -> int:
    result, report = read_run(out), report_beside(out, language)
    if as_json:
        output.print_json(run_as_data(out) | {"report": report and str(report)})
    else:
        show_run.show(result)
        output.say(f"Saved in {out}" + (f", with its report in {report}" if report else ""))
    return 3 if stopped_by else output.STATUS[result.verdict]
