"""The commands that write and run a plan: `analyser demo`, `init` and `run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import Json, Live, option
from analyser.core.errors import BenchError, InputError

if TYPE_CHECKING:
    from analyser.jobs.measure.run import RunJob


def demo(
    out: Annotated[Path, option("The folder for the run file and the plot.")] = Path(
        "analyser-demo"
    ),
    digital: Annotated[
        bool, option("A digital EUT, by its errored seconds with the tone on.", "--digital")
    ] = False,
    live: Live = False,
    as_json: Json = False,
) -> int:
    """Sweep a simulated TV set through the real meters and search. Needs no hardware."""
    output.tell(say("Sweeping a simulated TV set."))
    from analyser.cli.show_run import show_run
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure.demo import compare_with_truth, demo_job
    from analyser.jobs.stored.reports import save_default_report

    job = demo_job(out, digital=digital)
    stopped_by = _carry_out(job, live)
    if stopped_by:
        return exit_status.INVALID
    report = save_default_report(job.out, language.current(), Terminal())
    result, truths, data = compare_with_truth(job)
    if as_json:
        output.print_json_with_report(data, report)
    else:
        show_run(result, truths)
        output.print_line(
            say("The EUT is built to fail at its resonances. See {} and {}", data["plot"], report)
        )
    return exit_status.OK


def init(
    kind: Annotated[str, typer.Argument(help="The kind of device, such as tv-receiver.")],
    test: Annotated[str, typer.Argument(help="The limit's name; `analyser limit` lists them.")],
    out: Annotated[Path, option("The plan to write.")] = Path("plan.toml"),
    as_json: Json = False,
) -> int:
    """Write a commented plan, which runs on the simulator until you name your own devices."""
    from analyser.jobs.plans.templates import write_plan

    write_plan(kind, test, out, language.current())
    sentence = say("Saved in {0}. Edit it, then check it with: analyser run {0} --dry-run", out)
    output.announce(sentence, {"path": str(out), "problems": []}, as_json)
    return exit_status.OK


def run(
    plan: Annotated[Path, typer.Argument(help="The test plan, in TOML.")],
    out: Annotated[Path | None, option("The run file to write. It is never overwritten.")] = None,
    resume: Annotated[
        bool, option("Continue a stopped run, and redo invalid points.", "--resume")
    ] = False,
    dry_run: Annotated[
        bool, option("Show the points, level and time. Touches no device.", "--dry-run")
    ] = False,
    pickup: Annotated[
        bool, option("With the EUT off: find where the bench responds.", "--pickup")
    ] = False,
    live: Live = False,
    as_json: Json = False,
) -> int:
    """Run a test plan: apply the limit at each frequency, and search for thresholds."""
    from analyser.cli.show_run import show_dry_run, show_run
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure.run import RunJob
    from analyser.jobs.plans import loading as plans
    from analyser.jobs.stored.reports import language_of, save_default_report
    from analyser.jobs.stored.sample_files import read_sweep

    if out is None and not dry_run:
        raise InputError.of("run.needs-out")
    if resume and out:
        language.prefer(language_of(out))
    programme = plans.load_programme(plan)
    if dry_run or out is None:
        data, outline = plans.dry_run(programme)
        if as_json:
            output.print_json(data)
        else:
            show_dry_run(programme.plan.device.name, outline, data)
        return exit_status.OK
    job = RunJob(programme, out, resume=resume, pickup=pickup, language=language.current())
    stopped_by = _carry_out(job, live)
    result = read_sweep(out)
    report = save_default_report(out, language.current(), Terminal())
    if as_json:
        output.print_json_with_report(result.as_dict(), report)
    else:
        show_run(result)
        output.print_saved(out, report)
    return exit_status.INVALID if stopped_by else exit_status.BY_VERDICT[result.verdict]


def _carry_out(job: "RunJob", has_page: bool) -> BenchError | None:
    """Carry out a run, at the terminal or on a page. Return what stopped it early, if anything."""
    from analyser.cli.terminal import Terminal

    with Terminal(counted=say("points")) as terminal:
        if not has_page:
            return job.carry_out(terminal)
        from analyser.web.bench_page import run_with_page

        return run_with_page(job, terminal, language.current())
