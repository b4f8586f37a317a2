"""The SCPI voltmeter's socket: it accepts clients, and passes their lines to their sessions."""

import re
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from analyser.core.errors import InputError
from analyser.core.listening import listen
from analyser.jobs.measure.meters import Meters
from analyser.remote.scpi_syntax import ErrorKind
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter

MAX_LINE_BYTES = 1024
"""A longer line is dropped whole, with an error."""
MAX_CLIENTS = 4
"""Any further client is disconnected."""

_WARM_UP_S = 0.1
"""This much sound is read at the start. That loads the kernels, so the first query is on time."""
_ACCEPT_TIMEOUT_S = 0.2
"""Windows delivers no Ctrl-C during a wait, so each wait for a client is short."""
_SLOT_TIMEOUT_S = 0.2
"""How long a client over the limit waits for another to leave."""
_HTTP_LINE = re.compile(rb"^[A-Z]+ \S+ HTTP/|^Host:", re.IGNORECASE)


@contextmanager
def voltmeter_port(meters: Meters, host: str, port: int) -> Iterator[socket.socket]:
    """Open the listening socket, and the input that each monitor's settings name."""
    if not any(monitor.settings.source for monitor in meters.monitors.values()):
        raise InputError.of("voltmeter.no-input")
    with listen(host, port) as listener, closing(meters):
        for monitor in meters.monitors.values():
            meters.connect(monitor, monitor.settings.source)
        if meters.sound.input.is_attached:
            meters.sound.readings(_WARM_UP_S)
        yield listener


def serve_voltmeter(listener: socket.socket, meters: Meters) -> None:
    """Serve each client in a thread of its own, until the listener is closed or Ctrl-C."""
    voltmeter = Voltmeter(meters)
    client_slots = threading.BoundedSemaphore(MAX_CLIENTS)

    def serve_client(client: socket.socket) -> None:
        try:
            with suppress(OSError), client:
                _answer_lines(client, Session(voltmeter))
        finally:
            client_slots.release()

    listener.settimeout(_ACCEPT_TIMEOUT_S)
    while listener.fileno() >= 0:
        try:
            client, _ = listener.accept()
        except OSError:
            continue
        if client_slots.acquire(timeout=_SLOT_TIMEOUT_S):
            threading.Thread(target=serve_client, args=(client,), daemon=True).start()
        else:
            client.close()


def _answer_lines(client: socket.socket, session: Session) -> None:
    """Answer a client's lines until it disconnects, or turns out to be a browser."""
    client.settimeout(None)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    with client.makefile("rb") as lines:
        while line := lines.readline(MAX_LINE_BYTES):
            if _HTTP_LINE.match(line):  # a web page can make a browser post to this port
                return
            if not line.endswith(b"\n"):
                session.queue_error(ErrorKind.INPUT_OVERRUN)
                while line and not line.endswith(b"\n"):
                    line = lines.readline(MAX_LINE_BYTES)
                continue
            reply = session.answer(line.decode("latin-1"))
            if reply is not None:
                client.sendall(reply.encode("ascii") + b"\n")
