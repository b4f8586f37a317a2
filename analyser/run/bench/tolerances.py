"""The numbers by which a level is set with a power meter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LevellingTolerances:
    """Set by trial on simulated amplifiers, except where a source is named. None met a real one."""

    aim_over_db: float = 0.04
    """The aim lies this far over the target, so that a small error seldom tests the EUT under its
    level. Set by trial."""
    window_db: float = 0.13
    """A reading must be within `window_db` of the aim: from 0.09 under the target to 0.17 over."""
    doubtful_windows: float = 3.0
    """A reading that misses by less than so many windows may be noise, and is averaged."""
    repeats: int = 4
    """How many readings such an average has."""
    overshoot_db: float = 0.5
    """A reading further over the aim is not left on. So far over the ceiling, it stops a run."""
    clear_of_floor_db: float = 10.0
    """Over the sensor's floor by this, its noise adds less than 0.5 dB. A failure to level under
    this gives `level.under-range`."""

    # Finding the amplifier's gain

    back_off_db: float = 8.0
    """The gain is read this far under the aim: more than a ripple of ± 3 dB can rise in a step."""
    plausible_change_db: float = 6.0
    """A gain that has moved by more since the last point must be seen to follow a step."""
    max_gain_db: float = 70.0
    """The first drive assumes this much, which is more than an EMC amplifier has."""
    max_step_db: float = 20.0
    """No step up of the drive is larger, so that it cannot run away. A gain that has fallen by more
    since the last point gives `level.not-following`. Set by trial."""
    min_step_db: float = 4.0
    """A step of the drive must be this large to stand out of the meter's noise."""
    min_change_db: float = 1.0
    """A smaller change of the drive shows nothing of whether the reading follows it."""
    min_slope: float = 0.5
    """The reading follows the drive only if it moves by more than this for each dB. The ideal is 1.
    One that never follows gives `level.not-following`. Set by trial."""
    max_slope: float = 1.5
    """The reading follows the drive only if it moves by less than this for each dB."""
    max_steps: int = 20
    """A healthy amplifier is found in five, so this only ends a hunt."""
    neighbour_ratio: float = 1.12
    """The gain's trend is carried on only between frequencies within this ratio: a 10 % step."""

    # Compression

    max_compression_db: float = 0.5
    """The most that the carrier itself may be compressed. Its peaks then lose more than the 2 dB
    that IEC 61000-4-3 allows. More gives `level.flattened`."""
    min_am_fraction: float = 0.32 / 1.21
    """IEC 61000-4-3 wants 3.1 dB out for the 5.1 dB of an 80 % peak. Clipped there, AM adds 0.32 dB
    to the mean power in place of 1.21. An amplifier that bends softly adds less still. AM that adds
    under this fraction of its due gives `level.flattened`, which quotes the 5.1 dB."""
    max_am_factor: float = 2.0
    """AM that adds more than this many times its due means that the gain is moving. It gives
    `level.unsteady`."""
    lost_per_deficit: float = 1.32
    """Power that is lost at the peaks takes 1.6 times as much from the 1 kHz of a square law, which
    is 1.6 carriers. It is read as a fraction of the mean power, which is 1.32 carriers."""


LEVELLING = LevellingTolerances()
