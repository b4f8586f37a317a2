"""The SCPI voltmeter's line protocol."""

import re
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from analyser.core.errors import InputError
from analyser.core.listening import listen
from analyser.jobs.measure.meters import Meters
from analyser.remote.voltmeter import Session, Voltmeter

LONGEST_LINE = 1024
MOST_CLIENTS = 4
_HTTP = re.compile(rb"^[A-Z]+ \S+ HTTP/|^Host:", re.IGNORECASE)


@contextmanager
def voltmeter_port(meters: Meters, host: str, port: int) -> Iterator[socket.socket]:
    """Listens, with every monitor on the input that its settings name."""
    if not any(monitor.settings.source for monitor in meters.monitors.values()):
        raise InputError.of("voltmeter.no-input")
    with listen(host, port) as listener, closing(meters):
        for monitor in meters.monitors.values():
            meters.connect(monitor, monitor.settings.source)
        if meters.sound.input.attached:
            meters.sound.readings(0.1)  # loads the kernels, so that the first query is on time
        yield listener


def serve_voltmeter(listener: socket.socket, meters: Meters) -> None:
    """Until the listener is closed, or Ctrl-C."""
    meter, room = Voltmeter(meters), threading.BoundedSemaphore(MOST_CLIENTS)

    def attend(client: socket.socket) -> None:
        try:
            with suppress(OSError), client:
                _converse(client, Session(meter))
        finally:
            room.release()

    listener.settimeout(0.2)  # Windows delivers no Ctrl-C during a wait
    while listener.fileno() >= 0:
        try:
            client, _ = listener.accept()
        except OSError:
            continue
        if room.acquire(timeout=0.2):
            threading.Thread(target=attend, args=(client,), daemon=True).start()
        else:
            client.close()


def _converse(client: socket.socket, session: Session) -> None:
    client.settimeout(None)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    with client.makefile("rb") as lines:
        while line := lines.readline(LONGEST_LINE):
            if _HTTP.match(line):  # a web page can make a browser post to this port
                return
            if not line.endswith(b"\n"):
                session.queue(-363, "Input buffer overrun")
                while line and not line.endswith(b"\n"):
                    line = lines.readline(LONGEST_LINE)
            elif (reply := session.answer(line.decode("latin-1"))) is not None:
                client.sendall(reply.encode("ascii") + b"\n")
