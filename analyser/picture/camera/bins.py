"""The loops that touch every bin of a half spectrum, whose rows wrap round.

A ratio is a bin's power over that of the noise. The limits here were set by trial on simulation.
"""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

BLOCK = 16
"""The side of a block, in bins."""
_MAX_CHANGE_RATIO = np.float32(12)
"""One frame adds no more to a bin's running mean, so that one key frame makes no line."""
_MAX_RING_RATIO = np.float32(6)
"""One bin adds no more to its ring, so that a line counts for little."""
_CLUSTER_REACH = 4
"""The bars' steps spread a line sideways, so its neighbours are 9 across and 3 down."""
_TURN_REACH = 2
"""A bin's turn is measured with its neighbours, 5 across and 3 down."""
_TURN_MEMORY = np.float32(0.4)
"""The sums from which it is measured keep this fraction from one frame to the next."""
_MIN_SUM = 1e-20
"""A smaller sum is set to zero, before it decays into a slow subnormal number."""


@kernel("(f4[:, ::1], f4[:, ::1], f8)", fastmath=True, error_model="numpy")
def over_noise(parts: Array, noise: Array, max_ratio: float) -> tuple[Array, Array]:
    """Give each bin's ratio; and, with that held to `max_ratio`, the mean of each block.

    `parts` is the spectrum with its real and imaginary parts side by side.
    """
    rows, columns = noise.shape
    ratios = np.empty((rows, columns), np.float32)
    limit = np.float32(max_ratio)
    sums = np.zeros((rows // BLOCK + 1, columns), np.float32)
    for row in range(rows):
        row_parts = parts[row]
        row_noise = noise[row]
        row_ratios = ratios[row]
        row_sums = sums[row // BLOCK]
        for column in range(columns):
            real = row_parts[2 * column]
            imaginary = row_parts[2 * column + 1]
            row_ratios[column] = (real * real + imaginary * imaginary) / row_noise[column]
        for column in range(columns):
            row_sums[column] += min(row_ratios[column], limit)
    blocks = np.zeros((max(rows // BLOCK, 1), max(columns // BLOCK, 1)), np.float32)
    block_size = np.float32(min(rows, BLOCK) * min(columns, BLOCK))
    for row in range(blocks.shape[0]):
        for column in range(min(blocks.shape[1] * BLOCK, columns)):
            blocks[row, column // BLOCK] += sums[row, column] / block_size
    return ratios, blocks


@kernel("(c8[:, ::1], c8[:, ::1], f4[:, ::1], f4[:, ::1], f8)", fastmath=True, error_model="numpy")
def change_ratios(now: Array, before: Array, noise: Array, means: Array, weight: float) -> Array:
    """Give the ratio of each bin's change, and add it to the running `means` with this weight."""
    ratios = np.empty(noise.shape, np.float32)
    new_weight = np.float32(weight)
    for row in range(noise.shape[0]):
        row_now = now[row]
        row_before = before[row]
        row_noise = noise[row]
        row_ratios = ratios[row]
        row_means = means[row]
        for column in range(row_ratios.size):
            change = row_now[column] - row_before[column]
            power = change.real * change.real + change.imag * change.imag
            row_ratios[column] = power / row_noise[column]
            limited = min(row_ratios[column], _MAX_CHANGE_RATIO)
            row_means[column] += new_weight * (limited - row_means[column])
    return ratios


@kernel("(f4[::1], i8[::1], i8[::1], i8)", fastmath=True)
def ring_sums(ratios: Array, run_starts: Array, run_rings: Array, ring_count: int) -> Array:
    """Sum the ratios of each ring. The flat array is divided into runs, each within one ring."""
    sums = np.zeros(ring_count)
    for run in range(run_rings.size):
        total = np.float32(0)
        values = ratios[run_starts[run] : run_starts[run + 1]]
        for index in range(values.size):
            total += min(values[index], _MAX_RING_RATIO)
        sums[run_rings[run]] += total
    return sums


@kernel(inline="always")
def _sum_three_rows(ratios: Array, row: int, limit: np.float32, padded_sums: Array) -> None:
    """Sum each bin with those above and below it, and mirror the sums beyond both ends."""
    rows, columns = ratios.shape
    above = ratios[row - 1]
    middle = ratios[row]
    below = ratios[(row + 1) % rows]
    sums = padded_sums[_CLUSTER_REACH:]
    for column in range(columns):
        sums[column] = min(above[column], limit) + min(middle[column], limit)
        sums[column] += min(below[column], limit)
    for step in range(1, _CLUSTER_REACH + 1):
        padded_sums[_CLUSTER_REACH - step] = sums[step]
        sums[columns - 1 + step] = sums[columns - 1 - step]


@kernel(inline="always")
def _mark_lines_and_clusters(
    ratios: Array,
    padded_sums: Array,
    line_limit: np.float32,
    cluster_limit: np.float32,
    excess: Array,
) -> int:
    """Fill one row's `excess` with the ratios that stand out, or zero. Returns their number."""
    zero = np.float32(0)
    weight = np.float32(1 / (3 * (2 * _CLUSTER_REACH + 1)))
    count = 0
    for column in range(ratios.size):
        mean = zero
        for step in range(2 * _CLUSTER_REACH + 1):
            mean += weight * padded_sums[column + step]
        as_line = ratios[column] if ratios[column] > line_limit else zero
        as_cluster = mean if mean > cluster_limit else zero
        excess[column] = max(as_line, as_cluster)
        count += excess[column] > 0
    return count


@kernel(inline="always")
def _mark_blocks(blocks: Array, excess: Array) -> int:
    """Raise one row's `excess` to the ratio of each block that stands out. Returns their number."""
    columns = excess.size
    count = 0
    for block in range(blocks.size):
        if blocks[block] > 0:
            first = -(-block * columns // blocks.size)  # rounded up
            stop = -(-(block + 1) * columns // blocks.size)
            for column in range(first, stop):
                excess[column] = max(excess[column], blocks[block])
            count += 1
    return count


@kernel("(f4[:, ::1], f8, f8, f4[:, ::1], f8[::1], u1[:, ::1])", fastmath=True, error_model="numpy")
def choose(
    ratios: Array,
    line_ratio: float,
    cluster_ratio: float,
    blocks: Array,
    rings: Array,
    ring_of_bin: Array,
) -> tuple[Array, Array]:
    """Choose the bins that stand out alone, with their neighbours, or by their block or ring.

    `blocks` and `rings` are zero where they do not. Gives flat indices, and the fraction of each
    chosen bin's power that is not noise.
    """
    rows, columns = ratios.shape
    chosen = np.empty(ratios.size, np.intp)
    fractions = np.empty(ratios.size, np.float32)
    count = 0
    padded_sums = np.empty(columns + 2 * _CLUSTER_REACH, np.float32)
    excess = np.empty(columns, np.float32)
    line_limit = np.float32(line_ratio)
    cluster_limit = np.float32(cluster_ratio)
    has_ring = rings.any()
    for row in range(rows):
        _sum_three_rows(ratios, row, line_limit, padded_sums)
        bins = _mark_lines_and_clusters(ratios[row], padded_sums, line_limit, cluster_limit, excess)
        marked_blocks = _mark_blocks(blocks[row * blocks.shape[0] // rows], excess)
        if not (bins or marked_blocks or has_ring):
            continue
        for column in range(columns):
            ratio = max(excess[column], rings[ring_of_bin[row, column]])
            if ratio > 0:
                chosen[count] = row * columns + column
                fractions[count] = 1 - 1 / ratio
                count += 1
    return chosen[:count].copy(), fractions[:count].copy()


@kernel("(c8[::1], c8[::1], f4[::1], f4[::1], i8[::1], f4[:, ::1], i8)", fastmath=True)
def half_turns(
    now: Array,
    before: Array,
    difference_noise: Array,
    sum_noise: Array,
    chosen: Array,
    carried: Array,
    columns: int,
) -> Array:
    """Give half the angle, in radians, by which each chosen bin has turned between two frames.

    The two rows of `carried` hold the power of the frames' difference and of their sum, less the
    noise of each. They carry over to the next frame.
    """
    differences = carried[0]
    sums = carried[1]
    for index in range(differences.size):
        difference = differences[index]
        differences[index] = _TURN_MEMORY * difference if abs(difference) > _MIN_SUM else 0
        sums[index] = _TURN_MEMORY * sums[index] if abs(sums[index]) > _MIN_SUM else 0
    for index in chosen:
        minus = now[index] - before[index]
        plus = now[index] + before[index]
        differences[index] += minus.real**2 + minus.imag**2 - difference_noise[index]
        sums[index] += plus.real**2 + plus.imag**2 - sum_noise[index]
    angles = np.empty(chosen.size, np.float32)
    for number, index in enumerate(chosen):
        column = index % columns
        first = max(column - _TURN_REACH, 0) - column
        last = min(column + _TURN_REACH, columns - 1) - column
        difference_power = np.float32(0)
        sum_power = np.float32(0)
        for neighbour in (index - columns, index, index + columns):
            middle = neighbour % differences.size
            for step in range(first, last + 1):
                difference_power += differences[middle + step]
                sum_power += sums[middle + step]
        # With the noise taken off, either power may be negative.
        sine = np.sqrt(difference_power * (difference_power > 0))
        cosine = np.sqrt(sum_power * (sum_power > 0))
        angles[number] = np.arctan2(sine, cosine)
    return angles
