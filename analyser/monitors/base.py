"""The one shape of everything that watches the EUT. `abilities.py` has what a kind may add."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol

from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import InputError
from analyser.core.events import Captured
from analyser.core.messages import Label, Say
from analyser.core.modulation import Signal
from analyser.core.operator import Operator
from analyser.core.protocols import Judge, Source
from analyser.plan.keys import MonitorSettings
from analyser.standard.criteria import EUT_KINDS, EutKind
from analyser.standard.limits import Limit
from analyser.standard.marks import Basis
from analyser.store import calibration_file

Row = tuple[str, str]
"""A label, and its text."""
LONGEST_DELAY_S = 4.0
"""An input may be this late unless the plan says. Digital EUTs and IP cameras stay under 3 s."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions:
    """What a monitor needs to know of the test, apart from its own table."""

    folder: Path = Path()
    """Where the files that its table names are."""
    device: EutKind = EUT_KINDS["tv-receiver"]
    limit: Limit | None = None
    simulated: bool = False
    """Its input is the simulator's, which has no delay and needs no calibration."""
    pickup: bool = False
    """The EUT is off, to find where the bench itself responds to RF."""
    has_error_rule: bool = False
    """The plan names a rule for a digital EUT's errors."""
    hosted: bool = False
    """Another program applies the disturbance, so nothing can be checked with RF off."""

    @property
    def criterion_db(self) -> float:
        """The S/I that the standard asks: for this limit, or else for this kind of EUT."""
        if self.limit and self.limit.criterion_db:
            return self.limit.criterion_db
        return self.device.criterion_db


class Tone(Protocol):
    """The wanted signal's 1 kHz modulation."""

    signal: Signal

    @property
    def controlled(self) -> bool:
        """Whether a generator switches it. Otherwise only the operator can."""

    def modulate(self, *, on: bool) -> None:
        """Switch the modulation on or off. The carrier stays."""

    def keep_pilot(self, pilot_hz: float) -> None:
        """From now on, give a pilot of this frequency whenever the tone is switched off."""


