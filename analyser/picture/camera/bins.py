"""The loops that touch every bin of a half spectrum, whose rows wrap round."""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

BLOCK = 16
_MOST_RATIO = np.float32(12)  # so that one key frame makes no line
_REACH = 4  # the bars' steps spread a line sideways, so its neighbours are 9 across and 3 down


@kernel("(f4[:, ::1], f4[:, ::1], f8)", fastmath=True, error_model="numpy")
def over_noise(parts: Array, noise: Array, most: float) -> tuple[Array, Array]:
    """Each bin's power over the noise's; and, with that held to `most`, the mean of each block."""
    rows, columns = noise.shape
    ratios, top = np.empty((rows, columns), np.float32), np.float32(most)
    sums = np.zeros((rows // BLOCK + 1, columns), np.float32)
    for row in range(rows):
        values, floor, out, total = parts[row], noise[row], ratios[row], sums[row // BLOCK]
        for column in range(columns):
            real, imaginary = values[2 * column], values[2 * column + 1]
            out[column] = (real * real + imaginary * imaginary) / floor[column]
        for column in range(columns):
            total[column] += min(out[column], top)
    blocks = np.zeros((max(rows // BLOCK, 1), max(columns // BLOCK, 1)), np.float32)
    size = np.float32(min(rows, BLOCK) * min(columns, BLOCK))
    for row in range(blocks.shape[0]):
        for column in range(min(blocks.shape[1] * BLOCK, columns)):
            blocks[row, column // BLOCK] += sums[row, column] / size
    return ratios, blocks


@kernel("(c8[:, ::1], c8[:, ::1], f4[:, ::1], f4[:, ::1], f8)", fastmath=True, error_model="numpy")
def changed(now: Array, before: Array, noise: Array, means: Array, share: float) -> Array:
    """The power of each bin's change over the noise's. It also goes into their running `means`."""
    ratios, part = np.empty(noise.shape, np.float32), np.float32(share)
    for row in range(noise.shape[0]):
        one, other, floor, out, mean = now[row], before[row], noise[row], ratios[row], means[row]
        for column in range(out.size):
            change = one[column] - other[column]
            out[column] = (change.real * change.real + change.imag * change.imag) / floor[column]
            mean[column] += part * (min(out[column], _MOST_RATIO) - mean[column])
    return ratios


@kernel("(f4[::1], i8[::1], i8[::1], i8)", fastmath=True)
def ring_sums(ratios: Array, starts: Array, rings: Array, count: int) -> Array:
    """`starts` divides the flat array into runs, and `rings` says whose each run is."""
    sums, top = np.zeros(count), np.float32(6)  # so that a line counts for little
    for run in range(rings.size):
        total, values = np.float32(0), ratios[starts[run] : starts[run + 1]]
        for index in range(values.size):
            total += min(values[index], top)
        sums[rings[run]] += total
    return sums


@kernel("(f4[:, ::1], f8, f8, f4[:, ::1], f8[::1], u1[:, ::1])", fastmath=True, error_model="numpy")
def choose(
    ratios: Array, line: float, least_near: float, blocks: Array, rings: Array, ring_of: Array
) -> tuple[Array, Array]:
    """The bins that stand out alone, with their neighbours, or by their block or ring.

    `blocks` and `rings` are zero where they do not. Gives flat indices, and the share of each
    bin's power that is not noise.
    """
    rows, columns = ratios.shape
    chosen, shares, count = np.empty(ratios.size, np.intp), np.empty(ratios.size, np.float32), 0
    tall, excess = np.empty(columns + 2 * _REACH, np.float32), np.empty(columns, np.float32)
    top, least, zero = np.float32(line), np.float32(least_near), np.float32(0)
    middle, each = tall[_REACH:], np.float32(1 / (3 * (2 * _REACH + 1)))
    any_ring = rings.any()
    for row in range(rows):
        above, own, below = ratios[row - 1], ratios[row], ratios[(row + 1) % rows]
        for column in range(columns):
            middle[column] = min(above[column], top) + min(own[column], top)
            middle[column] += min(below[column], top)
        for step in range(1, _REACH + 1):
            tall[_REACH - step] = middle[step]
            middle[columns - 1 + step] = middle[columns - 1 - step]
        found = 0
        for column in range(columns):
            near = zero
            for step in range(2 * _REACH + 1):
                near += each * tall[column + step]
            alone = own[column] if own[column] > top else zero
            excess[column] = max(alone, near if near > least else zero)
            found += excess[column] > 0
        own_blocks = blocks[row * blocks.shape[0] // rows]
        for block in range(own_blocks.size):
            if own_blocks[block] > 0:
                first = -(-block * columns // own_blocks.size)
                for column in range(first, -(-(block + 1) * columns // own_blocks.size)):
                    excess[column] = max(excess[column], own_blocks[block])
                found += 1
        for column in range(columns if found or any_ring else 0):
            ratio = max(excess[column], rings[ring_of[row, column]])
            if ratio > 0:
                chosen[count], shares[count] = row * columns + column, 1 - 1 / ratio
                count += 1
    return chosen[:count].copy(), shares[:count].copy()


@kernel("(c8[::1], c8[::1], f4[::1], f4[::1], i8[::1], f4[:, ::1], i8)", fastmath=True)
def turning(
    now: Array, before: Array, least: Array, most: Array, chosen: Array, sums: Array, columns: int
) -> Array:
    """Half the angle by which each chosen bin has turned. `sums` carries over to the next frame.

    `least` and `most` are the noise of the two frames' difference and of their sum.
    """
    apart, together = sums[0], sums[1]
    for index in range(apart.size):
        apart[index] = np.float32(0.4) * apart[index] if abs(apart[index]) > 1e-20 else 0
        together[index] = np.float32(0.4) * together[index] if abs(together[index]) > 1e-20 else 0
    for index in chosen:
        less, more = now[index] - before[index], now[index] + before[index]
        apart[index] += less.real**2 + less.imag**2 - least[index]
        together[index] += more.real**2 + more.imag**2 - most[index]
    angles = np.empty(chosen.size, np.float32)
    for number, index in enumerate(chosen):
        column = index % columns
        first, last = max(column - 2, 0) - column, min(column + 2, columns - 1) - column
        low = high = np.float32(0)
        for line in (index - columns, index, index + columns):
            middle = line % apart.size
            for step in range(first, last + 1):
                low += apart[middle + step]
                high += together[middle + step]
        angles[number] = np.arctan2(np.sqrt(low * (low > 0)), np.sqrt(high * (high > 0)))
    return angles
