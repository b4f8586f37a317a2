"""The meters alone, with no reference and no verdict."""

from collections import deque
from dataclasses import replace

import numpy as np

from analyser.audio.baseline.background import FEWEST_FRAMES, MOST_FRAMES, Background
from analyser.audio.dsp.blocks import as_channels, own_channel
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import MIXER_TICKS, Mixer
from analyser.audio.dsp.spectrum import HIGHEST_BIN
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import Level, Readings
from analyser.audio.meters.steady_tone import SteadyTone
from analyser.core.errors import InputError
from analyser.core.signals import Array

_BASELINE_TICKS = 2000


class AudioMeter:
    """Selective, band and weighted levels of a stream, in constant memory.

    The readings do not depend on how the stream is cut into blocks.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        centre_hz: float = 1000.0,
        channel: int = 1,
        bandwidth_hz: float | None = None,
        digital: bool = False,
    ) -> None:
        self._analysis = Analysis(
            rate_hz, centre_hz, channel, bandwidth_hz=bandwidth_hz, digital=digital
        )
        self._rate_hz = rate_hz
        self._frames: deque[Array] = deque(maxlen=MOST_FRAMES)
        self._ticks: Array = np.empty(0, complex)
        self._analysis.spectrum.on_frames.append(self._frames.extend)
        self._analysis.on_ticks.append(self._keep)

    def _keep(self, ticks: Baseband) -> None:
        filled = ticks.mixed[max(MIXER_TICKS - 1 - ticks.first, 0) :]
        self._ticks = np.concatenate((self._ticks, filled))[-_BASELINE_TICKS:]

    def push(self, block: Array) -> None:
        """Add `[samples]` or `[samples, channels]`.

        Floats have full scale at 1, and integers at the end of their type's range.
        """
        self._analysis.push(block)

    def readings(self) -> Readings:
        """The levels of everything pushed so far. Pushing may go on afterwards."""
        readings = self._analysis.readings()
        if len(self._frames) < FEWEST_FRAMES:
            return readings
        frames = np.array([each[:HIGHEST_BIN] for each in self._frames])
        background = replace(
            Background.learn(self._rate_hz, frames),
            ticks=tuple(self._ticks.view(float).tolist()),
            tuned=(self._analysis.centre_hz, self._analysis.timing.tick_s),
        )
        return replace(readings, background=background)


class SelectiveMeter:
    """The selective level alone, by the same filter and fit as `AudioMeter`'s, and far faster.

    Like a voltmeter, it averages a burst away and does not watch the chain. So it is for reading
    a steady tone, and never for a verdict.
    """

    def __init__(self, rate_hz: float, *, centre_hz: float = 1000.0, channel: int = 1) -> None:
        self._tuner = Mixer(rate_hz, centre_hz)
        self._steady = SteadyTone(self._tuner.timing)
        self._channel = channel

    def push(self, block: Array) -> None:
        """Add a block, as for `AudioMeter`."""
        samples = own_channel(as_channels(block, self._channel), self._channel)
        _, centres, besides = self._tuner.push(samples)
        if not besides.sum() < np.inf:
            raise InputError.of("sound.recording-damaged")
        besides[centres == 0] = np.inf
        self._steady.extend(centres, besides)

    def level(self) -> Level | None:
        """Over everything pushed so far; None for under 0.08 s, or for digital silence."""
        sums = self._steady.sums()
        return sums.level if sums else None
