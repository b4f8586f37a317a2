"""Some HDMI capture sticks give stereo at 48 kHz as one channel at 96 kHz. This parts the two."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.protocols import SoundSource
from analyser.core.signals import INTERLEAVED_RATE_HZ, Array, AudioBlock

_SEGMENT_SAMPLES = 9600
"""0.1 s, which gives bins of 10 Hz."""
_TONE_RANGE_HZ = (200, 10_000)
"""The reference tone, a pilot or interference is sought in here."""
_FLOOR_BINS = 41
"""The noise beside a line is the median of so many bins."""
_MIN_OVER_FLOOR = 30.0
"""The tone's image must stand 15 dB over that noise."""
_MIN_IMAGE_FRACTION = 0.5
"""The image must have this much of the power that two equal channels give it."""
_MIN_OVER_HARMONIC = 10.0
"""The image must stand 10 dB over the tone's odd harmonic next to it, as no harmonic would."""
_FILE_LISTEN_S = 10.0
_LIVE_LISTEN_S = 0.3
"""How much of a recording, or of a live input, is searched for that image."""


def may_be_interleaved(rate_hz: float, samples: Array) -> bool:
    """Whether `[samples, channels]` have the rate and the one channel that such a stick states."""
    return rate_hz == INTERLEAVED_RATE_HZ and samples.shape[1] == 1


def shows_interleaving(samples: Array) -> bool:
    """Whether the strongest tone in these samples has the image of two channels that take turns.

    Even equal channels give one, since each sample then comes twice: a tone of f has an image at
    48 kHz − f, with tan(π f / 96 kHz) of its amplitude. A true input of 96 kHz has none.
    """
    whole = len(samples) // _SEGMENT_SAMPLES * _SEGMENT_SAMPLES
    if not whole or not np.isfinite(samples).all():
        return False
    segments = samples[:whole].reshape(-1, _SEGMENT_SAMPLES) * np.hanning(_SEGMENT_SAMPLES)
    powers = (np.abs(np.fft.rfft(segments)) ** 2).mean(axis=0)
    low, high = (round(hz * _SEGMENT_SAMPLES / INTERLEAVED_RATE_HZ) for hz in _TONE_RANGE_HZ)
    tone = low + int(powers[low:high].argmax())
    image = len(powers) - 1 - tone
    of_equal_channels = powers[tone] * np.tan(np.pi * tone / _SEGMENT_SAMPLES) ** 2
    min_power = max(
        _MIN_IMAGE_FRACTION * of_equal_channels,
        _MIN_OVER_FLOOR * ndimage.median_filter(powers, _FLOOR_BINS)[image],
        _MIN_OVER_HARMONIC * powers[image - 2 * tone],
    )
    return bool(powers[image] > min_power)


def source_is_interleaved(source: SoundSource, *, like_another: bool) -> bool:
    """Read a source's first sound, and say whether it is such a stick's.

    `like_another` says that a source of the same measurement was, so its form alone decides.
    """
    if source.rate_hz != INTERLEAVED_RATE_HZ:
        return False
    kept: list[Array] = [np.zeros(0)]
    left_s = _LIVE_LISTEN_S if source.live else _FILE_LISTEN_S
    with suppress(BenchError):  # whoever reads it next will meet the same fault
        while left_s > 0 and (block := source.read()):
            if not may_be_interleaved(block.rate_hz, block.samples):
                return False
            if like_another:
                return True
            kept.append(block.samples[:, 0])
            left_s -= block.duration_s
    return shows_interleaving(np.concatenate(kept))


class TwoChannels:
    """A sound source whose samples go to channels 1 and 2 in turn, at half the rate."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.rate_hz = INTERLEAVED_RATE_HZ / 2
        self.notes: list[str] = source.notes
        self.notes.append(Message("sound.parted", name=source.name))
        self._odd_sample: Array = np.zeros((0, 1))

    def __getattr__(self, name: str) -> Any:
        """All else is the source's own."""
        return getattr(self._source, name)

    def read(self) -> AudioBlock | None:
        """Give the source's next block as two channels."""
        while (block := self._source.read()) is not None:
            samples = np.concatenate((self._odd_sample, block.samples))
            whole = len(samples) // 2 * 2
            self._odd_sample = samples[whole:]
            if whole:
                return replace(block, samples=samples[:whole].reshape(-1, 2), rate_hz=self.rate_hz)
        return None
