"""What a kind of monitor may add. It has an ability if it has that protocol's members."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

from analyser.core.protocols import Judge, Simulator, Source
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions


@runtime_checkable
class SharesTable(Protocol):
    """One of several kinds that have the same table in a plan."""

    @classmethod
    def is_asked_for(cls, settings: Any, conditions: Conditions) -> bool:
        """Whether these settings mean this kind."""


@runtime_checkable
class Simulated(Protocol):
    """A monitor that can watch the simulated EUT."""

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        """The simulator's output that takes the place of its live input."""


@runtime_checkable
class ChecksResuming(Protocol):
    """A monitor that keeps a resumed run from learning a spoilt bench as the baseline."""

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """What has changed since an earlier session of this run learnt these facts, if anything."""


@runtime_checkable
class ChecksAlive(Protocol):
    """A monitor that can show that the EUT still plays, and that the chain's gain has held."""

    def is_proof_of_life(self, passed: Judgement) -> bool:
        """Whether this pass shows that by itself, and needs no check with RF off."""

    def reason_to_distrust(
        self,
        judgement: Judgement,
        with_rf_off: Callable[[], Judgement],
        recheck: Callable[[], str | None],
    ) -> str | None:
        """Say why this judgement cannot be believed, if so.

        It may call `with_rf_off` for the judgement of a window with RF off, and `recheck`.
        """

    def recheck(self) -> str | None:
        """With RF off, say what has changed in the chain since the baseline, if anything."""

    def prove_alive(self) -> bool:
        """At the end of a run, show with the operator's help that the EUT still plays.

        Returns False if the operator gives up. Raises BenchError if the EUT proves dead.
        """


@runtime_checkable
class Drifts(Protocol):
    """A monitor whose baseline changes slowly by itself, and can be learnt again."""

    def has_drifted(self, judgement: Judgement) -> bool:
        """Whether this shows a change that may be the chain's, and will soon forbid a pass."""

    def learn_again(self) -> bool:
        """Learn a new baseline with RF off. Returns False, and keeps the old, if it is unfit."""


@runtime_checkable
class SeesRestarts(Protocol):
    """A monitor whose wanted signal may be a clip, which cannot be judged just after it starts."""

    def has_restarted(self, judgement: Judgement) -> bool:
        """Whether this judgement, of a window with RF off, shows the clip's opening."""


@runtime_checkable
class Primed(Protocol):
    """A monitor whose judges do better for knowing what came before their window."""

    @property
    def rf_off_before_s(self) -> float:
        """How much of its input with RF off a judge wants, just before an exposure."""

    def prime(self, judge: Any, before: Sequence[Any], rf_off_from_s: float | None) -> None:
        """Show a judge the latest items. From `rf_off_from_s`, they have that much RF off."""


@runtime_checkable
class JudgesChanges(Protocol):
    """A monitor that can also make a judge which overlooks the faults that the baseline had."""

    def new_change_judge(self, dwell_s: float) -> Judge[Any]:
        """Make a judge for a run's timeline, which counts only changes from the baseline."""


@runtime_checkable
class MakesClips(Protocol):
    """A monitor that gives a transient test a clip of each event."""

    def kept_for_clip(self, item: Any) -> Any:
        """What is held of each item for some seconds, in case an event comes."""

    def clip(self, kept: Sequence[tuple[float, Any]]) -> dict[str, bytes]:
        """Make files from those, each with its time from the event. It runs in its own thread."""


@runtime_checkable
class SetUpOnPage(Protocol):
    """A monitor whose input the page helps to choose and adjust."""

    def choices(self) -> list[str]:
        """The inputs to offer."""

    def preview(self) -> Sequence[str]:
        """Read briefly before anything is learnt, for the page to show. Returns any problems."""

    def as_set_up(self) -> dict[str, Any]:
        """The keys of its table that were set on the page."""

    def forget(self) -> None:
        """Drop whatever was set or measured on the last input."""
