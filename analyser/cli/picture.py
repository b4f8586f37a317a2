"""The commands for the picture: `analyser picture`, `locate` and `pattern`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import exit_status, output
from analyser.cli.language import say
from analyser.cli.options import (
    Corners,
    Json,
    LoopSeconds,
    Masks,
    PictureSource,
    Regions,
    Seconds,
    option,
)
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.verdict import Verdict

if TYPE_CHECKING:
    from analyser.jobs.picture.judge import PictureResult

# The defaults of `pattern`, which its help quotes. The tone is for a digital EUT.
_DEFAULT_SIZE = "768x576"
_DEFAULT_SIZE_WITH_TONE = "1280x720"
_DEFAULT_LENGTH_S = 10
"""The length of a video of the bars, if none is given."""
_DEFAULT_LENGTH_WITH_TONE_S = 60
"""The length of a video of the bars with the tone, if none is given."""
_DEFAULT_LENGTH_WITH_PILOT_S = 600
"""That of one with a pilot. It outlasts a sweep of some 400 points, and as a .ts takes 300 MB."""


class Bars(StrEnum):
    """The choices of --bars: the coloured bars' level, in %."""

    reduced = "75"
    full = "100"


def picture(
    context: typer.Context,
    source: PictureSource,
    reference: Annotated[str, option("The same view with RF off: 1 s, or one loop and 0.5 s.")],
    corners: Corners = None,
    calibration: Annotated[Path | None, option("A file from `analyser calibrate camera`.")] = None,
    viewer: Annotated[Path | None, option("A file from `analyser calibrate viewer`.")] = None,
    heights_away: Annotated[float, option("The viewing distance.")] = 6.0,
    mask: Masks = None,
    region: Regions = None,
    loop_s: LoopSeconds = None,
    heatmap: Annotated[
        Path | None, option("Draw the worst frame, the reference and a heat map here.")
    ] = None,
    seconds: Seconds = None,
    as_json: Json = False,
) -> int:
    """Judge how visible the change from the baseline picture is."""
    from analyser.cli.terminal import with_needle
    from analyser.jobs.picture.judge import judge_picture

    result = with_needle(judge_picture, context.params)
    if as_json:
        output.print_json(result.as_dict())
    else:
        _show_picture(result)
    return exit_status.BY_VERDICT[result.verdict]


def _show_picture(result: "PictureResult") -> None:
    """Print the verdict, what this camera can detect, and the events."""
    from analyser.jobs.picture.judge import headline

    reservations = result.reservations if result.verdict is Verdict.PASS else []
    output.print_verdict(result.verdict, headline(result), reservations)
    output.print_problems([each for each in result.problems if each not in reservations])
    if result.floor_jnd is not None:
        output.print_line(
            say(
                "1 JND is just perceptible. This camera's detection limit is {:.2f} JND.",
                result.floor_jnd,
            )
        )
    if result.floors_jnd:
        output.print_line(result.floors_jnd.in_words(measured=result.floors_measured))
    if result.floors_jnd and result.model_error_db:
        output.print_line(
            say("The viewer model is itself off by {:g} dB RMS.", result.model_error_db)
        )
    if result.loop_s:
        output.print_line(say("The picture repeats every {:.2f} s.", result.loop_s))
    if result.shortest_freeze_s:
        freeze_ms = 1000 * result.shortest_freeze_s
        output.print_line(say("This camera sees a freeze of {:.0f} ms or more.", freeze_ms))
    if result.frozen_frames is not None:
        counts = (result.frozen_frames, result.repeated_frames, result.skipped_frames)
        output.print_line(say("Frames: {} frozen, {} repeated, {} skipped.", *counts))
    output.print_events(result.events)


def locate(
    source: PictureSource,
    corners: Corners = None,
    mask: Masks = None,
    out: Annotated[Path | None, option("Save the frame here, with the screen drawn on it.")] = None,
    as_json: Json = False,
) -> int:
    """Find the colour bars in a camera's view, and say what to fix."""
    from analyser.jobs.picture import judge as job

    data = job.locate(source, corners, out, mask)
    if as_json:
        output.print_json(data)
    else:
        _show_location(data)
        if out:
            output.print_saved(out)
    return exit_status.OK if data["corners"] else exit_status.INVALID


