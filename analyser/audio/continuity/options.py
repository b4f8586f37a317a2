"""How the continuity of a tone is to be judged."""

from dataclasses import dataclass

from analyser.core.signals import NOT_PADDED, PaddedEnds


@dataclass(frozen=True, slots=True, kw_only=True)
class ContinuityOptions:
    """The options of a `ContinuityJudge`."""

    channel: int | None = None
    """The channel to judge, counted from 1. With None, all that carry the tone are judged."""
    centre_hz: float = 1000.0
    """The tone's nominal frequency."""
    dwell_s: float = 0.5
    """How much sound a pass needs."""
    microphone: bool = False
    """The input also hears the room, so clicks and phase jumps are not judged."""
    padded: PaddedEnds = NOT_PADDED
    """A brief silence at such an end is no event."""
    traced: bool = False
    """The tone's amplitude over time is kept, for a plot."""
