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
    near_goal_db: float = 6.0
    """A gain that was read up to this much lower still does as well."""
    max_gain_db: float = 70.0
    """The first drive assumes this much, which is more than an EMC amplifier has."""
    blind_margin_db: float = 6.0
    """With no gain stated or known, the drive stays this far under its ceiling until the reading
    has followed it."""
    max_step_db: float = 20.0
    """No step up of the drive is larger. A gain that has fallen by more since the last point gives
    `level.not-following`. Set by trial."""
    min_blind_step_db: float = 2.0
    """The step up while there is no reading, if the aim is hardly over the sensor's stated floor.
    The sensor may be a more sensitive one than its driver allows for."""
    min_change_db: float = 1.0
    """A smaller change of the drive shows nothing of whether the reading follows it."""
    max_steps: int = 40
    """A healthy amplifier is found in five, so this only ends a hunt."""

    # Whether the meter can be trusted

    step_down_db: float = 4.0
    """The step that shows whether the reading follows. It stands out of the meter's noise."""
    step_down_growth_db: float = 2.0
    """Each further step down is longer by this, so that late readings cannot fit it."""
    same_gain_db: float = 0.75
    """Two steps agree if their gains differ by less. A false reading that happens to agree then
    leaves the power under 1 dB too high."""
    max_slope_error: float = 0.25
    """Over a short step they must also agree within this fraction of it. Volts that are taken for
    watts are off by 0.5."""
    max_attenuator_error_db: float = 3.0
    """After a step up, a gain that has changed by more ends the climb at once."""
    neighbour_ratio: float = 1.021
    """Within this ratio of frequency, which is a step of 2 %, one reading can confirm the gain."""
    neighbour_gain_db: float = 0.4
    """It does if it shows the neighbour's gain within this. A ripple of ± 3 dB in each octave adds
    0.55 dB at the most, so a false reading again costs under 1 dB."""
    over_stated_gain_db: float = 1.0
    """The gain may read this far over `max_gain_db`, for the errors of coupler and sensor. More
    gives `level.gain-too-high`."""
    under_stated_gain_db: float = 28.0
    """The gain may read this far under `max_gain_db`. The smallest mistake of unit, dBW for dBm, is
    30 dB. More gives `level.gain-too-low`."""
    readable_over_floor_db: float = 43.0
    """To read the gain for a level that is too low for the sensor, the blind bound allows this much
    over the floor. An amplifier 25 dB under `max_gain_db` then still reads clear of it."""

    # Compression

    max_compression_db: float = 0.5
    """The most that the carrier itself may be compressed. Its peaks then lose more than the 2 dB
    that IEC 61000-4-3 allows. More gives `level.flattened`."""
    max_corrections: int = 10
    """A carrier that is not on its aim after so many corrections gives `level.unsteady`."""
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
