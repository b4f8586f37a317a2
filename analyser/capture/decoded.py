"""What the decoders of recordings give, and how they say that it was not all."""

from collections.abc import Generator
from typing import NamedTuple

from analyser.core.messages import Label, Message
from analyser.core.signals import Array

FORMAT_CHANGES = Label("its sample rate or its channels change")
MAX_MISSING_S = 0.15
"""A stated length may be out by this much with nothing lost. Set by trial."""
MAX_FILLED_HOLE_S = 10.0
"""A longer hole is filled only so far, since a damaged time stamp can be hours out."""


class DecodedBlock(NamedTuple):
    """Some consecutive samples of a recording."""

    samples: Array
    """`[samples, channels]`."""
    rate_hz: int
    codec: str
    lost_s: float = 0.0
    """How much is missing before them."""
    fills_hole: bool = False
    """They are silence, in place of sound that a received stream lacks."""


DecodedBlocks = Generator[DecodedBlock, None, None]


class Undecodable(Exception):
    """A recording cannot be read, or not all of it. The argument is the cause."""


class StreamDamaged(Undecodable):
    """A received stream was read to its end, and had holes or damage."""


def check_length(missing_s: float) -> None:
    """Raise Undecodable if a track falls so far short of its stated length that some is lost."""
    if missing_s > MAX_MISSING_S:
        raise Undecodable(Message("recording.missing", missing_s=missing_s))
