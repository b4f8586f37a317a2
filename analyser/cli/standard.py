"""The commands for the standard's tables and rules: `analyser limit`, `batch` and `screening`."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.standard.screening import Screening


class Side(StrEnum):
    """The choices of --oscillator: the local oscillator's side of the tuning."""

    above = "above"
    below = "below"


class Method(StrEnum):
    """The choices of --method: the statistical test of the 80 %/80 % rule."""

    either = "either"
    t = "t"
    binomial = "binomial"


def limit(
    name: Annotated[
        str | None, typer.Argument(help="A limit's name, or your own file. Omit it for the list.")
    ] = None,
    mhz: Annotated[float | None, option("The disturbance's frequency.")] = None,
    tuned_mhz: Annotated[
        float | None, option("The EUT's tuning; for TV, the picture carrier.")
    ] = None,
    channel: Annotated[str | None, option("The tuning as a channel, as DS-2.")] = None,
    kind: Annotated[
        str | None, option("The kind of device, for the bands that Tables 8 and 9 skip.")
    ] = None,
    signal: Annotated[str | None, option("A to D in Table 10; A1 or A2 in 14.")] = None,
    stereo: Annotated[bool, option("For Tables 12 and 13.", "--stereo")] = False,
    oscillator: Annotated[Side, option("Its side of the tuning.")] = Side.above,
    ohms: Annotated[float, option("The antenna input's impedance.")] = 75.0,
    plot: Annotated[Path | None, option("Draw the limit into this file.")] = None,
    as_json: Json = False,
) -> int:
    """Look up a limit at one frequency, show all of it, or list the limits."""
    from analyser.jobs.plans.limits import ReceiverFlags, list_limits, look_up_limit

    if name is None and as_json:
        output.print_json({"limits": list_limits()})
    elif name is None:
        rows = [_translated(entry.values()) for entry in list_limits()]
        output.print_table([say("Name"), say("Source"), say("Unit"), say("Test")], rows, left=True)
    else:
        setting = ReceiverFlags(
            tuned_mhz, channel, kind, signal, stereo, oscillator == "above", ohms
        )
        data, found_limit = look_up_limit(name, mhz, setting, plot)
        if plot:
            output.tell(say("The plot is in {}", plot))
        if as_json:
            output.print_json(data)
        else:
            _show_limit(data, found_limit.title, mhz)
    return exit_status.OK


def _translated(texts: Iterable[str]) -> list[str]:
    return [say(text) for text in texts]


def _show_limit(data: dict[str, Any], title: str, mhz: float | None) -> None:
    """Print a limit's heading or its level at `mhz`, and then any table and footnotes."""
    source = say(data["source"])
    if mhz is None:
        heading = say("{} ({}), in {}", say(title), source, say(data["unit"]))
    else:
        level = say("no limit")
        if data["level"] is not None:
            level = f"{data['level']:.5g} {say(data['unit'])}"
        heading = say("{} at {:g} MHz ({})", level, mhz, source)
    output.print_line(heading, "bold")
    if entries := data.get("ranges") or data.get("cases"):
        headers = [key.replace("_mhz", ", MHz").replace("_", " ") for key in entries[0]]
        rows = [[_limit_cell(value) for value in entry.values()] for entry in entries]
        output.print_table(headers, rows)
    output.print_footnotes(data)


def _limit_cell(value: str | float | None) -> str:
    return say(value) if isinstance(value, str) else output.format_number(value, ".7g", "")


def batch(
    runs: Annotated[list[Path], typer.Argument(help="One run file for each unit.")],
    method: Annotated[Method, option("The test that decides.")] = Method.either,
    report: Annotated[
        Path | None, option("Write a report here, as HTML, Word, PDF or xlsx.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Judge series production: with 80 % confidence, do 80 % of units comply?"""
    from analyser.jobs.stored.batch import judge_batch
    from analyser.report.sections.cells import BATCH_HEADERS, batch_cells

    result = judge_batch(runs, method.value, report, language.current())
    if as_json:
        output.print_json(result.as_dict())
    else:
        output.print_table(BATCH_HEADERS, [_translated(batch_cells(row)) for row in result.rows])
        detail = say("{} units, by the 80 %/80 % rule.", len(result.runs))
        output.print_verdict(result.verdict, detail, result.reservations)
        output.print_footnotes(result.as_dict())
    return exit_status.BY_VERDICT[result.verdict]


def screening(
    table: Annotated[Path, typer.Argument(help="The readings, as CSV or xlsx.")],
    limit: Annotated[str, option("screening-tv (50 dB) or screening-fm (20 dB).")],
    matching_loss_db: Annotated[float | None, option("If it is not a column.")] = None,
    clamp_loss_db: Annotated[float | None, option("If it is not a column.")] = None,
    ohms: Annotated[float | None, option("If dBm and dBµV are mixed.", min=1, max=10_000)] = None,
    as_json: Json = False,
) -> int:
    """Judge screening effectiveness from a table of an RF receiver's readings."""
    from analyser.jobs.stored.screening import judge_screening

    losses_db = {"matching loss": matching_loss_db, "clamp loss": clamp_loss_db}
    result = judge_screening(table, limit, losses_db, ohms)
    if as_json:
        output.print_json(result.as_dict())
    else:
        show_screening(result)
    return exit_status.BY_VERDICT[result.verdict]


def show_screening(result: "Screening") -> None:
    """Print a table of screening effectiveness, with its verdict and footnotes."""
    from analyser.report.sections.cells import SCREENING_HEADERS, screening_cells

    output.print_table(SCREENING_HEADERS, [_translated(row) for row in screening_cells(result)])
    output.print_verdict(result.verdict, result.limit.title, result.reservations)
    other_problems = [each for each in result.problems if each not in result.reservations]
    output.print_footnotes(result.as_dict() | {"problems": other_problems})
