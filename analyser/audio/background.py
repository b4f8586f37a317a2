"""The set's sound with RF off: from a baseline, or else from what lies under the reference tone."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from analyser.audio import filters
from analyser.audio.signature import Signature
from analyser.audio.spectrum import BIN_HZ, HIGHEST_BIN, floor_of, powers_of
from analyser.core.signals import Array

MOST_FRAMES = 120
FEWEST_FRAMES = 2
BINS = round(8000 / BIN_HZ)  # beyond this the band's filter is 40 dB down
COVERED_BINS = 7  # by a loud tone, on each side
_MAINS_STEPS = (round(100 / BIN_HZ), round(120 / BIN_HZ))
_OWN_DIRT = 1e-8  # in power: what rounding and distortion may put anywhere under a tone


@lru_cache(maxsize=8)
def band_weights(rate_hz: float) -> Array:
    frequencies_hz = np.arange(BINS) * BIN_HZ
    return filters.band_gain(frequencies_hz, rate_hz) ** 2 * (frequencies_hz < rate_hz / 2)


def low_bins(powers: Array) -> Array:
    """The first `BINS` along the last axis, even at a low sample rate."""
    out = np.zeros((*powers.shape[:-1], BINS))
    out[..., : powers.shape[-1]] = powers[..., :BINS]
    return out


def mains_between(powers: Array, bins: Array) -> Array:
    """What hum would put into these bins, going by its harmonics of like parity on either side."""
    last = powers.shape[-1] - 1
    sides = [
        np.minimum(powers[..., np.abs(bins - step)], powers[..., np.minimum(bins + step, last)])
        for step in _MAINS_STEPS
    ]
    return np.maximum(*sides)


@dataclass(frozen=True, slots=True)
class Background:
    """Plain numbers, so that `Readings` and `Reference` can still be written as JSON."""

    powers: tuple[float, ...]
    """The usual spectrum, in `Spectrum`'s bins."""
    frames: int
    loudest: float
    """The band's power in the loudest moments, if those came more than once."""
    signature: Signature

    @classmethod
    def learn(cls, rate_hz: float, frames: Array, signature: Signature | None = None) -> Self:
        """From the powers of `Spectrum`'s frames."""
        low = low_bins(frames)
        band = low @ band_weights(rate_hz)
        usual = low[band <= 2 * np.quantile(band, 0.25)]
        return cls(
            tuple(usual.mean(axis=0).tolist()),
            len(usual),
            float(np.sort(band)[max(len(band) - 3, 0)]),  # one click lies in two frames
            signature or Signature.learn(rate_hz, frames[:, :HIGHEST_BIN]),
        )

    def unsigned(self) -> Self:
        """For a channel that may sound like this one, but need not."""
        return replace(self, signature=replace(self.signature, lines=[], octaves=[]))

    @classmethod
    def under_tone(
        cls, rate_hz: float, frames: Array, tone_hz: float, power: float, near: Array
    ) -> Self:
        """From complex frames of a tone with this power. `near` has the lines that it covers.

        Codecs put noise around a tone, and hum puts lines around it. So only the hum well under
        it and the noise well over it can show that the set is still there.
        """
        powers, own_noise = powers_of(frames), _noise_follows_tone(frames, tone_hz)
        signature = Signature.learn(rate_hz, powers).within(
            0.55 * tone_hz, math.inf if own_noise else 1.6 * tone_hz, _OWN_DIRT * power
        )
        powers, bins = low_bins(powers), np.arange(BINS)
        orders = np.maximum(np.round(bins * BIN_HZ / tone_hz), 1)
        covered = bins[np.abs(bins - orders * tone_hz / BIN_HZ) <= COVERED_BINS]
        powers[:, covered] = np.maximum(mains_between(powers, covered), near[covered])
        if own_noise:
            powers *= powers.mean(axis=0) > 5 * floor_of(powers.mean(axis=0), len(powers))
        return cls.learn(rate_hz, powers, signature)


def _noise_follows_tone(frames: Array, tone_hz: float) -> bool:
    """Noise that modulation brings swells and sinks with the tone's waveform, and hiss does not.

    Bins that lie a multiple of the tone apart then have related phases.
    """
    phasors = frames / np.maximum(np.abs(frames), 1e-30)
    phasors = phasors[:, round(1.5 * tone_hz / BIN_HZ) : round(0.8 * frames.shape[1])]
    for shift in (round(order * tone_hz / BIN_HZ) for order in (1, 2)):
        if (pairs := phasors.shape[1] - shift) > 100:
            agreement = np.abs(np.sum(phasors[:, shift:] * phasors[:, :-shift].conj(), axis=1))
            if np.median(agreement) > 4 * math.sqrt(pairs):  # chance gives about 1.2
                return True
    return False
