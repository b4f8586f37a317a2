"""The listening ports: they accept clients, and pass each one's lines on."""

import re
import select
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from analyser.core.errors import BenchError
from analyser.core.operator import Operator
from analyser.jobs.measure.host import Hosting
from analyser.remote.connection import Connection
from analyser.remote.eut_controller import EutController
from analyser.remote.scpi_syntax import ErrorKind
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.run.host.shared_inputs import Abandoned

MAX_CLIENTS = 4
"""On each port. Any further client is disconnected."""

_ACCEPT_TIMEOUT_S = 0.2
"""Windows delivers no Ctrl-C during a wait, so each wait for a client is short."""
_SLOT_TIMEOUT_S = 0.2
"""How long a client over the limit waits for another to leave."""
_HTTP_LINE = re.compile(rb"^[A-Z]+ \S+ HTTP/|^Host:", re.IGNORECASE)
"""A web page can make a browser post to these ports."""


class _Port:
    """Serves each client of one listening socket in a thread of its own."""

    def __init__(self, listener: socket.socket, converse: Callable[[Connection], None]) -> None:
        listener.settimeout(_ACCEPT_TIMEOUT_S)
        self._listener = listener
        self._converse = converse
        self._slots = threading.BoundedSemaphore(MAX_CLIENTS)

    def fileno(self) -> int:
        """The listening socket's number, for `select`. It is negative once that is closed."""
        return self._listener.fileno()

    def accept(self) -> None:
        """Take the client that is waiting."""
        client, _ = self._listener.accept()
        if self._slots.acquire(timeout=_SLOT_TIMEOUT_S):
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()
        else:
            client.close()

    def _serve(self, client: socket.socket) -> None:
        try:
            with suppress(OSError, Abandoned), client:
                self._converse(Connection(client))
        finally:
            self._slots.release()


def serve(
    hosting: Hosting,
    scpi: socket.socket,
    eut_controller: socket.socket | None = None,
    operator: Operator | None = None,
) -> None:
    """Judge and answer until Ctrl-C, until the operator stops that, or until `scpi` is closed."""
    ports = [_Port(scpi, partial(_speak_scpi, Voltmeter(hosting)))]
    if eut_controller:
        ports.append(_Port(eut_controller, partial(_hear_eut_controller, hosting)))
    judging = _keep_judging(hosting)
    while scpi.fileno() >= 0:
        with suppress(OSError, ValueError):  # a port has been closed, or its client has left
            for port in select.select(ports, [], [], _ACCEPT_TIMEOUT_S)[0]:
                port.accept()
        if judging.done():
            return judging.result()
        try:
            (operator or Operator()).waiting()
        except BenchError:
            return None
    return None


def _keep_judging(hosting: Hosting) -> Future[None]:
    """Read the inputs in a thread of their own. A virtual clock moves only for a query."""
    outcome: Future[None] = Future()

    def judge() -> None:
        try:
            hosting.monitoring.run()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    if hosting.meters.clock.is_real:
        threading.Thread(target=judge, name="reader", daemon=True).start()
    return outcome


def _speak_scpi(voltmeter: Voltmeter, connection: Connection) -> None:
    session = Session(voltmeter, connection.has_gone)
    for line in connection.lines():
        if line is None:
            session.status.queue_error(ErrorKind.INPUT_OVERRUN)
        elif _HTTP_LINE.match(line):
            return
        elif (reply := session.answer(line.decode("latin-1"))) is not None:
            connection.send(reply.encode("ascii") + b"\n")


def _hear_eut_controller(hosting: Hosting, connection: Connection) -> None:
    controller = EutController(hosting)
    for line in connection.lines():
        if line is None:
            controller.note_overrun()
        elif _HTTP_LINE.match(line):
            return
        elif reply := controller.answer(line):
            connection.send(reply)
