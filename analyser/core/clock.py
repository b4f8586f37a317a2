"""The one monotonic clock on which samples, frames and generator settings are stamped."""

import time
from datetime import datetime
from typing import Protocol

_MAX_CATCH_UP_S = 0.2
"""A paced clock makes up so much lost time: enough for a slow frame, and too little to be seen."""


def date_and_time() -> datetime:
    """The local date and time, to the second. It is for records: no measurement rests on it."""
    return datetime.now().astimezone().replace(microsecond=0)


class Clock(Protocol):
    """Tells the time and waits. It is passed in, so that a simulation can supply its own."""

    is_real: bool
    """The clock goes on by itself, so a thread can act while another is held up."""

    def now_s(self) -> float:
        """The time since an arbitrary start. It never goes back."""

    def sleep(self, duration_s: float) -> None:
        """Let this much time pass. A negative duration counts as zero."""


class SystemClock:
    """The computer's own clock, for a real bench."""

    is_real = True

    def now_s(self) -> float:
        """Read the computer's finest monotonic counter."""
        # time.monotonic moves in steps of 16 ms on Windows before Python 3.13.
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        """Block this thread for that long."""
        time.sleep(max(duration_s, 0.0))


class VirtualClock:
    """A clock that moves only when told to, so a simulated run never waits."""

    is_real = False

    def __init__(self) -> None:
        self._now_s = 0.0

    def now_s(self) -> float:
        """The sum of all sleeps so far."""
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        """Move the time on, and return at once."""
        self._now_s += max(duration_s, 0.0)


class PacedClock(VirtualClock):
    """A virtual clock that keeps to real time, for a simulation that someone watches.

    Where the computer cannot keep up, it runs slow. On a real clock, the frames still to be made
    would pile up without end.
    """

    def __init__(self) -> None:
        super().__init__()
        self._due_s = time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        """Move the time on, and wait until real time has caught up with it."""
        super().sleep(duration_s)
        real_s = time.perf_counter()
        self._due_s = max(self._due_s + max(duration_s, 0.0), real_s - _MAX_CATCH_UP_S)
        time.sleep(max(self._due_s - real_s, 0.0))
