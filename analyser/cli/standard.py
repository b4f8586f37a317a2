"""`analyser limit`, `batch` and `screening`: the standard's tables and rules."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.standard.screening import Screening


class Side(StrEnum):
    above = "above"
    below = "below"


class Method(StrEnum):
    either = "either"
    t = "t"
    binomial = "binomial"


def limit(
    name: Annotated[
        str | None, typer.Argument(help="A limit's name, or your own file. Omit it for the list.")
    ] = None,
    mhz: Annotated[float | None, option("The disturbance's frequency.")] = None,
    tuned_mhz: Annotated[
        float | None, option("The set's tuning; for TV, the picture carrier.")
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
    from analyser.jobs.plans.limits import Setting, list_limits, look_up_limit

    if name is None and as_json:
        output.print_json({"limits": list_limits()})
    elif name is None:
        rows = [[*map(say, each.values())] for each in list_limits()]
        output.say_table([say("Name"), say("Source"), say("Unit"), say("Test")], rows, left=True)
    else:
        setting = Setting(tuned_mhz, channel, kind, signal, stereo, oscillator == "above", ohms)
        data, found = look_up_limit(name, mhz, setting, plot)
        if plot:
            output.tell(say("The plot is in {}", plot))
        if as_json:
            output.print_json(data)
        else:
            _show_limit(data, found.title, mhz)
    return 0


def _show_limit(data: dict[str, Any], title: str, mhz: float | None) -> None:
    if mhz is None:
        output.print_line(
            say("{} ({}), in {}", *map(say, (title, data["source"], data["unit"]))), "bold"
        )
    else:
        level = (
            say("no limit") if data["level"] is None else f"{data['level']:.5g} {say(data['unit'])}"
        )
        output.print_line(say("{} at {:g} MHz ({})", level, mhz, say(data["source"])), "bold")
    if rows := data.get("ranges") or data.get("cases"):
        cells = [
            [say(v) if isinstance(v, str) else output.number(v, ".7g", "") for v in r.values()]
            for r in rows
        ]
        output.say_table([key.replace("_mhz", ", MHz").replace("_", " ") for key in rows[0]], cells)
    output.say_footnotes(data)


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

    judged = judge_batch(runs, method.value, report, language.current())
    if as_json:
        output.print_json(judged.as_dict())
    else:
        output.say_table(BATCH_HEADERS, [[*map(say, batch_cells(row))] for row in judged.rows])
        units = say("{} units, by the 80 %/80 % rule.", len(judged.runs))
        output.say_verdict(judged.verdict, units, judged.reservations)
        output.say_footnotes(judged.as_dict())
    return output.STATUS[judged.verdict]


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
    judged = judge_screening(table, limit, losses_db, ohms)
    if as_json:
        output.print_json(judged.as_dict())
    else:
        show_screening(judged)
    return output.STATUS[judged.verdict]


def show_screening(judged: "Screening") -> None:
    from analyser.report.sections.cells import SCREENING_HEADERS, screening_cells

    output.say_table(SCREENING_HEADERS, [[*map(say, row)] for row in screening_cells(judged)])
    output.say_verdict(judged.verdict, judged.limit.title, judged.reservations)
    others = [each for each in judged.problems if each not in judged.reservations]
    output.say_footnotes(judged.as_dict() | {"problems": others})
