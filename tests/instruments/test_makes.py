"""Each maker's quirks, over a socket."""

import socket
import time
from contextlib import closing
from unittest.mock import patch

import pytest
from pytest import approx

from analyser import BenchError, InputError
from analyser.core.modulation import CARRIER
from analyser.instruments import guard
from analyser.instruments.connection import Connection
from analyser.instruments.driver_files import shipped_drivers
from analyser.instruments.link import Link
from analyser.instruments.sensor import Sensor
from analyser.simulator.amplifier import Amplifier
from analyser.simulator.scpi import MAKES
from tests.rigs.sockets import generator_at, instruments
from tests.support import raises


@pytest.mark.parametrize("make", MAKES)
def test_every_make_gives_the_standards_signal(make):
    with instruments(make=make) as made, closing(generator_at(made.resource)) as source:
        for signal in ((), (CARRIER,), ()):
            source.apply(1_234_567_894, -20, *signal)
            source.confirm_on()
    out = made.outputs[-1][0]
    assert (out.level_dbm, out.am_depth, out.am_rate_hz) == (-20, 0.8, 1000)
    assert source.instrument.notes == []


def test_an_unlevelled_output_and_a_lowered_limit_are_heard():
    with (
        instruments(make="rohde-schwarz") as made,
        closing(generator_at(made.resource)) as source,
    ):
        made.instrument.levels_up_to_dbm = -10
        source.apply(1e6, -5)
        with pytest.raises(BenchError, match="unleveled"):
            source.confirm_on()
        source.recover()
        source.apply(1e6, -15)
        made.instrument.answer("POW:LIM -30")
        with raises(BenchError, "generator.level-limited"):
            source.confirm_on()


def test_an_older_generator_takes_whole_commands():
    with instruments() as made:
        answer, sent = made.instrument.answer, []

        def older(line):
            sent.append(line)
            if line.startswith("RFLV?"):
                return f":RFLV:VALUE -20.0;INC 1.0;{'ON' if answer('OUTP?') == '1' else 'OFF'}"
            return answer(line.replace("RFLV:", "OUTP "))

        made.instrument.answer = older
        own = {"output": {"on": "RFLV:ON", "off": "RFLV:OFF", "query": "RFLV?"}}
        with closing(generator_at(made.resource, None, own)) as source:
            source.apply(1e6, -20)
            assert answer("OUTP?") == "1"
        assert answer("OUTP?") == "0"
    assert not any(line.startswith("OUTP ") for line in sent)


@pytest.mark.parametrize("make", ["keysight", "rohde-schwarz", "mini-circuits"])
def test_every_meter_reads_the_mean_power_at_its_frequency(make):
    amplifier = Amplifier(gain_db=40, ripple_db=0, drift_db=0)
    with (
        instruments(amplifier=amplifier, meter_make=make) as made,
        closing(generator_at(made.resource)) as source,
        closing(Sensor(Connection("power-meter", made.meter_resource))) as meter,
    ):
        assert (meter.read_level(1e6) or -99) < -70
        source.apply(27.125e6, -10)
        assert meter.read_level(27.125e6) == approx(-10 + 1.206, abs=0.06)


def test_short_messages_are_sent_at_once():
    with instruments() as made, closing(Link(made.resource, "generator")) as link:
        link.ask("*IDN?")
        line = link._session.visalib.sessions[link._session.session].interface
        assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(
    ("resource", "extra"),
    [("USB0::1::2::3::INSTR", "usb"), ("ASRL3::INSTR", "serial"), ("GPIB0::19::INSTR", "gpib")],
)
def test_a_bus_whose_package_is_absent_names_the_extra(resource, extra):
    link, absent = (
        Link(resource, "generator"),
        ValueError("Please install PyUSB to use this resource type."),
    )
    with (
        patch.object(link._manager, "open_resource", side_effect=absent),
        pytest.raises(InputError, match=rf"\[{extra}\]"),
    ):
        link.ask("*IDN?")


def test_on_windows_the_guard_has_no_console_to_close():
    with patch.object(guard.sys, "platform", "win32"), patch("subprocess.Popen") as popen:
        guard.Guard("TCPIP::127.0.0.1::1::SOCKET", shipped_drivers("generator")[0])
    flags = popen.call_args.kwargs["creationflags"]
    assert (flags & 0x08000000, flags & 0x8) == (0x08000000, 0)  # CREATE_NO_WINDOW, not DETACHED


def test_a_slow_answer_is_not_taken_for_no_level_limit():
    with instruments(make="rohde-schwarz", limit_dbm=-40) as made:
        answer = made.instrument.answer
        made.instrument.answer = lambda line: time.sleep(1.2 * ("LIM?" in line)) or answer(line)
        with closing(generator_at(made.resource)) as source:
            assert source.limit_dbm == -40
