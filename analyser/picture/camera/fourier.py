"""`rfft2` and `irfft2` for single-precision planes of even size, through OpenCV.

Its transform is twice as fast as SciPy's. It packs the half spectrum into an array of the plane's
own shape, which, one place to the right, is NumPy's layout in all but the first and last columns.
"""

import cv2
import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array


def forward(plane: Array) -> Array:
    """Give a plane's half spectrum, as `rfft2` does."""
    parts = np.empty((plane.shape[0], plane.shape[1] + 2), np.float32)
    cv2.dft(plane, parts[:, 1:-1])
    _unpack(parts)
    return parts.view(np.complex64)


def inverse(spectrum: Array) -> Array:
    """Give a half spectrum's plane, as `irfft2` does. The spectrum may be overwritten."""
    parts = np.ascontiguousarray(spectrum, np.complex64).view(np.float32)
    _pack(parts)
    return cv2.idft(parts[:, 1:-1], flags=cv2.DFT_REAL_OUTPUT | cv2.DFT_SCALE)


@kernel("(f4[:, ::1],)")
def _unpack(parts: Array) -> None:
    """Bring the first and last columns from OpenCV's layout to NumPy's, in place.

    Each is the spectrum of a real signal, of which OpenCV stores only the upper half.
    """
    rows = parts.shape[0]
    last = parts.shape[1] - 2
    for source, column in ((1, 0), (last, last)):
        packed = parts[:, source].copy()
        parts[0, column] = packed[0]
        parts[0, column + 1] = 0
        parts[rows // 2, column] = packed[-1]
        parts[rows // 2, column + 1] = 0
        for row in range(1, rows // 2):
            parts[row, column] = packed[2 * row - 1]
            parts[-row, column] = packed[2 * row - 1]
            parts[row, column + 1] = packed[2 * row]
            parts[-row, column + 1] = -packed[2 * row]


@kernel("(f4[:, ::1],)")
def _pack(parts: Array) -> None:
    """Undo `_unpack`, in place. Only the symmetric part of its two columns is kept."""
    rows = parts.shape[0]
    last = parts.shape[1] - 2
    for target, column in ((1, 0), (last, last)):
        real = parts[:, column].copy()
        imaginary = parts[:, column + 1].copy()
        parts[0, target] = real[0]
        parts[-1, target] = real[rows // 2]
        for row in range(1, rows // 2):
            parts[2 * row - 1, target] = (real[row] + real[-row]) / 2
            parts[2 * row, target] = (imaginary[row] - imaginary[-row]) / 2
