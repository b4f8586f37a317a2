"""From dBFS to the units on a voltmeter's dial, and back."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from analyser.calibration.audio_file import AudioCalibration, Scale
from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.names import as_name
from analyser.core.units import from_db, to_db
from analyser.tables.quantities import normalise_text

UNITS = ("dBFS", "V", "dBV", "dBu", "dBµV", "mW", "dB SPL")
_ZERO_DBU_VOLTS = math.sqrt(0.6)  # 1 mW in 600 Ω
_VOLTS_AT_ZERO_DB = {"dBV": 1.0, "dBu": _ZERO_DBU_VOLTS, "dBµV": 1e-6}
_PREFIXED_VOLTS = {"mv": 1e-3, "uv": 1e-6}
_SHOWN_VOLTS = {"V": 1.0, "mV": 1e-3}
_SHOWN_DIGITS = 4
"""That resolves 0.01 dB or better."""


def unit_named(typed: str) -> str:
    """Find the one of `UNITS` that was typed, or raise InputError.

    It takes "dbuv" for dBµV and "dbspl" for dB SPL, since those are hard to type.
    """
    for unit in UNITS:
        if as_name(unit).replace("-", "") == as_name(typed).replace("-", ""):
            return unit
    raise InputError.of("calibration.unknown-unit", typed=typed, choices=", ".join(UNITS))


def convert(dbfs: float, unit: str, scale: Scale | None, load_ohms: float | None = None) -> float:
    """Give a level in one of `UNITS`. Raises InputError if that needs a missing scale or load."""
    if unit == "dBFS":
        return dbfs
    if unit == "dB SPL":
        if scale is None or scale.full_scale_db_spl is None:
            raise InputError.of("calibration.needs-db-spl")
        return dbfs + scale.full_scale_db_spl
    volts = from_db(dbfs) * _full_scale_volts(scale, unit)
    if unit == "mW":
        return 1000 * volts**2 / _checked_ohms(load_ohms)
    if unit == "V":
        return volts
    return to_db(volts / _VOLTS_AT_ZERO_DB[unit])


def usual_unit(calibration: AudioCalibration) -> str:
    """The unit that an input was calibrated in, or else dBFS."""
    if calibration.scale is None:
        return "dBFS"
    return "V" if calibration.scale.full_scale_volts else "dB SPL"


def in_unit(
    dbfs: float, unit: str, calibration: AudioCalibration, load_ohms: float | None = None
) -> float:
    """Give a level in one of `UNITS` by a calibration, whose load is used unless one is given."""
    if load_ohms is None and calibration.reference:
        load_ohms = calibration.reference.load_ohms
    return convert(dbfs, unit, calibration.scale, load_ohms)


def level_text(level: float, unit: str) -> str:
    """Write a level as a voltmeter shows it. Volts get the prefix that suits them."""
    if "dB" in unit:
        return f"{level:z.2f} {unit}"
    if unit == "V":
        level = float(f"{level:.{_SHOWN_DIGITS}g}")
        unit, volts = next((e for e in _SHOWN_VOLTS.items() if level >= e[1]), ("µV", 1e-6))
        level /= volts
    decimals = _SHOWN_DIGITS - 1 - math.floor(math.log10(level))
    return f"{level:.{max(decimals, 0)}f} {unit}"


def units_of(calibration: AudioCalibration, load_ohms: float | None = None) -> list[str]:
    """List every unit that a calibration can give."""
    units = []
    for unit in UNITS:
        with suppress(InputError):
            in_unit(0.0, unit, calibration, load_ohms)
            units.append(unit)
    return units


class DecibelScale(NamedTuple):
    """A logarithmic axis for levels."""

    unit: str = "dBFS"
    full_scale_db: float = 0.0
    """What 0 dBFS reads on it."""


def decibel_scale(unit: str, convert_dbfs: Callable[[float], float]) -> DecibelScale:
    """The axis that goes with a unit: itself if it is in decibels, and else dBV or dBm."""
    full_scale = convert_dbfs(0.0)
    if unit == "V":
        return DecibelScale("dBV", to_db(full_scale))
    if unit == "mW":
        return DecibelScale("dBm", to_db(full_scale) / 2)
    return DecibelScale(unit, full_scale)


def usual_scale(calibration: AudioCalibration) -> DecibelScale:
    """The axis that goes with the unit that an input was calibrated in."""
    unit = usual_unit(calibration)
    return decibel_scale(unit, lambda dbfs: in_unit(dbfs, unit, calibration))


def as_dbfs(typed: str, calibration: AudioCalibration) -> float:
    """Convert a typed level, such as "-50 dBV", "3 mV" or "55 dB SPL", to dBFS."""
    match = re.fullmatch(r"([-+]?\s*\d*[.,]?\d+)\s*([a-z].*)", normalise_text(typed))
    if match is None:
        raise InputError.of("calibration.bad-level", typed=typed)
    typed_number, typed_unit = match.groups()
    value = float(typed_number.replace(",", ".").replace(" ", ""))
    prefix = _PREFIXED_VOLTS.get(typed_unit, 1.0)
    unit = "V" if typed_unit in _PREFIXED_VOLTS else unit_named(typed_unit)
    full_scale = in_unit(0.0, unit, calibration)
    if "dB" in unit:
        return value - full_scale
    if value <= 0:
        raise InputError.of("calibration.bad-level", typed=typed)
    ratio_db = to_db(prefix * value / full_scale)
    if unit == "mW":
        return ratio_db / 2  # a ratio of powers is 10 lg, and not 20 lg
    return ratio_db


def volts_for(power_mw: float, load_ohms: float | None) -> float:
    """The RMS voltage that gives this power in the load."""
    return math.sqrt(power_mw / 1000 * _checked_ohms(load_ohms))


def dbfs_for(volts: float, scale: Scale | None) -> float:
    """The level at which a reference tone of this RMS voltage reads."""
    return to_db(volts / _full_scale_volts(scale, Label("Setting a reference")))


def _full_scale_volts(scale: Scale | None, need: str) -> float:
    """The voltage of a full-scale sine. Without one, the error names `need` as what wants it."""
    if scale is None or scale.full_scale_volts is None:
        raise InputError.of("calibration.needs-volts", need=need)
    return scale.full_scale_volts


def _checked_ohms(load_ohms: float | None) -> float:
    """Give the load back. Raises InputError unless it is a positive, finite number."""
    if load_ohms is None or not 0 < load_ohms < math.inf:
        raise InputError.of("calibration.needs-load")
    return load_ohms
