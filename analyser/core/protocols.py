"""The seams between the layers: source, judge and generator."""

from typing import Protocol, TypeVar

from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.signals import AudioBlock, Frame
from analyser.core.verdict import Judgement

Item_co = TypeVar("Item_co", covariant=True)
Item_contra = TypeVar("Item_contra", contravariant=True)

SIMULATED_MAKER = "analyser,simulated"
"""How the identity of a rehearsal's generator starts."""


class Source(Protocol[Item_co]):
    """A device or a recording that yields audio blocks or frames in time order."""

    name: str
    live: bool
    notes: list[str]
    """Sentences about the source that belong beside any result taken from it."""

    def read(self) -> Item_co | None:
        """The next item, or None at a recording's end. A dead device raises BenchError."""

    def skip_to(self, time_s: float) -> None:
        """Leave out everything captured before this time."""

    def close(self) -> None: ...


class SoundSource(Source[AudioBlock], Protocol):
    rate_hz: float


class PictureSource(Source[Frame], Protocol):
    locked: tuple[str, ...]
    """The automatic controls that are known to be off."""


class Judge(Protocol[Item_contra]):
    """Takes the items of one source, and gives a verdict on them."""

    def feed(self, item: Item_contra) -> None: ...

    @property
    def alarmed(self) -> bool:
        """A failure, or a fault of the chain, has shown. Cheap enough to ask after every item."""

    def decision(self) -> Judgement | None:
        """The verdict as soon as the evidence allows one; None while more is wanted."""

    def conclude(self) -> Judgement:
        """The verdict on everything fed so far."""


class Simulator(Protocol):
    """What the made-up set has for a monitor to watch."""

    def sound(self, reference_dbfs: float | None = None) -> SoundSource: ...

    def video(self) -> PictureSource: ...


class Generator(Protocol):
    """A source of RF."""

    identity: str

    @property
    def limit_dbm(self) -> float:
        """A cap on the level that is set on the instrument itself, or infinity."""

    @property
    def notes(self) -> list[str]: ...

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Switch RF on at this setting, and return once the instrument has confirmed it."""

    def recover(self) -> None:
        """Start again from a known state with RF off, as the instrument may have been reset."""

    def confirm_on(self) -> None:
        """Raise BenchError if the output has tripped, for then the set was never tested."""

    def rf_off(self) -> None: ...

    def close(self) -> None:
        """Switch RF off and let go of the instrument."""


class PowerSensor(Protocol):
    """Reads average power, at a directional coupler's forward port."""

    identity: str
    floor_dbm: float
    """The most that the power can be when there is no reading."""

    def read_dbm(self, frequency_hz: float) -> float | None:
        """A fresh reading, or None if the power is under its range."""

    def close(self) -> None: ...
