"""Reading a file or a device for as long as the user wants."""

import math
import os
from collections.abc import Callable
from typing import Any

from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.protocols import Source

Named = str | os.PathLike[str] | int
"""A file, a device's name or index, or a URL."""
File = str | os.PathLike[str]
_SCRIPTED_S = 3.0


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError.of("source.bad-seconds", seconds=seconds)


def drain(
    source: Source[Any], seconds: float | None, take: Callable[[Any], None], operator: Operator
) -> list[str]:
    """Hand each item to `take`. Returns the problem, if the device was lost on the way."""
    if seconds is None:
        seconds = _SCRIPTED_S if source.live else math.inf
    elif source.live and seconds == math.inf:
        operator.tell(Message("source.until-ctrl-c"))
    first_s = None
    try:
        while (item := source.read()) is not None:
            first_s = item.time_s if first_s is None else first_s
            if item.time_s - first_s >= seconds - 1e-9:
                break
            take(item)
    except BenchError as error:
        return [error.message]
    except KeyboardInterrupt:
        if not source.live:  # half a file must not pass for the whole
            raise
    return []
