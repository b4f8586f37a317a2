"""From dBFS to the units on a voltmeter's dial, and back."""

import math
import re

from analyser.calibration.audio_file import AudioCalibration, Scale
from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.names import as_name
from analyser.core.units import from_db, to_db
from analyser.tables.quantities import plain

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


def as_dbfs(typed: str, known: AudioCalibration) -> float:
    """From a level with its unit, such as "-50 dBV", "3 mV" or "55 dB SPL"."""
    match = re.fullmatch(r"([-+]?\s*\d*[.,]?\d+)\s*([a-z].*)", plain(typed))
    if match is None:
        raise InputError.of("calibration.bad-level", typed=typed)
    value = float(match[1].replace(",", ".").replace(" ", ""))
    prefix = {"mv": 1e-3, "uv": 1e-6}.get(match[2], 1.0)
    unit = unit_named(match[2] if prefix == 1 else "V")
    load_ohms = known.reference.load_ohms if known.reference else None
    full_scale = convert(0.0, unit, known.scale, load_ohms)
    if "dB" in unit:
        return value - full_scale
    if value <= 0:
        raise InputError.of("calibration.bad-level", typed=typed)
    return to_db(prefix * value / full_scale) / (2 if unit == "mW" else 1)


def volts_for(power_mw: float, load_ohms: float | None) -> float:
    return math.sqrt(power_mw / 1000 * _load(load_ohms))


def dbfs_for(volts: float, scale: Scale | None) -> float:
    return to_db(volts / _full_scale_volts(scale, Label("Setting a reference")))


def _full_scale_volts(scale: Scale | None, need: str) -> float:
    if scale is None or scale.full_scale_volts is None:
        raise InputError.of("calibration.needs-volts", need=need)
    return scale.full_scale_volts


def _load(load_ohms: float | None) -> float:
    if load_ohms is None or not 0 < load_ohms < math.inf:
        raise InputError.of("calibration.needs-load")
    return load_ohms
