"""The one owner of RF. Whatever needs the disturbance on or off asks it."""

import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from analyser.core.clock import Clock
from analyser.core.errors import BenchError, DeviceLost, Retryable
from analyser.core.events import RfChanged, RfState
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.operator import Operator
from analyser.core.protocols import LATE_COMMAND_S, OUTPUT, Generator, PathPart

GRACE_S = 1.0
"""How far a caller may overrun the time that it asked for. A busy PC needs some tenths."""
INSTRUMENT_S = 12.0
"""The time allowed for an instrument to work with RF on. A slow meter is given more."""
PERSON_S = 120.0
"""The time allowed for a person to set a second generator, or to read a field probe."""
_LEASE_S = 2.0
"""The guard is never promised more than this at once, so a suspended run soon loses RF."""
_GUARD_AFTER_S = 0.5
"""The guard acts this long after the owner should have, so that the two do not cross."""
_WATCHDOG_S = 0.1
"""How often the deadline, or a late command, is checked. It is short beside `GRACE_S`."""
_KEPT_SWITCHINGS = 200
"""More than the levelling of one point makes."""


@dataclass(frozen=True, slots=True)
class Switching:
    """A command that changes the RF at the EUT."""

    sent_s: float
    is_retuning: bool = False
    """The command changes a setting with RF on. Otherwise it only switches the output."""


class Overdue(Retryable):
    """RF went off at its deadline, because the caller was held up."""


