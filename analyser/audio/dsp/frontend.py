"""Turns blocks of any length into baseband samples and frames, however the stream was cut."""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp import filters, kernels
from analyser.audio.dsp.mixer import FRAME_LENGTH, HOP_LENGTH, Mixer
from analyser.core.signals import Array


class Baseband(NamedTuple):
    """The baseband samples that a block has completed, one for every 1 ms."""

    first_index: int
    """The index of `samples[0]`, counted from the start of the stream."""
    samples: Array
    """The complex amplitude at the centre frequency."""
    band_powers: Array
    """The power in the band, over the time of each sample."""


class Frames(NamedTuple):
    """The frames that a block has completed, one for every 10 ms. Each field has a value for each.

    `centres` and `side_powers` are over the frame's 40 ms, and those after them over its last hop.
    """

    ends: Array
    """The index of the first baseband sample after the frame."""
    ends_s: Array
    centres: Array
    """The complex amplitude at the centre frequency."""
    side_powers: Array
    """The power beside the centre. It is infinite for digital silence."""
    band_powers: Array
    quasi_peaks: Array
    """The BS.468 reading, as the amplitude of a 1 kHz sine that would give it."""
    peaks: Array
    """The largest magnitude of any input sample."""
    is_clipped: Array
    ends_gap: Array
    """A run of zeros, as lost samples leave, has ended in this hop."""


class FrontEnd:
    """Runs the mixer, the band-pass, the quasi-peak detector and the inspection of the samples."""

    def __init__(
        self, rate_hz: float, centre_hz: float, band_hz: tuple[float, float] = filters.BAND_HZ
    ) -> None:
        """Design the mixer and the filters for this sample rate, and start each from rest."""
        self._mixer = Mixer(rate_hz, centre_hz)
        self.timing = self._mixer.timing
        self._band_sections = filters.band_sections(rate_hz, band_hz)
        self._weighting_phases = filters.weighting_phases(rate_hz)
        phase_count, tap_count = self._weighting_phases.shape
        self._rectifier_rates = 1 / (np.array(filters.QUASI_PEAK_S) * rate_hz * phase_count)
        self._history = tap_count
        self._pending: Array = np.zeros(self._history, np.float32)
        """The input's history, and then any samples too few for a baseband sample."""
        self._pending_with_pilot = self._pending
        self._band_state = np.zeros((2, len(self._band_sections) + 1))
        self._quasi_peak_state = np.zeros(2)
        self._inspect_state = np.array([kernels.ABOVE_ANY_SAMPLE, 0.0, 0.0])
        self._baseband_count = 0
        self._next_frame_end = FRAME_LENGTH + HOP_LENGTH
        self._last_hop_stats: Array = np.zeros((kernels.STAT_COUNT, HOP_LENGTH))

    def lead_in(self, samples: Array) -> Baseband:
        """Fill the filters with the sound just before the stream, and give its baseband samples.

        They have negative indices, and are part of no frame.
        """
        decimation = self._mixer.decimation
        samples = samples[len(samples) % decimation :]
        count = len(samples) // decimation
        stats = np.empty((1, count))
        kernels.band_power(stats, 0, samples, 0, decimation, self._band_sections, self._band_state)
        return Baseband(-count, _as_complex(self._mixer.mix(samples)), stats[kernels.BAND_POWER])

    def push(
        self, samples: Array, with_pilot: Array | None = None
    ) -> tuple[Baseband, Frames | None]:
        """Take samples from `single_channel`. Give the new baseband samples, and any new frames.

        If a pilot has been taken out of them, `with_pilot` are the same samples as captured.
        """
        mixed = self._mixer.push(samples)
        first_index = self._baseband_count
        stats = self._measure(samples, with_pilot, mixed.baseband.shape[1])
        band_powers = stats[kernels.BAND_POWER, HOP_LENGTH:]
        baseband = Baseband(first_index, _as_complex(mixed.baseband), band_powers)
        frame_count = len(mixed.centres)
        if frame_count == 0:
            return baseband, None
        first_end = self._next_frame_end
        self._next_frame_end += frame_count * HOP_LENGTH
        ends = np.arange(first_end, self._next_frame_end, HOP_LENGTH)
        hops = kernels.by_hop(stats, first_end - first_index, HOP_LENGTH, frame_count)
        return baseband, Frames(
            ends=ends,
            ends_s=ends * self.timing.baseband_period_s,
            centres=mixed.centres,
            side_powers=np.where(hops[kernels.VARIES], mixed.side_powers, np.inf),
            band_powers=hops[kernels.BAND_POWER],
            quasi_peaks=hops[kernels.QUASI_PEAK] / filters.quasi_peak_gain(),
            peaks=hops[kernels.PEAK],
            is_clipped=hops[kernels.CLIPPED],
            ends_gap=hops[kernels.ENDS_GAP],
        )

    def _measure(self, samples: Array, with_pilot: Array | None, new_count: int) -> Array:
        """Run the kernels. Their table has one hop of earlier columns, and then the new ones."""
        decimation = self._mixer.decimation
        pending = np.concatenate((self._pending, samples))
        stats = np.empty((kernels.STAT_COUNT, HOP_LENGTH + new_count))
        stats[:, :HOP_LENGTH] = self._last_hop_stats
        common = (stats, HOP_LENGTH, pending, self._history, decimation)
        filling_columns = math.ceil(self._history / decimation) - self._baseband_count
        kernels.band_power(*common, self._band_sections, self._band_state)
        kernels.quasi_peak(
            *common,
            filling_columns,
            self._weighting_phases,
            self._rectifier_rates,
            self._quasi_peak_state,
        )
        if with_pilot is None:
            kernels.inspect(*common, self._inspect_state)
        else:
            self._inspect_with_pilot(stats, with_pilot, new_count)
        self._last_hop_stats = stats[:, new_count:]
        self._pending = pending[new_count * decimation :]
        self._baseband_count += new_count
        return stats

    def _inspect_with_pilot(self, stats: Array, samples: Array, new_count: int) -> None:
        """Look for clipping in the samples as captured. Their silences are the pilot's to judge."""
        decimation = self._mixer.decimation
        pending = np.concatenate((self._pending_with_pilot, samples))
        kernels.inspect(stats, HOP_LENGTH, pending, self._history, decimation, self._inspect_state)
        self._pending_with_pilot = pending[new_count * decimation :]
        stats[kernels.VARIES] = True
        stats[kernels.ENDS_GAP] = False


def _as_complex(parts: Array) -> Array:
    """Join a row of real parts and a row of imaginary parts."""
    values = np.empty(parts.shape[1], complex)
    values.real = parts[0]
    values.imag = parts[1]
    return values
