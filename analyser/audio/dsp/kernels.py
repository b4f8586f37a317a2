"""The loops that touch every input sample, for the broadband readings and the health checks.

They fill `stats`, a table with a row for each statistic and a column for each baseband sample.
The three that read samples have these arguments in common:

- `stats` and `first_column`: the table, and where its new columns begin.
- `samples` and `history`: the input, and how many samples of it are from earlier calls.
- `decimation`: the number of input samples for each column.
- `state`: what carries on from call to call. It is changed in place.
"""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

STAT_COUNT = 6
"""The number of rows in `stats`."""
BAND_POWER, QUASI_PEAK, PEAK, VARIES, CLIPPED, ENDS_GAP = range(STAT_COUNT)
"""The rows of `stats`. The last three hold 1 for yes and 0 for no."""

TAPS_AT_ONCE = 8
"""The convolution's inner loop is unrolled so far, so a filter's length is a multiple of this."""
_COLUMNS_AT_ONCE = 16
"""The weighting filter is run over so many columns at a time."""
_COMMON_TYPES = "f8[:, ::1], i8, f4[::1], i8, i8"

# The columns of one of SciPy's second-order sections.
_GAIN = 0
"""The column of the section's gain."""
_A1 = 4
"""The column of the denominator's z⁻¹."""
_A2 = 5
"""The column of the denominator's z⁻²."""

ABOVE_ANY_SAMPLE = 1e30
"""Where the search for a smallest magnitude starts."""
_FULL_SCALE = 0.9999
"""Two equal samples in a row of this magnitude or more give `sound.clipping`. Set by trial."""
_NEAR_FULL_SCALE = 0.98
"""Three equal samples in a row of this magnitude or more are clipping too. Set by trial."""
_MIN_GAP_SAMPLES = 8
"""So many exact zeros in a row, entered by a jump, are a gap and give `sound.samples-lost`."""
_MIN_JUMP_STEPS = 8
"""The jump into a gap must be over this many times the smallest magnitude yet. A quiet signal of a
few bits also has runs of zeros, but enters them by its smallest step."""


@kernel(f"({_COMMON_TYPES}, f8[:, ::1], f8[:, ::1])", fastmath={"contract"})
def band_power(
    stats: Array,
    first_column: int,
    samples: Array,
    history: int,
    decimation: int,
    sections: Array,
    state: Array,
) -> None:
    """Band-pass the samples, and fill `BAND_POWER`: the squared peak of a sine of equal power.

    The input x goes through four sections, whose outputs are a, b, c and d. A suffix of 1 or 2 is
    a delay in samples, and `state` has a row for each delay and a column for each signal.

    However SciPy pairs the zeros, the numerators multiply out to gain × (1 − z⁻²)⁴. So each section
    here has the numerator 1 − z⁻², and waits on its last output for one operation only.

    This is 3 times as fast as `scipy.signal.sosfilt` and a mean of squares.
    """
    gain = sections[0, _GAIN] * sections[1, _GAIN] * sections[2, _GAIN] * sections[3, _GAIN]
    a1_gain = -sections[0, _A1]
    a2_gain = -sections[0, _A2]
    b1_gain = -sections[1, _A1]
    b2_gain = -sections[1, _A2]
    c1_gain = -sections[2, _A1]
    c2_gain = -sections[2, _A2]
    d1_gain = -sections[3, _A1]
    d2_gain = -sections[3, _A2]
    x1, a1, b1, c1, d1 = state[0]
    x2, a2, b2, c2, d2 = state[1]
    for index in range(stats.shape[1] - first_column):
        span = samples[history + index * decimation :]
        total = 0.0
        a1 += 1e-30  # keeps the filter out of denormal numbers, which are very slow
        for position in range(decimation):
            x = np.float64(span[position])
            a = a1_gain * a1 + (a2_gain * a2 + (x - x2))
            b = b1_gain * b1 + (b2_gain * b2 + (a - a2))
            c = c1_gain * c1 + (c2_gain * c2 + (b - b2))
            d = d1_gain * d1 + (d2_gain * d2 + (c - c2))
            # Each delay line moves on by one sample.
            x2, a2, b2, c2, d2 = x1, a1, b1, c1, d1
            x1, a1, b1, c1, d1 = x, a, b, c, d
            total += d * d
        stats[BAND_POWER, first_column + index] = 2 * gain * gain * total / decimation
    for signal, value in enumerate((x1, a1, b1, c1, d1)):
        state[0, signal] = value
    for signal, value in enumerate((x2, a2, b2, c2, d2)):
        state[1, signal] = value


