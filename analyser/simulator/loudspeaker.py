"""The simulated set's sound: hum, hiss, and the disturbance's AM through a square law."""

import math
from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array
from analyser.core.units import AM_DEPTH_PERCENT, from_db
from analyser.simulator.rf import Disturbance, Pickup, Resonance

_CLOCK_ERROR = 1.0003  # the generator's 1 kHz is not the card's
_PICKUP_SI_DB = 40.0  # the S/I at the pick-up's threshold
_HEADROOM = 0.6
_BEAT_HZ = 1370.0
_PICKUP = Pickup(1.0, (Resonance(10.7e6, 4, 15), Resonance(68e6, 5, 20)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Loudspeaker:
    pickup: Pickup = _PICKUP
    reference_dbfs: float = -10.0
    hiss_db: float = -58.0
    hum_db: float = -48.0
    beats: bool = False
    """The disturbance comes through the tuner, and whistles instead of being demodulated."""

    def threshold_dbm(self, frequency_hz: float, criterion_db: float) -> float:
        return self.pickup.threshold_dbm(frequency_hz) + (_PICKUP_SI_DB - criterion_db) / (
            1 if self.beats else 2
        )

    def sound(
        self,
        times_s: Array,
        disturbance: Disturbance,
        wanted: bool | Array,
        random: np.random.Generator,
    ) -> Array:
        # (1 + m cos x)² = 1 + m²/2 + 2m cos x + (m²/2) cos 2x
        depth = disturbance.am_depth
        scale = from_db(-_PICKUP_SI_DB) * self.pickup.drive(disturbance) ** 2
        scale /= 2 * AM_DEPTH_PERCENT / 100
        turns = 2 * np.pi * disturbance.am_rate_hz * _CLOCK_ERROR * times_s
        mix = scale * (2 * depth * np.cos(turns) + depth**2 / 2 * np.cos(2 * turns))
        if self.beats:
            mix = np.sin(2 * np.pi * _BEAT_HZ * times_s) * self.pickup.drive(disturbance)
            mix *= from_db(-_PICKUP_SI_DB)
        mix += wanted * np.sin(2 * np.pi * 1000 * times_s)
        mix += from_db(self.hiss_db) / math.sqrt(2) * random.standard_normal(len(times_s))
        for harmonic in (1, 2, 3, 5, 11):
            mix += from_db(self.hum_db) / harmonic * np.sin(2 * np.pi * 50.02 * harmonic * times_s)
        headroom = min(max(_HEADROOM, 1.2 * from_db(self.reference_dbfs)), 1.0)
        return np.clip(from_db(self.reference_dbfs) * mix, -headroom, headroom)
