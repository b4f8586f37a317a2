"""The owner of RF, with the real SCPI driver. The truth is what the simulated instruments give."""

import math
from contextlib import ExitStack, suppress

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from analyser import BenchError
from analyser.core.clock import VirtualClock
from analyser.core.errors import DeviceLost, RfInDoubt
from analyser.core.events import RfChanged
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.instruments.manual import ManualGenerator
from analyser.run.bench.rf import Overdue, RfOwner
from analyser.simulator.rf import Cable
from analyser.simulator.scpi import ScpiInstrument
from analyser.standard.internal import SATELLITE_SIGNALS, TV_SIGNALS
from tests.rigs.sockets import generator_at
from tests.rigs.wires import Session, address_of, wired
from tests.support import Listener, has_message

TWO_CARRIERS = TV_SIGNALS["B"][0]
TICK_S = 0.1


class Wire:
    """Each of `mishaps` befalls the next message that starts with its words."""

    def __init__(self, bench):
        self.bench, self.cable = bench, Cable(bench.clock)
        self.instrument = ScpiInstrument(self.cable)
        self.mishaps, self.under_way, self.dead = [], [], False

    def answer(self, message):
        mishap = next((each for each in self.mishaps if message.startswith(each[0])), None)
        if mishap:
            self.mishaps.remove(mishap)
        kind = "command lost" if self.dead else mishap and mishap[1]
        if kind in (None, "reply lost"):
            reply = self.instrument.answer(message)
            self.bench.check_output()
        elif kind != "command lost":
            self.under_way.append((self.bench.clock.now_s() + kind, message))
        return reply if kind is None else None

    def deliver(self):
        for due_s, message in list(self.under_way):
            if due_s <= self.bench.clock.now_s():
                self.under_way.remove((due_s, message))
                self.instrument.answer(message)

    @property
    def output(self):
        return self.cable.at(math.inf)


