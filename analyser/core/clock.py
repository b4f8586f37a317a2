"""The one monotonic clock on which samples, frames and generator settings are stamped."""

import time
from datetime import datetime
from typing import Protocol

_MADE_UP_S = 0.2
"""A paced clock makes up so much lost time: enough for a slow frame, and too little to be seen."""


def date_and_time() -> datetime:
    """For records. No measurement rests on it."""
    return datetime.now().astimezone().replace(microsecond=0)


class Clock(Protocol):
    is_real: bool
    """It goes on by itself, so a thread can act while another is held up."""

    def now_s(self) -> float: ...

    def sleep(self, duration_s: float) -> None: ...


class SystemClock:
    is_real = True

    def now_s(self) -> float:
        # time.monotonic moves in steps of 16 ms on Windows before Python 3.13.
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))


class VirtualClock:
    """Moves only when told to, so a simulated run never waits."""

    is_real = False

    def __init__(self) -> None:
        self._now_s = 0.0

    def now_s(self) -> float:
        return self._now_s

    def sleep(self, duration_s: float) -> None:
        self._now_s += max(duration_s, 0.0)


class PacedClock(VirtualClock):
    """For a simulation that someone watches. It keeps to real time where the computer can.

    Otherwise it runs slow. On a real clock, the frames still to be made would pile up without end.
    """

    def __init__(self) -> None:
        super().__init__()
        self._due_s = time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        super().sleep(duration_s)
        real_s = time.perf_counter()
        self._due_s = max(self._due_s + max(duration_s, 0.0), real_s - _MADE_UP_S)
        time.sleep(max(self._due_s - real_s, 0.0))
