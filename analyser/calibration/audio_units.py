"""From dBFS to the units on a voltmeter's dial, and back."""

import math

from analyser.calibration.audio_file import Scale
from analyser.core.errors import InputError
from analyser.core.messages import word
from analyser.core.names import as_name
from analyser.core.units import from_db, to_db

UNITS = ("dBFS", "V", "dBV", "dBu", "dBµV", "mW", "dB SPL")
_ZERO_DBU_VOLTS = math.sqrt(0.6)  # 1 mW in 600 Ω


def unit_named(typed: str) -> str:
    """Takes "dbuv" for dBµV and "dbspl" for dB SPL, since those are hard to type."""
    for unit in UNITS:
        if as_name(unit).replace("-", "") == as_name(typed).replace("-", ""):
            return unit
    raise InputError.of("calibration.unknown-unit", typed=typed, choices=", ".join(UNITS))


def convert(dbfs: float, unit: str, scale: Scale | None, load_ohms: float | None = None) -> float:
    if unit == "dBFS":
        return dbfs
    if unit == "dB SPL":
        if scale is None or scale.full_scale_db_spl is None:
            raise InputError.of("calibration.needs-db-spl")
        return dbfs + scale.full_scale_db_spl
    volts = from_db(dbfs) * _full_scale_volts(scale, unit)
    if unit == "mW":
        return 1000 * volts**2 / _load(load_ohms)
    zero_db_volts = {"dBV": 1.0, "dBu": _ZERO_DBU_VOLTS, "dBµV": 1e-6}
    return volts if unit == "V" else to_db(volts / zero_db_volts[unit])


def volts_for(power_mw: float, load_ohms: float | None) -> float:
    return math.sqrt(power_mw / 1000 * _load(load_ohms))


def dbfs_for(volts: float, scale: Scale | None) -> float:
    return to_db(volts / _full_scale_volts(scale, word("Setting a reference")))


def _full_scale_volts(scale: Scale | None, need: str) -> float:
    if scale is None or scale.full_scale_volts is None:
        raise InputError.of("calibration.needs-volts", need=need)
    return scale.full_scale_volts


def _load(load_ohms: float | None) -> float:
    if load_ohms is None or not 0 < load_ohms < math.inf:
        raise InputError.of("calibration.needs-load")
    return load_ohms