class Bench(Operator):
    """Two generators. The watchdog acts whenever the owner's caller is held up."""

    def __init__(self):
        self.clock, self.shown, self.asked_dbm = VirtualClock(), "off", {}
        self._move_on, self.clock.sleep = self.clock.sleep, self.pass_time
        self.wires = []
        self.wires += [Wire(self), Wire(self)]
        with wired(lambda name: Session(self.wires[int(name[-1])].answer, self.pass_time)):
            generators = [generator_at(address_of(name)) for name in ("wire0", "wire1")]
        self.rf = RfOwner(self.clock, self, *generators)

    def notify(self, event):
        if isinstance(event, RfChanged):
            self.shown = event.state

    def pass_time(self, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            self._move_on(TICK_S)
            for wire in self.wires:
                wire.deliver()
            self.check_output()

    def stall(self, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            self.pass_time(TICK_S)
            self.rf.enforce_deadline()

    def apply(self, frequency_hz, level_dbm, signal=STANDARD_AM):
        """Until this has returned, the setting before it may stand too."""
        spread_hz = signal.spread_hz
        asked = dict.fromkeys({frequency_hz - spread_hz, frequency_hz + spread_hz}, level_dbm)
        self.asked_dbm |= {hz: max(level_dbm, self.asked_dbm.get(hz, -200)) for hz in asked}
        self.shown = "on"
        self.rf.apply(frequency_hz, level_dbm, signal)
        self.asked_dbm = asked

    @property
    def is_on(self):
        return any(wire.output.is_on for wire in self.wires)

    def check_output(self):
        for output in (wire.output for wire in self.wires if wire.output.is_on):
            assert output.level_dbm <= self.asked_dbm[output.frequency_hz] + 0.005
            assert "off" not in (self.shown, self.rf.state)


class AnyCaller(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench, self.scope, self.deadline_s, self.stopped = Bench(), None, math.inf, False

    def attempt(self, call, *arguments):
        """As in a `with` block, an error ends the scope."""
        try:
            call(*arguments)
        except BenchError as error:
            self.leave(error)
            return False
        return True

    def leave(self, error=None):
        scope, self.scope = self.scope, None
        if scope:
            self.stopped |= error is not None and not isinstance(error, DeviceLost | Overdue)
            with suppress(RfInDoubt):
                scope.__exit__(error and type(error), error, None)

    @precondition(lambda self: not self.scope)
    @rule()
    def enter(self):
        self.scope = ExitStack()
        self.scope.enter_context(self.bench.rf.scope())

    @rule(error=st.sampled_from([None] * 8 + [KeyboardInterrupt(), BenchError("Tripped.")]))
    def end(self, error):
        self.leave(error)

    @rule(
        hz=st.sampled_from([1e6, 2e6]),
        dbm=st.integers(-40, 0),
        signal=st.sampled_from([STANDARD_AM, CARRIER, TWO_CARRIERS]),
        hold_s=st.sampled_from([0, 0.5, 5]),
    )
    def expose(self, hz, dbm, signal, hold_s):
        allowed = self.scope and not self.stopped
        if not allowed:
            with pytest.raises(BenchError):
                self.bench.rf.apply(hz, dbm, signal)
        elif self.attempt(self.bench.apply, hz, dbm, signal):
            self.deadline_s = self.bench.clock.now_s() + hold_s
            self.attempt(self.bench.rf.hold, hold_s)

    @rule()
    def confirm(self):
        if self.attempt(self.bench.rf.confirm_on):
            self.deadline_s = self.bench.clock.now_s()

    @rule()
    def recover(self):
        self.attempt(self.bench.rf.recover)

    @rule(duration_s=st.sampled_from([0.3, 2.1, 8]))
    def stall(self, duration_s):
        self.bench.stall(duration_s)

    @rule(which=st.integers(0, 1))
    def output_trips(self, which):
        self.bench.wires[which].instrument.answer("OUTP OFF")

    @rule(
        which=st.integers(0, 1),
        words=st.sampled_from(["OUTP ON", "OUTP OFF", "OUTP?", "POW ", "FREQ ", ""]),
        kind=st.sampled_from(["reply lost", "command lost", 1.0, 6.2, 12.6]),
    )
    def network_fails(self, which, words, kind):
        self.bench.wires[which].mishaps.append((words, kind))

    @invariant()
    def rf_is_off_outside_a_scope_and_after_its_deadline(self):
        bench = self.bench
        overdue = bench.clock.now_s() > self.deadline_s + 2
        if (overdue or not self.scope) and bench.is_on:
            assert bench.rf.state == "doubt"

    @invariant()
    def off_is_shown_only_when_no_command_could_undo_it(self):
        late = [message for wire in self.bench.wires for _, message in wire.under_way]
        if "off" in (self.bench.shown, self.bench.rf.state):
            assert not self.bench.is_on
            assert not any(message.startswith("OUTP ON") for message in late)


TestAnyCaller = AnyCaller.TestCase
TestAnyCaller.settings = settings(max_examples=200, stateful_step_count=40)


@pytest.mark.parametrize("dead", [0, 1])
def test_a_generator_that_hangs_does_not_keep_the_other_on(dead):
    bench = Bench()
    with pytest.raises(RfInDoubt), bench.rf.scope():
        bench.apply(65e6, -10, TWO_CARRIERS)
        bench.wires[dead].dead = True
    assert (bench.wires[1 - dead].output.is_on, bench.rf.state) == (False, "doubt")
    bench.wires[dead].dead = False
    bench.rf.recover()
    assert (bench.is_on, bench.rf.state) == (False, "off")


def test_a_late_command_to_switch_on_is_waited_for_and_undone():
    bench = Bench()
    bench.wires[0].mishaps.append(("OUTP ON", 6.2))
    with pytest.raises(DeviceLost), bench.rf.scope():
        bench.apply(1e6, -10)
    assert (bench.is_on, bench.wires[0].under_way, bench.shown) == (False, [], "off")


def test_a_caller_that_was_held_up_is_told_and_may_go_on():
    bench = Bench()
    with pytest.raises(Overdue), bench.rf.scope():
        bench.apply(1e6, -10)
        bench.rf.hold(3)
        bench.stall(3)
        assert bench.is_on
        bench.stall(2)
        assert not bench.is_on
        bench.rf.confirm_on()
    with bench.rf.scope():
        bench.apply(1e6, -10)
        assert bench.is_on


def test_a_person_makes_the_signals_that_one_generator_cannot():
    bench, told = Bench(), Listener()
    helpers = [ManualGenerator(0, told, name) for name in ("B", "V")]
    bench.rf = RfOwner(bench.clock, bench, bench.rf.generators[0], *helpers)
    with bench.rf.scope():
        bench.apply(65.75e6, -40, TWO_CARRIERS)
        assert bench.wires[0].output.frequency_hz == 65.25e6
    with bench.rf.scope():
        bench.apply(65.75e6, -40, SATELLITE_SIGNALS["A1"][0])
        assert not bench.is_on
    switch_on, switch_off, modulation = told.asked[1:4]
    assert has_message(switch_on, "generator.set-and-switch-on", name="B", mhz=66.25, level_dbm=-40)
    assert has_message(switch_off, "generator.switch-off", name="B")
    assert has_message(modulation, "signal.video-fm", mhz_per_volt=16)
