"""Ctrl-C, termination and a closed terminal all unwind the same way, so that RF goes off."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]
_open_benches: list[None] = []
"""Has one item for each bench that is open. Any thread can change a list safely."""


def stop_on_signals() -> None:
    """Make each signal that ends the program raise KeyboardInterrupt, and take over Ctrl-Z.

    Only the command does this. A script keeps its own handlers, and the generator's guard process
    covers its death.
    """
    if sys.platform != "win32":
        signal.signal(signal.SIGTSTP, _on_suspend)
    for number in _STOP_SIGNALS:
        is_under_nohup = number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
        if not is_under_nohup:
            signal.signal(number, _on_stop)


@contextmanager
def no_suspending() -> Iterator[None]:
    """Ignore Ctrl-Z while a bench is open.

    A suspended process can switch nothing off, and to its guard it is still there.
    """
    with ExitStack() as stack:
        _open_benches.append(None)
        stack.callback(_open_benches.pop)
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            earlier_handler = signal.signal(signal.SIGTSTP, _on_suspend)
            stack.callback(signal.signal, signal.SIGTSTP, earlier_handler)
        yield


@contextmanager
def awake() -> Iterator[None]:
    """Keep the computer from sleeping, which would leave RF on.

    It is no error if that cannot be done: a server has no way to be kept awake, and no need.
    """
    from wakepy import keep

    with keep.presenting(on_fail="pass"):  # a dark screen starts Windows' modern standby
        yield


def _on_stop(_number: int, _frame: FrameType | None) -> None:
    # A second Ctrl-C must not cut short the switching off. Every wait on the way out is bounded.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _on_suspend(_number: int, _frame: FrameType | None) -> None:
    """Refuse Ctrl-Z while a bench is open. Otherwise suspend, as any program does."""
    if _open_benches:
        with suppress(OSError):
            os.write(2, b"\nCtrl-Z could leave RF on, so it is ignored. Ctrl-C stops safely.\n")
    elif sys.platform != "win32":
        os.kill(os.getpid(), signal.SIGSTOP)
