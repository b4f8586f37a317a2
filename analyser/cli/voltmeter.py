"""The command that is a voltmeter for the bench: `analyser voltmeter`."""

import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from analyser.cli import exit_status, output
from analyser.cli.options import Bandwidth, Json, option


class Shown(StrEnum):
    """The choices of --mode: which reading is shown large."""

    selective = "selective"
    band = "band"
    weighted = "weighted"


def voltmeter(
    source: Annotated[str, typer.Argument(help='A sound input\'s name or index, or "simulator".')],
    calibration: Annotated[Path | None, option("A file from `analyser calibrate audio`.")] = None,
    unit: Annotated[
        str | None, option("V, dBV, dBu, dBuV, mW, dBSPL or dBFS. Default: the calibration's.")
    ] = None,
    load_ohms: Annotated[float | None, option("The load, for mW.")] = None,
    mode: Annotated[Shown, option("The reading that is shown large.")] = Shown.selective,
    channel: Annotated[
        int | None, option("Counted from 1. Default: the calibration's, or the first.", min=1)
    ] = None,
    centre_hz: Annotated[float, option("The selective reading's centre.")] = 1000.0,
    bandwidth_hz: Bandwidth = None,
    log: Annotated[Path | None, option("Write ten readings a second into this CSV file.")] = None,
    seconds: Annotated[
        float | None, option("Default: until q at a terminal, and 3 s in a script.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Show a sound input's level live, with its peak, its spectrum and a chart over time."""
    from analyser.cli import voltmeter_display
    from analyser.cli.terminal import Terminal
    from analyser.jobs.measure.voltmeter import BenchVoltmeter, read_into_voltmeter
    from analyser.store.calibration_file import load_audio

    meter = BenchVoltmeter(
        load_audio(calibration),
        unit=unit,
        load_ohms=load_ohms,
        channel=channel,
        centre_hz=centre_hz,
        bandwidth_hz=bandwidth_hz,
    )
    chosen: Any = mode.value
    meter.mode = chosen
    terminal = Terminal()
    is_watched = terminal.present and sys.stdout.isatty() and not as_json
    with ExitStack() as stack:
        operator = stack.enter_context(voltmeter_display.live(meter)) if is_watched else terminal
        faults, notes = read_into_voltmeter(meter, source, seconds, log, operator)
    state = meter.state()
    if as_json:
        keys = ("mode", "unit", "channel", "fault", "readings")
        output.print_json({key: state[key] for key in keys} | {"problems": [*faults, *notes]})
    else:
        output.console().print(voltmeter_display.readings_table(state))
        output.print_problems([*filter(None, [state["fault"]]), *faults, *notes])
        if log:
            output.print_saved(log)
    return exit_status.INVALID if faults or state["fault"] else exit_status.OK
