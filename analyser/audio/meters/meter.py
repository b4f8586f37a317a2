"""The meters alone, with no reference and no verdict."""

from collections import deque
from dataclasses import replace

import numpy as np

from analyser.audio.baseline.background import MAX_SEGMENTS, MIN_SEGMENTS, Background
from analyser.audio.dsp.blocks import as_channels, single_channel
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import MIXER_LENGTH, Mixer
from analyser.audio.dsp.spectrum import HIGHEST_BIN
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import Level, Readings
from analyser.audio.meters.steady_tone import SteadyTone
from analyser.core.errors import InputError
from analyser.core.signals import Array

_KEPT_BASEBAND_SAMPLES = 2000
"""A baseline keeps its last 2 s, from which a judge's alarm learns the steady sound."""


class AudioMeter:
    """Reads the selective, band and weighted levels of a stream, in constant memory.

    The readings do not depend on how the stream is cut into blocks.

    Args:
        rate_hz: The sample rate.
        centre_hz: The frequency of the selective reading.
        channel: The channel to read, counted from 1.
        bandwidth_hz: Read all that a band-pass of this width lets by, and not one tone alone.
        digital: The input may be truly silent, as a digital output is.

    Raises:
        InputError: The rate, the centre or the bandwidth is out of its range.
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
        self._segments: deque[Array] = deque(maxlen=MAX_SEGMENTS)
        self._baseband: Array = np.empty(0, complex)
        self._analysis.spectrum.on_segments.append(self._segments.extend)
        self._analysis.on_baseband.append(self._keep_baseband)

    def _keep_baseband(self, baseband: Baseband) -> None:
        """Keep the latest baseband samples, other than those before the mixer had filled."""
        filled = baseband.samples[max(MIXER_LENGTH - 1 - baseband.first_index, 0) :]
        self._baseband = np.concatenate((self._baseband, filled))[-_KEPT_BASEBAND_SAMPLES:]

    def push(self, block: Array) -> None:
        """Measure the next block of sound.

        Args:
            block: Any number of samples, as `[samples]` or `[samples, channels]`. Floats have full
                scale at 1, and integers at the end of their type's range.

        Raises:
            InputError: The block is not audio, lacks the channel, or has another number of
                channels than earlier ones.
        """
        self._analysis.push(block)

    @property
    def is_idle(self) -> bool:
        """Whether nothing is wired to the channel: it is silent, bar the last bit or two."""
        return self._analysis.health.is_idle

    def readings(self) -> Readings:
        """Give the levels of everything pushed so far. Pushing may go on afterwards.

        Returns:
            The readings. Taken with RF off, they serve as a `SoundJudge`'s baseline.
        """
        analysis = self._analysis
        readings = analysis.readings()
        if len(self._segments) < MIN_SEGMENTS:
            return readings
        segments = np.array([segment[:HIGHEST_BIN] for segment in self._segments])
        background = replace(
            Background.learn(analysis.rate_hz, segments),
            baseband=tuple(self._baseband.view(float).tolist()),
            baseband_tuning=(analysis.centre_hz, analysis.timing.baseband_period_s),
        )
        return replace(readings, background=background)


class SelectiveMeter:
    """Reads the selective level alone, by the same filter and fit as `AudioMeter`, and far faster.

    Like a voltmeter, it averages a burst away and does not watch the chain. So it is for reading
    a steady tone, and never for a verdict.

    Args:
        rate_hz: The sample rate.
        centre_hz: The frequency of the reading.
        channel: The channel to read, counted from 1.

    Raises:
        InputError: The rate or the centre is out of its range.
    """

    def __init__(self, rate_hz: float, *, centre_hz: float = 1000.0, channel: int = 1) -> None:
        self._mixer = Mixer(rate_hz, centre_hz)
        self._steady_tone = SteadyTone(self._mixer.timing)
        self._channel = channel

    def push(self, block: Array) -> None:
        """Measure the next block of sound.

        Args:
            block: As for `AudioMeter.push`.

        Raises:
            InputError: The block is not audio, lacks the channel, or has samples that are not
                numbers.
        """
        samples = single_channel(as_channels(block, self._channel), self._channel)
        _, centres, side_powers = self._mixer.push(samples)
        if not side_powers.sum() < np.inf:
            raise InputError.of("sound.recording-damaged")
        side_powers[centres == 0] = np.inf  # the mark of digital silence
        self._steady_tone.extend(centres, side_powers)

    def level(self) -> Level | None:
        """Give the level of everything pushed so far.

        Returns:
            The level, or None for under 0.08 s of sound, or for digital silence.
        """
        totals = self._steady_tone.totals()
        return totals.level if totals else None