class RfOwner:
    """Switches the disturbance, and keeps these rules whatever its callers do.

    - RF is on only inside a `scope`, and only until a deadline. A thread that does nothing else
      enforces the deadline, and so does each generator's guard process.
    - After a stop, or any error that is not `Retryable`, it never switches on again.
    - Every generator that was touched is switched off, whether or not the others answer.
    - `state` is "off" only once each has confirmed that, with no command still under way.
    - No part of the `path`, such as an RF switch, is changed with RF on.

    `second` makes the upper of two carriers, and `video` a video-modulated signal.
    """

    def __init__(
        self,
        clock: Clock,
        operator: Operator,
        main: Generator,
        second: Generator | None = None,
        video: Generator | None = None,
        path: Sequence[PathPart] = (),
    ) -> None:
        self._clock = clock
        self._operator = operator
        self._main = main
        self._second = second or main
        self._video = video or main
        self._path = path
        self.generators = tuple(dict.fromkeys((main, self._second, self._video)))
        self.switchings: deque[Switching] = deque(maxlen=_KEPT_SWITCHINGS)
        """The latest."""
        self.off_s = clock.now_s()
        """When RF was last confirmed to have gone off."""

        self._touched: list[Generator] = []
        """The generators that may be on."""
        self._in_doubt = False
        self._late_until_s: dict[Generator, float] = {}
        self._scopes = 0
        self.stopped = False
        self._overdue = False
        self._deadline_s = math.inf
        self._lease_ends_s = math.inf
        self._links = {generator: threading.RLock() for generator in self.generators}
        """Each is held during an exchange with its generator."""
        self._timing = threading.RLock()
        """Held while the deadline is read or moved."""
        self._switching_off = threading.RLock()

    @property
    def identity(self) -> str:
        """The main generator's answer to `*IDN?`."""
        return self._main.identity

    @property
    def limit_dbm(self) -> float:
        """The lowest cap that is set on any of the instruments."""
        return min(generator.limit_dbm for generator in self.generators)

    @property
    def state(self) -> RfState:
        """Whether RF is "on", confirmed to be "off", or in "doubt"."""
        if self._in_doubt:
            return "doubt"
        return "on" if self._touched else "off"

    @contextmanager
    def watchdog(self) -> Iterator[None]:
        """Enforce deadlines in a thread of their own, for as long as the bench is open."""
        closed = threading.Event()

        def watch() -> None:
            while not closed.wait(_WATCHDOG_S):
                self.enforce_deadline()

        threading.Thread(target=watch, name="RF watchdog", daemon=True).start()
        try:
            yield
        finally:
            self.stop()
            closed.set()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Allow RF inside this block. However the block ends, RF goes off."""
        with self._switching_off:
            self._overdue = False
            self._scopes += 1
        try:
            yield
        except Retryable:
            raise
        except BaseException:
            self.stop()
            raise
        finally:
            self._scopes -= 1
            self.switch_off()
            self._operator.notify(RfChanged("off"))

    @contextmanager
    def held_on(self, frequency_hz: float, level_dbm: float, duration_s: float) -> Iterator[None]:
        """A scope with the standard's AM on at this setting, for so long at the most."""
        with self.scope():
            self.apply(frequency_hz, level_dbm)
            self.hold(duration_s)
            yield

    def stop(self) -> None:
        """Refuse RF from now on. Only opening the bench again undoes this."""
        self.stopped = True

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Switch RF on at this setting, or retune to it. Call `hold` next, or it goes off again."""
        if self.stopped or not self._scopes:
            raise BenchError.of("rf.stopped")
        if self._in_doubt or self._late_until_s:
            self.recover()
        self._set_path_for(frequency_hz)
        carriers = self._carriers(frequency_hz, signal)
        if self._touched and set(self._touched) != carriers.keys():
            self.switch_off()
        for generator, carrier_hz in carriers.items():
            setting = (carrier_hz, level_dbm, replace(signal, spread_hz=0.0))
            with self._links[generator]:
                is_retuning = bool(self._touched)
                if not is_retuning:
                    generator.preset(*setting)
                if generator not in self._touched:
                    self._touched.append(generator)
                self.hold(PERSON_S if generator.by_hand else INSTRUMENT_S)
                self.switchings.append(Switching(self._clock.now_s(), is_retuning))
                generator.apply(*setting)
        self.hold(0.0)

    def _set_path_for(self, frequency_hz: float) -> None:
        """Change whatever part of the path needs it for this frequency, with RF off."""
        for part in self._path:
            if not part.is_set_for(frequency_hz):
                self.switch_off()
                part.set_for(frequency_hz)

    def _carriers(self, frequency_hz: float, signal: Signal) -> dict[Generator, float]:
        """Which generator gives which frequency. The second, which may be a person, comes first."""
        if signal.spread_hz:
            return {
                self._second: frequency_hz + signal.spread_hz,
                self._main: frequency_hz - signal.spread_hz,
            }
        return {self._video if signal.modulation == "video" else self._main: frequency_hz}

    def needs_person(self, signal: Signal) -> bool:
        """Whether this signal is switched by hand, so that nothing tells just when."""
        return any(generator.by_hand for generator in self._carriers(0.0, signal))

    def hold(self, duration_s: float) -> None:
        """Keep RF on for this long from now. Raises Overdue if the last deadline has passed."""
        with self._timing:
            if self._is_overdue():
                raise Overdue.of("rf.overdue")
            if self._remote_ones():
                self._deadline_s = self._clock.now_s() + duration_s + GRACE_S
                self._renew_lease()

    def confirm_on(self) -> None:
        """Raise unless RF is still on as it was set, for otherwise the EUT was never tested."""
        self.hold(INSTRUMENT_S)
        try:
            for generator in list(self._touched):
                with self._links[generator]:
                    generator.confirm_on()
            for part in self._path:
                part.confirm()
        except BenchError as error:
            if not isinstance(error, DeviceLost):
                self.hold(0.0)  # an output that went off at its deadline has not tripped
            raise
        self.hold(0.0)

    def enforce_deadline(self) -> None:
        """Switch RF off if it is overdue, and otherwise tell the guards that the run is alive."""
        with self._timing:
            if not self._is_overdue():
                self._renew_lease()
                return
        with self._switching_off, suppress(BenchError):  # the scope's end tries again, and raises
            if self._overdue and self._deadline_s < math.inf:
                self._switch_off_remote_ones()

    def _is_overdue(self) -> bool:
        if self._clock.now_s() > min(self._deadline_s, self._lease_ends_s):
            self._overdue = True
        return self._overdue

    def _renew_lease(self) -> None:
        """Tell each remote generator's guard how much longer RF may stay on, if it is on."""
        if self._deadline_s == math.inf:
            return
        now_s = self._clock.now_s()
        lease_s = min(self._deadline_s - now_s, _LEASE_S)
        if self._clock.is_real:  # on any other clock, no watchdog is there to renew it
            self._lease_ends_s = now_s + lease_s
        for generator in self._remote_ones():
            generator.guard_for(lease_s + _GUARD_AFTER_S)

    def _remote_ones(self) -> list[Generator]:
        return [generator for generator in list(self._touched) if not generator.by_hand]

    def switch_off(self) -> None:
        """Switch off every generator that may be on. Raises RfInDoubt if one does not confirm."""
        with self._switching_off:
            if self._touched:
                self.switchings.append(Switching(self._clock.now_s()))
            self._note_unconfirmed_commands()
            try:
                self._switch_off_remote_ones()
            finally:
                self._switch_off_manual_ones()
            self._outwait([each for each in self._late_until_s if OUTPUT in each.unconfirmed])
            self._in_doubt = False

    def _switch_off_remote_ones(self) -> None:
        """Switch off all remote generators at once, so that none waits, and drop the deadline."""
        generators = self._remote_ones()
        try:
            if len(generators) == 1:
                self._switch_off_one(generators[0])
            elif generators:
                with ThreadPoolExecutor(len(generators)) as threads:
                    attempts = [threads.submit(self._switch_off_one, each) for each in generators]
                for attempt in attempts:
                    attempt.result()
        finally:
            with self._timing:
                self._deadline_s = math.inf
                self._lease_ends_s = math.inf

    def _switch_off_manual_ones(self) -> None:
        for generator in list(self._touched):
            if generator.by_hand:
                self._switch_off_one(generator)

    def _switch_off_one(self, generator: Generator) -> None:
        """Switch one generator off. Unless it confirms that, RF is in doubt."""
        with self._links[generator]:
            try:
                generator.rf_off()
            except BaseException:
                self._in_doubt = True
                raise
            if OUTPUT in generator.unconfirmed:
                self._in_doubt = True
                return
        with self._timing:
            self._touched.remove(generator)
            generator.guard_for(math.inf)
        self.off_s = self._clock.now_s()

    def _note_unconfirmed_commands(self) -> None:
        for generator in self.generators:
            if generator.unconfirmed:
                self._late_until_s.setdefault(generator, self._clock.now_s() + LATE_COMMAND_S)

    def _outwait(self, generators: Sequence[Generator]) -> None:
        """Keep these off until their unconfirmed commands have arrived, or no longer can."""
        for generator in generators:
            until_s = self._late_until_s[generator]
            if OUTPUT in generator.unconfirmed:
                self._operator.notify(RfChanged("doubt"))
                wait_s = max(until_s - self._clock.now_s(), 1.0)
                self._operator.tell(Message("rf.command-may-arrive", seconds=wait_s))
            while generator.unconfirmed and self._clock.now_s() < until_s:
                self._clock.sleep(_WATCHDOG_S)
                if generator in self._touched:
                    self._switch_off_one(generator)
            generator.unconfirmed.clear()
            if generator in self._touched:
                self._switch_off_one(generator)
            del self._late_until_s[generator]

    def recover(self) -> None:
        """After a lost connection: bring each generator back to a known state, with RF off."""
        with self._switching_off:
            self.switch_off()
            self._outwait(list(self._late_until_s))
            for generator in self.generators:
                with self._links[generator]:
                    generator.recover()
