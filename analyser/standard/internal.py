"""Internal immunity: Tables 10 to 14. Levels are in dBµV at the antenna terminal, in 75 Ω."""

from collections.abc import Iterator
from dataclasses import dataclass

from analyser.core.errors import SettingError
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.standard import channels
from analyser.standard.lines import Span, hz
from analyser.standard.tuning import Tuning


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """One disturbance to apply to a set that is tuned in one way."""

    frequency_hz: int
    limit: float | None
    signal: Signal = STANDARD_AM
    tuning: Tuning
    place: str = ""
    """Such as "N+1", or the exception band that it lies in."""


def _sound(name: str) -> Signal:
    return Signal(name=name, modulation="fm", deviation_hz=30e3)


def _satellite(name: str, mhz_per_volt: float) -> Signal:
    words = Message("signal.video-fm", mhz_per_volt=mhz_per_volt)
    return Signal(name=name, modulation="video", video=words)


TV_SIGNALS = {
    "A": (Signal(name="A", modulation="none"), 0.0),
    "B": (Signal(name="B", modulation="none", spread_hz=0.5e6), 0.0),
    "C": (_sound("C"), channels.SOUND_MHZ),
    "C1": (_sound("C1"), channels.SOUND_MHZ),
    "C2": (_sound("C2"), channels.SECOND_SOUND_MHZ),
    "D": (Signal(name="D", modulation="am", depth_percent=80), 0.0),
}
"""Each signal, and how far it lies above its channel's picture carrier."""
SIGNAL_E = Signal(name="E", modulation="am", depth_percent=80)
FM_IN_BAND = Signal(name="FM", modulation="fm", deviation_hz=40e3)
SATELLITE_SIGNALS = {"A1": (_satellite("A1", 16), 29.5), "A2": (_satellite("A2", 22.5), 50.0)}
"""Each signal, and its channel spacing."""

_STEPS = (-5, -4, -1, 1, 4, 5, 9)
_X, _Y = 10, 20
_: None = None
Row = tuple[int | None, ...]
_LOW: dict[str, Row] = {
    "A": (_, _, 73, 73, _, _, _),
    "B": (_, _, 61, 61, _, _, _),
    "C": (_, _, 73 - _X, 73 - _X, _, _, _),
    "C2": (_, _, 73 - _Y, 73 - _Y, _, _, _),
}
_SUPPLEMENTARY: dict[str, Row] = {
    "A": (_, _, 73, 73, _, _, 68),
    "B": (_, _, 61, 61, _, _, 56),
    "C": (70, 70, 73 - _X, 73 - _X, 70, 70, 68 - _X),
    "C2": (_, _, 73 - _Y, 73 - _Y, _, _, 68 - _Y),
    "D": (70, 70, _, _, 70, 70, _),
}
_HIGH: dict[str, Row] = {
    "A": (_, _, 77, 77, 80, 80, 68),
    "B": (_, _, 65, 65, 68, 68, 56),
    "C": (74, 74, 77 - _X, 77 - _X, 80 - _X, 80 - _X, 68 - _X),
    "C2": (_, _, 77 - _Y, 77 - _Y, 80 - _Y, 80 - _Y, 68 - _Y),
    "D": (74, 74, _, _, _, _, _),
}
TABLE_10: dict[str, dict[str, Row]] = {
    "I": _LOW,
    "A1": _SUPPLEMENTARY,
    "III": {name: (*row[:-1], None) for name, row in _SUPPLEMENTARY.items()},  # footnote 1
    "A2": _HIGH,
    "B": _HIGH,
    "IV": _HIGH,
    "V": {
        "A": (80, 80, 77, 77, 80, 80, _),
        "B": (68, 68, 65, 65, 68, 68, _),
        "C": (80 - _X, 80 - _X, 77 - _X, 77 - _X, 80 - _X, 80 - _X, 62),
        "C2": (80 - _Y, 80 - _Y, 77 - _Y, 77 - _Y, 80 - _Y, 80 - _Y, _),
        "D": (_, _, _, _, _, _, 62),
    },
}
TABLE_11 = {"I": 89, "III": 104}
# By the distance from the tuning in MHz: mono, then stereo.
TABLE_12 = {
    **dict.fromkeys((21.4, 10.7, 0.5, 0.4, 0.35), (80.0, 80.0)),
    **{0.3: (72.4, 69.2), 0.25: (64.8, 58.4), 0.2: (57.2, 47.6), 0.15: (49.6, 36.8), 0.1: (42, 26)},
}
TABLE_12_TUNINGS_MHZ = (87.1, 107.9)
TABLE_13 = {
    **{0.5: (85, 85), 0.4: (85, 85), 0.35: (80, 80), 0.3: (72, 72), 0.25: (63, 63), 0.2: (59, 58)},
    **{
        0.15: (57, 47),
        0.1: (53, 32),
        0.075: (49, 20),
        0.05: (41, 14),
        0.025: (34, 14),
        0: (29, 20),
    },
}
TABLE_13_TUNING_MHZ = 98.0
TABLE_14 = {-2: 70, -1: 66, 1: 66, 2: 70}


