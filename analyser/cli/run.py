"""`analyser demo`, `init`, `run` and `report`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import output
from analyser.cli.options import Json, Lang, Language, Live, option
from analyser.core.errors import BenchError, InputError

if TYPE_CHECKING:
    from analyser.jobs.run import RunJob


class Format(StrEnum):
    text = "text"
    html = "html"
    csv = "csv"
    json = "json"


def demo(
    out: Annotated[Path, option("The folder for the run file and the plot.")] = Path(
        "analyser-demo"
    ),
    digital: Annotated[
        bool, option("A digital set, by its errored seconds with the tone on.", "--digital")
    ] = False,
    live: Live = False,
    lang: Lang = Language.en,
    as_json: Json = False,
) -> int:
    """Sweep a simulated TV set through the real meters and search. Needs no hardware."""
    output.tell("Sweeping a simulated TV set. The first run also compiles the meters.")
    from analyser.cli.show_run import show_run
    from analyser.cli.terminal import Terminal
    from analyser.jobs.demo import compare_with_truth, demo_job
    from analyser.jobs.reports import report_beside

    job = demo_job(out, digital=digital)
    if _attend(job, live):
        return 3
    page = report_beside(job.out, lang.value, Terminal())
    result, truths, data = compare_with_truth(job)
    if as_json:
        output.print_json(data | {"report": page and str(page)})
    else:
        show_run(result, truths)
        output.say(f"The set is built to fail at its resonances. See {data['plot']} and {page}")
    return 0


def init(
    kind: Annotated[str, typer.Argument(help="The kind of device, such as tv-receiver.")],
    test: Annotated[str, typer.Argument(help="The limit's name; `analyser limit` lists them.")],
    out: Annotated[Path, option("The plan to write.")] = Path("plan.toml"),
    as_json: Json = False,
) -> int:
    """Write a commented plan, which runs on the simulator until you name your own devices."""
    from analyser.jobs.new_plan import write_plan

    write_plan(kind, test, out)
    sentence = f"Saved in {out}. Edit it, then check it with: analyser run {out} --dry-run"
    output.announce(sentence, {"path": str(out), "problems": []}, as_json)
    return 0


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
        bool, option("With the set off: find where the bench responds.", "--pickup")
    ] = False,
    live: Live = False,
    lang: Lang = Language.en,
    as_json: Json = False,
) -> int:
    """Run a test plan: apply the limit at each frequency, and search for thresholds."""
    from analyser.cli.show_run import show_dry_run, show_run
    from analyser.cli.terminal import Terminal
    from analyser.jobs import plans
    from analyser.jobs.reports import read_sweep, report_beside
    from analyser.jobs.run import RunJob

    if out is None and not dry_run:
        raise InputError.of("run.needs-out")
    programme = plans.load_programme(plan)
    if dry_run or out is None:
        data, outline = plans.dry_run(programme)
        if as_json:
            output.print_json(data)
        else:
            show_dry_run(programme.plan.device.name, outline, data)
        return 0
    stopped_by = _attend(RunJob(programme, out, resume=resume, pickup=pickup), live)
    result, page = read_sweep(out), report_beside(out, lang.value, Terminal())
    if as_json:
        output.print_json(result.as_dict() | {"report": page and str(page)})
    else:
        show_run(result)
        output.say(f"Saved in {out}" + (f", with its report in {page}" if page else ""))
    return 3 if stopped_by else output.STATUS[result.verdict]


def _attend(job: "RunJob", live: bool) -> BenchError | None:
    from analyser.cli.terminal import Terminal

    with Terminal(counted="points") as terminal:
        if not live:
            return job.carry_out(terminal)
        from analyser.live.bench_page import watch_run

        return watch_run(job, terminal)


def report(
    run: Annotated[Path, typer.Argument(help="The file of a run or of a watch.")],
    form: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="Default: by the name of --out."),
    ] = None,
    out: Annotated[Path | None, option("The file to write. Default: print it.")] = None,
    lang: Lang = Language.en,
    before: Annotated[Path | None, option("An earlier run, to lay under it.")] = None,
    clips: Annotated[Path | None, option("Save a watch's clips in this folder.")] = None,
    as_json: Json = False,
) -> int:
    """Show a stored run, or write its report. The exit status is the run's verdict."""
    from analyser.cli.show_run import show_run
    from analyser.cli.watch import show_watch
    from analyser.core.watch import Watch
    from analyser.jobs.reports import read_run, report_of

    chosen: Any = form.value if form else None if out else "json" if as_json else "text"
    if out:
        result = read_run(run, out=out, format=chosen, lang=lang.value, before=before, clips=clips)
        if as_json:
            output.print_json(result.as_dict() | {"report": str(out)})
        else:
            output.say_verdict(result.verdict, f"Saved in {out}")
        return output.STATUS[result.verdict]
    result = read_run(run, clips=clips)
    if as_json and chosen != "json":
        raise InputError.of("report.json-only", chosen=chosen)
    if chosen == "text" and not before:
        show_watch(result) if isinstance(result, Watch) else show_run(result)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(report_of(run, chosen, lang.value, before))
    return output.STATUS[result.verdict]
