"""A digital set: perfect, then rare errors, then mute and frozen until it has locked again."""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.signals import Array
from analyser.picture import pattern
from analyser.simulator.loudspeaker import Loudspeaker
from analyser.simulator.rf import Cable, Disturbance, Pickup
from analyser.simulator.sets import SimulatedSet
from analyser.simulator.tube import COLUMNS, FRAME_RATE_HZ, ROWS, Tube, to_light

_AT_THRESHOLD = -math.log(0.95)  # errors a second, for ESR5
_UNLOCKING = 20.0  # errors a second
_SPOILT_FRAMES = 3
_LOST_S = 0.024  # one frame of MPEG sound
_REMEMBERED = 250


@dataclass(frozen=True, slots=True)
class _Frame:
    shown: int
    """The number of the picture on the screen."""
    locked: bool = True
    last_error: int = -_SPOILT_FRAMES


class Decoder:
    """It goes frame by frame, so that the sound and the picture have the same errors."""

    def __init__(
        self,
        pickup: Pickup,
        cable: Cable,
        seed: int = 0,
        *,
        tenfold_db: float = 0.5,
        relock_s: float = 1.5,
    ) -> None:
        self._pickup, self._cable, self._random = pickup, cable, np.random.default_rng(seed)
        self._tenfold_db, self._relock_s = tenfold_db, relock_s
        self._frames: OrderedDict[int, _Frame] = OrderedDict()
        self._locks_s = self._struck_s = -math.inf
        self._lock = threading.Lock()

    def strike(self, time_s: float, out_s: float = 0.0) -> None:
        """A discharge makes one error, or puts the set out for this long."""
        self._struck_s, self._locks_s = time_s, max(self._locks_s, time_s + out_s)

    def at(self, number: int) -> _Frame:
        with self._lock:
            frames = self._frames
            if not frames:
                frames[number] = _Frame(number)
            for each in range(next(reversed(frames)) + 1, number + 1):
                frames[each] = self._decode(each, frames[each - 1])
                if len(frames) > _REMEMBERED:
                    frames.popitem(last=False)
            return frames.get(number, _Frame(number))

    def _decode(self, number: int, before: _Frame) -> _Frame:
        time_s = number / FRAME_RATE_HZ
        drive = self._pickup.drive(self._cable.at(time_s))
        per_s = _AT_THRESHOLD * min(drive, 10.0) ** (20 / self._tenfold_db)
        if per_s > _UNLOCKING:
            self._locks_s = max(self._locks_s, time_s + self._relock_s)
        struck = -math.inf < self._struck_s <= time_s
        self._struck_s = -math.inf if struck else self._struck_s
        if time_s < self._locks_s and self._struck_s == -math.inf:
            return replace(before, locked=False)
        errs = struck or self._random.random() < -math.expm1(-per_s / FRAME_RATE_HZ)
        return _Frame(number, last_error=number if errs else before.last_error)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Loudspeaker(Loudspeaker):
    decoder: Decoder

    def threshold_dbm(self, frequency_hz: float, criterion_db: float) -> float:
        return self.pickup.threshold_dbm(frequency_hz)

    def sound(
        self,
        times_s: Array,
        disturbance: Disturbance,
        wanted: bool | Array,
        random: np.random.Generator,
    ) -> Array:
        numbers, into = np.divmod(times_s * FRAME_RATE_HZ + 1e-6, 1)
        playing = np.full(len(times_s), wanted)
        for number in range(int(numbers[0]), int(numbers[-1]) + 1):
            frame, own = self.decoder.at(number), numbers == number
            if not frame.locked or frame.last_error == number:
                playing[own] &= frame.locked & (into[own] > _LOST_S * FRAME_RATE_HZ)
        return Loudspeaker.sound(self, times_s, Disturbance(), playing, random)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Tube(Tube):
    decoder: Decoder

    def light(self, time_s: float, disturbance: Disturbance) -> Array:
        frame = self.decoder.at(round(time_s * FRAME_RATE_HZ))
        signal = pattern.draw(ROWS, COLUMNS, frame.shown / FRAME_RATE_HZ)
        if frame.shown < frame.last_error + _SPOILT_FRAMES:
            random = np.random.default_rng(frame.last_error)
            top, left = 8 * random.integers(28), 8 * random.integers(30)
            signal[top : top + 8, left : left + 96] = random.random((12, 3)).repeat(8, axis=0)
        return to_light(signal)


def made_digital(tv: SimulatedSet, decoder: Decoder) -> SimulatedSet:
    """The way in for RF that its sound had is now the decoder's."""
    pickup = tv.loudspeaker.pickup
    return replace(
        tv,
        loudspeaker=_Loudspeaker(pickup=pickup, hiss_db=-70, hum_db=-70, decoder=decoder),
        tube=_Tube(pickup=pickup, decoder=decoder),
    )
