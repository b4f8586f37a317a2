"""The kernels that resample the camera's own frame, which is 8-bit BGR."""

from functools import partial

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array
from analyser.picture.two_cores import by_halves

KERNEL_SHRINK_FACTOR = 4
"""The factor by which `shrink_by_four` shrinks."""

_WORD_BYTES = 4
"""A pixel is read as one word of so many bytes."""
_BYTE_BITS = 8
"""The bits in a byte."""
_TOP_LEFT, _TOP_RIGHT, _BOTTOM_LEFT, _BOTTOM_RIGHT = range(4)
_NEIGHBOURS = 4
"""Bilinear interpolation reads so many pixels."""
_BLOCK_BYTES = 3 * KERNEL_SHRINK_FACTOR
"""Of one row of a block of 4 × 4 pixels."""
_HALF_BLOCK = 8
"""Half of a block's 16 pixels. It is added to their sum, so that the mean is rounded."""
_BLOCK_BITS = 4
"""A shift right by so many bits divides that sum by 16."""


def resample(pixels: Array, across: Array, down: Array, pose: Array) -> Array:
    """Read a frame at the positions `across` and `down`, after `pose` has moved them.

    It is `cv2.remap`, bilinear with a replicated border, but reads each pixel as one 32-bit word.
    From 720p onto 432 × 768 on one core, it took 1.1 ms against 2.5 ms.
    """
    pixels = np.ascontiguousarray(pixels)
    word_count = pixels.size - (_WORD_BYTES - 1)
    words: Array = np.ndarray(word_count, "<u4", pixels, strides=(1,))  # one from every byte on
    words.flags.writeable = False  # so that one compiled form serves every frame
    out = np.empty((len(across), 3 * across.shape[1]), np.uint8)
    pose = pose.astype(np.float32)
    height, width = pixels.shape[:2]
    by_halves(len(out), partial(_resample_rows, words, height, width, across, down, pose, out))
    return out.reshape(*across.shape, 3)


@kernel(
    "(Array(u4, 1, 'A', readonly=True), i8, i8, f4[:, ::1], f4[:, ::1], f4[:, ::1],"
    " u1[:, ::1], i8, i8)",
    fastmath=True,
)
def _resample_rows(
    words: Array,
    height: int,
    width: int,
    across: Array,
    down: Array,
    pose: Array,
    out: Array,
    first_row: int,
    stop_row: int,
) -> None:
    """Fill these rows of `out`. Each takes three passes, so that all but the reading vectorise."""
    columns = across.shape[1]
    starts = np.empty(columns, np.uint32)
    fractions = np.empty((2, columns), np.float32)
    neighbours = np.empty((_NEIGHBOURS, columns), np.uint32)
    zero = np.float32(0)
    max_x = np.float32(width - 1)
    max_y = np.float32(height - 1)
    max_left = np.int32(width - 2)
    max_top = np.int32(height - 2)
    x_by_x = pose[0, 0]
    x_by_y = pose[0, 1]
    x_shift = pose[0, 2]
    y_by_x = pose[1, 0]
    y_by_y = pose[1, 1]
    y_shift = pose[1, 2]
    for row in range(first_row, stop_row):
        # Where each position falls between four pixels.
        for column in range(columns):
            still_x = across[row, column]
            still_y = down[row, column]
            x = still_x + x_by_x * still_x + x_by_y * still_y + x_shift
            y = still_y + y_by_x * still_x + y_by_y * still_y + y_shift
            x = min(max(x, zero), max_x)
            y = min(max(y, zero), max_y)
            left = min(np.int32(x), max_left)
            top = min(np.int32(y), max_top)
            fractions[0, column] = x - np.float32(left)
            fractions[1, column] = y - np.float32(top)
            starts[column] = 3 * (top * np.int32(width) + left)
        # Those pixels. The right-hand ones are read a byte early, so no word overruns the frame.
        for column in range(columns):
            upper = np.uintp(starts[column])
            lower = upper + np.uintp(3 * width)
            neighbours[_TOP_LEFT, column] = words[upper]
            neighbours[_TOP_RIGHT, column] = words[upper + np.uintp(2)]
            neighbours[_BOTTOM_LEFT, column] = words[lower]
            neighbours[_BOTTOM_RIGHT, column] = words[lower + np.uintp(2)]
        # The interpolation between them.
        line = out[row]
        for column in range(columns):
            for colour in range(3):
                top_left = _byte(neighbours[_TOP_LEFT, column], colour)
                top_right = _byte(neighbours[_TOP_RIGHT, column], colour + 1)
                bottom_left = _byte(neighbours[_BOTTOM_LEFT, column], colour)
                bottom_right = _byte(neighbours[_BOTTOM_RIGHT, column], colour + 1)
                above = top_left + fractions[0, column] * (top_right - top_left)
                below = bottom_left + fractions[0, column] * (bottom_right - bottom_left)
                value = above + fractions[1, column] * (below - above)
                line[3 * column + colour] = np.int32(np.rint(value))


@kernel(inline="always")
def _byte(word: np.uint32, index: int) -> np.float32:
    """One byte of a word, counted from the lowest."""
    return np.float32(np.int32((word >> (_BYTE_BITS * index)) & 255))


@kernel("(u1[:, ::1],)")
def shrink_by_four(lines: Array) -> Array:
    """Take the mean of each 4 × 4 pixels, of a frame that is given as `[rows, 3 × columns]`.

    At 720p on one core it took 0.13 ms, against 1.2 ms for `cv2.resize` and 0.36 ms for two
    halvings.
    """
    rows = lines.shape[0] // KERNEL_SHRINK_FACTOR
    columns = lines.shape[1] // _BLOCK_BYTES
    out = np.empty((rows, 3 * columns), np.uint8)
    # A mean is taken from every byte on, which vectorises, and one pixel in four is kept.
    sums = np.zeros(_BLOCK_BYTES * columns + 3 * 3, np.uint16)
    means = np.empty(_BLOCK_BYTES * columns, np.uint8)
    for row in range(rows):
        top = KERNEL_SHRINK_FACTOR * row
        first = lines[top]
        second = lines[top + 1]
        third = lines[top + 2]
        fourth = lines[top + 3]
        for index in range(means.size):
            sums[index] = np.uint16(first[index]) + second[index] + third[index] + fourth[index]
        for index in range(means.size):
            total = sums[index] + sums[index + 3] + sums[index + 2 * 3] + sums[index + 3 * 3]
            means[index] = np.uint16(total + _HALF_BLOCK) >> _BLOCK_BITS
        line = out[row]
        for column in range(columns):
            for colour in range(3):
                line[3 * column + colour] = means[_BLOCK_BYTES * column + colour]
    return out.reshape(rows, columns, 3)