def _show_location(data: dict[str, Any]) -> None:
    """Print the screen's corners as a flag to copy, what can be read of it, and what to fix."""
    if data["corners"]:
        coordinates = [f"{value:.1f}" for corner in data["corners"] for value in corner]
        output.print_line("--corners " + ",".join(coordinates))
    if "floor_jnd" in data:
        sentence = say(
            "The screen is {height_px:.0f} pixels high. "
            "The detection limit is {floor_jnd:.2f} JND, and "
            "patterns are read up to {resolved_cycles_per_degree:.0f} cycles a degree."
        )
        output.print_line(sentence.format_map(data))
    output.print_problems(data["problems"])


def pattern(
    out: Annotated[
        Path | None, typer.Argument(help="A picture (PNG, BMP, JPEG) or video (MP4, AVI, TS).")
    ] = None,
    size: Annotated[
        str | None,
        option("Width and height in pixels. Default: 768x576, or 1280x720 with the tone."),
    ] = None,
    bars: Annotated[Bars, option("The coloured bars' level, in %.")] = Bars.reduced,
    moving: Annotated[
        bool, option("Add a moving element, so that a freeze shows.", "--moving")
    ] = False,
    tone: Annotated[
        bool, option("Moving bars and the 1 kHz tone, for a digital EUT. A .ts has both.", "--tone")
    ] = False,
    pilot: Annotated[
        bool, option("Moving bars and a pilot tone. The 1 kHz tone plays only at first.", "--pilot")
    ] = False,
    pilot_hz: Annotated[
        float | None, option("The pilot's frequency. Default: 6301. Give 313 for an AM radio.")
    ] = None,
    square: Annotated[
        bool, option("Give a .ts the moving square, in place of the mosaic.", "--square")
    ] = False,
    proof: Annotated[
        bool, option("Write the clip of faint faults for `calibrate camera` to film.", "--proof")
    ] = False,
    seconds: Annotated[
        int | None,
        option(
            "A video's length. Default: 10, 60 with --tone, or 600 with --pilot.", min=1, max=14_400
        ),
    ] = None,
    rate_hz: Annotated[int, option("A video's frame rate.", min=10, max=120)] = 25,
    as_json: Json = False,
) -> int:
    """Write the standard colour bars, to be played on the EUT."""
    from analyser.audio.pilot.tone import USUAL_HZ
    from analyser.jobs.picture.pattern import opening_tone_s, write_pattern

    if out is None and not proof:
        raise InputError.of("pattern.needs-name")
    if out is None:
        out = Path("proof.mp4")
    if pilot and pilot_hz is None:
        pilot_hz = USUAL_HZ
    has_tone = tone or pilot_hz is not None or out.suffix.lower() == ".ts"
    if not size:
        size = _DEFAULT_SIZE_WITH_TONE if has_tone else _DEFAULT_SIZE
    if not seconds and pilot_hz is not None:
        seconds = _DEFAULT_LENGTH_WITH_PILOT_S
    elif not seconds:
        seconds = _DEFAULT_LENGTH_WITH_TONE_S if has_tone else _DEFAULT_LENGTH_S
    bar_level = int(bars) / 100
    write_pattern(
        out,
        size,
        bar_level,
        seconds,
        rate_hz,
        moving=moving,
        proof=proof,
        tone=has_tone,
        pilot_hz=pilot_hz,
        square=square or moving,
    )
    sentence = say("Saved in {}", out)
    problems = []
    if has_tone:
        warning = Message("pattern.loop-breaks-tone", seconds=seconds)
        problems.append(warning)
        sentence += f". {say(warning)}"
    if pilot_hz is not None:
        problems.append(Message("pattern.with-pilot", tone_s=opening_tone_s(seconds), hz=pilot_hz))
        sentence += f" {say(problems[-1])}"
    output.announce(sentence, {"path": str(out), "problems": problems}, as_json)
    return exit_status.OK
