"""Internal immunity (clause 4.2): Tables 10 to 14, and the disturbances that they list.

Levels are in dBµV at the antenna terminal, in 75 Ω. `marks.py` says which figures were repaired or
are unverified.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from analyser.core.errors import SettingError
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.standard import channels
from analyser.standard.lines import Span, hz
from analyser.standard.tuning import Tuning


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """One disturbance to apply to an EUT that is tuned in one way."""

    frequency_hz: int
    limit: float | None
    """The level that the EUT must withstand. None where the standard sets none."""
    signal: Signal = STANDARD_AM
    tuning: Tuning
    place: str = ""
    """Such as "N+1", or the exception band that it lies in."""


# Table 10: TV, in band


class TvSignal(NamedTuple):
    """One of the unwanted signals of Table 10."""

    signal: Signal
    offset_mhz: float
    """How far it lies above its channel's picture carrier."""


_SOUND_DEVIATION_HZ = 30e3
"""Table 10: signals C, C1 and C2."""


def _sound_signal(name: str, offset_mhz: float) -> TvSignal:
    signal = Signal(name=name, modulation="fm", deviation_hz=_SOUND_DEVIATION_HZ)
    return TvSignal(signal, offset_mhz)


TV_SIGNALS = {
    "A": TvSignal(Signal(name="A", modulation="none"), 0.0),
    "B": TvSignal(Signal(name="B", modulation="none", spread_hz=0.5e6), 0.0),
    "C": _sound_signal("C", channels.SOUND_OFFSET_MHZ),
    "C1": _sound_signal("C1", channels.SOUND_OFFSET_MHZ),
    "C2": _sound_signal("C2", channels.SECOND_SOUND_OFFSET_MHZ),
    "D": TvSignal(Signal(name="D", modulation="am", depth_percent=80), 0.0),
}
"""Table 10's signals, by their letters."""

_TABLE_10_COLUMNS = (-5, -4, -1, 1, 4, 5, 9)
"""The unwanted channel, counted from the wanted channel N."""
_X = 10
"""Table 10's own X, in dB: what it takes off for the first sound carrier."""
_Y = 20
"""Table 10's own Y, in dB: what it takes off for the second sound carrier."""
_: None = None
"""An empty cell, for which there is no test."""
_Row = tuple[int | None, ...]
"""One signal's limit for each of the columns. Signal C1 has the row of C."""
_BAND_I: dict[str, _Row] = {
    "A": (_, _, 73, 73, _, _, _),
    "B": (_, _, 61, 61, _, _, _),
    "C": (_, _, 73 - _X, 73 - _X, _, _, _),
    "C2": (_, _, 73 - _Y, 73 - _Y, _, _, _),
}
_BAND_A1: dict[str, _Row] = {
    "A": (_, _, 73, 73, _, _, 68),
    "B": (_, _, 61, 61, _, _, 56),
    "C": (70, 70, 73 - _X, 73 - _X, 70, 70, 68 - _X),
    "C2": (_, _, 73 - _Y, 73 - _Y, _, _, 68 - _Y),
    "D": (70, 70, _, _, 70, 70, _),
}
_BAND_III: dict[str, _Row] = {name: (*row[:-1], None) for name, row in _BAND_A1.items()}
"""Footnote 1: the column N+9 is only for the supplementary channels of band A1."""
_BANDS_A2_B_IV: dict[str, _Row] = {
    "A": (_, _, 77, 77, 80, 80, 68),
    "B": (_, _, 65, 65, 68, 68, 56),
    "C": (74, 74, 77 - _X, 77 - _X, 80 - _X, 80 - _X, 68 - _X),
    "C2": (_, _, 77 - _Y, 77 - _Y, 80 - _Y, 80 - _Y, 68 - _Y),
    "D": (74, 74, _, _, _, _, _),
}
_BAND_V: dict[str, _Row] = {
    "A": (80, 80, 77, 77, 80, 80, _),
    "B": (68, 68, 65, 65, 68, 68, _),
    "C": (80 - _X, 80 - _X, 77 - _X, 77 - _X, 80 - _X, 80 - _X, 62),
    "C2": (80 - _Y, 80 - _Y, 77 - _Y, 77 - _Y, 80 - _Y, 80 - _Y, _),
    "D": (_, _, _, _, _, _, 62),
}
TABLE_10 = {
    "I": _BAND_I,
    "A1": _BAND_A1,
    "III": _BAND_III,
    "A2": _BANDS_A2_B_IV,
    "B": _BANDS_A2_B_IV,
    "IV": _BANDS_A2_B_IV,
    "V": _BAND_V,
}
"""By the band of the wanted channel, and then by the signal."""


