"""Ctrl-C, termination and a closed terminal all unwind the same way, so that RF goes off."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]


def _stop(_number: int, _frame: FrameType | None) -> None:
    # A second Ctrl-C must not cut short the switching off. Every wait on the way out is bounded.
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


_benches: list[None] = []


@contextmanager
def no_suspending() -> Iterator[None]:
    """A suspended process can switch nothing off, and to its guard it is still there."""
    with ExitStack() as stack:
        _benches.append(None)
        stack.callback(_benches.pop)
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTSTP, signal.signal(signal.SIGTSTP, _suspend))
        yield


@contextmanager
def awake() -> Iterator[None]:
    """A computer that sleeps leaves RF on. A server has no way to be kept awake, and no need."""
    from wakepy import keep

    with keep.presenting(on_fail="pass"):  # a dark screen starts Windows' modern standby
        yield


def _suspend(_number: int, _frame: FrameType | None) -> None:
    if _benches:
        with suppress(OSError):
            os.write(2, b"\nCtrl-Z could leave RF on, so it is ignored. Ctrl-C stops safely.\n")
    elif sys.platform != "win32":
        os.kill(os.getpid(), signal.SIGSTOP)


def stop_on_signals() -> None:
    """For the command. A script keeps its own handlers, and the guard covers its death."""
    if sys.platform != "win32":
        signal.signal(signal.SIGTSTP, _suspend)
    for number in _SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, _stop)
