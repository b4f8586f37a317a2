"""One client's socket: its lines, and whether it is still there to be answered."""

import select
import socket
from collections.abc import Iterator

MAX_LINE_BYTES = 1024
"""A longer line is dropped whole."""
_MAX_READ_AHEAD_BYTES = 65_536
"""To see whether a client has gone, no more than this is read beyond the line in hand."""


class Connection:
    """Reads a client's lines, and sends it replies."""

    def __init__(self, client: socket.socket) -> None:
        client.settimeout(None)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._socket = client
        self._unread = b""
        self._has_ended = False
        """The client will send no more."""
        self._is_probed = False
        self._is_gone = False

    def lines(self) -> Iterator[bytes | None]:
        """Yield each line until the client stops sending, and None for one that is too long."""
        is_too_long = False
        while True:
            line, line_feed, rest = self._unread.partition(b"\n")
            is_too_long |= len(line) >= MAX_LINE_BYTES
            if line_feed:
                self._unread = rest
                yield None if is_too_long else line
                is_too_long = False
            elif self._has_ended:
                return
            else:
                self._unread = b"" if is_too_long else line
                self._receive()

    def _receive(self) -> None:
        try:
            received = self._socket.recv(_MAX_READ_AHEAD_BYTES)
        except OSError:
            received = b""
            self._is_gone = True
        self._unread += received
        self._has_ended = not received

    def has_gone(self) -> bool:
        """Whether the client has closed the connection. This never waits.

        One that has only stopped sending, as netcat does, still wants its answers. To tell the two
        apart it is sent one urgent byte, which no read gives it, and which a closed socket refuses.
        """
        while not self._has_ended and len(self._unread) < _MAX_READ_AHEAD_BYTES:
            if not select.select([self._socket], [], [], 0)[0]:
                return False
            self._receive()
        if self._has_ended and not self._is_probed:
            self._is_probed = True
            self.send(b" ", socket.MSG_OOB)
        if self._has_ended:
            self.send(b"")
        return self._is_gone

    def send(self, reply: bytes, flags: int = 0) -> None:
        """Send this, unless the client has gone."""
        try:
            sent = self._socket.send(reply, flags)
            if sent < len(reply):
                self._socket.sendall(reply[sent:])
        except OSError:
            self._is_gone = True
