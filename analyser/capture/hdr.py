"""Turns a frame of HDR video, as phones record it, into the sRGB that any other camera gives.

Nothing is tone-mapped: light stays in proportion, and the whole range of the signal is kept. The
curves are those of ITU-R BT.2100.
"""

from functools import cache

import numpy as np

from analyser.capture.opencv import cv2
from analyser.core.signals import Array
from analyser.core.srgb import linear_to_srgb

PQ = 16
HLG = 18
"""The numbers of the two transfer curves, in ITU-T H.273."""
_PQ_FULL_SCALE_CD_M2 = 1000.0
"""So much becomes the highest code. HLG has about the same range, and phones record no more."""
_TOP = 2**16 - 1
"""The highest of the 16-bit values in which a frame is converted."""
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]], np.float32
)
"""For linear RGB, from ITU-R BT.2407."""


def to_srgb(signal: Array, curve: int) -> Array:
    """Convert `[row, column, R'G'B']` of 16 bits and BT.2020 to 8-bit BGR."""
    light = cv2.transform(_light_table(curve)[signal], _TOP * _BT2020_TO_BT709[::-1])
    return np.asarray(_srgb_table()[np.clip(light, 0, _TOP).astype(np.uint16)])


@cache
def _light_table(curve: int) -> Array:
    """The light of each value of the signal, where 1 is full scale."""
    signal = np.linspace(0, 1, _TOP + 1)
    light = _hlg_light(signal) if curve == HLG else _pq_cd_m2(signal) / _PQ_FULL_SCALE_CD_M2
    return light.astype(np.float32)


def _hlg_light(signal: Array) -> Array:
    """Undo the OETF of HLG, whose constants are named as BT.2100 names them."""
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - c) / a) + b) / 12)


def _pq_cd_m2(signal: Array) -> Array:
    """Apply the EOTF of PQ, whose constants are named as BT.2100 names them."""
    m1, m2 = 2610 / 16_384, 2523 / 32
    c1, c2, c3 = 3424 / 4096, 2413 / 128, 2392 / 128
    root = signal ** (1 / m2)
    return np.asarray(10_000 * (np.maximum(root - c1, 0) / (c2 - c3 * root)) ** (1 / m1))


@cache
def _srgb_table() -> Array:
    """The 8-bit code of each 16-bit value of light."""
    return np.round(255 * linear_to_srgb(np.linspace(0, 1, _TOP + 1))).astype(np.uint8)
