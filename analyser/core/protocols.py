"""The interfaces between the layers: source, judge, simulator, generator, sensor and path."""

from typing import Protocol, TypeVar

from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.signals import AudioBlock, Frame
from analyser.core.verdict import Judgement

Item_co = TypeVar("Item_co", covariant=True)
Item_contra = TypeVar("Item_contra", contravariant=True)

SIMULATED_MAKER = "analyser,simulated"
"""How the identity of a rehearsal's simulated generator starts."""
LATE_COMMAND_S = 15.0
"""How late a command that got no reply may still arrive. TCP's sixth repeat comes after 12.6 s."""
OUTPUT = "output"
"""The name of the command that switches a generator's RF."""


class Source(Protocol[Item_co]):
    """A device or a recording that yields audio blocks or frames in time order."""

    name: str
    live: bool
    """The source is a device, and not a recording."""
    notes: list[str]
    """Diagnostics of the source, to be shown with any result that is taken from it."""

    def read(self) -> Item_co | None:
        """The next item, or None at a recording's end. A dead device raises BenchError."""

    def skip_to(self, time_s: float) -> None:
        """Leave out everything captured before this time."""

    def close(self) -> None:
        """Release the device or the file."""


class SoundSource(Source[AudioBlock], Protocol):
    """A sound card or a sound recording."""

    rate_hz: float


class PictureSource(Source[Frame], Protocol):
    """A camera, a video recording or a still picture."""

    locked: tuple[str, ...]
    """The automatic controls that are known to be off."""


class Judge(Protocol[Item_contra]):
    """Takes the items of one source, and gives a verdict on them."""

    def feed(self, item: Item_contra) -> None:
        """Take in the next block or frame."""

    @property
    def alarmed(self) -> bool:
        """Whether a failure or a bench fault has shown. Cheap enough to ask after every item."""

    def decision(self) -> Judgement | None:
        """The verdict as soon as the evidence allows one; None while more is wanted."""

    def conclude(self) -> Judgement:
        """The verdict on everything fed so far."""


class Simulator(Protocol):
    """The outputs of a simulated EUT, for a monitor to watch."""

    def sound(self, reference_dbfs: float | None = None) -> SoundSource:
        """Open its sound. `reference_dbfs` is the reference tone's level, if the plan gives one."""

    def video(self) -> PictureSource:
        """Open its picture."""


class Generator(Protocol):
    """A source of RF. Only `RfOwner` switches one that gives the disturbance."""

    identity: str
    by_hand: bool
    """A person works it, so no deadline can be enforced."""
    unconfirmed: set[str]
    """The names of the settings that were sent and got no reply. They may still arrive."""

    @property
    def limit_dbm(self) -> float:
        """A cap on the level that is set on the instrument itself, or infinity."""

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Make this setting with RF off, so that `apply` has only the output left to switch."""

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Switch RF on at this setting, and return once the instrument has confirmed it."""

    def recover(self) -> None:
        """Start again from a known state with RF off, as the instrument may have been reset."""

    def confirm_on(self) -> None:
        """Raise BenchError if the output has tripped, for then the EUT was never tested."""

    def guard_for(self, duration_s: float) -> None:
        """Have its guard process switch RF off after this long, unless this is called again."""

    def rf_off(self) -> None:
        """Switch RF off. Raise RfInDoubt if the instrument does not confirm it."""

    def close(self) -> None:
        """Switch RF off and release the instrument."""


class PowerSensor(Protocol):
    """Reads average power, at a directional coupler's forward port."""

    identity: str
    floor_dbm: float
    """The highest that the power can be when there is no reading."""
    reading_s: float
    """The longest that a reading can take."""

    def read_level(self, frequency_hz: float) -> float | None:
        """A new reading in dBm, or None if the power is under its range."""

    def close(self) -> None:
        """Release the instrument."""


class PathPart(Protocol):
    """An amplifier, an RF switch or a turntable. Only `RfOwner` changes one, and with RF off."""

    def is_set_for(self, frequency_hz: float) -> bool:
        """Whether it needs no change for this frequency."""

    def set_for(self, frequency_hz: float) -> None:
        """Make this frequency's settings, and return once the instrument has confirmed them."""

    def confirm(self) -> None:
        """Raise BenchError if it has changed or tripped, for then the EUT was not tested."""
