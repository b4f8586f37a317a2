"""A power amplifier between the generator and the EUT, and a sensor on its coupler."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.clock import Clock
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.simulator.rf import Cable, Disturbance

COUPLER_DB = 40.0
"""The loss from the forward power to the sensor, in a rehearsal."""

_AM_CYCLE = np.cos(np.linspace(0, 2 * np.pi, 32, endpoint=False))
_WARM_UP_S = 600.0
"""The time constant of the gain's drift."""
_RIPPLE_RADIANS_PER_LOG_HZ = 9
"""This is nearly 2π / ln 2, or one ripple in each octave."""

_COMPRESSING_SATURATION_DBM = 26.0
"""A rehearsal's plan needs about 25 dBm."""
_TRIPPING_AFTER_S = 30.0
"""A rehearsal's "tripping" amplifier gives nothing after this long. Made up."""

_NOISE_UNDER_FLOOR_DB = 15
"""A sensor's own noise is this far under its floor, in the mean. Made up."""
_NOISE_POWER_RANGE = (0.5, 1.5)
"""In each reading, the noise's power has a random factor from this range."""
_READING_DEVIATION_DB = 0.015
"""The standard deviation of a sensor's readings. Made up."""


@dataclass(slots=True, kw_only=True)
class Amplifier:
    """An amplifier whose gain ripples, drifts and compresses, and which may trip."""

    gain_db: float = 43.0
    ripple_db: float = 1.5
    """To either side, about once in each octave."""
    phase: float = 0.0
    """Of the ripple, in radians."""
    drift_db: float = -1.0
    """The change of gain as it warms up."""
    saturation_dbm: float = 80.0
    knee: float = 3.0
    """Rapp's smoothness: 2 bends early, and 10 clips."""
    trips_s: float = math.inf
    """From then on it gives nothing."""

    def envelope(self, drive: Disturbance, time_s: float) -> Array:
        """The output's amplitude in √mW over one cycle of the AM, `time_s` after switching on."""
        if not drive.is_on or time_s >= self.trips_s:
            return np.zeros_like(_AM_CYCLE)
        warmth = 1 - math.exp(-max(time_s, 0) / _WARM_UP_S)
        ripple = math.sin(_RIPPLE_RADIANS_PER_LOG_HZ * math.log(drive.frequency_hz) + self.phase)
        gain_db = self.gain_db + self.drift_db * warmth + self.ripple_db * ripple
        linear = from_db(drive.level_dbm + gain_db) * (1 + drive.am_depth * _AM_CYCLE)
        compression = 1 + (linear / from_db(self.saturation_dbm)) ** (2 * self.knee)
        return np.asarray(linear / compression ** (0.5 / self.knee))


def amplifier_in_state(state: str) -> Amplifier:
    """Make a rehearsal's amplifier, in the state that `analyser simulate` was asked for."""
    amplifiers = {
        "healthy": Amplifier(),
        "compressing": Amplifier(saturation_dbm=_COMPRESSING_SATURATION_DBM),
        "tripping": Amplifier(trips_s=_TRIPPING_AFTER_S),
        "off": Amplifier(trips_s=0.0),
    }
    return amplifiers[state]


class AmplifiedCable(Cable):
    """A cable with an amplifier in it. It is set to the drive, and gives what reaches the EUT."""

    def __init__(self, clock: Clock, amplifier: Amplifier, loss_db: float = 0.0) -> None:
        super().__init__(clock)
        self.amplifier = amplifier
        self._loss_db = loss_db
        self._start_s = clock.now_s()

    def _envelope(self, time_s: float) -> Array:
        """The amplifier's output in √mW, over one cycle of the AM at this time."""
        return self.amplifier.envelope(super().at(time_s), time_s - self._start_s)

    def at(self, time_s: float) -> Disturbance:
        """The forward power less `loss_db`, with the depth of AM that compression leaves."""
        drive = super().at(time_s)
        if not drive.is_on:
            return drive
        envelope = self._envelope(time_s)
        carrier = float(envelope.mean())
        if not carrier:
            return replace(drive, is_on=False)
        depth = float(2 * np.mean(envelope * _AM_CYCLE)) / carrier
        return replace(drive, level_dbm=to_db(carrier) - self._loss_db, am_depth=depth)

    def forward_mw(self) -> float:
        """The mean forward power just now, as a sensor takes it."""
        return float(np.mean(self._envelope(self._clock.now_s()) ** 2))


class SimulatedSensor:
    """A `PowerSensor` on the amplifier's coupler, whose loss at each frequency is `loss_db`."""

    identity = "simulator"
    floor_dbm = -60.0
    reading_s = 0.0

    def __init__(
        self, cable: AmplifiedCable, loss_db: Callable[[float], float], seed: int = 0
    ) -> None:
        self.cable = cable
        self.readings = 0
        """How many have been taken."""
        self._loss_db = loss_db
        self._random = np.random.default_rng(seed)

    def read_level(self, frequency_hz: float) -> float:
        """Read the power at the coupler's port, with the sensor's noise and scatter."""
        self.readings += 1
        power_mw = self.cable.forward_mw() / 10 ** (self._loss_db(frequency_hz) / 10)
        mean_noise_mw = 10 ** ((self.floor_dbm - _NOISE_UNDER_FLOOR_DB) / 10)
        noise_mw = mean_noise_mw * self._random.uniform(*_NOISE_POWER_RANGE)
        return 10 * math.log10(power_mw + noise_mw) + self._random.normal(0, _READING_DEVIATION_DB)

    def close(self) -> None:
        """Do nothing, since there is no device to let go of."""
