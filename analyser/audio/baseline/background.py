"""The set's sound with RF off: from a baseline, or else from what lies under the reference tone."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from analyser.audio.baseline.signature import Signature, quantiles
from analyser.audio.dsp import filters
from analyser.audio.dsp.spectrum import BIN_HZ, HIGHEST_BIN, floor_of, powers_of
from analyser.core.signals import Array

MOST_FRAMES = 120
FEWEST_FRAMES = 2
BINS = round(8000 / BIN_HZ)  # beyond this the band's filter is 40 dB down
COVERED_BINS = 7  # by a loud tone, on each side
_CLEAR = 1.6  # times the tone's frequency: over this, codecs add little noise
_MAINS_STEPS = (round(100 / BIN_HZ), round(120 / BIN_HZ))


@lru_cache(maxsize=8)
def band_weights(rate_hz: float) -> Array:
    frequencies_hz = np.arange(BINS) * BIN_HZ
    return filters.band_gain(frequencies_hz, rate_hz) ** 2 * (frequencies_hz < rate_hz / 2)


def low_bins(powers: Array) -> Array:
    """The first `BINS` along the last axis, even at a low sample rate."""
    out = np.zeros((*powers.shape[:-1], BINS), powers.dtype)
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
    tone_hz: float | None = None
    """Of the reference tone that it lay under."""
    at_most: "Background | None" = None
    """Under a tone: with all that may be the set's, and not only what surely is."""
    ticks: tuple[float, ...] = ()
    """Of a baseline's end, as real and imaginary parts in turn."""
    tuned: tuple[float, float] | None = None
    """The centre that those were mixed down from, and their length."""

    @classmethod
    def learn(cls, rate_hz: float, frames: Array, signature: Signature | None = None) -> Self:
        """From the powers of `Spectrum`'s frames."""
        low = low_bins(frames)
        band = low @ band_weights(rate_hz).astype(low.dtype)
        usual = low[band <= 2 * quantiles(band, 0.25)[0]]
        return cls(
            tuple(usual.mean(axis=0).tolist()),
            len(usual),
            float(np.sort(band)[max(len(band) - 3, 0)]),  # one click lies in two frames
            signature or Signature.learn(rate_hz, frames[:, :HIGHEST_BIN]),
        )

    def line_at(self, frequency_hz: float) -> float:
        """Its amplitude, or zero if none stands out."""
        powers, centre = np.array(self.powers), round(frequency_hz / BIN_HZ)
        lobe = slice(centre - 2, centre + 3)
        noise = float(floor_of(powers, self.frames)[lobe].sum())
        power = float(powers[lobe].sum()) - noise
        return math.sqrt(power) if power > 2 * noise else 0.0

    def excuses(self, now: Array) -> Array:
        """Its powers, less those that lay alike on both sides of the tone and now do not.

        Ripple and flutter put lines there that go with the tone. Hum stays on both sides.
        """
        powers = np.array(self.powers)
        if self.tone_hz is None:
            return powers
        centre = self.tone_hz / BIN_HZ
        near = np.arange(round(centre / 2), min(round(1.5 * centre), BINS))
        across = np.minimum(np.round(2 * centre - near).astype(int), BINS - 1)
        then, still = (maximum_filter1d(each, 3)[across] for each in (powers, low_bins(now)))
        gone = (then > powers[near] / 4) & (still < then / 10)
        powers[near[gone]] *= still[gone] / then[gone]
        return powers

    def unsigned(self) -> Self:
        """For a channel that may sound like this one, but need not."""
        return replace(self, signature=replace(self.signature, lines=[], octaves=[]))

    @classmethod
    def under_tone(
        cls, rate_hz: float, frames: Array, tone_hz: float, dirt: float, near: Array
    ) -> Self:
        """From complex frames of a tone. `near` has the lines that it covers, and under a power of
        `dirt` anything may be the tone's own.

        Codecs put noise around a tone, and hum puts lines around it. So only the hum well under
        it and the noise well over it can show that the set is still there.
        """
        powers, own_noise = powers_of(frames), _noise_follows_tone(frames, tone_hz)
        signature = Signature.learn(rate_hz, powers, masked=True).within(
            0.55 * tone_hz, math.inf if own_noise else _CLEAR * tone_hz, dirt
        )
        powers, bins = low_bins(powers), np.arange(BINS)
        orders = np.maximum(np.round(bins * BIN_HZ / tone_hz), 1)
        covered = bins[np.abs(bins - orders * tone_hz / BIN_HZ) <= COVERED_BINS]
        with_harmonics = powers.copy()
        powers[:, covered] = np.maximum(mains_between(powers, covered), near[covered])
        at_most = np.where(orders > 1, with_harmonics, powers)
        if own_noise:
            powers *= powers.mean(axis=0) > 5 * floor_of(powers.mean(axis=0), len(powers))
        sure = cls.learn(rate_hz, powers, signature)
        # A codec's noise comes and goes, so only sound far from the tone shows a burst.
        far = cls.learn(rate_hz, powers * (bins * BIN_HZ > _CLEAR * tone_hz), signature)
        usual, usual_far = (np.dot(each.powers, band_weights(rate_hz)) for each in (sure, far))
        return replace(
            sure,
            loudest=min(sure.loudest, float(1.1 * usual + 3 * max(far.loudest - usual_far, 0.0))),
            tone_hz=tone_hz,
            at_most=cls.learn(rate_hz, at_most, signature),
        )


def _noise_follows_tone(frames: Array, tone_hz: float) -> bool:
    """Noise that modulation brings swells and sinks with the tone's waveform, and hiss does not.

    Bins that lie a multiple of the tone apart then have related phases.
    """
    frames = frames[:, round(2.5 * tone_hz / BIN_HZ) : round(0.8 * frames.shape[1])]
    if not frames.size:
        return False
    # So have lines, and the leakage that is left where a codec has dropped the noise.
    usual = powers_of(frames).mean(axis=0)
    floor = floor_of(usual, len(frames))
    is_noise = (usual < 4 * floor) & (floor > floor.max() / 300)
    phasors = is_noise * frames / np.maximum(np.abs(frames), 1e-30)
    for shift in (round(order * tone_hz / BIN_HZ) for order in (1, 2)):
        agreement = np.abs(np.sum(phasors[:, shift:] * phasors[:, :-shift].conj(), axis=1))
        pairs = np.sum(is_noise[shift:] & is_noise[:-shift])
        if pairs > 100 and np.median(agreement) > 4 * math.sqrt(pairs):  # chance gives about 1.2
            return True
    return False
