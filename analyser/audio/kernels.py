"""The loops that touch every sample for the broadband readings and the health checks.

Each fills its columns of `marks`, which has a row for each tick (about 1 ms). `samples` starts with
`lead` samples of history, and `state` carries on from call to call.
"""

import numpy as np
from numba import njit

from analyser.core.signals import Array

MARKS = 6
BAND, NEEDLE, PEAK, VARIES, CLIPPED, ENDS_GAP = range(MARKS)
TAPS_AT_ONCE = 16
_TICKS_AT_ONCE = 16


@njit(cache=True, nogil=True, fastmath={"contract"})
def band_power(
    marks: Array, samples: Array, lead: int, tick: int, sections: Array, state: Array
) -> None:
    """Squared peak amplitude of the sine with the same power as the band-passed signal."""
    for index in range(len(marks)):
        total, span = 0.0, samples[lead + index * tick :]
        for position in range(tick):
            # The offset keeps the filter out of denormal numbers, which are very slow.
            value = span[position] + (1e-30 if position & 1 else 2e-30)
            for stage in range(4):  # each has the numerator gain × (1 − z⁻²)
                value *= sections[stage, 0]
                out = value + state[stage, 0]
                state[stage, 0] = state[stage, 1] - sections[stage, 4] * out
                state[stage, 1] = -value - sections[stage, 5] * out
                value = out
            total += value * value
        marks[index, BAND] = 2 * total / tick


@njit(cache=True, nogil=True, fastmath={"contract"})
def _convolve(samples: Array, taps: Array, out: Array) -> None:
    """Vectorises across the outputs, so each is summed in the same order however many there are."""
    out[:] = 0
    for first in range(0, taps.size, TAPS_AT_ONCE):
        some, span = taps[first:], samples[first:]
        for index in range(out.size):
            total = out[index]
            for tap in range(TAPS_AT_ONCE):
                total += some[tap] * span[index + tap]
            out[index] = total


@njit(cache=True, nogil=True, fastmath=True)
def quasi_peak(
    marks: Array,
    samples: Array,
    lead: int,
    tick: int,
    skip: int,
    phases: Array,
    rates: Array,
    state: Array,
) -> None:
    """Weight, rectify twice, and give the needle. The first `skip` samples only fill the taps."""
    weighted = np.empty((len(phases), _TICKS_AT_ONCE * tick), np.float32)
    first, second = state[0], state[1]
    charge, kept, second_charge, second_kept = rates[0], 1 - rates[1], rates[2], 1 - rates[3]
    charging, second_charging = kept - charge, second_kept - second_charge
    for index in range(len(marks)):
        place = index % _TICKS_AT_ONCE * tick
        if place == 0:
            span = samples[lead + index * tick + 1 - phases.shape[1] :]
            count = min(len(marks) - index, _TICKS_AT_ONCE) * tick
            for phase in range(len(phases)):
                _convolve(span, phases[phase], weighted[phase, :count])
        for position in range(place + max(skip - index * tick, 0), place + tick):
            for phase in range(len(phases)):
                value = abs(weighted[phase, position]) + 1e-30
                first = max(kept * first, charging * first + charge * value)
                second = max(second_kept * second, second_charging * second + second_charge * first)
        marks[index, NEEDLE] = second
    state[0], state[1] = first, second


@njit(cache=True, nogil=True)
def inspect(marks: Array, samples: Array, lead: int, tick: int, state: Array) -> None:
    """For each tick: its peak, and whether it varies, is clipped or ends a gap.

    A gap is 8 or more exact zeros entered by a jump. A quiet signal of a few bits also has runs
    of zeros, but it enters them by its smallest step.
    """
    smallest, repeats, jumped = state[0], int(state[1]), state[2] > 0
    for index in range(len(marks)):
        peak, span = 0.0, samples[lead + index * tick - 1 :]
        for position in range(tick):
            before, value = span[position], span[position + 1]
            size = abs(value)
            if value == before:
                repeats += 1
                if size >= 0.9999 or (size >= 0.98 and repeats >= 2):
                    marks[index, CLIPPED] = 1
            else:
                if before == 0 and repeats >= 7 and jumped:
                    marks[index, ENDS_GAP] = 1
                jumped = value == 0 and abs(before) > 8 * smallest
                repeats = 0
            if 0 < size < smallest:
                smallest = size
            peak = max(peak, size)
        marks[index, PEAK], marks[index, VARIES] = peak, repeats < tick
    state[0], state[1], state[2] = smallest, repeats, jumped


@njit(cache=True, nogil=True)
def by_hop(marks: Array, ticks: int) -> Array:
    """For each whole hop, the mean band power and the highest of every other mark."""
    hops = np.zeros((len(marks) // ticks, MARKS))
    for index in range(len(hops) * ticks):
        hop = hops[index // ticks]
        hop[BAND] += marks[index, BAND] / ticks
        for column in range(NEEDLE, MARKS):
            hop[column] = max(hop[column], marks[index, column])
    return hops
