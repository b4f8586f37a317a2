"""The disturbance over time, and how strongly it gets into the EUT."""

import math
import threading
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from analyser.core.clock import Clock
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import settable_dbm

_REMEMBERED_SETTINGS = 64
"""A cable keeps so many of its latest settings. It only bounds the memory."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Disturbance:
    """The RF on a cable at one moment. By default it is off."""

    frequency_hz: float = 1e6
    level_dbm: float = -140.0
    is_on: bool = False
    am_depth: float = 0.0
    """From 0 to 1."""
    am_rate_hz: float = AM_RATE_HZ
    is_modulated: bool = False
    """By AM or by FM."""
    tone_hz: float = AM_RATE_HZ
    """The rate of either, which is the tone that a receiver plays."""


class _Setting(NamedTuple):
    since_s: float
    disturbance: Disturbance


class Cable:
    """Carries RF from a generator to the EUT.

    It remembers recent settings, since sound and frames are made a little after their time.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._history = deque([_Setting(-math.inf, Disturbance())], maxlen=_REMEMBERED_SETTINGS)

    def set(self, disturbance: Disturbance) -> None:
        """Put this on the cable, from now on."""
        with self._lock:
            if disturbance != self._history[-1].disturbance:
                self._history.append(_Setting(self._clock.now_s(), disturbance))

    def at(self, time_s: float) -> Disturbance:
        """What was on the cable at this time, or else the oldest setting that is remembered."""
        with self._lock:
            for setting in reversed(self._history):
                if setting.since_s <= time_s:
                    return setting.disturbance
            return self._history[0].disturbance


class SimulatedGenerator:
    """A `Generator` that sets a cable at once, and never fails."""

    identity = "simulator"
    limit_dbm = math.inf
    by_hand = False

    def __init__(self, cable: Cable, ceiling_dbm: float) -> None:
        self._cable = cable
        self._ceiling_dbm = ceiling_dbm
        self.unconfirmed: set[str] = set()

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Do nothing, since a simulated setting takes no time."""

    def guard_for(self, duration_s: float) -> None:
        """Do nothing, since a simulated generator ends with its process."""

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Switch RF on with this setting. The level is checked against the ceiling."""
        self._cable.set(
            Disturbance(
                frequency_hz=frequency_hz,
                level_dbm=settable_dbm(level_dbm, self._ceiling_dbm),
                is_on=True,
                am_depth=signal.depth_percent / 100,
                is_modulated=signal.modulation != "none",
                tone_hz=signal.rate_hz,
            )
        )

    def confirm_on(self) -> None:
        """Do nothing, since a simulated output never trips."""

    def recover(self) -> None:
        """Switch RF off. There is no link to open again."""
        self.rf_off()

    def rf_off(self) -> None:
        """Take the RF off the cable."""
        self._cable.set(Disturbance())

    def close(self) -> None:
        """Switch RF off. There is no device to let go of."""
        self.rf_off()


@dataclass(frozen=True, slots=True)
class Resonance:
    """A frequency at which RF gets in more easily, by about `gain_db`. `quality` is its Q."""

    centre_hz: float
    quality: float
    gain_db: float


@dataclass(frozen=True, slots=True)
class Pickup:
    """A way in for RF: flat, but for the resonances of the EUT's leads and traces."""

    flat_threshold_dbm: float
    resonances: tuple[Resonance, ...] = ()

    def threshold_dbm(self, frequency_hz: float) -> float:
        """The level on the cable that gives a `drive` of 1 at this frequency."""
        power_gain = 1.0
        for resonance in self.resonances:
            detuning = frequency_hz / resonance.centre_hz - resonance.centre_hz / frequency_hz
            peak_gain = 10 ** (resonance.gain_db / 10)
            power_gain += peak_gain / (1 + (resonance.quality * detuning) ** 2)
        return self.flat_threshold_dbm - 10 * math.log10(power_gain)

    def drive(self, disturbance: Disturbance) -> float:
        """The RF amplitude inside the EUT, as a multiple of that at the threshold."""
        if not disturbance.is_on:
            return 0.0
        over_db = disturbance.level_dbm - self.threshold_dbm(disturbance.frequency_hz)
        return 10 ** (over_db / 20)
