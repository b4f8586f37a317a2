"""The simulated EUT's sound: hum, hiss, and the disturbance's AM through a square law."""

import math
from dataclasses import dataclass

import numpy as np

from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.core.signals import Array
from analyser.core.units import AM_DEPTH_PERCENT, from_db
from analyser.simulator.rf import Disturbance, Pickup, Resonance

_TYPICAL_PICKUP = Pickup(1.0, (Resonance(10.7e6, 4, 15), Resonance(68e6, 5, 20)))
_PICKUP_SI_DB = 40.0
"""The S/I at the pick-up's threshold."""
_TONE_HZ = 1000
"""The frequency of the reference tone, as the standard sets it."""
_CLOCK_RATIO = 1.0003
"""The generator's 1 kHz is not the sound card's."""
_BEAT_HZ = 1370.0
"""The pitch of the whistle when the disturbance comes through the tuner. Made up."""
_MAINS_HZ = 50.02
"""The fundamental of the hum, a little off 50 Hz. Made up."""
_HUM_HARMONICS = (1, 2, 3, 5, 11)
_MIN_CLIPPING_LEVEL = 0.6
"""The EUT clips at no less than this fraction of full scale. Made up."""
_CLIPPING_OVER_REFERENCE = 1.2
"""The EUT clips at this many times its reference, if that is higher. Made up."""


def wanted_sound(times_s: Array, *, has_tone: bool, pilot_hz: float = 0.0) -> Array:
    """The wanted signal's sound, where the reference tone is 1. A pilot of 0 Hz is none."""
    pilot = USUAL_FRACTION * np.sin(2 * np.pi * pilot_hz * times_s)
    return np.asarray(has_tone * np.sin(2 * np.pi * _TONE_HZ * times_s) + pilot)


@dataclass(frozen=True, slots=True, kw_only=True)
class Loudspeaker:
    """The EUT's audio output, and how RF gets into it."""

    pickup: Pickup = _TYPICAL_PICKUP
    reference_dbfs: float = -10.0
    hiss_db: float = -58.0
    hum_db: float = -48.0
    """The hiss and the hum's fundamental, against the reference tone."""
    has_beat: bool = False
    """The disturbance comes through the tuner, and whistles instead of being demodulated."""

    def threshold_dbm(self, frequency_hz: float, criterion_db: float) -> float:
        """The true level of RF at which the S/I falls to this criterion."""
        db_per_db_of_rf = 1 if self.has_beat else 2
        over_pickup_db = (_PICKUP_SI_DB - criterion_db) / db_per_db_of_rf
        return self.pickup.threshold_dbm(frequency_hz) + over_pickup_db

    def sound(
        self,
        times_s: Array,
        disturbance: Disturbance,
        wanted: Array | float,
        random: np.random.Generator,
    ) -> Array:
        """Make the samples at these times. `wanted` is from `wanted_sound`."""
        if self.has_beat:
            mix = self._beat(times_s, disturbance)
        else:
            mix = self._demodulated_am(times_s, disturbance)
        mix += wanted
        mix += from_db(self.hiss_db) / math.sqrt(2) * random.standard_normal(len(times_s))
        for harmonic in _HUM_HARMONICS:
            amplitude = from_db(self.hum_db) / harmonic
            mix += amplitude * np.sin(2 * np.pi * _MAINS_HZ * harmonic * times_s)
        reference = from_db(self.reference_dbfs)
        clipping_level = min(max(_MIN_CLIPPING_LEVEL, _CLIPPING_OVER_REFERENCE * reference), 1.0)
        return np.clip(reference * mix, -clipping_level, clipping_level)

    def _beat(self, times_s: Array, disturbance: Disturbance) -> Array:
        """A whistle that rises in proportion to the RF, where the reference tone is 1."""
        whistle = np.sin(2 * np.pi * _BEAT_HZ * times_s)
        return whistle * self.pickup.drive(disturbance) * from_db(-_PICKUP_SI_DB)

    def _demodulated_am(self, times_s: Array, disturbance: Disturbance) -> Array:
        """The AM and its second harmonic, where the reference tone is 1.

        A square law gives (1 + m cos x)² = 1 + m²/2 + 2m cos x + (m²/2) cos 2x.
        """
        depth = disturbance.am_depth
        scale = from_db(-_PICKUP_SI_DB) * self.pickup.drive(disturbance) ** 2
        scale /= 2 * AM_DEPTH_PERCENT / 100
        angles = 2 * np.pi * disturbance.am_rate_hz * _CLOCK_RATIO * times_s
        return scale * (2 * depth * np.cos(angles) + depth**2 / 2 * np.cos(2 * angles))
