"""The loops that touch every pixel of the rectified screen."""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

CLIPPED = 253
AREAS = 216


def shortened(values: Array) -> Array:
    """The upper half of each float's bits, which holds it to 0.4 %.

    `contrast` is bound by how much memory it reads, and this does for its weights.
    """
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return ((bits + 0x8000) >> 16).astype(np.uint16)


@kernel(inline="always")
def _whole(short: np.uint16) -> np.float32:
    return np.uint32(np.uint32(short) << 16).view(np.float32)


@kernel("(u1[:, :, ::1], f4[::1], b1[:, ::1], u1[:, ::1], u2[:, ::1], f4[::1])", fastmath=True)
def sum_light(
    codes: Array, table: Array, usable: Array, areas: Array, lines: Array, line_gains: Array
) -> tuple[Array, Array]:
    """The light of every other pixel, by area and channel, and by the camera's line."""
    by_area = np.zeros((AREAS, 3))
    by_line = np.zeros(line_gains.size)
    for row in range(0, codes.shape[0], 2):
        for column in range(0, codes.shape[1], 2):
            if usable[row, column]:
                total, gain = np.float32(0), line_gains[lines[row, column]]
                for colour in range(3):
                    light = gain * table[codes[row, column, colour]]
                    by_area[areas[row, column], colour] += light
                    total += light
                by_line[lines[row, column]] += total
    return by_area, by_line


@kernel(
    "(u1[:, :, ::1], f4[:, ::1], f4[:, :, ::1], f4[::1], u2[:, :, :, ::1], u2[:, ::1], f4[::1],"
    " u1[:, ::1], f4[:, ::1], u2[:, :, ::1], f8, f4[:, :, ::1], i8, i8)",
    fastmath=True,
)
def contrast(
    codes: Array,
    tables: Array,
    clean: Array,
    tops: Array,
    matrices: Array,
    lines: Array,
    line_gains: Array,
    areas: Array,
    offsets: Array,
    edges: Array,
    unsure_px: float,
    out: Array,
    first_row: int,
    stop_row: int,
) -> None:
    """The three contrasts of a frame against the clean picture, into `out[kind, row, column]`.

    `clean` and `edges` are `[row, colour, column]`, so that all but the look-ups vectorise. A
    clipped value is only a lower bound, on either side: `tops` is where that starts, in the clean
    picture's light and in this frame's codes. An edge may be out of place by `unsure_px`.
    `matrices` and `edges` are `shortened`.
    """
    columns = codes.shape[1]
    change = np.empty((3, columns), np.float32)
    blue, green, red = change[0], change[1], change[2]
    first_table, second_table, third_table = tables[0], tables[1], tables[2]
    flat_offsets = offsets.ravel()
    unsure, zero = np.float32(unsure_px), np.float32(0)
    clean_top, code_top = tops[0], tops[1]
    for row in range(first_row, stop_row):
        pixels, own_lines, own_areas = codes[row].ravel(), lines[row], areas[row]
        for column in range(columns):
            gain, at = line_gains[own_lines[column]], np.uint32(3 * own_areas[column])
            blue[column] = gain * first_table[pixels[3 * column]] - flat_offsets[at]
            green[column] = gain * second_table[pixels[3 * column + 1]] - flat_offsets[at + 1]
            red[column] = gain * third_table[pixels[3 * column + 2]] - flat_offsets[at + 2]
        highest = np.uint8(0)
        for index in range(pixels.size):
            highest = max(highest, pixels[index])
        for colour in range(3):
            steps, before = change[colour], clean[row, colour]
            for column in range(columns):
                step = steps[column] - before[column]
                steps[column] = min(step, zero) if before[column] >= clean_top else step
            for column in range(columns if highest >= code_top else 0):
                if pixels[3 * column + colour] >= code_top:
                    steps[column] = max(steps[column], zero)
            if unsure > 0:
                rises = edges[row, colour]
                for column in range(columns):
                    slack = unsure * _whole(rises[column])
                    steps[column] -= min(max(steps[column], -slack), slack)
        for kind in range(3):
            weights, line = matrices[row, kind], out[kind, row]
            first, second, third = weights[0], weights[1], weights[2]
            for column in range(columns):
                line[column] = (
                    _whole(first[column]) * blue[column]
                    + _whole(second[column]) * green[column]
                    + _whole(third[column]) * red[column]
                )


@kernel("(f4[:, ::1], i8, i8)", fastmath=True, error_model="numpy")
def mean_squares(values: Array, rows: int, columns: int) -> Array:
    """The mean square over each cell of a grid, whose lines may cut through pixels."""
    height, width = values.shape[0] / rows, values.shape[1] / columns
    cells, line = np.empty((rows, columns), np.float32), np.empty(values.shape[1], np.float32)
    for row in range(rows):
        top, bottom = row * height, (row + 1) * height
        line[:] = 0
        for source in range(int(top), min(int(bottom) + 1, values.shape[0])):
            share = np.float32((min(bottom, source + 1) - max(top, source)) / (height * width))
            own = values[source]
            for index in range(line.size):
                line[index] += share * own[index] * own[index]
        for column in range(columns):
            left, right = column * width, (column + 1) * width
            first, last = int(left), min(int(right), line.size - 1)
            total = line[last] * (right - last) - line[first] * (left - first)
            for index in range(first, last):
                total += line[np.uintp(index)]
            cells[row, column] = total
    return cells


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, :, ::1], f8[:, :, ::1], f8)", fastmath=True)
def edge_fit(
    seen: Array, values: Array, tolerance: Array, probe: Array, effect: Array, gain: float
) -> tuple[Array, Array]:
    """The robustly weighted equations for a step of the pose, and each point's misfit."""
    equations, misfits = np.zeros((7, 8)), np.empty(len(values))
    for point in range(len(values)):
        squared = 0.0
        for colour in range(3):
            squared += (seen[point, colour] / gain - values[point, colour]) ** 2
        squared /= tolerance[point] ** 2
        misfits[point] = min(squared, 1.0)
        weight = 1 / ((1 + squared) * tolerance[point]) ** 2
        for colour in range(3):
            miss, across = values[point, colour] - seen[point, colour] / gain, effect[point, colour]
            for row in range(7):
                factor, sums = weight * probe[point, colour, row], equations[row]
                for column in range(7):
                    sums[column] += factor * across[column]
                sums[7] += factor * miss
    return equations, misfits


@kernel("(u1[:, :, ::1], f4[::1], i8[:, ::1], i8)", fastmath=True, error_model="numpy")
def patch_light(codes: Array, table: Array, patches: Array, size: int) -> Array:
    """The mean light of each square patch, given by its row and column, as `[colour, patch]`."""
    light = np.empty((3, len(patches)), np.float32)
    for number in range(len(patches)):
        blue = green = red = np.float32(0)
        for row in range(size * patches[number, 0], size * (patches[number, 0] + 1)):
            pixels = codes[row, size * patches[number, 1] :]
            for column in range(size):
                blue += table[pixels[column, 0]]
                green += table[pixels[column, 1]]
                red += table[pixels[column, 2]]
        light[0, number], light[1, number] = blue / (size * size), green / (size * size)
        light[2, number] = red / (size * size)
    return light
