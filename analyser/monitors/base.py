"""The one shape of everything that watches the set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol

from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import InputError
from analyser.core.events import Captured
from analyser.core.messages import Say, word
from analyser.core.modulation import Signal
from analyser.core.operator import Operator
from analyser.core.protocols import Judge, Simulator, Source
from analyser.core.verdict import Judgement
from analyser.plan.keys import MonitorSettings
from analyser.standard.criteria import KINDS, Kind
from analyser.standard.limits import Limit
from analyser.standard.marks import Basis
from analyser.store import calibration_file

Row = tuple[str, str]
"""A label, and its text."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions:
    """What a monitor needs to know of the test, beside its own table."""

    folder: Path = Path()
    """Where the files that its table names are."""
    device: Kind = KINDS["tv-receiver"]
    limit: Limit | None = None
    simulated: bool = False
    """Its input is the simulator's, which has no delay and needs no calibration."""
    pickup: bool = False
    """The set is off, to find where the bench itself responds to RF."""
    ruled: bool = False
    """The plan names a rule for a digital set's errors."""

    @property
    def criterion_db(self) -> float:
        """The S/I that the standard asks."""
        return (self.limit.criterion_db if self.limit else None) or self.device.criterion_db


class Tone(Protocol):
    """The wanted signal's 1 kHz modulation."""

    signal: Signal

    @property
    def controlled(self) -> bool:
        """Otherwise only the operator can switch it."""

    def modulate(self, *, on: bool) -> None: ...


