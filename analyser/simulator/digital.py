"""A digital EUT: perfect, then with rare errors, then mute and frozen until it has locked again."""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.signals import Array
from analyser.picture import pattern
from analyser.simulator.eut import SimulatedEut
from analyser.simulator.loudspeaker import Loudspeaker
from analyser.simulator.rf import Cable, Disturbance, Pickup
from analyser.simulator.tube import COLUMNS, FRAME_RATE_HZ, ROWS, Tube, to_light

_THRESHOLD_ERRORS_PER_S = -math.log(0.95)
"""Random errors at this rate spoil 5 % of the seconds, which is the criterion ESR5."""
_UNLOCKING_ERRORS_PER_S = 20.0
"""At a higher rate of errors, the decoder loses lock. Made up."""
_MAX_DRIVE = 10.0
"""A stronger drive counts as this, so that the steep power of it cannot overflow."""
_REMEMBERED_FRAMES = 250
"""The decoder keeps so many frames, or 10 s, since sound and picture ask at different times."""

# What one error does.
_LOST_SOUND_S = 0.024
"""One frame of MPEG sound."""
_DAMAGED_FRAMES = 3
"""An error shows in so many frames. Made up."""
_BLOCK_PX = 8
"""The side of a damaged block, which is that of MPEG's transform."""
_DAMAGED_BLOCKS = 12
"""An error gives a run of so many blocks random colours. Made up."""
_DAMAGE_START_ROWS = 28
"""The run begins within so many blocks of the top. Made up."""
_DAMAGE_START_COLUMNS = 30
"""The run begins within so many blocks of the left. Made up."""

_OUTPUT_OVER_DECODER_DB = 10.0
"""The analogue output stage withstands this much more RF than the decoder. Made up."""
_NOISE_DB = -70
"""Of the hiss and of the hum, against the reference tone."""
_FRAME_ROUNDING = 1e-6
"""Keeps a sample on the boundary of two frames from being rounded into the earlier one."""


@dataclass(frozen=True, slots=True)
class DecodedFrame:
    """The decoder's state during one frame."""

    shown_number: int
    """The number of the picture on the screen."""
    is_locked: bool = True
    last_error_number: int = -_DAMAGED_FRAMES
    """The number of the last frame that had an error."""


class Decoder:
    """Decides, frame by frame, where the errors fall, so that sound and picture have the same ones.

    The rate of errors rises tenfold with each `tenfold_db` of RF. After losing lock, it needs
    `relock_s` to find it again.
    """

    def __init__(
        self,
        pickup: Pickup,
        cable: Cable,
        seed: int = 0,
        *,
        tenfold_db: float = 0.5,
        relock_s: float = 1.5,
    ) -> None:
        self.pickup = pickup
        self._cable = cable
        self._random = np.random.default_rng(seed)
        self._tenfold_db = tenfold_db
        self._relock_s = relock_s
        self._frames: OrderedDict[int, DecodedFrame] = OrderedDict()
        self._unlocked_until_s = -math.inf
        self._pending_strike_s: float | None = None
        self._mutex = threading.Lock()

    def strike(self, time_s: float, out_s: float = 0.0) -> None:
        """Apply a discharge at this time. It makes one error, or puts the EUT out for `out_s`."""
        self._pending_strike_s = time_s
        self._unlocked_until_s = max(self._unlocked_until_s, time_s + out_s)

    def frame(self, number: int) -> DecodedFrame:
        """Decode up to the frame of this number, and give it. One long past is given as clean."""
        with self._mutex:
            frames = self._frames
            if not frames:
                frames[number] = DecodedFrame(number)
            newest = next(reversed(frames))
            for following in range(newest + 1, number + 1):
                frames[following] = self._decode(following, frames[following - 1])
                if len(frames) > _REMEMBERED_FRAMES:
                    frames.popitem(last=False)
            return frames.get(number, DecodedFrame(number))

    def _decode(self, number: int, previous: DecodedFrame) -> DecodedFrame:
        """Work out one frame, from the RF and any discharge at its time."""
        time_s = number / FRAME_RATE_HZ
        drive = min(self.pickup.drive(self._cable.at(time_s)), _MAX_DRIVE)
        errors_per_s = _THRESHOLD_ERRORS_PER_S * drive ** (20 / self._tenfold_db)
        if errors_per_s > _UNLOCKING_ERRORS_PER_S:
            self._unlocked_until_s = max(self._unlocked_until_s, time_s + self._relock_s)
        strike_s = self._pending_strike_s
        is_struck = strike_s is not None and strike_s <= time_s
        if is_struck:
            self._pending_strike_s = None
        if time_s < self._unlocked_until_s and self._pending_strike_s is None:
            return replace(previous, is_locked=False)
        error_probability = -math.expm1(-errors_per_s / FRAME_RATE_HZ)
        if is_struck or self._random.random() < error_probability:
            return DecodedFrame(number, last_error_number=number)
        return DecodedFrame(number, last_error_number=previous.last_error_number)


