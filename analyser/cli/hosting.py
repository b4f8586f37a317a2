"""What `analyser serve` opens, and what it says as it begins and ends."""

import socket
from contextlib import ExitStack, suppress
from pathlib import Path

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.show_run import show_run
from analyser.cli.terminal import Terminal
from analyser.core.errors import InputError
from analyser.core.listening import is_loopback, listen
from analyser.core.operator import Operator
from analyser.jobs.measure.host import Hosting, check_can_host, open_hosting
from analyser.jobs.measure.meters import Meters
from analyser.jobs.stored.reports import save_default_report
from analyser.jobs.stored.sample_files import read_sweep
from analyser.remote import eut_controller
from analyser.remote.server import serve


def serve_until_stopped(
    meters: Meters,
    host: str,
    ports: tuple[int, int | None],
    out: Path | None,
    *,
    name: str,
    learn: bool,
    live: bool,
    as_json: bool,
) -> None:
    """Monitor and answer until Ctrl-C. `ports` are those of SCPI and of any EUT controller."""
    check_can_host(meters, out)
    terminal = Terminal()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        scpi = stack.enter_context(listen(host, ports[0]))
        controller = _controller_port(host, ports[1], stores=out is not None)
        if controller:
            stack.enter_context(controller)
        operator: Operator = terminal
        if live:
            from analyser.web.bench_page import following_page

            operator = stack.enter_context(following_page(meters, terminal, language.current()))
        hosting = stack.enter_context(
            open_hosting(meters, operator, out, name=name, learn=learn, language=language.current())
        )
        _announce(hosting, scpi, controller, as_json)
        serve(hosting, scpi, controller, operator)
    if out and out.exists():
        report = save_default_report(out, language.current(), terminal)
        if not as_json:  # its one object was the address
            show_run(read_sweep(out))
            output.print_saved(out, report)


def _controller_port(host: str, port: int | None, *, stores: bool) -> socket.socket | None:
    """Listen on the port that was asked for. A stored sweep gets the usual one, if that is free."""
    if port is not None:
        return listen(host, port)
    if stores:
        try:
            return listen(host, eut_controller.USUAL_PORT)
        except InputError:
            output.tell(say("The EUT controller's usual port is in use. --eut-port names another."))
    return None


def _announce(
    hosting: Hosting, scpi: socket.socket, controller: socket.socket | None, as_json: bool
) -> None:
    """Give the addresses, and what the host's user must know to set it up."""
    wait_s = hosting.monitoring.wait_s
    if not is_loopback(scpi):
        output.tell(say("SCPI has no password, so anyone on this network can use the meter."))
    if hosting.has_learnt_at_start:
        for note in hosting.notes:
            output.tell(note)
    output.tell(
        say("FETCh:VERDict? waits {:.2f} s. Set the host's time-out well over that.", wait_s)
    )
    if any(monitor.input.stated_delay_s is None for monitor in hosting.meters.attached):
        output.tell(
            say("To shorten that, state the inputs' delay: --delay-s, or delay_s in a plan.")
        )
    resource = "TCPIP::{}::{}::SOCKET".format(*scpi.getsockname())
    addresses = {"resource": resource}
    if controller:
        addresses["eut_controller"] = "tcpip://{}:{}".format(*controller.getsockname())
        output.tell(
            say("RadiMation's EUT controller can connect to {}.", addresses["eut_controller"])
        )
    sentence = say("The voltmeter is at {}. Ctrl-C stops it.", resource)
    output.announce(sentence, addresses, as_json)
