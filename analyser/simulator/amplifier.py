"""A power amplifier between the generator and the set, and a sensor on its coupler."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.clock import Clock
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.simulator.rf import Cable, Disturbance

_CYCLE = np.cos(np.linspace(0, 2 * np.pi, 32, endpoint=False))
_WARM_S = 600.0
COUPLER_DB = 40.0


@dataclass(slots=True, kw_only=True)
class Amplifier:
    gain_db: float = 43.0
    ripple_db: float = 1.5
    """To either side, about once in each octave."""
    phase: float = 0.0
    drift_db: float = -1.0
    """As it warms up."""
    saturation_dbm: float = 80.0
    knee: float = 3.0
    """Rapp's smoothness: 2 bends early, and 10 clips."""
    trips_s: float = math.inf
    """From then on it gives nothing."""

    def envelope(self, drive: Disturbance, time_s: float) -> Array:
        """Over one cycle of the AM, in √mW."""
        gain_db = self.gain_db + self.drift_db * (1 - math.exp(-max(time_s, 0) / _WARM_S))
        gain_db += self.ripple_db * math.sin(9 * math.log(drive.frequency_hz) + self.phase)
        linear = from_db(drive.level_dbm + gain_db) * (1 + drive.am_depth * _CYCLE)
        squeeze = 1 + (linear / from_db(self.saturation_dbm)) ** (2 * self.knee)
        return np.asarray(
            linear / squeeze ** (0.5 / self.knee) * (drive.on and time_s < self.trips_s)
        )


def amplifier_in(state: str) -> Amplifier:
    """For a rehearsal, whose plan needs about 25 dBm."""
    return {
        "healthy": Amplifier(),
        "compressing": Amplifier(saturation_dbm=26.0),
        "tripping": Amplifier(trips_s=30.0),
        "off": Amplifier(trips_s=0.0),
    }[state]


class AmplifiedCable(Cable):
    """It is set to the drive, and gives the forward power less `loss_db`."""

    def __init__(self, clock: Clock, amplifier: Amplifier, loss_db: float = 0.0) -> None:
        super().__init__(clock)
        self.amplifier, self._loss_db, self._began_s = amplifier, loss_db, clock.now_s()

    def _envelope(self, time_s: float) -> Array:
        return self.amplifier.envelope(super().at(time_s), time_s - self._began_s)

    def at(self, time_s: float) -> Disturbance:
        drive = super().at(time_s)
        if not drive.on or not (carrier := float((envelope := self._envelope(time_s)).mean())):
            return replace(drive, on=False)
        depth = float(2 * np.mean(envelope * _CYCLE)) / carrier
        return replace(drive, level_dbm=to_db(carrier) - self._loss_db, am_depth=depth)

    def forward_mw(self) -> float:
        """Its mean, as a sensor takes it."""
        return float(np.mean(self._envelope(self._clock.now_s()) ** 2))


class SimulatedSensor:
    identity = "simulator"
    floor_dbm = -60.0

    def __init__(
        self, cable: AmplifiedCable, loss_db: Callable[[float], float], seed: int = 0
    ) -> None:
        self.cable, self._loss_db, self._random = cable, loss_db, np.random.default_rng(seed)
        self.readings = 0

    def read_dbm(self, frequency_hz: float) -> float:
        self.readings += 1
        power_mw = self.cable.forward_mw() / 10 ** (self._loss_db(frequency_hz) / 10)
        noise_mw = 10 ** ((self.floor_dbm - 15) / 10) * self._random.uniform(0.5, 1.5)
        return 10 * math.log10(power_mw + noise_mw) + self._random.normal(0, 0.015)

    def close(self) -> None:
        """There is no device to let go of."""
