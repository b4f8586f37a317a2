"""A small process that switches RF off if the run is killed, suspended or overdue.

It reads lines from a pipe. The run keeps sending the time that RF may still stay on, and the guard
switches off once that has run out. However the run dies, the system closes the pipe, and the guard
switches off too. Only a run that has confirmed RF off dismisses it.
"""

import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from analyser.core.errors import AnalyserError, BenchError
from analyser.core.messages import Label, Message, system_language, translate
from analyser.core.processes import start_python
from analyser.core.protocols import LATE_COMMAND_S, OUTPUT
from analyser.instruments.driver import Driver, LinkSettings
from analyser.instruments.instrument import Instrument, Target
from analyser.instruments.link import Link

_READY = b"ready\n"
"""The guard's only line to the run."""

# The run's lines to the guard. Any other is a number: the seconds for which RF may stay on.
_DISMISSED = b"off\n"
_ON_SENT = b"on sent\n"
_ON_CONFIRMED = b"on confirmed\n"
_RUN_GONE = b""
"""Not sent: it stands for the end of the pipe."""

_START_TIMEOUT_S = 30.0
"""Python and PyVISA load slowly on an old PC."""
_KEEP_TRYING_S = 10.0
"""An instrument with one connection needs some seconds to notice that the run's has gone."""
_RETRY_INTERVAL_S = 0.2
"""The pause between attempts to switch off. The deadline is checked twice as often."""
_REPLY_TIMEOUT_S = 1.0
"""Short, so that a lost command is soon sent again."""


class Guard:
    """Starts a guard process, and is the run's end of the pipe to it. Any thread may call it."""

    def __init__(self, resource: str, driver: Driver) -> None:
        """The guard will switch off the generator at `resource` by this driver."""
        self._process = start_python(
            "-m",
            __name__,
            resource,
            json.dumps(driver.model_dump(exclude_defaults=True)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._ready = threading.Event()
        threading.Thread(target=self._await_ready, daemon=True).start()

    def _await_ready(self) -> None:
        """Wait until the guard has started, or has died. `check` tells the two apart."""
        assert self._process.stdout
        with self._process.stdout as pipe:
            pipe.readline()
        self._ready.set()

    def _send(self, line: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # `check` finds a guard that has gone
            self._process.stdin.write(line)

    def check(self) -> None:
        """Raise unless the guard is running. RF may go on only while it is."""
        if not self._ready.wait(_START_TIMEOUT_S) or self._process.poll() is not None:
            raise BenchError.of("generator.no-guard")

    def allow(self, duration_s: float) -> None:
        """Have RF switched off after this long, unless this is called again."""
        self._send(f"{duration_s:.3f}\n".encode("ascii"))

    def note_switching_on(self, *, confirmed: bool) -> None:
        """Say whether a command to switch on is under way, and so could outlive the run."""
        self._send(_ON_CONFIRMED if confirmed else _ON_SENT)

    def release(self, *, rf_is_off: bool) -> None:
        """End the guard. With RF in doubt, it goes on trying after the run has gone."""
        assert self._process.stdin
        if rf_is_off:
            self._send(_DISMISSED)
        with suppress(OSError):
            self._process.stdin.close()
        if rf_is_off:
            self._process.kill()
            self._process.wait()


class _GuardProcess:
    """The other end of the pipe, with a link of its own to the generator."""

    def __init__(self, resource: str, driver_json: str) -> None:
        driver = Driver.model_validate_json(driver_json)
        settings = driver.link
        if settings.timeout_s <= LinkSettings().timeout_s:  # a slow generator keeps its own
            settings = settings.model_copy(update={"timeout_s": _REPLY_TIMEOUT_S})
        self._link = Link(resource, Label("generator"))
        self._link.configure(settings)
        self._instrument = Instrument(self._link, driver, identity="")
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def run(self) -> None:
        """Enforce the run's deadline, until the run dismisses the guard or is gone."""
        threading.Thread(target=self._read_pipe, daemon=True).start()
        with suppress(OSError):
            os.write(sys.stdout.fileno(), _READY)
        deadline_s = math.inf
        on_may_arrive = False
        while True:
            try:
                line = self._lines.get(timeout=_RETRY_INTERVAL_S / 2)
            except queue.Empty:
                overdue_s = time.monotonic() - deadline_s
                is_off = overdue_s > 0 and self._switch_off()
                # A late "on" could undo this, so keep switching off until none can arrive.
                if is_off and (overdue_s > LATE_COMMAND_S or not on_may_arrive):
                    deadline_s = math.inf
                continue
            if line == _DISMISSED:
                return
            if line == _RUN_GONE:
                self._switch_off_for_good(on_may_arrive)
                return
            if line in (_ON_SENT, _ON_CONFIRMED):
                on_may_arrive = line == _ON_SENT
            else:
                deadline_s = time.monotonic() + float(line)

    def _read_pipe(self) -> None:
        """Queue the run's lines. This has its own thread, so that `run` can wait with a limit."""
        with open(sys.stdin.fileno(), "rb", closefd=False) as pipe:
            for line in pipe:
                self._lines.put(line)
        self._lines.put(_RUN_GONE)

    def _switch_off(self) -> bool:
        """Try once to switch RF off, and return whether the generator confirmed it."""
        output_off = Target(OUTPUT, "OFF")
        try:
            self._instrument.send_at_once(output_off)
            if identity_query := self._instrument.driver.identity.query:
                self._link.identify(identity_query)
            self._instrument.set(output_off)
            return True
        except AnalyserError:
            return False
        finally:
            self._link.close()  # the run may need the instrument's only connection

    def _switch_off_for_good(self, on_may_arrive: bool) -> None:
        """Keep switching off until RF is off, and no late command could switch it on again."""
        safe_from_s = time.monotonic()
        if on_may_arrive:
            safe_from_s += LATE_COMMAND_S
        while time.monotonic() < safe_from_s + _KEEP_TRYING_S:
            if self._switch_off() and time.monotonic() > safe_from_s:
                _print_for_user(Message("guard.switched-off"))
                return
            time.sleep(_RETRY_INTERVAL_S)
        _print_for_user(Message("guard.gave-up", resource=self._link.resource))


def _print_for_user(message: str) -> None:
    print(translate(message, system_language()), file=sys.stderr)


if __name__ == "__main__":
    # Whatever stops the run must not stop its guard.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    with suppress(OSError):  # the terminal may have gone too
        _GuardProcess(*sys.argv[1:]).run()