@kernel(fastmath={"contract"})
def _convolve_pair(
    samples: Array, taps: Array, other_taps: Array, output: Array, other_output: Array
) -> None:
    """Run two FIR filters over the same samples, so that each sample is loaded once for both.

    It vectorises across the outputs, so each is summed in the same order however many there are.
    """
    for first_tap in range(0, taps.size, TAPS_AT_ONCE):
        group = taps[first_tap:]
        other_group = other_taps[first_tap:]
        span = samples[first_tap:]
        for index in range(output.size):
            total = output[index] if first_tap else np.float32(0)
            other_total = other_output[index] if first_tap else np.float32(0)
            for tap in range(TAPS_AT_ONCE):
                total += group[tap] * span[index + tap]
                other_total += other_group[tap] * span[index + tap]
            output[index] = total
            other_output[index] = other_total


@kernel(fastmath=True)
def _excess(values: Array, held: np.float32) -> tuple[np.float32, np.float32]:
    """Give by how much the rectified values stand over `held` in all, and how many of them do."""
    total = np.float32(0)
    count = np.float32(0)
    for index in range(values.size):
        excess = abs(values[index]) - held
        total += max(excess, np.float32(0))
        count += np.float32(excess > 0)
    return total, count


@kernel(f"({_COMMON_TYPES}, i8, f4[:, ::1], f8[::1], f8[::1])", error_model="numpy")
def quasi_peak(
    stats: Array,
    first_column: int,
    samples: Array,
    history: int,
    decimation: int,
    filling_columns: int,
    phases: Array,
    rates: Array,
    state: Array,
) -> None:
    """Weight the samples by BS.468, pass them through two peak rectifiers, and fill `QUASI_PEAK`.

    The first `filling_columns` only fill the taps. `phases` is the polyphase weighting filter,
    `rates` is each of the rectifiers' time constants as a rate for one upsampled sample, and
    `state` is their two outputs. They move slowly, so they go on half a column at a time, by the
    trapezoidal rule.

    All this is 3.7 times as fast as the weighting alone by `scipy.signal.oaconvolve`.
    """
    charge_rate, discharge_rate, slow_charge_rate, slow_discharge_rate = rates
    fast, slow = state
    phase_count, tap_count = phases.shape
    column_count = stats.shape[1] - first_column
    # Phases are filtered in pairs, so an odd number of them needs a spare row.
    weighted = np.empty((phase_count + 1, _COLUMNS_AT_ONCE * decimation), np.float32)
    for index in range(column_count):
        offset = index % _COLUMNS_AT_ONCE * decimation
        if offset == 0:
            span = samples[history + index * decimation + 1 - tap_count :]
            size = min(column_count - index, _COLUMNS_AT_ONCE) * decimation
            for phase in range(0, phase_count, 2):
                next_taps = phases[min(phase + 1, phase_count - 1)]
                output = weighted[phase][:size]
                _convolve_pair(span, phases[phase], next_taps, output, weighted[phase + 1])
        if index >= filling_columns:
            for half in range(2):
                start = offset + half * decimation // 2
                stop = offset + (half + 1) * decimation // 2
                excess = 1e-20  # keeps the rectifiers out of denormal numbers
                charging_steps = 0.0
                for phase in range(phase_count):
                    total, count = _excess(weighted[phase][start:stop], np.float32(fast))
                    excess += float(total)
                    charging_steps += float(count)
                steps = (stop - start) * phase_count
                drain = discharge_rate * steps
                damping = 1 + (charge_rate * charging_steps + drain) / 2
                rise = (charge_rate * excess - drain * fast) / damping
                slow_excess = max(fast + rise / 2 - slow, 0.0)
                slow += steps * (slow_charge_rate * slow_excess - slow_discharge_rate * slow)
                fast += rise
        stats[QUASI_PEAK, first_column + index] = slow
    state[0] = fast
    state[1] = slow


