"""The kernels that touch every pixel of a frame, once it has been reduced or rectified.

The times in their docstrings are for one core and, unless they say otherwise, 432 × 768 pixels.
"""

import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array

CLIPPED_CODE = 253
"""From this code up, a camera's pixel is taken to be overexposed."""
AREA_COUNT = 6**3
"""An area is all that has roughly one colour: one of six levels in each of three channels."""

_DROPPED_BITS = 16
"""A bfloat16 is a 32-bit float without so many of its lowest bits."""
_HALF_OF_DROPPED = 1 << (_DROPPED_BITS - 1)


def to_bfloat16(values: Array) -> Array:
    """Round each float to the upper half of its bits (bfloat16), which holds it to 0.4 %.

    `contrast` is bound by how much memory it reads, and this does for its weights.
    """
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return ((bits + _HALF_OF_DROPPED) >> _DROPPED_BITS).astype(np.uint16)


@kernel(inline="always")
def _to_float(short: np.uint16) -> np.float32:
    """Undo `to_bfloat16`, for one value."""
    return np.uint32(np.uint32(short) << _DROPPED_BITS).view(np.float32)


@kernel("(u1[:, :, ::1], f4[::1], b1[:, ::1], u1[:, ::1], u2[:, ::1], f4[::1])", fastmath=True)
def sum_light(
    codes: Array, table: Array, usable: Array, areas: Array, lines: Array, line_gains: Array
) -> tuple[Array, Array]:
    """Sum the light of every other pixel and row: by area and channel, and by the camera's line.

    `table` turns a code into light. `areas` and `lines` give the area and line of each pixel.
    It took 0.35 ms, against 6.3 ms with `np.bincount`.
    """
    by_area = np.zeros((AREA_COUNT, 3))
    by_line = np.zeros(line_gains.size)
    for row in range(0, codes.shape[0], 2):
        for column in range(0, codes.shape[1], 2):
            if usable[row, column]:
                total = np.float32(0)
                gain = line_gains[lines[row, column]]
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
    """Work out the three contrasts of a frame against the clean picture, for some of its rows.

    The arrays that have a colour before the column are so ordered that all but the look-ups
    vectorise. It took 2.0 ms, against 11 ms in NumPy.

    Args:
        codes: The rectified frame, as `[row, column, BGR]`.
        tables: The light of each code, for each of B, G and R.
        clean: The clean picture's light, as `[row, colour, column]`.
        tops: Where clipping starts: in the clean picture's light, and in this frame's codes. A
            clipped value is only a lower bound, on either side.
        matrices: From a change of light to contrast, as `[row, kind, colour, column]` in bfloat16.
        lines: The camera's line for each pixel.
        line_gains: What undoes the scan bands on each line.
        areas: The area of each pixel.
        offsets: The light to take off each area, as `[area, colour]`.
        edges: The change that a shift of one pixel makes, as `[row, colour, column]` in bfloat16.
        unsure_px: How far an edge may be out of place. The change that this makes is left out.
        out: Is filled, as `[kind, row, column]`.
        first_row: The first row to do.
        stop_row: The row after the last.
    """
    columns = codes.shape[1]
    change = np.empty((3, columns), np.float32)
    blue = change[0]
    green = change[1]
    red = change[2]
    blue_table = tables[0]
    green_table = tables[1]
    red_table = tables[2]
    flat_offsets = offsets.ravel()
    shift_px = np.float32(unsure_px)
    clean_top = tops[0]
    code_top = tops[1]
    for row in range(first_row, stop_row):
        pixels = codes[row].ravel()
        row_lines = lines[row]
        row_areas = areas[row]
        for column in range(columns):
            gain = line_gains[row_lines[column]]
            area = np.uint32(3 * row_areas[column])
            blue[column] = gain * blue_table[pixels[3 * column]] - flat_offsets[area]
            green[column] = gain * green_table[pixels[3 * column + 1]] - flat_offsets[area + 1]
            red[column] = gain * red_table[pixels[3 * column + 2]] - flat_offsets[area + 2]
        highest_code = np.uint8(0)
        for index in range(pixels.size):
            highest_code = max(highest_code, pixels[index])
        for colour in range(3):
            channel = change[colour]
            _subtract_clean(channel, clean[row, colour], clean_top)
            if highest_code >= code_top:
                _ignore_clipped_falls(channel, pixels, colour, code_top)
            if shift_px > 0:
                _ignore_edge_shifts(channel, edges[row, colour], shift_px)
        for kind in range(3):
            blue_weights = matrices[row, kind, 0]
            green_weights = matrices[row, kind, 1]
            red_weights = matrices[row, kind, 2]
            line = out[kind, row]
            for column in range(columns):
                line[column] = (
                    _to_float(blue_weights[column]) * blue[column]
                    + _to_float(green_weights[column]) * green[column]
                    + _to_float(red_weights[column]) * red[column]
                )


