"""The arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

import typer


def option(text: str, *flags: str, **limits: Any) -> Any:
    """Declare an option with this help text. `limits` go to Typer, as `min=1` does."""
    return typer.Option(*flags, help=text, **limits)


class Mode(StrEnum):
    """The choices of --mode: how the sound is judged."""

    auto = "auto"
    selective = "selective"
    band = "band"
    weighted = "weighted"
    continuity = "continuity"


class Language(StrEnum):
    """The choices of --lang."""

    en = "en"
    zh = "zh"


Live = Annotated[bool, option("Also show the run on a page in the browser.", "--live")]
AudioInput = Annotated[str | None, option('A sound input, or "simulator".')]
PictureInput = Annotated[str | None, option('A camera, a URL, or "simulator".')]
Json = Annotated[bool, option("Print one JSON object and nothing else.", "--json")]
Seconds = Annotated[
    float | None,
    option(
        "How long to measure. Default: a whole file; a device until Ctrl-C at a terminal, "
        "and for 3 s in a script."
    ),
]
PictureSource = Annotated[
    str, typer.Argument(help="A video or a picture, a camera's index or name, or a URL.")
]
Channel = Annotated[
    int | None, option("Counted from 1. Default: each that carries the reference.", min=1)
]
Reading = Annotated[
    Mode,
    option(
        "The reading that decides. auto is selective, and fails new sound in the band too. "
        "continuity leaves the tone on, and fails each click, dropout or mute."
    ),
]
Bandwidth = Annotated[
    float | None, option("Make the selective reading the RMS of a band this wide.")
]
Digital = Annotated[
    bool, option("The output is digital, and may be truly silent with the tone off.", "--digital")
]
Microphone = Annotated[
    bool, option("The input is a microphone, so allow for room sound.", "--microphone")
]
PilotHz = Annotated[
    float | None,
    option("The wanted signal keeps a pilot tone on, at this frequency: usually 6301."),
]
Corners = Annotated[
    str | None,
    option("x1,y1,…,x4,y4 in pixels, clockwise from top left. Allows any pattern."),
]
Regions = Annotated[
    list[str] | None,
    option("name,steady or changing,left,top,right,bottom: a lamp or a clock. May be repeated."),
]
LoopSeconds = Annotated[
    float | None, option("The picture repeats within this time. Default: up to 10 s is found.")
]
Masks = Annotated[
    list[str] | None,
    option("left,top,right,bottom in pixels: a clock or a logo to leave out. May be repeated."),
]