class Monitor(ABC):
    """A source and a judge: it learns the clean set, judges a probe, rechecks, and gives evidence.

    A kind must have a `name`, a `title`, `open` and `new_judge`. All else has a default. Making
    one touches no device, so a plan can be checked in full before RF goes on.
    """

    name: ClassVar[str]
    """Of its table in the plan, and of its findings in every result."""
    title: ClassVar[str]
    input_title: ClassVar[str] = "Input"
    Settings: ClassVar[type[MonitorSettings]] = MonitorSettings
    file_keys: ClassVar[tuple[str, ...]] = ()
    """The keys of its table that name files."""
    by_eye: ClassVar[bool] = False
    """It stands in for a person, who may be asked to confirm it."""
    slope = 1.0
    """The margin usually lost for each dB of RF."""
    resolution_db = 0.5
    usual_delay_s = usual_early_s = 0.0
    kept_items = 1
    """How many of a probe's last items `evidence` gets."""
    shortest_failure_s = 0.0
    """A failing probe lasts at least this long, for the sake of its evidence."""
    asks_operator = False
    """The operator confirms or overrules each of its thresholds."""
    vouches_later = False
    """A pass is provisional until the next `recheck`."""
    averages = True
    """Its reading is a mean over the look, and not the look's worst moment."""
    lead_in_s = 0.0
    """How much of what came before a look `overhear` wants."""
    kernels: ClassVar[tuple[str, ...]] = ()
    """The modules whose numba kernels it uses, so that they are compiled before RF goes on."""
    learning_s = rechecking_s = 0.0
    """What `learn` and `recheck` usually take, for a dry run's estimate."""

    def __init__(self, settings: MonitorSettings, conditions: Conditions) -> None:
        self.settings, self.conditions = settings, conditions
        self.delay_known = conditions.simulated or settings.delay_s is not None
        self.delay_s = (settings.delay_s or 0.0) if self.delay_known else self.usual_delay_s
        """How long after the event its items are stamped. Unless it is known, a run traces it."""
        self.facts: dict[str, Any] = {}
        """What was learnt, for the run file."""
        self.notes: list[str] = []
        self.unproved: str | None = None
        """Set by `learn` if nothing that it can watch tells the live set from a dead one."""
        self.attach(None, SystemClock(), Operator())

    @abstractmethod
    def open(self, name: str, clock: Clock) -> Source[Any]:
        """The live input of this name. Each item has a `time_s` on this clock."""

    @abstractmethod
    def new_judge(self, dwell_s: float) -> Judge[Any]:
        """For one probe. It passes the set only after this long."""

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """With RF off: learn the clean set, and return facts for JSON. Outside a run, no `tone`."""
        return {}

    def before_rf(self, settle_s: float) -> str | None:
        """With RF off, just before a probe. The set may need this long to forget the last.

        Returns any remark for the point.
        """
        return None

    def begin_look(self, dwell_s: float, from_s: float, *, rf_on: bool) -> Judge[Any]:
        """A judge for the items from this time on, which are the next that the source gives."""
        self.source.skip_to(from_s)
        return self.new_judge(dwell_s)

    def overhear(self, judge: Any, items: Sequence[Any]) -> None:  # noqa: B027
        """The last of these is about to be its first item. The others are not to be judged."""

    def is_plain(self, judge: Any, passed: Judgement) -> bool:
        """Where it `steps`: this pass calls for neither `doubt` nor `before_rf`."""
        return True

    def renew(self, with_rf_off: Judgement) -> bool:
        """If this shows that the chain has drifted, learn the clean set again and say so."""
        return False

    def recheck(self) -> str | None:
        """With RF off: what has changed in the chain since `learn`, if anything."""
        return None

    def prove_alive(self) -> bool:
        """At the end, with the operator's help. Raises BenchError if the set proves dead."""
        return False

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """The same, against what an earlier sitting of this run learnt."""
        return None

    def doubt(self, seen: Judgement, with_rf_off: Callable[[], Judgement]) -> str | None:
        """Why this judgement cannot be believed, if so. `with_rf_off` takes a fresh look."""
        return None

    def stalled(self, failure: Judgement) -> bool:
        """The input repeats an old impairment, so it cannot show whether the set has recovered."""
        return False

    def evidence(self, judge: Any, items: Sequence[Any]) -> dict[str, bytes]:
        """Files that show a failure, under names that no other kind uses."""
        return {}

    def kept_for_clip(self, item: Any) -> Any:
        """What a watch holds of each item for some seconds, in case an event comes."""
        return None

    def clip(self, kept: Sequence[tuple[float, Any]]) -> dict[str, bytes]:
        """Files from those, each with its time from the event. It runs in a thread of its own."""
        return {}

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        raise InputError.of("monitor.not-simulated", name=self.name)

    def criterion(self) -> str | None:
        """For a dry run to state, if it depends on the plan."""
        return None

    def basis(self) -> list[Basis]:
        """The figures in use that are not from the standard's text."""
        return []

    def caveats(self) -> list[str]:
        """What its settings leave untested."""
        return []

    def as_set_up(self) -> dict[str, Any]:
        """The keys of its table that can be set on the bench page."""
        return {}

    @classmethod
    def missed(cls, conditions: Conditions) -> str | None:
        """What a plan leaves untested if it lacks this kind."""
        return None

    @classmethod
    def eased(
        cls, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        """How its table in a stored plan, or its facts, ask less than the standard does."""
        return []

    @classmethod
    def slope_under(cls, limit: Limit | None) -> float:
        return cls.slope

    @classmethod
    def choices(cls) -> list[str]:
        """The inputs that the bench page offers."""
        return []

    @classmethod
    def describe(cls, facts: dict[str, Any], sitting: dict[str, Any], say: Say) -> Iterable[Row]:
        """Its rows in the report's set-up, from the facts of one sitting."""
        return [(cls.title, calibration_file.in_brief(facts))]

    @classmethod
    def delay_key(cls) -> tuple[str, str]:
        """The table and key that allow for the delay which latency trials find."""
        return cls.name, "delay_s"

    def attach(self, source: Source[Any] | None, clock: Clock, operator: Operator) -> None:
        self._source, self.clock, self.operator = source, clock, operator

    @property
    def attached(self) -> bool:
        return self._source is not None

    @property
    def source(self) -> Any:
        if self._source is None:
            raise InputError.of("monitor.not-open", input=word(self.input_title.lower()))
        return self._source

    @property
    def steps(self) -> bool:
        """It can judge a point in one dwell, with no RF off before or after."""
        return False

    @property
    def early_s(self) -> float:
        """How long before the event its items may be stamped."""
        return getattr(self._source, "early_s", 0.0) if self.attached else self.usual_early_s

    @property
    def counts_errors(self) -> bool:
        """What it finds comes by chance, so a run counts its errors even with no rule named."""
        return False

    @property
    def misses_freezes(self) -> bool:
        """Once it has learnt: a set that has hung would look to it like one that works."""
        return False

    @property
    def noun(self) -> str:
        """For use inside a sentence."""
        return word(self.title.lower())

    @property
    def ready(self) -> bool:
        """It has learnt enough to judge."""
        return bool(self.facts)

    def forget(self) -> None:
        self.facts, self.notes = {}, []

    def prepare(self, tone: Tone | None = None) -> None:
        self.facts, self.notes = {}, []
        self.facts = {"source": self.source.name} | self.learn(tone)

    def fresh_items(self, judge: Judge[Any] | None = None) -> Iterator[Any]:
        """Whatever shows the set from now on. Each item is fed to `judge`, if there is one."""
        self.source.skip_to(self.clock.now_s() + self.delay_s)
        while (item := self.source.read()) is not None:
            if judge:
                judge.feed(item)
            self.operator.notify(Captured(self.name, item, judge))
            yield item

    def measure(self, dwell_s: float) -> Judgement:
        """On demand, and over the whole dwell even for a failure, since the reading is wanted."""
        judge, end_s = self.new_judge(dwell_s), self.clock.now_s() + self.delay_s + dwell_s
        for item in self.fresh_items(judge):
            if item.time_s >= end_s and (seen := judge.decision()):
                return seen
        return judge.conclude()

    def reading_s(self, dwell_s: float) -> float:
        """How long a pass takes, if its judge needs more than the dwell."""
        return dwell_s

    def glance(self) -> Sequence[str]:
        """A short look before it is `ready`, for the page to show. Returns any problems."""
        next(self.fresh_items(), None)
        self.clock.sleep(0.1)
        return ()