@kernel(inline="always")
def _subtract_clean(light: Array, clean: Array, clean_top: np.float32) -> None:
    """Turn a row of light into its change. Where the clean row is clipped, only a fall counts."""
    for column in range(light.size):
        change = light[column] - clean[column]
        light[column] = min(change, np.float32(0)) if clean[column] >= clean_top else change


@kernel(inline="always")
def _ignore_clipped_falls(change: Array, pixels: Array, colour: int, code_top: np.float32) -> None:
    """Where this frame is clipped, let only a rise count."""
    for column in range(change.size):
        if pixels[3 * column + colour] >= code_top:
            change[column] = max(change[column], np.float32(0))


@kernel(inline="always")
def _ignore_edge_shifts(change: Array, edges: Array, shift_px: np.float32) -> None:
    """Take out as much of a row's change as this shift of its edges could make."""
    for column in range(change.size):
        tolerance = shift_px * _to_float(edges[column])
        change[column] -= min(max(change[column], -tolerance), tolerance)


@kernel("(f4[:, ::1], i8, i8)", fastmath=True, error_model="numpy")
def mean_squares(values: Array, rows: int, columns: int) -> Array:
    """Take the mean square over each cell of a grid, whose lines may cut through pixels.

    It took 0.10 ms, against 0.82 ms for squaring and `cv2.resize`.
    """
    height = values.shape[0] / rows
    width = values.shape[1] / columns
    cells = np.empty((rows, columns), np.float32)
    column_sums = np.empty(values.shape[1], np.float32)
    for row in range(rows):
        top = row * height
        bottom = (row + 1) * height
        column_sums[:] = 0
        for source_row in range(int(top), min(int(bottom) + 1, values.shape[0])):
            overlap = min(bottom, source_row + 1) - max(top, source_row)
            weight = np.float32(overlap / (height * width))
            line = values[source_row]
            for index in range(column_sums.size):
                column_sums[index] += weight * line[index] * line[index]
        for column in range(columns):
            left = column * width
            right = (column + 1) * width
            first = int(left)
            last = min(int(right), column_sums.size - 1)
            total = column_sums[last] * (right - last) - column_sums[first] * (left - first)
            for index in range(first, last):
                total += column_sums[np.uintp(index)]
            cells[row, column] = total
    return cells


@kernel("(u1[:, :, ::1], f4[::1], i8[:, ::1], i8)", fastmath=True, error_model="numpy")
def patch_light(codes: Array, table: Array, patches: Array, size: int) -> Array:
    """Take the mean light of square patches of `size` pixels, as `[colour, patch]`.

    Each of `patches` is a row and a column, counted in patches. For 40 % of a frame of 180 × 320
    it took 0.04 ms, against 0.18 ms for `cv2.LUT` and `cv2.resize`.
    """
    light = np.empty((3, len(patches)), np.float32)
    for number in range(len(patches)):
        blue = green = red = np.float32(0)
        for row in range(size * patches[number, 0], size * (patches[number, 0] + 1)):
            pixels = codes[row, size * patches[number, 1] :]
            for column in range(size):
                blue += table[pixels[column, 0]]
                green += table[pixels[column, 1]]
                red += table[pixels[column, 2]]
        light[0, number] = blue / (size * size)
        light[1, number] = green / (size * size)
        light[2, number] = red / (size * size)
    return light