@kernel(fastmath=True, inline="always")
def _scan_runs(
    stats: Array, column: int, span: Array, smallest: float, repeats: int, has_jumped: bool
) -> tuple[float, int, bool]:
    """Follow runs of equal samples through one column, and mark it if it clips or ends a gap.

    `span` starts with the sample before the column. The result is the last three arguments, as
    they stand afterwards.
    """
    for position in range(span.size - 1):
        previous = span[position]
        value = span[position + 1]
        magnitude = abs(value)
        if value == previous:
            repeats += 1
            if magnitude >= _FULL_SCALE or (magnitude >= _NEAR_FULL_SCALE and repeats >= 2):
                stats[CLIPPED, column] = 1
        else:
            if previous == 0 and repeats >= _MIN_GAP_SAMPLES - 1 and has_jumped:
                stats[ENDS_GAP, column] = 1
            has_jumped = value == 0 and abs(previous) > _MIN_JUMP_STEPS * smallest
            repeats = 0
        if 0 < magnitude < smallest:
            smallest = magnitude
    return smallest, repeats, has_jumped


@kernel(f"({_COMMON_TYPES}, f8[::1])", fastmath=True)
def inspect(
    stats: Array, first_column: int, samples: Array, history: int, decimation: int, state: Array
) -> None:
    """Fill the rows `PEAK`, `VARIES`, `CLIPPED` and `ENDS_GAP`.

    `state` is the smallest magnitude yet that is not zero, how often the last sample has been
    repeated, and whether a run of zeros was entered by a jump.
    """
    smallest = state[0]
    repeats = int(state[1])
    has_jumped = state[2] > 0
    for index in range(stats.shape[1] - first_column):
        column = first_column + index
        span = samples[history + index * decimation - 1 :]
        peak = np.float32(0)
        trough = np.float32(ABOVE_ANY_SAMPLE)
        equal_pairs = np.float32(0)
        for position in range(decimation):
            magnitude = abs(span[position + 1])
            peak = magnitude if magnitude > peak else peak
            trough = magnitude if magnitude < trough else trough
            equal_pairs += np.float32(span[position + 1] == span[position])
        stats[CLIPPED, column] = 0
        stats[ENDS_GAP, column] = 0
        # The loop above vectorises. Only a column with a zero or a repeat needs the slow scan.
        if equal_pairs == 0 and trough > 0 and span[0] != 0:
            smallest = min(smallest, trough)
            repeats = 0
            has_jumped = False
        else:
            smallest, repeats, has_jumped = _scan_runs(
                stats, column, span[: decimation + 1], smallest, repeats, has_jumped
            )
        stats[PEAK, column] = peak
        stats[VARIES, column] = repeats < decimation
    state[0] = smallest
    state[1] = repeats
    state[2] = has_jumped


@kernel("(f8[:, ::1], i8, i8, i8)", error_model="numpy")
def by_hop(stats: Array, first_column: int, hop_length: int, hop_count: int) -> Array:
    """Reduce `stats` to a column for each hop: the mean band power, and the highest of the others.

    This is 7 times as fast as NumPy's `mean` and `max` over a reshaped table.
    """
    hops = np.empty((STAT_COUNT, hop_count), np.float64)
    for row in range(STAT_COUNT):
        for hop in range(hop_count):
            span = stats[row][first_column + hop * hop_length :]
            value = 0.0
            for index in range(hop_length):
                if row == BAND_POWER:
                    value += span[index] / hop_length
                else:
                    value = max(value, span[index])
            hops[row, hop] = value
    return hops
