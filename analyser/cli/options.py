"""The arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

import typer


def option(text: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, help=text, **limits)


class Mode(StrEnum):
    selective = "selective"
    band = "band"
    weighted = "weighted"


class Language(StrEnum):
    en = "en"
    zh = "zh"


Lang = Annotated[Language, option("The report's language.", case_sensitive=False)]
Live = Annotated[bool, option("Also show the run on a page in the browser.", "--live")]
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
Corners = Annotated[
    str | None,
    option("x1,y1,…,x4,y4 in pixels, clockwise from top left. Allows any pattern."),
]
