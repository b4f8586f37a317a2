"""The loops that touch every sample for the broadband readings and the health checks.

Each fills its rows of `marks`, which has a column for each tick (about 1 ms), from `first` on.
`samples` starts with `lead` samples of history, and `state` carries on from call to call.
"""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

MARKS = 6
BAND, NEEDLE, PEAK, VARIES, CLIPPED, ENDS_GAP = range(MARKS)
TAPS_AT_ONCE = 8
_TICKS_AT_ONCE = 16
_COMMON = "f8[:, ::1], i8, f4[::1], i8, i8"


@kernel(f"({_COMMON}, f8[:, ::1], f8[::1])", fastmath={"contract"})
def band_power(
    marks: Array, first: int, samples: Array, lead: int, tick: int, sections: Array, state: Array
) -> None:
    """Squared peak amplitude of the sine with the same power as the band-passed signal.

    Each section has the numerator 1 − z⁻², and waits on its last output for one operation only.
    """
    gain = sections[0, 0] * sections[1, 0] * sections[2, 0] * sections[3, 0]
    pa, pb, pc, pd = -sections[0, 4], -sections[1, 4], -sections[2, 4], -sections[3, 4]
    qa, qb, qc, qd = -sections[0, 5], -sections[1, 5], -sections[2, 5], -sections[3, 5]
    x1, a1, b1, c1, d1 = state[0], state[1], state[2], state[3], state[4]
    x2, a2, b2, c2, d2 = state[5], state[6], state[7], state[8], state[9]
    for index in range(marks.shape[1] - first):
        total, span = 0.0, samples[lead + index * tick :]
        a1 += 1e-30  # keeps the filter out of denormal numbers, which are very slow
        for position in range(tick):
            x = np.float64(span[position])
            a = pa * a1 + (qa * a2 + (x - x2))
            b = pb * b1 + (qb * b2 + (a - a2))
            c = pc * c1 + (qc * c2 + (b - b2))
            d = pd * d1 + (qd * d2 + (c - c2))
            x2, a2, b2, c2, d2 = x1, a1, b1, c1, d1
            x1, a1, b1, c1, d1 = x, a, b, c, d
            total += d * d
        marks[BAND, first + index] = 2 * gain * gain * total / tick
    state[0], state[1], state[2], state[3], state[4] = x1, a1, b1, c1, d1
    state[5], state[6], state[7], state[8], state[9] = x2, a2, b2, c2, d2


@kernel(fastmath={"contract"})
def _convolve(samples: Array, taps: Array, other_taps: Array, out: Array, other: Array) -> None:
    """Two filters share each load of the samples.

    It vectorises across the outputs, so each is summed in the same order however many there are.
    """
    for first in range(0, taps.size, TAPS_AT_ONCE):
        some, others, span = taps[first:], other_taps[first:], samples[first:]
        for index in range(out.size):
            total = out[index] if first else np.float32(0)
            other_total = other[index] if first else np.float32(0)
            for tap in range(TAPS_AT_ONCE):
                total += some[tap] * span[index + tap]
                other_total += others[tap] * span[index + tap]
            out[index], other[index] = total, other_total


@kernel(fastmath=True)
def _excess(values: Array, held: np.float32) -> tuple[np.float32, np.float32]:
    """By how much the rectified values stand over `held` in all, and how many of them do."""
    total = count = np.float32(0)
    for index in range(values.size):
        over = abs(values[index]) - held
        total += max(over, np.float32(0))
        count += np.float32(over > 0)
    return total, count


@kernel(f"({_COMMON}, i8, f4[:, ::1], f8[::1], f8[::1])", error_model="numpy")
def quasi_peak(
    marks: Array,
    first: int,
    samples: Array,
    lead: int,
    tick: int,
    skip: int,
    phases: Array,
    rates: Array,
    state: Array,
) -> None:
    """Weight, rectify twice, and give the needle. The first `skip` ticks only fill the taps.

    The rectifiers move slowly, so they go on half a tick at a time, by the trapezoidal rule.
    """
    weighted = np.empty((len(phases) + 1, _TICKS_AT_ONCE * tick), np.float32)
    fast, slow, count = state[0], state[1], marks.shape[1] - first
    for index in range(count):
        place = index % _TICKS_AT_ONCE * tick
        if place == 0:
            span = samples[lead + index * tick + 1 - phases.shape[1] :]
            size = min(count - index, _TICKS_AT_ONCE) * tick
            for phase in range(0, len(phases), 2):
                next_taps = phases[min(phase + 1, len(phases) - 1)]
                _convolve(
                    span, phases[phase], next_taps, weighted[phase][:size], weighted[phase + 1]
                )
        for half in range(2 if index >= skip else 0):
            start, stop = place + half * tick // 2, place + (half + 1) * tick // 2
            excess, over, steps = 1e-20, 0.0, (stop - start) * len(phases)
            for phase in range(len(phases)):
                more, many = _excess(weighted[phase][start:stop], np.float32(fast))
                excess, over = excess + float(more), over + float(many)
            drain = rates[1] * steps
            rise = (rates[0] * excess - drain * fast) / (1 + (rates[0] * over + drain) / 2)
            slow += steps * (rates[2] * max(fast + rise / 2 - slow, 0.0) - rates[3] * slow)
            fast += rise
        marks[NEEDLE, first + index] = slow
    state[0], state[1] = fast, slow


@kernel(f"({_COMMON}, f8[::1])", fastmath=True)
def inspect(marks: Array, first: int, samples: Array, lead: int, tick: int, state: Array) -> None:
    """For each tick: its peak, and whether it varies, is clipped or ends a gap.

    A gap is 8 or more exact zeros entered by a jump. A quiet signal of a few bits also has runs
    of zeros, but it enters them by its smallest step.
    """
    smallest, repeats, jumped = state[0], int(state[1]), state[2] > 0
    for index in range(marks.shape[1] - first):
        span, column = samples[lead + index * tick - 1 :], first + index
        peak, least, same = np.float32(0), np.float32(1e30), np.float32(0)
        for position in range(tick):
            size = abs(span[position + 1])
            peak, least = size if size > peak else peak, size if size < least else least
            same += np.float32(span[position + 1] == span[position])
        marks[CLIPPED, column] = marks[ENDS_GAP, column] = 0
        plain = same == 0 and least > 0 and span[0] != 0
        if plain:
            smallest, repeats, jumped = min(smallest, least), 0, False
        for position in range(0 if plain else tick):
            before, value = span[position], span[position + 1]
            size = abs(value)
            if value == before:
                repeats += 1
                if size >= 0.9999 or (size >= 0.98 and repeats >= 2):
                    marks[CLIPPED, column] = 1
            else:
                if before == 0 and repeats >= 7 and jumped:
                    marks[ENDS_GAP, column] = 1
                jumped = value == 0 and abs(before) > 8 * smallest
                repeats = 0
            if 0 < size < smallest:
                smallest = size
        marks[PEAK, column], marks[VARIES, column] = peak, repeats < tick
    state[0], state[1], state[2] = smallest, repeats, jumped


@kernel("(f8[:, ::1], i8, i8, i8)", error_model="numpy")
def by_hop(marks: Array, first: int, ticks: int, count: int) -> Array:
    """For each of so many hops, the mean band power and the highest of every other mark."""
    hops = np.empty((MARKS, count), np.float64)
    for row in range(MARKS):
        for hop in range(count):
            value, span = 0.0, marks[row][first + hop * ticks :]
            for index in range(ticks):
                value = value + span[index] / ticks if row == BAND else max(value, span[index])
            hops[row, hop] = value
    return hops
