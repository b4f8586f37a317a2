"""Turns a user's block of samples into the one form that the kernels are compiled for."""

import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array

MAX_SAMPLE = 1e10
"""A sample this far over full scale is damaged. Smaller ones can be squared in single precision. It
gives `sound.samples-damaged`, or `reference.damaged`."""
_MAX_CHANNELS = 256
"""A block with more columns than this is taken to be `[channels, samples]` by mistake. It gives
`sound.block-transposed`."""


def as_channels(block: Array, channel: int) -> Array:
    """Convert a block to floats in `[samples, channels]`, with full scale at 1.

    Raises InputError if the block is not audio, or has no such channel.
    """
    block = np.asarray(block)
    if block.ndim not in (1, 2) or block.dtype.kind not in "fiu":
        raise InputError.of("sound.block-not-audio", shape=block.shape, dtype=block.dtype)
    if block.ndim == 1:
        block = block[:, None]
    channel_count = block.shape[1]
    if channel_count > _MAX_CHANNELS:
        raise InputError.of("sound.block-transposed", shape=block.shape, count=channel_count)
    if not 1 <= channel <= channel_count:
        choice = "1" if channel_count == 1 else f"1–{channel_count}"
        raise InputError.of("sound.no-such-channel", channel=channel, choice=choice)
    return _as_floats(block)


def _as_floats(block: Array) -> Array:
    """Scale integers to a full scale of 1, and widen half-precision floats."""
    if block.dtype.kind == "f":
        if block.dtype.itemsize < np.dtype(np.float32).itemsize:
            return block.astype(np.float32)
        return block
    half_range = 2.0 ** (np.iinfo(block.dtype).bits - 1)
    if block.dtype.kind == "u":
        return block / half_range - 1
    return block / half_range


def single_channel(block: Array, channel: int) -> Array:
    """Take one channel, counted from 1, as a contiguous and writeable array for the kernels.

    It is in single precision, whose rounding lies 150 dB under the signal.
    """
    samples = np.ascontiguousarray(block[:, channel - 1], np.float32)
    if samples.flags.writeable and samples.flags.aligned:
        return samples
    return samples.copy()
