"""`analyser limit`, `batch` and `screening`: the standard's tables and rules."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from analyser.cli import output
from analyser.cli.options import Json, Lang, Language, option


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
    from analyser.jobs.limits import Setting, list_limits, look_up_limit

    if name is None and as_json:
        output.print_json({"limits": list_limits()})
    elif name is None:
        rows = [list(each.values()) for each in list_limits()]
        output.say_table(["Name", "Source", "Unit", "Test"], rows, left=True)
    else:
        setting = Setting(tuned_mhz, channel, kind, signal, stereo, oscillator == "above", ohms)
        data, found = look_up_limit(name, mhz, setting, plot)
        if plot:
            output.tell(f"The plot is in {plot}")
        if as_json:
            output.print_json(data)
        else:
            _show_limit(data, found.title, mhz)
    return 0


def _show_limit(data: dict[str, Any], title: str, mhz: float | None) -> None:
    if mhz is None:
        output.say(f"{title} ({data['source']}), in {data['unit']}", "bold")
    else:
        level = "no limit" if data["level"] is None else f"{data['level']:.5g} {data['unit']}"
        output.say(f"{level} at {mhz:g} MHz ({data['source']})", "bold")
    if rows := data.get("ranges") or data.get("cases"):
        cells = [
            [v if isinstance(v, str) else output.number(v, ".7g", "") for v in r.values()]
            for r in rows
        ]
        output.say_table([key.replace("_mhz", ", MHz").replace("_", " ") for key in rows[0]], cells)
    output.say_footnotes(data)


def batch(
    runs: Annotated[list[Path], typer.Argument(help="One run file for each unit.")],
    method: Annotated[Method, option("The test that decides.")] = Method.either,
    report: Annotated[Path | None, option("Write an HTML report here.")] = None,
    lang: Lang = Language.en,
    as_json: Json = False,
) -> int:
    """Judge series production: with 80 % confidence, do 80 % of units comply?"""
    from analyser.jobs.batch import judge_batch
    from analyser.report.cells import BATCH_HEADERS, batch_cells

    judged = judge_batch(runs, method.value, report, lang.value)
    if as_json:
        output.print_json(judged.as_dict())
    else:
        output.say_table(BATCH_HEADERS, [batch_cells(row) for row in judged.rows])
        output.say_verdict(judged.verdict, f"{len(judged.runs)} units, by the 80 %/80 % rule")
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
    from analyser.jobs.screening import judge_screening

    losses_db = {"matching loss": matching_loss_db, "clamp loss": clamp_loss_db}
    data, found = judge_screening(table, limit, losses_db, ohms)
    if as_json:
        output.print_json(data)
    else:
        cells = [
            [
                f"{row['frequency_hz'] / 1e6:.7g}",
                f"{row['screening_db']:.1f}",
                output.number(row["limit"], "g", "none"),
                row["verdict"] or "–",
            ]
            for row in data["points"]
        ]
        output.say_table(["MHz", "Screening, dB", "Limit", "Verdict"], cells)
        output.say_verdict(data["verdict"], found.title)
        output.say_footnotes(data)
    return output.STATUS[data["verdict"]]
