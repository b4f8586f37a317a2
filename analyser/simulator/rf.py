"""The disturbance over time, and how strongly it gets into the set."""

import math
import threading
from collections import deque
from dataclasses import dataclass

from analyser.core.clock import Clock
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import settable_dbm


@dataclass(frozen=True, slots=True, kw_only=True)
class Disturbance:
    frequency_hz: float = 1e6
    level_dbm: float = -140.0
    on: bool = False
    am_depth: float = 0.0
    am_rate_hz: float = AM_RATE_HZ
    modulated: bool = False


class Cable:
    """Remembers recent settings, since sound and frames are made a little after their time."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._history = deque([(-math.inf, Disturbance())], maxlen=64)

    def set(self, disturbance: Disturbance) -> None:
        with self._lock:
            if disturbance != self._history[-1][1]:
                self._history.append((self._clock.now_s(), disturbance))

    def at(self, time_s: float) -> Disturbance:
        with self._lock:
            earlier = (state for since_s, state in reversed(self._history) if since_s <= time_s)
            return next(earlier, self._history[0][1])


class SimulatedGenerator:
    identity = "simulator"
    limit_dbm = math.inf
    by_hand = False

    def __init__(self, cable: Cable, ceiling_dbm: float) -> None:
        self._cable = cable
        self._ceiling_dbm = ceiling_dbm
        self.notes: list[str] = []
        self.unconfirmed: set[str] = set()

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """A simulated setting takes no time."""

    def guard_for(self, duration_s: float) -> None:
        """A simulated generator ends with its process."""

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        self._cable.set(
            Disturbance(
                frequency_hz=frequency_hz,
                level_dbm=settable_dbm(level_dbm, self._ceiling_dbm),
                on=True,
                am_depth=signal.depth_percent / 100,
                modulated=signal.modulation != "none",
            )
        )

    def confirm_on(self) -> None:
        """A simulated output never trips."""

    def recover(self) -> None:
        self.rf_off()

    def rf_off(self) -> None:
        self._cable.set(Disturbance())

    def close(self) -> None:
        self.rf_off()


@dataclass(frozen=True, slots=True)
class Resonance:
    centre_hz: float
    quality: float
    gain_db: float


@dataclass(frozen=True, slots=True)
class Pickup:
    """A way in for RF: flat, but for the resonances of the set's leads and traces."""

    flat_threshold_dbm: float
    resonances: tuple[Resonance, ...] = ()

    def threshold_dbm(self, frequency_hz: float) -> float:
        power = 1.0
        for resonance in self.resonances:
            detuning = frequency_hz / resonance.centre_hz - resonance.centre_hz / frequency_hz
            power += 10 ** (resonance.gain_db / 10) / (1 + (resonance.quality * detuning) ** 2)
        return self.flat_threshold_dbm - 10 * math.log10(power)

    def drive(self, disturbance: Disturbance) -> float:
        """The RF amplitude inside the set, as a multiple of that at the threshold."""
        if not disturbance.on:
            return 0.0
        return 10 ** ((disturbance.level_dbm - self.threshold_dbm(disturbance.frequency_hz)) / 20)
