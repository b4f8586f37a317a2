"""The engine that runs a driver: it makes each setting, reads it back, and checks for faults."""

import time
from collections.abc import Callable
from typing import NamedTuple

from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message
from analyser.core.protocols import OUTPUT
from analyser.instruments.driver import Driver, Setting, Status
from analyser.instruments.link import Link
from analyser.instruments.replies import (
    command_for,
    confirms,
    found_in,
    is_complaint,
    numbers_in,
    picked,
    quoted,
    shows_fault,
)

_RESET_TIMEOUT_S = 10.0
"""A reset takes longer than any other command."""
_MAX_QUEUED_ERRORS = 30
"""No more are read, so that an instrument which reports errors without end cannot hold up a run."""
_MAX_QUOTED_ERRORS = 3
"""A message quotes no more of the instrument's errors than this."""
_POLL_S = 0.2
"""The pause between two queries to an instrument that is still moving or warming up."""


class Target(NamedTuple):
    """A value for one of the driver's settings."""

    name: str
    value: str | float
    """A keyword such as ON, or a number in Hz, dBm or percent."""
    tolerance: float = 0.0
    """How far a number may read back from the value, if the driver's resolution allows less."""


class Instrument:
    """An instrument that has been identified, with its driver. It knows nothing of its kind."""

    def __init__(self, link: Link, driver: Driver, identity: str) -> None:
        self.link = link
        self.driver = driver
        self.identity = identity
        self.notes: list[str] = []
        """Diagnostics to store with the run."""
        self.unconfirmed: set[str] = set()
        """The names of the settings that were sent and got no reply. They may still arrive."""
        self.settings = driver.setup | driver.settings
        self.statuses = dict(driver.status)
        """These two lose what `find_what_it_lacks` finds the model to lack."""
        self._error_query = driver.errors

    # Opening

    def reset(self) -> None:
        """Send the driver's commands for a reset."""
        for command in self.driver.reset:
            self.send(command, _RESET_TIMEOUT_S)

    def find_what_it_lacks(self) -> None:
        """Try the error queue and each optional query, and drop those that are not answered."""
        if self._error_query and self.link.ask_if_known(self._error_query) is None:
            self._error_query = ""
        self.take_errors()
        self.settings = {name: each for name, each in self.settings.items() if self._has(each)}
        self.statuses = {name: each for name, each in self.statuses.items() if self._has(each)}

    def _has(self, entry: Setting | Status) -> bool:
        """Whether the model has this setting or status.

        Only an error, as the reply or in the queue, shows that it lacks one. A silent instrument
        may just be slow, so the run's verdict then gets a reservation.
        """
        if not entry.optional:
            return True
        reply = self.link.ask_if_known(entry.query)
        if reply is not None and is_complaint(reply):
            self.take_errors()
            return False
        is_garbled = isinstance(entry, Status) and shows_fault(entry, reply or "") is None
        if reply is not None and not is_garbled:
            return True
        if not self.take_errors():
            self.notes.append(Message("instrument.unread", role=self.link.role, query=entry.query))
        return False

    def set_up(self, *, may_clear_corrections: bool = True) -> None:
        """Make each setting of the known state that the instrument does not have already."""
        for target in self.known_state():
            setting = self.settings[target.name]
            reply = self.read(target.name) if setting.query else None
            if reply is not None and confirms(setting, reply, target.value):
                continue
            if setting.correction and reply is not None:
                found = {"role": self.link.role, "query": setting.query, "reply": quoted(reply)}
                if not may_clear_corrections:
                    raise InputError.of("instrument.correction-in-use", **found)
                self.notes.append(Message("instrument.correction-cleared", **found))
            self.set(target)

    def known_state(self) -> list[Target]:
        """The driver's [setup], less what the model lacks."""
        setup = self.driver.setup
        return [Target(name, setup[name].value) for name in setup if name in self.settings]

    # Commands and settings

    def send(self, command: str, timeout_s: float | None = None) -> None:
        """Send a command, and wait until it is obeyed, as far as the instrument can say so.

        `timeout_s` is given for a command that takes long.
        """
        link = self.link
        if link.settings.ack:
            reply = link.ask(command, timeout_s)
            if not found_in(link.settings.ack, reply):
                raise BenchError.of(
                    "instrument.refuses", role=link.role, command=command, reply=quoted(reply)
                )
        elif link.settings.done:
            link.ask(f"{command};{link.settings.done}", timeout_s)
        else:
            link.write(command)
            if timeout_s and self.driver.identity.query:  # answered once the command is done
                link.ask(self.driver.identity.query, timeout_s)

    def send_at_once(self, target: Target) -> None:
        """Send a value on a link that is out of step, in case it is obeyed and not answered."""
        would_stay_out_of_step = self.link.settings.ack and not self.driver.identity.query
        if not would_stay_out_of_step:
            self.link.write_at_once(self.command(target))

    def command(self, target: Target) -> str:
        """The command that makes this setting."""
        return command_for(self.settings[target.name], target.value)

    def send_and_read(self, target: Target) -> str:
        """Send a value, and return what the setting then reads.

        That takes two messages: a setting and its query in one may be obeyed in either order.
        """
        could_harm = (target.name, target.value) != (OUTPUT, "OFF")  # if it were to arrive late
        if could_harm:
            self.unconfirmed.add(target.name)
        self.send(self.command(target))
        is_answered = bool(self.link.settings.ack or self.link.settings.done)
        if could_harm and is_answered:
            self.unconfirmed.discard(target.name)
        reply = self.read(target.name) if self.settings[target.name].query else ""
        if could_harm:
            self.unconfirmed.discard(target.name)
        return reply

    def set(self, target: Target) -> None:
        """Make a setting and check that it reads back. One that the model lacks is skipped."""
        if target.name not in self.settings:
            return
        setting = self.settings[target.name]
        reply = self.send_and_read(target)
        if setting.wait_s:
            _retrying(lambda: self.confirm(target), setting.wait_s)
        elif setting.query:
            self._check_reply(target, reply)

    def read(self, name: str) -> str:
        """Return the reply to a setting's query."""
        return self.link.ask(self.settings[name].query)

    def read_number(self, name: str) -> float:
        """Return a setting's value in Hz, dBm or percent. Raises BenchError if it is no number."""
        setting = self.settings[name]
        reply = self.read(name)
        numbers = numbers_in(picked(setting.reply, reply), setting.unit)
        if not numbers:
            raise BenchError.of(
                "instrument.not-a-number",
                role=self.link.role,
                query=setting.query,
                reply=quoted(reply),
            )
        return numbers[0]

    def reads_as(self, target: Target) -> bool:
        """Whether a setting has this value just now."""
        reply = self.read(target.name)
        return confirms(self.settings[target.name], reply, target.value, target.tolerance)

    def confirm(self, *targets: Target) -> None:
        """Raise BenchError unless each of these settings that can be read has its value."""
        for target in targets:
            if target.name in self.settings and self.settings[target.name].query:
                self._check_reply(target, self.read(target.name))

    def _check_reply(self, target: Target, reply: str) -> None:
        if not confirms(self.settings[target.name], reply, target.value, target.tolerance):
            raise BenchError.of(
                "instrument.reads-back-other",
                role=self.link.role,
                command=self.command(target),
                reply=quoted(reply),
            )

    # Faults

    def take_errors(self) -> list[str]:
        """Empty the error queue, if there is one, and return what it held."""
        errors: list[str] = []
        while self._error_query and len(errors) < _MAX_QUEUED_ERRORS:
            reply = self.link.ask(self._error_query)
            if numbers_in(reply)[:1] in ([], [0]):
                break
            errors.append(quoted(reply))
        return errors

    def errors_as_fault(self, errors: list[str]) -> BenchError:
        """The error to raise for these entries of the error queue."""
        entries = "; ".join(errors[:_MAX_QUOTED_ERRORS])
        return BenchError.of("instrument.reports-error", role=self.link.role, entries=entries)

    def check_errors(self) -> None:
        """Raise for a queued error. An unlevelled output, and some refusals, show nowhere else."""
        if errors := self.take_errors():
            raise self.errors_as_fault(errors)

    def check_status(self, name: str) -> None:
        """Raise BenchError if this status shows a fault, or cannot be read."""
        status = self.statuses[name]
        reply = self.link.ask(status.query)
        if shows_fault(status, reply) is not False:
            raise self.status_as_fault(name, status.query, reply)

    def status_as_fault(self, name: str, query: str, reply: str) -> BenchError:
        """The error to raise for a reply that shows the fault of this name."""
        return BenchError.of(
            "instrument.bad-status",
            role=self.link.role,
            name=name,
            query=query,
            reply=quoted(reply),
        )

    def check_statuses(self, wait_s: float = 0.0) -> None:
        """Raise BenchError unless every status is free of faults, now or within `wait_s`."""

        def check_each() -> None:
            for name in self.statuses:
                self.check_status(name)

        _retrying(check_each, wait_s)

    @property
    def facts(self) -> dict[str, str]:
        """What a run file keeps of it."""
        return {"identity": self.identity, "driver": self.driver.description}

    def close(self) -> None:
        """Disconnect."""
        self.link.close()


def _retrying(check: Callable[[], None], wait_s: float) -> None:
    """Repeat a check until it raises no BenchError. After `wait_s`, let the error through."""
    deadline_s = time.monotonic() + wait_s
    while True:
        try:
            return check()
        except BenchError:
            if time.monotonic() >= deadline_s:
                raise
        time.sleep(_POLL_S)
