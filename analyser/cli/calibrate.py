"""The commands under `analyser calibrate`: `audio`, `camera`, `viewer` and `coupling`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import exit_status, output
from analyser.cli.language import say
from analyser.cli.options import Corners, Json, PictureSource, option

if TYPE_CHECKING:
    from analyser.jobs.calibrate.result import CalibrationResult

Out = Annotated[Path, option("The calibration file to write.")]
Megahertz = Annotated[float, option("A frequency at which the picture fails.")]


class Polarisation(StrEnum):
    """The choices of --polarisation."""

    horizontal = "horizontal"
    vertical = "vertical"


def audio(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="An input's name or index, or a recording.")],
    out: Annotated[Path, option("The file to make, or to add this step to.")],
    volts: Annotated[
        float | None, option("Scale: the RMS voltage of the 1 kHz tone applied.")
    ] = None,
    db_spl: Annotated[
        float | None, option("Scale: the level of the sound calibrator, such as 94.")
    ] = None,
    loopback: Annotated[
        str | None, option("Check: the output that is wired to this input.")
    ] = None,
    reference_mw: Annotated[
        float | None, option("Set the reference to this power, such as 50.")
    ] = None,
    reference_mv: Annotated[
        float | None, option("Set the reference to this voltage, such as 500.")
    ] = None,
    load_ohms: Annotated[float | None, option("The load, for --reference-mw.")] = None,
    channel: Annotated[int | None, option("Counted from 1. Default: 1.", min=1)] = None,
    centre_hz: Annotated[float, option("The known source's frequency.")] = 1000.0,
    seconds: Annotated[float, option("How long to wait for the reference.")] = 120.0,
    as_json: Json = False,
) -> int:
    """Calibrate an input, one step at a time: its scale, its linearity, the EUT's reference."""
    from analyser.cli.terminal import with_needle
    from analyser.jobs.calibrate.sound import calibrate_sound

    result = with_needle(calibrate_sound, context.params | {"out": out})
    return _finish(result, out, as_json)


def camera(
    source: PictureSource,
    out: Out,
    black: Annotated[float, option("The black bar, in cd/m².")] = 2.0,
    magenta: Annotated[float, option("The magenta bar, in cd/m².")] = 30.0,
    white: Annotated[float, option("The white bar, in cd/m².")] = 80.0,
    corners: Corners = None,
    plan: Annotated[
        Path | None, option("To measure the delay too: a plan, for its generator.")
    ] = None,
    mhz: Annotated[
        float | None, option("With --plan: a frequency at which the picture fails.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Measure a camera's tone curve, colours, blur, noise and delay on the standard bars.

    If the screen plays `analyser pattern --proof`, measure also which faint faults it can see.
    """
    from analyser.cli.terminal import Terminal
    from analyser.jobs.calibrate.picture import calibrate_camera

    luminances = {"black_cd_m2": black, "magenta_cd_m2": magenta, "white_cd_m2": white}
    result = calibrate_camera(source, out, luminances, corners, plan, mhz, Terminal())
    return _finish(result, out, as_json)


def viewer(
    plan: Annotated[Path, typer.Argument(help="A plan, for its generator and camera.")],
    mhz: Megahertz,
    out: Out,
    operator: Annotated[str, option("The name to record.")] = "",
    as_json: Json = False,
) -> int:
    """Anchor the picture criterion to your own operator, with a blind series of 26 trials."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.calibrate.picture import calibrate_viewer

    result = calibrate_viewer(plan, mhz, out, operator, Terminal())
    return _finish(result, out, as_json)


def coupling(
    plan: Annotated[Path, typer.Argument(help="A plan, for its frequencies and instruments.")],
    out: Annotated[Path, option("The table to write, as CSV.")],
    level: Annotated[str | None, option('Such as "3 V/m". Default: the limit.')] = None,
    probe: Annotated[str | None, option("A field probe's VISA address.")] = None,
    query: Annotated[
        str | None, option("For a probe with no driver: what asks it for the field, in V/m.")
    ] = None,
    factors: Annotated[Path | None, option("The probe's table of correction factors.")] = None,
    sensor: Annotated[str | None, option("A second power sensor's VISA address.")] = None,
    loss_db: Annotated[
        float | None, option("Of the adapter and attenuator before that sensor.", min=0, max=120)
    ] = None,
    driver: Annotated[
        str | None, option("The probe's or the sensor's: a name or a file. Default: recognised.")
    ] = None,
    polarisation: Annotated[
        Polarisation | None, option("The antenna's, to record. Default: the plan's.")
    ] = None,
    linearity: Annotated[
        bool, option("Also raise the drive by 5.1 dB, to check the amplifier.", "--linearity")
    ] = False,
    as_json: Json = False,
) -> int:
    """Make the coupling table, from a field probe, a second sensor, or readings typed in."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.calibrate.coupling import calibrate_coupling
    from analyser.jobs.calibrate.gauges import GaugeFlags

    flags = GaugeFlags(
        probe=probe, query=query, factors=factors, sensor=sensor, loss_db=loss_db, driver=driver
    )
    # Readings that are typed in get no progress bar.
    counted = say("frequencies") if probe or sensor else ""
    with Terminal(counted=counted) as terminal:
        result = calibrate_coupling(
            plan,
            out,
            flags,
            level=level,
            polarisation=polarisation.value if polarisation else None,
            linearity=linearity,
            operator=terminal,
        )
    return _finish(result, out, as_json)


def _finish(result: "CalibrationResult", out: Path, as_json: bool) -> int:
    """Print a calibration's result, and return the exit status."""
    if as_json:
        output.print_json(result.data)
    else:
        output.print_line("\n".join(map(say, result.lines)))
        output.print_problems(result.data["problems"])
        output.print_saved(out)
    return exit_status.INVALID if result.failed else exit_status.OK
