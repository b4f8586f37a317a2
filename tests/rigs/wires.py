"""Stands in for VISA inside one process, so that time-outs pass on a virtual clock."""

from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch


class Session:
    """One connection. `answer` gives a line's reply or None, and `wait` lets a time-out pass."""

    def __init__(self, answer, wait):
        self._answer, self._wait, self.replies = answer, wait, deque()

    def write_raw(self, data):
        reply = self._answer(data.decode().strip())
        if reply is not None:
            self.replies.append(reply)

    def read_bytes(self, count, break_on_termchar):
        if not self.replies:
            self._wait(self.timeout / 1000)
            raise TimeoutError("Timeout")
        return self.replies.popleft().encode("latin-1")[:count]

    def close(self):
        """There is no socket."""


def address_of(name):
    return f"TCPIP::{name}::1::SOCKET"


@contextmanager
def wired(open_session):
    """`open_session` is given the name in `address_of`. No guard process is started."""
    manager = SimpleNamespace(open_resource=lambda at, **_: open_session(at.split("::")[1]))
    no_guard = patch("analyser.instruments.generator.Guard")
    with patch("pyvisa.ResourceManager", lambda: manager), no_guard:
        yield