@dataclass(frozen=True, slots=True, kw_only=True)
class _OutputStage(Pickup):
    """The way into the analogue output, which is harder than that into the decoder."""

    of_decoder: Pickup

    def threshold_dbm(self, frequency_hz: float) -> float:
        """The level at which S/I falls to 40 dB."""
        return self.of_decoder.threshold_dbm(frequency_hz) + _OUTPUT_OVER_DECODER_DB


@dataclass(frozen=True, slots=True, kw_only=True)
class _DigitalLoudspeaker(Loudspeaker):
    """Drops the wanted sound at each error, and while the lock is lost.

    Its `pickup` is that of its analogue output stage, which demodulates RF as any other does.
    """

    decoder: Decoder

    def threshold_dbm(self, frequency_hz: float, criterion_db: float) -> float:
        """The level at which the decoder reaches ESR5, whatever the criterion."""
        return self.decoder.pickup.threshold_dbm(frequency_hz)

    def sound(
        self,
        times_s: Array,
        disturbance: Disturbance,
        wanted: Array | float,
        random: np.random.Generator,
    ) -> Array:
        """Make the samples at these times."""
        numbers, frame_fractions = np.divmod(times_s * FRAME_RATE_HZ + _FRAME_ROUNDING, 1)
        is_playing = np.full(len(times_s), True)
        for number in range(int(numbers[0]), int(numbers[-1]) + 1):
            frame = self.decoder.frame(number)
            in_frame = numbers == number
            if not frame.is_locked:
                is_playing[in_frame] = False
            elif frame.last_error_number == number:
                is_playing[in_frame] &= frame_fractions[in_frame] > _LOST_SOUND_S * FRAME_RATE_HZ
        return Loudspeaker.sound(self, times_s, disturbance, wanted * is_playing, random)


@dataclass(frozen=True, slots=True, kw_only=True)
class _DigitalTube(Tube):
    """Shows the bars with a moving element, broken blocks after each error, and freezes."""

    decoder: Decoder

    def light(self, time_s: float, disturbance: Disturbance) -> Array:
        """Draw the screen at this time. The disturbance acts only through the decoder."""
        frame = self.decoder.frame(round(time_s * FRAME_RATE_HZ))
        signal = pattern.draw(ROWS, COLUMNS, frame.shown_number / FRAME_RATE_HZ)
        if frame.shown_number < frame.last_error_number + _DAMAGED_FRAMES:
            random = np.random.default_rng(frame.last_error_number)
            top = _BLOCK_PX * random.integers(_DAMAGE_START_ROWS)
            left = _BLOCK_PX * random.integers(_DAMAGE_START_COLUMNS)
            line = random.random((_DAMAGED_BLOCKS, 3)).repeat(_BLOCK_PX, axis=0)
            signal[top : top + _BLOCK_PX, left : left + len(line)] = line
        return to_light(signal)


def make_digital(eut: SimulatedEut, decoder: Decoder) -> SimulatedEut:
    """Make a digital copy of an EUT. The way in for RF that its sound had is now the decoder's."""
    pickup = eut.loudspeaker.pickup
    loudspeaker = _DigitalLoudspeaker(
        pickup=_OutputStage(0.0, of_decoder=pickup),
        hiss_db=_NOISE_DB,
        hum_db=_NOISE_DB,
        decoder=decoder,
    )
    return replace(eut, loudspeaker=loudspeaker, tube=_DigitalTube(pickup=pickup, decoder=decoder))