# Table 11: TV, out of band

SIGNAL_E = Signal(name="E", modulation="am", depth_percent=80)
TABLE_11 = {"I": 89, "III": 104}
"""The limit for signal E, by the band of the wanted channel. Other bands have none."""
_TABLE_11_FROM_MHZ = 0.15
"""Where Table 11 begins, though with no limit at first."""
_TABLE_11_LIMIT_FROM_MHZ = 26
"""Where Table 11's limit begins."""
_TABLE_11_TO_MHZ = 30
"""Where Table 11 and its limit end."""


# Tables 12 and 13: FM, out of band and in band


class FmLimit(NamedTuple):
    """One row of Table 12 or 13."""

    mono: float
    stereo: float

    def level_for(self, tuning: Tuning) -> float:
        """The limit for an EUT that receives in this way."""
        return self.stereo if tuning.stereo else self.mono


TABLE_12_TUNINGS_MHZ = (87.1, 107.9)
_IMAGE_DISTANCE_MHZ = 21.4
"""Twice the IF. This row of Table 12 applies only on the oscillator's side of the tuning."""
TABLE_12 = {
    _IMAGE_DISTANCE_MHZ: FmLimit(80.0, 80.0),
    10.7: FmLimit(80.0, 80.0),
    0.5: FmLimit(80.0, 80.0),
    0.4: FmLimit(80.0, 80.0),
    0.35: FmLimit(80.0, 80.0),
    0.3: FmLimit(72.4, 69.2),
    0.25: FmLimit(64.8, 58.4),
    0.2: FmLimit(57.2, 47.6),
    0.15: FmLimit(49.6, 36.8),
    0.1: FmLimit(42, 26),
}
"""By the distance in MHz below the lower tuning, or above the upper one."""

FM_IN_BAND = Signal(name="FM", modulation="fm", deviation_hz=40e3)
"""Table 13's signal, which is unverified."""
TABLE_13_TUNING_MHZ = 98.0
"""The only tuning of Table 13. Any other is refused with `limit.not-in-table-13`."""
TABLE_13 = {
    0.5: FmLimit(85, 85),
    0.4: FmLimit(85, 85),
    0.35: FmLimit(80, 80),
    0.3: FmLimit(72, 72),
    0.25: FmLimit(63, 63),
    0.2: FmLimit(59, 58),
    0.15: FmLimit(57, 47),
    0.1: FmLimit(53, 32),
    0.075: FmLimit(49, 20),
    0.05: FmLimit(41, 14),
    0.025: FmLimit(34, 14),
    0: FmLimit(29, 20),
}
"""By the distance in MHz from the tuning, on either side."""


# Table 14: satellite


class SatelliteSignal(NamedTuple):
    """One of the unwanted signals of Table 14."""

    signal: Signal
    spacing_mhz: float
    """Between channels."""


def _satellite_signal(name: str, *, mhz_per_volt: float, spacing_mhz: float) -> SatelliteSignal:
    description = Message("signal.video-fm", mhz_per_volt=mhz_per_volt)
    return SatelliteSignal(Signal(name=name, modulation="video", video=description), spacing_mhz)


SATELLITE_SIGNALS = {
    "A1": _satellite_signal("A1", mhz_per_volt=16, spacing_mhz=29.5),
    "A2": _satellite_signal("A2", mhz_per_volt=22.5, spacing_mhz=50.0),
}
"""Table 14's signals, by their names."""
TABLE_14 = {-2: 70, -1: 66, 1: 66, 2: 70}
"""By the unwanted channel, counted from the wanted channel N."""
_MIN_SATELLITE_MHZ = 500
"""A lower tuning is refused with `limit.no-satellite-channel`, which suggests 1200 MHz.

It is not in the standard. A satellite IF is far above it, so a lower tuning is a mistake.
"""


