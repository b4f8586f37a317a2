"""Blocks of any length in; a tick for every 1 ms out, and a slice for every 10, however cut."""

from typing import NamedTuple

import numpy as np

from analyser.audio.dsp import filters, kernels
from analyser.audio.dsp.mixer import HOP_TICKS, WINDOW_TICKS, Mixer
from analyser.core.signals import Array

QUICK_TICKS = 20  # nulls the harmonics of 50 Hz


class Baseband(NamedTuple):
    """Those that a block has completed. Amplitudes are a sine's peak, and powers their squares."""

    first: int
    """The number of `mixed[0]`, counted from the start of the stream."""
    mixed: Array
    band_powers: Array


class Frames(NamedTuple):
    """Those that a block has completed, each up to the end of the tick before its `ends`."""

    ends: Array
    ends_s: Array
    centres: Array
    """The centre frequency's amplitude and phase over the last 40 ms."""
    besides: Array
    """Infinite for digital silence."""
    band_powers: Array
    needles: Array
    peaks: Array
    clipped: Array
    ends_gap: Array


class FrontEnd:
    def __init__(
        self, rate_hz: float, centre_hz: float, band_hz: tuple[float, float] = filters.BAND_HZ
    ) -> None:
        self._tuner = Mixer(rate_hz, centre_hz)
        self.timing = self._tuner.timing
        self._sections = filters.band_sections(rate_hz, band_hz)
        self._phases = filters.weighting_phases(rate_hz)
        self._rates = 1 / (np.array(filters.QUASI_PEAK_S) * rate_hz * len(self._phases))
        self._lead = self._phases.shape[1]
        self._pending: Array = np.zeros(self._lead, np.float32)
        self._band_state = np.zeros(2 * len(self._sections) + 2)
        self._needle_state = np.zeros(2)
        self._inspect_state = np.array([1e30, 0.0, 0.0])
        self._ticks_done = 0
        self._next_end = WINDOW_TICKS + HOP_TICKS
        self._marks: Array = np.zeros((kernels.MARKS, HOP_TICKS))

    def lead_in(self, samples: Array) -> Baseband:
        """The sound just before the stream. It fills the filters, and is part of no slice."""
        tick = self._tuner.tick
        samples = samples[len(samples) % tick :]
        marks = np.empty((1, len(samples) // tick))
        kernels.band_power(marks, 0, samples, 0, tick, self._sections, self._band_state)
        return Baseband(-marks.size, _complex(self._tuner.mix(samples)), marks[kernels.BAND])

    def push(self, samples: Array) -> tuple[Baseband, Frames | None]:
        """`samples` is as `own_channel` gives it."""
        tuned, done = self._tuner.push(samples), self._ticks_done
        marks = self._marked(samples, tuned.ticks.shape[1])
        ticks = Baseband(done, _complex(tuned.ticks), marks[kernels.BAND, HOP_TICKS:])
        if not (count := len(tuned.centres)):
            return ticks, None
        hops = kernels.by_hop(marks, self._next_end - done, HOP_TICKS, count)
        ends = np.arange(self._next_end, self._next_end + count * HOP_TICKS, HOP_TICKS)
        self._next_end += count * HOP_TICKS
        return ticks, Frames(
            ends=ends,
            ends_s=ends * self.timing.tick_s,
            centres=tuned.centres,
            besides=np.where(hops[kernels.VARIES], tuned.besides, np.inf),
            band_powers=hops[kernels.BAND],
            needles=hops[kernels.NEEDLE] / filters.quasi_peak_gain(),
            peaks=hops[kernels.PEAK],
            clipped=hops[kernels.CLIPPED],
            ends_gap=hops[kernels.ENDS_GAP],
        )

    def _marked(self, samples: Array, fresh: int) -> Array:
        """The marks of the last hop's ticks, and then of the new ones."""
        tick, pending = self._tuner.tick, np.concatenate((self._pending, samples))
        marks = np.empty((kernels.MARKS, HOP_TICKS + fresh))
        marks[:, :HOP_TICKS] = self._marks
        common = (marks, HOP_TICKS, pending, self._lead, tick)
        skip = -(-self._lead // tick) - self._ticks_done
        kernels.band_power(*common, self._sections, self._band_state)
        kernels.quasi_peak(*common, skip, self._phases, self._rates, self._needle_state)
        kernels.inspect(*common, self._inspect_state)
        self._marks, self._pending = marks[:, fresh:], pending[fresh * tick :]
        self._ticks_done += fresh
        return marks


def _complex(parts: Array) -> Array:
    mixed = np.empty(parts.shape[1], complex)
    mixed.real, mixed.imag = parts[0], parts[1]
    return mixed
