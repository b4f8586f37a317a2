"""A user's block of samples, in the one form that the kernels are compiled for."""

import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array

WILDEST_SAMPLE = 1e10


def as_channels(block: Array, channel: int) -> Array:
    """Floats in `[samples, channels]`, with full scale at 1."""
    block = np.asarray(block)
    if block.ndim not in (1, 2) or block.dtype.kind not in "fiu":
        raise InputError.of("sound.block-not-audio", shape=block.shape, dtype=block.dtype)
    block = block[:, None] if block.ndim == 1 else block
    if block.shape[1] > 256:
        raise InputError.of("sound.block-transposed", shape=block.shape, count=block.shape[1])
    if not 1 <= channel <= block.shape[1]:
        choice = "1" if block.shape[1] == 1 else f"1–{block.shape[1]}"
        raise InputError.of("sound.no-such-channel", channel=channel, choice=choice)
    if block.dtype.kind == "f":
        return block if block.dtype.itemsize >= 4 else block.astype(np.float32)
    half_range = 2.0 ** (8 * block.dtype.itemsize - 1)
    return block / half_range - (block.dtype.kind == "u")


def own_channel(block: Array, channel: int) -> Array:
    """One channel in single precision, whose rounding lies 150 dB under the signal."""
    samples = np.ascontiguousarray(block[:, channel - 1], np.float32)
    return samples if samples.flags.writeable and samples.flags.aligned else samples.copy()
