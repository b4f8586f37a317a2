"""`analyser picture`, `locate` and `pattern`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from analyser.cli import output
from analyser.cli.language import say
from analyser.cli.options import Corners, Json, Masks, PictureSource, Seconds, option
from analyser.core.errors import InputError
from analyser.core.messages import Message


class Bars(StrEnum):
    reduced = "75"
    full = "100"


def picture(
    context: typer.Context,
    source: PictureSource,
    reference: Annotated[str, option("The same view with RF off; 1 s is enough.")],
    corners: Corners = None,
    calibration: Annotated[Path | None, option("A file from `analyser calibrate camera`.")] = None,
    viewer: Annotated[Path | None, option("A file from `analyser calibrate viewer`.")] = None,
    heights_away: Annotated[float, option("The viewing distance.")] = 6.0,
    mask: Masks = None,
    heatmap: Annotated[
        Path | None, option("Draw the worst frame, the reference and a heat map here.")
    ] = None,
    seconds: Seconds = None,
    as_json: Json = False,
) -> int:
    """Judge how visible the change from a clean picture is."""
    from analyser.cli.terminal import with_needle
    from analyser.jobs.picture.judge import headline, judge_picture

    result = with_needle(judge_picture, context.params)
    if as_json:
        output.print_json(result.as_dict())
    else:
        output.say_verdict(result.verdict, headline(result))
        output.say_problems(result.problems)
        if (floor_jnd := result.floor_jnd) is not None:
            output.print_line(
                say("1 JND is just perceptible. This camera's floor is {:.2f} JND.", floor_jnd)
            )
        if result.floors_jnd:
            output.print_line(result.floors_jnd.in_words(measured=result.floors_measured))
            output.print_line(
                say("The viewer model is itself off by {:g} dB RMS.", result.model_error_db)
            )
        if freeze_s := result.shortest_freeze_s:
            output.print_line(
                say("This camera sees a freeze of {:.0f} ms or more.", 1000 * freeze_s)
            )
        if result.frozen_frames is not None:
            counts = (result.frozen_frames, result.repeated_frames, result.skipped_frames)
            output.print_line(say("Frames: {} frozen, {} repeated, {} skipped.", *counts))
        if result.masked_share:
            output.print_line(say("{:.1%} of the picture is masked.", result.masked_share))
        output.say_events(result.events)
    return output.STATUS[result.verdict]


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
        if data["corners"]:
            output.print_line(
                "--corners " + ",".join(f"{v:.1f}" for xy in data["corners"] for v in xy)
            )
        if "floor_jnd" in data:
            sentence = say(
                "The screen is {height_px:.0f} pixels high. The floor is {floor_jnd:.2f} JND, and "
                "patterns are read up to {resolved_cycles_per_degree:.0f} cycles a degree."
            )
            output.print_line(sentence.format_map(data))
        output.say_problems(data["problems"])
        if out:
            output.say_saved(out)
    return 0 if data["corners"] else 3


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
        bool, option("Moving bars and the 1 kHz tone, for a digital set. A .ts has both.", "--tone")
    ] = False,
    proof: Annotated[
        bool, option("Write the clip of faint faults for `calibrate camera` to film.", "--proof")
    ] = False,
    seconds: Annotated[
        int | None, option("A video's length. Default: 10, or 60 with the tone.", min=1, max=14_400)
    ] = None,
    rate_hz: Annotated[int, option("A video's frame rate.", min=10, max=120)] = 25,
    as_json: Json = False,
) -> int:
    """Write the standard colour bars, to be played on the set."""
    from analyser.jobs.picture.pattern import write_pattern

    if out is None and not proof:
        raise InputError.of("pattern.needs-name")
    out = out or Path("proof.mp4")
    tone = tone or out.suffix.lower() == ".ts"
    size, seconds = size or ("1280x720" if tone else "768x576"), seconds or (60 if tone else 10)
    write_pattern(
        out, size, int(bars) / 100, seconds, rate_hz, moving=moving, proof=proof, tone=tone
    )
    problems = [Message("pattern.loop-breaks-tone", seconds=seconds)] * tone
    sentence = " ".join([say("Saved in {}", out) + "." * tone, *map(say, problems)])
    output.announce(sentence, {"path": str(out), "problems": problems}, as_json)
    return 0
