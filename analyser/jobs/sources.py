"""Reading a file or a device for as long as the user wants."""

import math
import os
from collections.abc import Callable
from typing import Any

from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.protocols import Source

SourceName = str | os.PathLike[str] | int
"""A file, a device's name or index, or a URL."""
FilePath = str | os.PathLike[str]

_DEFAULT_LIVE_S = 3.0
"""How long a device is read if the caller does not say, as docs/python.md promises."""
_ROUNDING_S = 1e-9
"""Allows for floating-point error in the time that has been read."""


def check_seconds(seconds: float | None) -> None:
    """Refuse a time for reading that is not positive."""
    if seconds is not None and not seconds > 0:
        raise InputError.of("source.bad-seconds", seconds=seconds)


def read_into(
    source: Source[Any], seconds: float | None, take: Callable[[Any], None], operator: Operator
) -> list[str]:
    """Give each block or frame of a source to `take`, until it ends or `seconds` have been read.

    With None, a file is read whole and a device for `_DEFAULT_LIVE_S`. Ctrl-C ends the reading of
    a device as if its time were up.

    Returns:
        The diagnostic, if the source was lost on the way or had a hole. Otherwise an empty list.
    """
    if seconds is None:
        seconds = _DEFAULT_LIVE_S if source.live else math.inf
    elif source.live and seconds == math.inf:
        operator.tell(Message("source.until-ctrl-c"))
    first_s = None
    has_hole = False
    try:
        while (item := source.read()) is not None:
            if first_s is None:
                first_s = item.time_s
            if item.time_s - first_s >= seconds - _ROUNDING_S:
                break
            has_hole |= getattr(item, "fills_hole", False)
            take(item)
    except BenchError as error:
        return [error.message]
    except KeyboardInterrupt:
        if not source.live:  # half a file must not pass for the whole
            raise
    return [Message("recording.stream-damaged", name=source.name)] if has_hole else []
