"""The commands for reports and their particulars: `analyser report` and `lab`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import Json, option
from analyser.core.errors import InputError
from analyser.core.files import free_name

if TYPE_CHECKING:
    from analyser.results.sample import SampleResults


class Format(StrEnum):
    """The choices of --format."""

    text = "text"
    html = "html"
    docx = "docx"
    pdf = "pdf"
    xlsx = "xlsx"
    csv = "csv"
    json = "json"


class Rule(StrEnum):
    """The choices of --decision-rule."""

    simple = "simple"
    guard_band = "guard-band"


_BINARY_FORMATS = (Format.docx, Format.pdf, Format.xlsx)
"""These cannot be printed, so they are saved even with no --out."""


def report(
    run: Annotated[
        list[Path], typer.Argument(help="The runs, watches and screening tables of one sample.")
    ],
    form: Annotated[
        Format | None, option("Default: by the name of --out.", "--format", case_sensitive=False)
    ] = None,
    out: Annotated[
        Path | None, option("The file to write. Default: print it, or save it beside the run.")
    ] = None,
    lab: Annotated[
        Path | None, option("The laboratory's particulars. Default: lab.toml beside the run.")
    ] = None,
    sample: Annotated[
        Path | None, option("The sample's and the customer's particulars, or a plan with them.")
    ] = None,
    photo: Annotated[list[Path] | None, option("A photo of the set-up. May be repeated.")] = None,
    decision_rule: Annotated[
        Rule | None, option("Default: that of the particulars, or simple.", case_sensitive=False)
    ] = None,
    before: Annotated[Path | None, option("An earlier run, to lay under it.")] = None,
    clips: Annotated[Path | None, option("Save a watch's clips in this folder.")] = None,
    as_json: Json = False,
) -> int:
    """Show what is stored, or write one report of it. The exit status is the verdict."""
    from analyser.jobs.stored import reports

    rule = decision_rule.value if decision_rule else None
    results = reports.sample_results_of(run, lab, sample, photo, rule)
    if clips:
        reports.save_clips(results, clips)
    if form in _BINARY_FORMATS and not out:
        out = free_name(results.tests[0].path.with_suffix(f".{form}"))
    if out:
        reports.save_report(results, out, form, language.current(), before)
        if as_json:
            output.print_json_with_report(reports.outcome_of(results).as_dict(), out)
        else:
            output.print_verdict(results.verdict, say("Saved in {}", out), results.all_reservations)
        return exit_status.BY_VERDICT[results.verdict]
    if form is None:
        form = Format.json if as_json else Format.text
    if as_json and form != Format.json:
        raise InputError.of("report.json-only", chosen=form.value)
    if form == Format.text and not before:
        _show_results(results)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(reports.report_of(results, form, language.current(), before))
    return exit_status.BY_VERDICT[results.verdict]


def _show_results(results: "SampleResults") -> None:
    """Print each test's result and, if there are several, a summary with the sample's verdict."""
    from analyser.cli.show_run import show_run
    from analyser.cli.standard import show_screening
    from analyser.cli.watch import show_watch
    from analyser.core.results import Run
    from analyser.core.watch import Watch
    from analyser.report.sections.summary import summary_table

    for test in results.tests:
        if isinstance(test.result, Run):
            show_run(test.result)
        elif isinstance(test.result, Watch):
            show_watch(test.result)
        else:
            show_screening(test.result)
    if len(results.tests) > 1:
        summary = summary_table(results, say)
        output.print_line()
        output.print_table(summary.headers, summary.rows, left=True)
        output.print_verdict(results.verdict, "", results.all_reservations)


def lab(
    out: Annotated[Path, option("The file to write. It is never overwritten.")] = Path("lab.toml"),
    sample: Annotated[
        bool, option("Write the file for one sample and its customer instead.", "--sample")
    ] = False,
    as_json: Json = False,
) -> int:
    """Write a commented lab.toml, for the laboratory's particulars in every report."""
    from analyser.jobs.plans.templates import write_particulars

    if sample and out == Path("lab.toml"):
        out = Path("sample.toml")
    write_particulars("sample" if sample else "lab", out, language.current())
    sentence = say("Saved in {}. Fill it in; what you leave empty is a blank in the report.", out)
    output.announce(sentence, {"path": str(out), "problems": []}, as_json)
    return exit_status.OK
