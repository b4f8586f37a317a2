"""The command `analyser instrument`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from analyser.cli import exit_status, output
from analyser.cli.language import say
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.instruments.driver import Kind
    from analyser.jobs.bench.trial import TrialStep

_TRIAL_MHZ = 100.123457
"""Within nearly every instrument's range, and no round number, so that coarse steps show."""


class InstrumentKind(StrEnum):
    """The choices of --kind."""

    generator = "generator"
    power_meter = "power-meter"
    field_probe = "field-probe"
    amplifier = "amplifier"
    switch = "switch"
    turntable = "turntable"


def instrument(
    address: Annotated[
        str | None, typer.Argument(help="Its VISA address. Without one, the drivers are listed.")
    ] = None,
    kind: Annotated[
        InstrumentKind | None, option("Default: recognised, except for a field probe.")
    ] = None,
    driver: Annotated[str | None, option("A name or a file. Default: recognised.")] = None,
    mhz: Annotated[float, option("The frequency to try.", min=0.001, max=100_000)] = _TRIAL_MHZ,
    out: Annotated[
        Path | None, option("Write a driver of your own, with the lines that need a change.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Try a driver on an instrument with RF off, and show each command and reply."""
    from analyser.jobs.bench.trial import list_drivers, try_instrument

    if address is None:
        _show_drivers(list_drivers(), as_json)
        return exit_status.OK
    chosen_kind = cast("Kind", kind.value) if kind else None
    show = (lambda step: None) if as_json else _show_step
    result = try_instrument(address, chosen_kind, driver, mhz, out, show)
    if as_json:
        output.print_json(result)
    else:
        _show_result(result, out)
    return exit_status.BY_VERDICT[result["verdict"]]


def _show_drivers(drivers: list[dict[str, str]], as_json: bool) -> None:
    if as_json:
        output.print_json({"drivers": drivers, "problems": []})
        return
    rows = [[each["kind"], each["name"], each["title"]] for each in drivers]
    output.print_table([say("Kind"), say("Driver"), say("Written for")], rows, left=True)
    output.print_line(say("None has been tried on an instrument."))


def _show_step(step: "TrialStep") -> None:
    """Print a step's key and lines, and what is wrong with it."""
    if not step.lines and not step.problem:
        return
    output.print_line(f"{step.key}:", "bold")
    for line in step.lines:
        output.print_line(f"  {line}")
    for sentence in filter(None, (step.problem, step.advice)):
        output.print_line(f"  {say(sentence)}", "red")


def _show_result(result: dict[str, Any], out: Path | None) -> None:
    output.print_line("")
    output.print_problems(result["notes"])
    failed = dict.fromkeys(step["key"] for step in result["steps"] if step["problem"])
    if failed:
        sentence = say(
            "The driver {} does not fit {} at: {}",
            result["driver"],
            result["identity"],
            ", ".join(failed),
        )
    else:
        sentence = say(
            "The driver {} fits {}, as far as that shows with RF off.",
            result["driver"],
            result["identity"],
        )
    output.print_line(sentence, "bold")
    if out:
        output.print_saved(out)
