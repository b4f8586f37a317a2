"""Opens the inputs of `analyser live` and `analyser serve`, and runs the latter."""

import sys
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from typing import Any

from analyser.capture.reopening import Reopening
from analyser.capture.sources import check_live, open_picture, open_sound
from analyser.cli import output
from analyser.cli.demo import demo_programme
from analyser.core.clock import SystemClock
from analyser.core.errors import InputError
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.live.sockets import is_loopback, listen, serve_voltmeter
from analyser.live.voltmeter import Voltmeter
from analyser.procedure.bench import Bench
from analyser.procedure.plan import SIMULATOR
from analyser.procedure.station import Station
from analyser.procedure.viewing import Viewing


class Inputs:
    def __init__(self, channel: int) -> None:
        self.clock = SystemClock()
        self._channel = channel

    @cached_property
    def _simulated(self) -> Bench:
        from analyser.simulator.bench import simulated_bench

        return simulated_bench(demo_programme(), clock=self.clock)

    def open(self, channel: str, name: str) -> Any:
        if name == SIMULATOR:
            source = self._simulated.sound if channel == "audio" else self._simulated.camera
            assert source
            source.skip_to(self.clock.now_s())
            return source
        check_live(name)
        if channel == "audio":
            return Reopening(lambda: open_sound(name, self._channel, self.clock))
        return Reopening(lambda: open_picture(name, self.clock))

    def tone(self, on: bool) -> None:
        if "_simulated" in vars(self) and self._simulated.wanted:
            self._simulated.wanted.apply(98e6, 0, STANDARD_AM if on else CARRIER)


def announce(sentence: str, address: dict[str, str], *, as_json: bool) -> None:
    if as_json:
        output.print_json(address)
    else:
        output.say(sentence)
    sys.stdout.flush()


def serve_scpi(
    audio: str | None,
    picture: str | None,
    viewing: Viewing,
    settings: dict[str, Any],
    address: tuple[str, int],
    *,
    as_json: bool,
) -> int:
    if not audio and not picture:
        raise InputError("There is nothing to read. Give --audio, --picture or both.")
    inputs = Inputs(settings["channel"])
    station = Station(clock=inputs.clock, viewing=viewing, **settings)
    if viewing.camera and viewing.camera.delay_s is not None:
        station.camera_delay_s = viewing.camera.delay_s
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        listener = stack.enter_context(listen(*address))
        if audio:
            station.sound = stack.enter_context(closing(inputs.open("audio", audio)))
            station.readings(0.1)  # loads the meters, so that the first query is on time
        if picture:
            station.camera = stack.enter_context(closing(inputs.open("picture", picture)))
        if not is_loopback(listener):
            output.tell("SCPI has no password, so anyone on this network can use the meter.")
        resource = "TCPIP::{}::{}::SOCKET".format(*listener.getsockname())
        announce(
            f"The voltmeter is at {resource}. Ctrl-C stops it.",
            {"resource": resource},
            as_json=as_json,
        )
        serve_voltmeter(listener, Voltmeter(station))
    return 0
