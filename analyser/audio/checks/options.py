"""How sound is to be judged."""

from dataclasses import dataclass

from analyser.audio.meters.readings import RatioMode
from analyser.core.signals import NOT_PADDED, PaddedEnds


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundOptions:
    """The options of a judge of S/I. `SoundJudge` explains those that are public."""

    criterion_db: float = 40.0
    limit_dbfs: float | None = None
    mode: RatioMode | None = None
    dwell_s: float = 0.5
    centre_hz: float = 1000.0
    bandwidth_hz: float | None = None
    own_noise: bool = False
    microphone: bool = False
    digital: bool = False
    lossy: bool = False
    drops_hiss: bool = False
    """The recording's codec may have dropped faint hiss, so that its loss shows no mute."""
    gain_in_doubt: bool = False
    """Nothing else will check the gain, so even a fall that is only possible forbids a pass."""
    changes_only: bool = False
    """The sound begins as the baseline did, so only a change in hum on the centre counts."""
    padded: PaddedEnds = NOT_PADDED
    """A brief silence of the pilot at such an end is no event."""
    may_be_swapped: bool = False
    """The input has been opened again since the reference, and may have swapped its channels."""
    traced: bool = False
    """The levels over time are kept, for a plot."""
