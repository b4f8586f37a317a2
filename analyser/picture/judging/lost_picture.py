"""Recognises a picture that has gone, or that has lost its sync.

The pictures are codes, and `noise_variance` is that of one frame, in codes squared.
"""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.screen.grid import shrink
from analyser.picture.thresholds import SYNC_NAMING

_ENOUGH_ROWS = 240
"""A taller picture is thinned to no fewer rows than this, for speed."""
_ROLL_SHRINK = 4
"""A roll is sought at a quarter of the size."""


class _RowMatch(NamedTuple):
    """How each row of a frame matches the same row of the clean picture, at its best shift."""

    shifts_px: Array
    has_pattern: Array
    """The clean row is not plain."""
    is_lost: Array
    """The clean row has a pattern, and the frame's row does not show it at any shift."""


def name_lost_picture(codes: Array, clean: Array, noise_variance: float) -> str | None:
    """Give "no-picture" or "sync" if one of them explains the frame, and otherwise None."""
    stride = max(len(codes) // _ENOUGH_ROWS, 1)
    codes = cv2.blur(codes, (3, 3))[::stride]
    clean = cv2.blur(clean, (3, 3))[::stride]
    blurred_noise = SYNC_NAMING.blurred_noise_fraction * noise_variance
    error = float(((codes - clean) ** 2).mean()) - blurred_noise
    if error <= 0:
        return None
    if _error_after_roll(codes, clean) < SYNC_NAMING.max_roll_residue * error:
        return "sync"
    # As [rows, colours, columns], every sum below runs along memory.
    codes = np.ascontiguousarray(codes.transpose(0, 2, 1))
    clean = np.ascontiguousarray(clean.transpose(0, 2, 1))
    rows = _match_rows(codes, clean)
    if rows.is_lost.sum() > SYNC_NAMING.lost_rows_fraction * rows.has_pattern.sum() > 0:
        return "no-picture"
    residue = _error_after_shifts(codes, clean, rows) - blurred_noise
    is_explained = residue < SYNC_NAMING.max_shift_residue * error
    if is_explained and error > SYNC_NAMING.min_error_over_noise * noise_variance:
        return "sync"
    return None


def _error_after_roll(codes: Array, clean: Array) -> float:
    """Give the mean square error that the best vertical roll leaves, if the rows can tell one."""
    small = shrink(codes, _ROLL_SHRINK)
    small_clean = shrink(clean, _ROLL_SHRINK)
    twice = np.concatenate((small_clean, small_clean))
    rows = len(small)
    errors = [cv2.norm(small, twice[top : top + rows], cv2.NORM_L2SQR) for top in range(rows)]
    unrolled_error = cv2.norm(codes, clean, cv2.NORM_L2SQR) / codes.size
    return unrolled_error * min(errors) / (errors[0] + 1e-6 * small.size)


def _match_rows(codes: Array, clean: Array) -> _RowMatch:
    """Correlate each row with the clean one. Both pictures are `[row, colour, column]`."""
    columns = codes.shape[2]
    pattern = codes - codes.mean(axis=2, keepdims=True)
    clean_pattern = clean - clean.mean(axis=2, keepdims=True)
    cross_spectra = (fft.rfft(pattern) * fft.rfft(clean_pattern).conj()).sum(axis=1)
    correlations = fft.irfft(cross_spectra, columns)
    powers = _row_dots(pattern, pattern) + 1e-6
    clean_powers = _row_dots(clean_pattern, clean_pattern) + 1e-6
    contrasts = correlations.max(axis=1) / clean_powers
    has_pattern = clean_powers > SYNC_NAMING.min_row_power_fraction * clean_powers.mean()
    is_faint = contrasts < SYNC_NAMING.min_row_contrast
    is_drowned = contrasts**2 * clean_powers < SYNC_NAMING.min_row_pattern_fraction * powers
    shifts_px = (correlations.argmax(axis=1) + columns // 2) % columns - columns // 2
    return _RowMatch(shifts_px, has_pattern, has_pattern & (is_faint | is_drowned))


def _error_after_shifts(codes: Array, clean: Array, rows: _RowMatch) -> float:
    """Give the mean square error that is left once each clean row is shifted to its best place."""
    columns = codes.shape[2]
    shifted = clean.copy()
    for row in np.flatnonzero(rows.shifts_px):
        shifted[row] = np.roll(clean[row], rows.shifts_px[row], axis=1)
    # The judged area is not the whole line, so what wraps round is unknown, and is left out.
    sources = np.arange(columns) - rows.shifts_px[:, None]
    is_known = ((sources >= 0) & (sources < columns))[:, None]
    slopes = np.gradient(shifted, axis=2) * is_known
    errors = (codes - shifted) * is_known
    fine_shifts_px = _row_dots(errors, slopes) / (_row_dots(slopes, slopes) + 1e-6)
    max_px = SYNC_NAMING.max_fine_shift_px
    errors -= np.clip(fine_shifts_px, -max_px, max_px)[:, None, None] * slopes
    is_dark = codes.mean(axis=(1, 2)) < SYNC_NAMING.blanking_level_fraction * clean.mean()
    errors[rows.is_lost & is_dark] = 0  # the field blanking
    return float((errors**2).mean())


def _row_dots(one: Array, other: Array) -> Array:
    """Give the dot product of each row of one picture with the same row of the other."""
    return np.einsum("rcx,rcx->r", one, other)
