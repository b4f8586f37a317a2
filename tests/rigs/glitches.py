"""A tone as a set gives it, and what a digital set does to it. The tests use it too."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
CLICKS = ("sample", "pulse", "spark", "ring", "noise", "thump")


def played(random: np.random.Generator, seconds: float, rate_hz: int = 48_000) -> Array:
    """Its peak is 1. It has a drifting clock, up to 10 % of distortion, hum and hiss."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    hz, drift = random.uniform(996, 1004), random.uniform(-2e-5, 2e-5)
    turns = 2 * np.pi * hz * times_s * (1 + drift * times_s) + random.uniform(0, 7)
    sound = np.sin(turns) + random.uniform(-0.01, 0.01)
    for harmonic in (2, 3, 5):
        sound += random.uniform(0, 0.15 / harmonic) * np.sin(harmonic * turns + harmonic)
    mains_hz = random.choice([50, 60]) + random.uniform(-0.1, 0.1)
    for harmonic in (1, 2, 3, 7):
        sound += random.uniform(0, 0.01 / harmonic) * np.sin(
            2 * np.pi * harmonic * mains_hz * times_s
        )
    return (
        sound + 10 ** (random.uniform(-80, -45) / 20) * random.standard_normal(len(sound)) / 2**0.5
    )


def click(shape: str, random: np.random.Generator, rate_hz: int = 48_000) -> Array:
    """Its peak is 1."""
    times_s = np.arange(round(0.005 * rate_hz)) / rate_hz
    wave = {
        "sample": 1.0 * (times_s == 0),
        "pulse": 1.0 * (times_s < random.uniform(1e-4, 2e-3)),
        "spark": np.exp(-times_s / random.uniform(1e-4, 1e-3)),
        "ring": np.exp(-times_s / 1e-3) * np.sin(2 * np.pi * random.uniform(500, 6000) * times_s),
        "noise": np.exp(-times_s / 1e-3) * random.standard_normal(len(times_s)),
        "thump": np.sin(np.pi * times_s / 0.005),
    }[shape]
    return random.choice([-1, 1]) * wave / np.abs(wave).max()


def silenced(sound: Array, start: int, count: int, how: str, random: np.random.Generator) -> Array:
    """As "zeros", as a "held" sample, under "hiss" or with a "fade" of 20 samples at each end."""
    gains = np.ones(len(sound))
    gains[start : start + count] = 0
    if how == "fade":
        gains[start - 20 : start] = np.linspace(1, 0, 20)
        gains[start + count : start + count + 20] = np.linspace(0, 1, 20)
    left = {"held": sound[start - 1], "hiss": 0.003 * random.standard_normal(len(sound))}
    return sound * gains + (1 - gains) * left.get(how, 0.0)