def _tuned_mhz(tuning: Tuning) -> float:
    assert tuning.tuned_mhz is not None
    return tuning.tuned_mhz


def _case(tuning: Tuning, offset_mhz: float, level: float, signal: Signal, place: str = "") -> Case:
    """A disturbance so far from the tuning, with its level corrected for the input's impedance."""
    return Case(
        frequency_hz=hz(_tuned_mhz(tuning) + offset_mhz),
        limit=level + tuning.impedance_db,
        signal=signal,
        tuning=tuning,
        place=place,
    )


def tv_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    """List the disturbances of Table 10 for this tuning and these signals."""
    band = channels.band_of(_tuned_mhz(tuning))
    if band is None:
        ranges = [f"{each.from_mhz:g}–{each.to_mhz:g}" for each in channels.BANDS.values()]
        raise SettingError.of("limit.no-tv-band", label=tuning.label, known=", ".join(ranges))
    for name in signals:
        unwanted = TV_SIGNALS[name]
        row_name = "C" if name == "C1" else name
        row = TABLE_10[band].get(row_name, ())
        for channel_offset, level in zip(_TABLE_10_COLUMNS, row, strict=False):
            if level is not None:
                offset_mhz = channel_offset * channels.SPACING_MHZ + unwanted.offset_mhz
                yield _case(tuning, offset_mhz, level, unwanted.signal, f"N{channel_offset:+}")


def tv_out_of_band(tuning: Tuning) -> tuple[Span, ...]:
    """The limit line of Table 11 for this tuning."""
    band = channels.band_of(_tuned_mhz(tuning))
    level = None
    if band in TABLE_11:
        level = TABLE_11[band] + tuning.impedance_db
    return (
        Span(_TABLE_11_FROM_MHZ, _TABLE_11_LIMIT_FROM_MHZ, None),
        Span(_TABLE_11_LIMIT_FROM_MHZ, _TABLE_11_TO_MHZ, level),
    )


def fm_out_of_band_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    """List the disturbances of Table 12. It has only one signal, so `signals` is not used."""
    if _tuned_mhz(tuning) not in TABLE_12_TUNINGS_MHZ:
        raise SettingError.of("limit.not-in-table-12", label=tuning.label)
    is_above_band = _tuned_mhz(tuning) == max(TABLE_12_TUNINGS_MHZ)
    is_on_image_side = is_above_band == tuning.oscillator_above
    for distance_mhz, row in TABLE_12.items():
        if distance_mhz == _IMAGE_DISTANCE_MHZ and not is_on_image_side:
            continue
        offset_mhz = distance_mhz if is_above_band else -distance_mhz
        yield _case(tuning, offset_mhz, row.level_for(tuning), STANDARD_AM)


def fm_in_band_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    """List the disturbances of Table 13. It has only one signal, so `signals` is not used."""
    if _tuned_mhz(tuning) != TABLE_13_TUNING_MHZ:
        raise SettingError.of("limit.not-in-table-13", label=tuning.label)
    offsets_mhz = {sign * distance_mhz for distance_mhz in TABLE_13 for sign in (1, -1)}
    for offset_mhz in sorted(offsets_mhz):
        row = TABLE_13[abs(offset_mhz)]
        yield _case(tuning, offset_mhz, row.level_for(tuning), FM_IN_BAND)


def satellite_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    """List the disturbances of Table 14 for this tuning and these signals."""
    if _tuned_mhz(tuning) < _MIN_SATELLITE_MHZ:
        raise SettingError.of("limit.no-satellite-channel", label=tuning.label)
    for name in signals:
        unwanted = SATELLITE_SIGNALS[name]
        for channel_offset, level in TABLE_14.items():
            offset_mhz = channel_offset * unwanted.spacing_mhz
            yield _case(tuning, offset_mhz, level, unwanted.signal, f"N{channel_offset:+}")
