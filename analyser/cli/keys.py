"""Reads single keys from the terminal, with no Enter and no wait."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_MAX_KEY_BYTES = 64

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def pressed_keys() -> Iterator[Callable[[], str]]:
        """Give a function that returns the keys pressed since it was last called."""

        def read() -> str:
            keys = ""
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return keys

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def pressed_keys() -> Iterator[Callable[[], str]]:
        """Give a function that returns the keys pressed since it was last called."""
        terminal = sys.stdin.fileno()

        def read() -> str:
            is_waiting = select.select([terminal], [], [], 0)[0]
            return os.read(terminal, _MAX_KEY_BYTES).decode(errors="ignore") if is_waiting else ""

        settings = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