class MonitorReport:
    """What a report says of a kind of monitor. It goes by a stored run, and needs no monitor."""

    def rows(
        self, title: str, facts: dict[str, Any], session: dict[str, Any], say: Say
    ) -> Iterable[Row]:
        """Its rows in the report's set-up, from the facts of one session of a run."""
        return [(title, calibration_file.in_brief(facts))]

    def relaxations(
        self, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        """How its table in a stored plan, or its facts, ask less than the standard does."""
        return []

    def untested_if_absent(self, conditions: Conditions) -> str | None:
        """What a plan leaves untested if it lacks this kind."""
        return None


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """What there is to know of a monitor, as data. Its settings may replace some of its kind's."""

    title: str
    input_title: str = "Input"
    """What the monitor and its input are called. Both are labels."""
    file_keys: tuple[str, ...] = ()
    """The keys of its table that name files."""
    kernels: tuple[str, ...] = ()
    """The modules whose numba kernels it uses, so that they are compiled before RF goes on."""

    slope: float = 1.0
    """The margin usually lost for each dB of RF."""
    antenna_slope: float | None = None
    """The margin lost for each dB of RF at the antenna terminal, if that differs from `slope`."""
    resolution_db: float = 0.5
    """The precision of a threshold search."""
    counts_errors: bool = False
    """The monitor's faults come by chance, so a run counts its errors even with no rule named."""
    by_eye: bool = False
    """The monitor stands in for a person, who may be asked to confirm it."""
    asks_operator: bool = False
    """The operator confirms each of its thresholds, and decides what it cannot."""

    averages: bool = True
    """Its reading is a mean over a window, and not the window's worst moment."""
    shortest_window_s: float = 0.15
    """Its judge can pass the EUT in this time."""
    responds_s: float = 0.0
    """Its reading follows a change this much later, as a slow needle does."""
    poll_s: float = 0.02
    """How often a judge that has seen a failure may be asked how far that has got."""
    history_s: float = 0.0
    """How much of its input the timeline keeps, for evidence and for priming a judge."""
    loss_known_s: float = 0.0
    """How long after losing items its source may first say so."""
    usual_delay_s: float = 0.0
    """Where the plan states none, a search expects the response this late."""
    usual_early_s: float = 0.0
    """How long before the event its source stamps an item, for a dry run's estimate."""
    learning_s: float = 0.0
    rechecking_s: float = 0.0
    """What learning and a recheck usually take, for a dry run's estimate."""

    criterion: str | None = None
    """For a dry run to state, if it depends on the plan."""
    basis: tuple[Basis, ...] = ()
    """The figures in use that are not from the standard's text."""
    reservations: tuple[str, ...] = ()
    """What its settings leave untested."""
    report: MonitorReport = field(default_factory=MonitorReport)
    """What a report says of it."""

    @property
    def noun(self) -> str:
        """Its title as it is written inside a sentence."""
        return Label(self.title.lower())

    def slope_under(self, limit: Limit | None) -> float:
        """The margin usually lost for each dB of RF, in a test to this limit."""
        if limit and limit.internal and self.antenna_slope:
            return self.antenna_slope
        return self.slope


@dataclass(slots=True)
class Learnt:
    """What a monitor has learnt of the EUT's baseline."""

    facts: dict[str, Any] = field(default_factory=dict)
    """For the run file."""
    notes: list[str] = field(default_factory=list)
    """The diagnostics on the baseline."""
    no_proof_of_life: str | None = None
    """The reservation, if nothing that it can watch tells the live EUT from a dead one."""
    is_pass_provisional: bool = False
    """A pass is provisional until the next recheck."""
    misses_freezes: bool = False
    """To this monitor, an EUT that has hung would look like one that works."""


class MonitorInput:
    """A monitor's source, with how late it may be, its clock, and who is shown its items."""

    def __init__(self, name: str, traits: Traits, stated_delay_s: float | None) -> None:
        self._name = name
        self._traits = traits
        self.stated_delay_s = stated_delay_s
        """The most that it lags, if the plan or a calibration says."""
        self.usual_delay_s = traits.usual_delay_s
        self.relay: Callable[[float], Iterator[Any]] | None = None
        """While a timeline has the source, this yields its items from a given stamp on."""
        self.attach(None, SystemClock(), Operator())

    def attach(self, source: Source[Any] | None, clock: Clock, operator: Operator) -> None:
        """Read from this source from now on, or from none."""
        self._source = source
        self.clock = clock
        self.operator = operator

    @property
    def is_attached(self) -> bool:
        """Whether the input has a source."""
        return self._source is not None

    @property
    def source(self) -> Any:
        """The attached source. Raises InputError if there is none."""
        if self._source is None:
            raise InputError.of("monitor.not-open", input=Label(self._traits.input_title.lower()))
        return self._source

    @property
    def delay_s(self) -> float:
        """How late it is expected to be."""
        return self.usual_delay_s if self.stated_delay_s is None else self.stated_delay_s

    @property
    def early_s(self) -> float:
        """How long before the event its items may be stamped."""
        if not self.is_attached:
            return self._traits.usual_early_s
        return getattr(self._source, "early_s", 0.0)

    def fresh_items(self, judge: Judge[Any] | None = None) -> Iterator[Any]:
        """Yield the items that show the EUT from now on, each fed to `judge` if there is one."""
        from_s = self.clock.now_s() + self.delay_s
        if self.relay:
            assert judge is None, "a monitor learns only while its timeline rests"
            yield from self.relay(from_s)
            return
        self.source.skip_to(from_s)
        while (item := self.source.read()) is not None:
            if judge:
                judge.feed(item)
            self.operator.notify(Captured(self._name, item, judge))
            yield item


class Monitor(ABC):
    """An input and a judge: it learns the baseline, makes judges, and gives evidence.

    A kind must have a `name`, `traits`, `open` and `new_judge`. Making one touches no device, so a
    plan can be checked in full before RF goes on.
    """

    name: ClassVar[str]
    """Of its table in the plan, and of its findings in every result."""
    Settings: ClassVar[type[MonitorSettings]] = MonitorSettings
    traits: Traits

    def __init__(self, settings: MonitorSettings, conditions: Conditions) -> None:
        """Make the input, with no source yet. A simulated one has no delay unless one is stated."""
        self.settings = settings
        self.conditions = conditions
        stated_delay_s = settings.delay_s
        if conditions.simulated and stated_delay_s is None:
            stated_delay_s = 0.0
        self.input = MonitorInput(self.name, self.traits, stated_delay_s)
        self.learnt = Learnt()

    @abstractmethod
    def open(self, name: str, clock: Clock) -> Source[Any]:
        """Open the live input of this name. Each item has a `time_s` on this clock."""

    @abstractmethod
    def new_judge(self, dwell_s: float) -> Judge[Any]:
        """Make a judge for one window. It passes the EUT only after this long."""

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Learn the baseline with RF off, and return facts for JSON. Outside a run, no `tone`."""
        return {}

    def evidence(self, judge: Any, items: Sequence[Any]) -> dict[str, bytes]:
        """Make files that show a failure, under names that no other kind uses."""
        return {}


def learn_afresh(monitor: Monitor, tone: Tone | None = None) -> None:
    """Have a monitor learn the baseline afresh."""
    monitor.learnt = Learnt()
    facts = monitor.learn(tone)
    monitor.learnt.facts = {"source": monitor.input.source.name} | facts
