"""The PAL-D channel plan, and the bands of Table 10. Frequencies are picture carriers in MHz."""

import re
from typing import NamedTuple

from analyser.core.errors import SettingError

# PAL-D, for the symbols of Table 3. These come from practice: see `marks.PAL_D`.
SOUND_OFFSET_MHZ = 6.5
"""How far the sound carrier lies above the picture carrier."""
SECOND_SOUND_OFFSET_MHZ = 6.742
"""How far the second sound carrier lies above the picture carrier.

It is unverified: see `marks.SECOND_SOUND`.
"""
SOUND_IF_MHZ = 31.5
"""The sound IF, which is f_i in Table 3."""
PICTURE_IF_MHZ = 38.0
"""The picture IF, which is f_v in Table 3."""
COLOUR_MHZ = 4.43361875
"""The colour subcarrier."""
SPACING_MHZ = 8.0
"""Between channels."""

_CARRIER_TOLERANCE_MHZ = 0.01
"""A frequency this near to a picture carrier is given its channel's name."""


def _channel_block(prefix: str, first: int, last: int, first_mhz: float) -> dict[str, float]:
    """Evenly spaced channels, by name."""
    numbers = range(first, last + 1)
    return {f"{prefix}-{number}": first_mhz + SPACING_MHZ * (number - first) for number in numbers}


CHANNELS = (
    _channel_block("DS", 1, 3, 49.75)
    | _channel_block("DS", 4, 5, 77.25)
    | _channel_block("DS", 6, 12, 168.25)
    | _channel_block("DS", 13, 24, 471.25)
    | _channel_block("DS", 25, 68, 607.25)
    | _channel_block("Z", 1, 7, 112.25)
    | _channel_block("Z", 8, 37, 224.25)
)
"""The standard names seven of these. The rest come from practice: see `marks.CHANNELS`."""


class TvBand(NamedTuple):
    """One band of Table 10."""

    from_mhz: float
    to_mhz: float
    test_channel: str
    """The channel in it that the standard recommends."""


BANDS = {
    "I": TvBand(48.5, 92, "DS-2"),
    "A1": TvBand(111, 167, "Z-4"),
    "III": TvBand(167, 223, "DS-9"),
    "A2": TvBand(223, 295, "Z-12"),
    "B": TvBand(295, 447, "Z-26"),
    "IV": TvBand(470, 566, "DS-18"),
    "V": TvBand(606, 870, "DS-42"),
}
"""Clause 4.2: one channel is tested in each of these that the EUT covers."""


def carrier_mhz(channel: str) -> float:
    """The picture carrier of a channel as people type it, such as "DS-2" or "z 04"."""
    match = re.fullmatch(r"\s*(DS|Z)[\s_–-]*0*(\d{1,2})\s*", channel.upper())
    name = f"{match[1]}-{match[2]}" if match else ""
    if name not in CHANNELS:
        raise SettingError.of("limit.unknown-channel", channel=channel)
    return CHANNELS[name]


def channel_at(mhz: float) -> str | None:
    """The name of the channel with this picture carrier, or None."""
    for name, channel_mhz in CHANNELS.items():
        if abs(channel_mhz - mhz) < _CARRIER_TOLERANCE_MHZ:
            return name
    return None


def band_of(mhz: float) -> str | None:
    """The name of the band that holds this frequency, or None."""
    for name, band in BANDS.items():
        if band.from_mhz <= mhz <= band.to_mhz:
            return name
    return None
