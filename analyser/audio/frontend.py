"""Blocks of any length in; one `Slice` for every 10 ms out, wherever the blocks were cut."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from analyser.audio import filters, kernels
from analyser.audio.tuner import HOP_TICKS, WINDOW_TICKS, Tuner
from analyser.core.signals import Array

QUICK_TICKS = 20  # nulls the harmonics of 50 Hz


class Slice(NamedTuple):
    """The signal up to `end_s`. Amplitudes are a sine's peak, and powers their squares."""

    end_s: float
    centre: complex
    """The centre frequency's amplitude and phase over the last 40 ms."""
    beside_power: float
    recent: Array
    """The last 20 ticks, mixed down."""
    band_power: float
    needle: float
    peak: float
    constant: bool
    clipped: bool
    ends_gap: bool


class Ticks(NamedTuple):
    """The ticks that a block has completed, after at least 20 earlier ones."""

    first: int
    """The number of `mixed[0]`, counted from the start of the stream."""
    fresh: int
    mixed: Array
    band_powers: Array


class FrontEnd:
    def __init__(
        self, rate_hz: float, centre_hz: float, band_hz: tuple[float, float] = filters.BAND_HZ
    ) -> None:
        self._tuner = Tuner(rate_hz, centre_hz)
        self.timing = self._tuner.timing
        self._sections = filters.band_sections(rate_hz, band_hz)
        self._phases = filters.weighting_phases(rate_hz)
        self._rates = 1 / (np.array(filters.QUASI_PEAK_S) * rate_hz * len(self._phases))
        self._lead = self._phases.shape[1]
        self._pending: Array = np.zeros(self._lead, np.float32)
        self._band_state = np.zeros((len(self._sections), 2))
        self._needle_state = np.zeros(2)
        self._inspect_state = np.array([np.inf, 0.0, 0.0])
        self._ticks_done = 0
        self._next_end = WINDOW_TICKS + HOP_TICKS
        self._mixed: Array = np.zeros(QUICK_TICKS, complex)
        self._marks: Array = np.zeros((QUICK_TICKS, kernels.MARKS))

    def push(self, samples: Array, on_ticks: Sequence[Callable[[Ticks], None]] = ()) -> list[Slice]:
        """`samples` is as `own_channel` gives it. `on_ticks` need not wait for a slice."""
        self._pending = np.concatenate((self._pending, samples))
        tuned = self._tuner.push(samples)
        fresh = tuned.ticks.shape[1]
        if fresh == 0:
            return []
        first = self._ticks_done - QUICK_TICKS
        mixed, marks = self._extend(tuned.ticks)
        for listener in on_ticks:
            listener(Ticks(first, fresh, mixed, marks[:, kernels.BAND]))
        if len(tuned.centres) == 0:
            return []
        hops = kernels.by_hop(marks[self._next_end - HOP_TICKS - first :], HOP_TICKS)
        gain, slices = filters.quasi_peak_gain(), []
        for centre, beside_power, (band_power, needle, peak, varies, clipped, ends_gap) in zip(
            tuned.centres.tolist(), tuned.besides.tolist(), hops.tolist(), strict=True
        ):
            end = self._next_end - first
            slices.append(
                Slice(
                    end_s=self._next_end * self.timing.tick_s,
                    centre=centre,
                    beside_power=beside_power,
                    recent=mixed[end - QUICK_TICKS : end],
                    band_power=band_power,
                    needle=needle / gain,
                    peak=peak,
                    constant=not varies,
                    clipped=bool(clipped),
                    ends_gap=bool(ends_gap),
                )
            )
            self._next_end += HOP_TICKS
        return slices

    def _extend(self, ticks: Array) -> tuple[Array, Array]:
        """The last 20 ticks and then the new ones: mixed down, and their marks."""
        tick, fresh = self._tuner.tick, ticks.shape[1]
        mixed = np.empty(QUICK_TICKS + fresh, complex)
        marks = np.zeros((QUICK_TICKS + fresh, kernels.MARKS))
        mixed[:QUICK_TICKS], marks[:QUICK_TICKS] = self._mixed, self._marks
        mixed.real[QUICK_TICKS:], mixed.imag[QUICK_TICKS:] = ticks[0], ticks[1]
        common = (marks[QUICK_TICKS:], self._pending, self._lead, tick)
        skip = max(self._lead - self._ticks_done * tick, 0)
        kernels.band_power(*common, self._sections, self._band_state)
        kernels.quasi_peak(*common, skip, self._phases, self._rates, self._needle_state)
        kernels.inspect(*common, self._inspect_state)
        self._mixed, self._marks = mixed[-QUICK_TICKS:], marks[-QUICK_TICKS:]
        self._pending = self._pending[fresh * tick :]
        self._ticks_done += fresh
        return mixed, marks
