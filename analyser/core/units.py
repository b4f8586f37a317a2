"""Decibels, the units of limits, and the disturbance's modulation."""

import math

AM_RATE_HZ = 1000.0  # clause 5.1.2
AM_DEPTH_PERCENT = 80.0
FIELD, EMF, TERMINAL = "dBµV/m", "dBµV e.m.f.", "dBµV"
EMF_DB = 20 * math.log10(2)  # a matched load sees half of the e.m.f.


def to_db(amplitude: float) -> float:
    """20 lg of an amplitude ratio. Zero is minus infinity, never a small stand-in."""
    return 20 * math.log10(amplitude) if amplitude > 0 else -math.inf


def from_db(level_db: float) -> float:
    return 10 ** (level_db / 20)


def seconds_of(clock: str) -> float:
    """From "2.5", "1:02.5" or "0:01:02.5"."""
    return sum(float(part) * 60**place for place, part in enumerate(clock.split(":")[::-1]))
