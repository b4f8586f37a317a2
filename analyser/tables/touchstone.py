"""Reads the S-parameters that a network analyser has saved as a Touchstone file."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analyser.core.errors import InputError
from analyser.tables.columns import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from analyser.tables.text import file_description, read_text

TOUCHSTONE_SUFFIXES = (".s1p", ".s2p", ".s3p", ".s4p", ".ts")
"""A coupler has four ports at the most. ".ts" is for version 2 of the format."""
_OPTION_LINE = re.compile(r"(?m)^\s*#")
"""Gives the unit of frequency and the form of the numbers, as in "# MHz S DB R 50"."""
_LEAST_MAGNITUDE = 1e-15
"""Stands for a parameter that was not measured and is saved as zero, which has no logarithm."""


class Network(NamedTuple):
    """The magnitudes of a network's S-parameters."""

    frequencies_hz: list[int]
    db: dict[str, list[float]]
    """By name, such as "S21"."""


def is_touchstone(path: Path) -> bool:
    """Whether a file's name says that it is a Touchstone file."""
    return path.suffix.lower() in TOUCHSTONE_SUFFIXES


def read_touchstone(path: Path, what: str) -> Network:
    """Read a Touchstone file. `what` names its kind in a message.

    A file without its option line is refused: the format's defaults would only be a guess.
    """
    from skrf.io.touchstone import Touchstone

    text = read_text(path, what)
    where = file_description(what, path)
    if not _OPTION_LINE.search(text):
        raise InputError.of("touchstone.no-options", where=where)
    file = io.StringIO(_with_decimal_points(text))
    file.name = f"network{path.suffix.lower()}"  # the suffix gives the number of ports
    try:
        with warnings.catch_warnings(action="ignore"):
            frequencies_hz, parameters = Touchstone(file).get_sparameter_arrays()
            in_range = (frequencies_hz >= MIN_FREQUENCY_HZ) & (frequencies_hz <= MAX_FREQUENCY_HZ)
            magnitudes = np.abs(parameters[in_range])
    except Exception:  # a damaged file can fail anywhere in the parser
        raise InputError.of("touchstone.unreadable", where=where) from None
    is_rising = np.all(np.diff(frequencies_hz) > 0)
    if not (len(magnitudes) and is_rising and np.isfinite(magnitudes).all()):
        raise InputError.of("touchstone.unreadable", where=where)
    levels_db = 20 * np.log10(np.maximum(magnitudes, _LEAST_MAGNITUDE))
    return Network(
        [round(hz) for hz in frequencies_hz[in_range].tolist()],
        {
            f"S{out + 1}{into + 1}": levels_db[:, out, into].tolist()
            for out, into in np.ndindex(levels_db.shape[1:])
        },
    )


def _with_decimal_points(text: str) -> str:
    """Replace the decimal commas that some programs write on a PC which is set to them."""
    return re.sub(r"(?<=\d),(?=\d)", ".", text)
