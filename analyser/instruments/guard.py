"""A small process that switches RF off if the run is killed outright.

It waits on a pipe from the run. However the run dies, the system closes that pipe. Only a run
that has confirmed RF off writes a word to it first.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from analyser.core.errors import AnalyserError, BenchError
from analyser.core.messages import Message, system_language, translate
from analyser.core.processes import start_python

_READY, _DISMISSED = b"ready\n", b"off\n"
_START_S = 30.0
_TRY_FOR_S = 10.0


class Guard:
    def __init__(self, resource: str, switch_off: str, query: str) -> None:
        self._process = start_python(
            "-m",
            __name__,
            resource,
            switch_off,
            query,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._ready = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            pipe.readline()
        self._ready.set()

    def check(self) -> None:
        """RF may go on only while the guard stands."""
        if not self._ready.wait(_START_S) or self._process.poll() is not None:
            raise BenchError.of("generator.no-guard")

    def release(self, *, rf_is_off: bool) -> None:
        """With RF in doubt, the guard goes on trying after the run has gone."""
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            pipe.write(_DISMISSED if rf_is_off else b"")
        if rf_is_off:
            self._process.kill()
            self._process.wait()


def _stand_guard(resource: str, switch_off: str, query: str) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from analyser.instruments.link import (  # loaded now, so that it is quick when needed
        Link,
        reads_as,
    )

    link = Link(resource)
    with suppress(OSError):
        os.write(sys.stdout.fileno(), _READY)
    if sys.stdin.buffer.readline() == _DISMISSED:
        return
    deadline_s = time.monotonic() + _TRY_FOR_S
    while time.monotonic() < deadline_s:
        with suppress(AnalyserError):
            link.ask(f"{switch_off};*OPC?", 1.0)
            if reads_as(link.ask(query, 1.0), "OFF"):
                _tell(Message("guard.switched-off"))
                return
        time.sleep(0.2)
    _tell(Message("guard.gave-up", resource=resource))


def _tell(message: str) -> None:
    print(translate(message, system_language()), file=sys.stderr)


if __name__ == "__main__":
    with suppress(OSError):  # the terminal may have gone too
        _stand_guard(*sys.argv[1:])
