"""The PAL-D channel plan, and the bands of Table 10. Frequencies are picture carriers in MHz."""

import re

from analyser.core.errors import SettingError

SOUND_MHZ, SECOND_SOUND_MHZ = 6.5, 6.742
SOUND_IF_MHZ, PICTURE_IF_MHZ, COLOUR_MHZ = 31.5, 38.0, 4.43361875
SPACING_MHZ = 8.0


def _run(prefix: str, first: int, last: int, carrier_mhz: float) -> dict[str, float]:
    numbers = range(first, last + 1)
    return {f"{prefix}-{n}": carrier_mhz + SPACING_MHZ * (n - first) for n in numbers}


CHANNELS = (
    _run("DS", 1, 3, 49.75)
    | _run("DS", 4, 5, 77.25)
    | _run("DS", 6, 12, 168.25)
    | _run("DS", 13, 24, 471.25)
    | _run("DS", 25, 68, 607.25)
    | _run("Z", 1, 7, 112.25)
    | _run("Z", 8, 37, 224.25)
)
BANDS = {
    "I": (48.5, 92, "DS-2"),
    "A1": (111, 167, "Z-4"),
    "III": (167, 223, "DS-9"),
    "A2": (223, 295, "Z-12"),
    "B": (295, 447, "Z-26"),
    "IV": (470, 566, "DS-18"),
    "V": (606, 870, "DS-42"),
}
"""Each band's ends, and the channel in it that the standard recommends."""


def carrier_mhz(channel: str) -> float:
    match = re.fullmatch(r"\s*(DS|Z)[\s_–-]*0*(\d{1,2})\s*", channel.upper())
    if not match or f"{match[1]}-{match[2]}" not in CHANNELS:
        raise SettingError.of("limit.unknown-channel", channel=channel)
    return CHANNELS[f"{match[1]}-{match[2]}"]


def channel_at(mhz: float) -> str | None:
    return next((name for name, at in CHANNELS.items() if abs(at - mhz) < 0.01), None)


def band_of(mhz: float) -> str | None:
    return next((name for name, (low, high, _) in BANDS.items() if low <= mhz <= high), None)
