"""The loops that touch the camera's own frame, which is 8-bit BGR."""

from functools import partial

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array
from analyser.picture.two_cores import by_halves


def resample(pixels: Array, across: Array, down: Array, pose: Array) -> Array:
    """`cv2.remap`, bilinear with a replicated border, at places that `pose` has moved.

    Reading a pixel as one word makes it twice as fast.
    """
    pixels = np.ascontiguousarray(pixels)
    words: Array = np.ndarray(pixels.size - 3, "<u4", pixels, strides=(1,))
    words.flags.writeable = False  # so that one compiled form serves every frame
    out, pose = np.empty((len(across), 3 * across.shape[1]), np.uint8), pose.astype(np.float32)
    height, width = pixels.shape[:2]
    by_halves(len(out), partial(_resample, words, height, width, across, down, pose, out))
    return out.reshape(*across.shape, 3)


@kernel(
    "(Array(u4, 1, 'A', readonly=True), i8, i8, f4[:, ::1], f4[:, ::1], f4[:, ::1],"
    " u1[:, ::1], i8, i8)",
    fastmath=True,
)
def _resample(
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
    columns = across.shape[1]
    starts, shares = np.empty(columns, np.uint32), np.empty((2, columns), np.float32)
    corners = np.empty((4, columns), np.uint32)
    zero, right, bottom = np.float32(0), np.float32(width - 1), np.float32(height - 1)
    last_left, last_top = np.int32(width - 2), np.int32(height - 2)
    xx, xy, x1, yx, yy, y1 = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    for row in range(first_row, stop_row):
        for column in range(columns):
            x, y = across[row, column], down[row, column]
            x, y = x + xx * x + xy * y + x1, y + yx * x + yy * y + y1
            x, y = min(max(x, zero), right), min(max(y, zero), bottom)
            left, top = min(np.int32(x), last_left), min(np.int32(y), last_top)
            shares[0, column], shares[1, column] = x - np.float32(left), y - np.float32(top)
            starts[column] = 3 * (top * np.int32(width) + left)
        # The right-hand pixel is read from one byte early, so that no word overruns the frame.
        for column in range(columns):
            upper = np.uintp(starts[column])
            lower = upper + np.uintp(3 * width)
            corners[0, column], corners[1, column] = words[upper], words[upper + np.uintp(2)]
            corners[2, column], corners[3, column] = words[lower], words[lower + np.uintp(2)]
        line = out[row]
        for column in range(columns):
            for colour in range(3):
                a, b = _byte(corners[0, column], colour), _byte(corners[1, column], colour + 1)
                c, d = _byte(corners[2, column], colour), _byte(corners[3, column], colour + 1)
                a, c = a + shares[0, column] * (b - a), c + shares[0, column] * (d - c)
                line[3 * column + colour] = np.int32(np.rint(a + shares[1, column] * (c - a)))


@kernel(inline="always")
def _byte(word: np.uint32, place: int) -> np.float32:
    return np.float32(np.int32((word >> (8 * place)) & 255))


@kernel("(u1[:, ::1],)")
def quartered(lines: Array) -> Array:
    """The mean of each 4 × 4 pixels, for a frame given as `[rows, 3 × columns]`."""
    rows, columns = lines.shape[0] // 4, lines.shape[1] // 12
    out = np.empty((rows, 3 * columns), np.uint8)
    tall, means = np.zeros(12 * columns + 9, np.uint16), np.empty(12 * columns, np.uint8)
    for row in range(rows):
        a, b, c, d = lines[4 * row], lines[4 * row + 1], lines[4 * row + 2], lines[4 * row + 3]
        for index in range(means.size):
            tall[index] = np.uint16(a[index]) + b[index] + c[index] + d[index]
        for index in range(means.size):
            total = np.uint16(tall[index] + tall[index + 3] + tall[index + 6] + tall[index + 9] + 8)
            means[index] = total >> 4
        line = out[row]
        for column in range(columns):
            for colour in range(3):
                line[3 * column + colour] = means[12 * column + colour]
    return out.reshape(rows, columns, 3)
