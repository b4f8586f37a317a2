"""Decibels, the units of limits, and the disturbance's modulation."""

import math

AM_RATE_HZ = 1000.0
"""Clause 5.1.2: the disturbance is modulated at 1 kHz."""
AM_DEPTH_PERCENT = 80.0
"""Clause 5.1.2: the disturbance is 80 % AM, at 1 kHz."""

FIELD = "dBµV/m"
"""The unit of a field strength: Tables 1 to 4."""
EMF = "dBµV e.m.f."
"""The unit of a source's open-circuit voltage: Tables 5 to 9."""
TERMINAL = "dBµV"
"""The unit of the voltage at the antenna terminal: Tables 10 to 14."""
EMF_DB = 20 * math.log10(2)
"""How far the e.m.f. lies over the voltage across a matched load, which is half of it."""

MAX_SENSOR_NOISE_DBM = -30.0
"""The bottom of a thermal power sensor's range. No usual sensor's own noise reads higher."""

_MINUTE_S = 60
"""The seconds in a minute, and also the minutes in an hour."""


def to_db(amplitude: float) -> float:
    """20 lg of an amplitude ratio. Zero is minus infinity, never a small stand-in."""
    return 20 * math.log10(amplitude) if amplitude > 0 else -math.inf


def from_db(level_db: float) -> float:
    """The amplitude ratio of a level in decibels."""
    return 10 ** (level_db / 20)


def parse_time_s(text: str) -> float:
    """Read a time such as "2.5", "1:02.5" or "0:01:02.5" as seconds."""
    seconds_first = reversed(text.split(":"))
    return sum(float(part) * _MINUTE_S**power for power, part in enumerate(seconds_first))