def _tuned_mhz(tuning: Tuning) -> float:
    assert tuning.tuned_mhz is not None
    return tuning.tuned_mhz


def _case(tuning: Tuning, offset_mhz: float, level: float, signal: Signal, place: str = "") -> Case:
    return Case(
        frequency_hz=hz(_tuned_mhz(tuning) + offset_mhz),
        limit=level + tuning.impedance_db,
        signal=signal,
        tuning=tuning,
        place=place,
    )


def tv_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    band = channels.band_of(_tuned_mhz(tuning))
    if band is None:
        known = ", ".join(f"{low:g}–{high:g}" for low, high, _ in channels.BANDS.values())
        raise SettingError.of("limit.no-tv-band", label=tuning.label, known=known)
    for name in signals:
        signal, above_mhz = TV_SIGNALS[name]
        row = TABLE_10[band].get("C" if name == "C1" else name, ())
        for step, level in zip(_STEPS, row, strict=False):
            if level is not None:
                offset_mhz = step * channels.SPACING_MHZ + above_mhz
                yield _case(tuning, offset_mhz, level, signal, f"N{step:+}")


def tv_out_of_band(tuning: Tuning) -> tuple[Span, ...]:
    level = TABLE_11.get(channels.band_of(_tuned_mhz(tuning)) or "")
    return Span(0.15, 26, None), Span(26, 30, level and level + tuning.impedance_db)


def fm_out_of_band_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    if _tuned_mhz(tuning) not in TABLE_12_TUNINGS_MHZ:
        raise SettingError.of("limit.not-in-table-12", label=tuning.label)
    above = _tuned_mhz(tuning) > 100
    for away_mhz, levels in TABLE_12.items():
        if away_mhz != 21.4 or above == tuning.oscillator_above:  # that one is the image
            yield _case(
                tuning, away_mhz if above else -away_mhz, levels[tuning.stereo], STANDARD_AM
            )


def fm_in_band_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    if _tuned_mhz(tuning) != TABLE_13_TUNING_MHZ:
        raise SettingError.of("limit.not-in-table-13", label=tuning.label)
    for offset_mhz in sorted({sign * away for away in TABLE_13 for sign in (1, -1)}):
        yield _case(tuning, offset_mhz, TABLE_13[abs(offset_mhz)][tuning.stereo], FM_IN_BAND)


def satellite_cases(tuning: Tuning, signals: list[str]) -> Iterator[Case]:
    if _tuned_mhz(tuning) < 500:
        raise SettingError.of("limit.no-satellite-channel", label=tuning.label)
    for name in signals:
        signal, spacing_mhz = SATELLITE_SIGNALS[name]
        for step, level in TABLE_14.items():
            yield _case(tuning, step * spacing_mhz, level, signal, f"N{step:+}")
