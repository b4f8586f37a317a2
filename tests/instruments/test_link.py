"""Keeping each reply with its query, on a real socket and on a pseudo-terminal."""

import os
import threading
import time
from contextlib import closing, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyser.core.clock import VirtualClock
from analyser.core.errors import DeviceLost, InputError
from analyser.instruments.address import visa_address
from analyser.instruments.driver import LinkSettings
from analyser.instruments.link import Link
from analyser.simulator.rf import Cable
from analyser.simulator.scpi import ScpiInstrument
from tests.rigs.serving import served
from tests.rigs.sockets import generator_at
from tests.support import raises

BANNERS = [
    "",
    "\n",
    "Welcome to the N5171B\r\n",
    "\xff\xfb\x01\xff\xfd\x03Telnet\r\n\r\nReady.\r\n",
]


@settings(max_examples=30, deadline=None)
@given(st.sampled_from(BANNERS), st.sampled_from(["", "SCPI> ", ">"]), st.booleans())
def test_a_telnet_port_works_as_a_plain_socket_does(greeting, prompt, echo):
    instrument = ScpiInstrument(Cable(VirtualClock()), "rigol")  # its commands have no reply
    with served(instrument.answer, greeting=greeting, prompt=prompt, end="\r\n", echo=echo) as at:
        with closing(generator_at(at)) as generator:
            generator.apply(1e6, -20)
            generator.instrument.link.close()  # the greeting comes again
            generator.confirm_on()
        assert generator.identity == instrument.answer("*IDN?")
    assert (instrument.answer("OUTP?"), generator.instrument.notes) == ("0", [])


def test_a_driver_can_name_a_greeting_and_a_prompt_that_are_not_found_out():
    with (
        served(lambda line: "7", greeting="****\n****\n", prompt="=>! ") as resource,
        closing(Link(resource, "generator")) as link,
    ):
        link.configure(LinkSettings(greeting=r"^\*+$", prompt="=>! "))
        assert link.ask("A?") == "7"


def test_lines_without_end_are_no_identity():
    count = iter(range(1000))
    with served(lambda line: str(next(count))) as resource, pytest.raises(DeviceLost):
        Link(resource, "generator").identify("*IDN?")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_late_reply_on_a_serial_port_is_not_taken_for_the_next():
    """Opening the port again does not stop that reply, as it would on a socket."""
    import termios

    instrument, port = os.openpty()

    def answer():
        with suppress(OSError), open(instrument, "rb", buffering=0, closefd=False) as lines:
            while True:
                query = b"".join(iter(lambda: lines.read(1), b"\r"))
                time.sleep(0.5 * (query == b"SLOW?"))
                os.write(instrument, b"reply to " + query + b"\r")

    with closing(Link(f"ASRL{os.ttyname(port)}::INSTR", "field probe")) as link:
        link.configure(LinkSettings(write_end="CR", read_end="CR", baud=19200))
        threading.Thread(target=answer, daemon=True).start()
        assert link.identify("I") == "reply to I"
        assert termios.tcgetattr(port)[4] == termios.B19200
        with pytest.raises(DeviceLost):
            link.ask("SLOW?", timeout_s=0.1)
        assert link.ask("NEXT?") == "reply to NEXT?"
    os.close(port)


@pytest.mark.parametrize(
    ("typed", "address"),
    [
        ("tcpip::192.168.1.20::5025::socket", "tcpip::192.168.1.20::5025::SOCKET"),
        ("TCPIP：：192.168.001.020：：INSTR", "TCPIP::192.168.1.20::INSTR"),
        ("com3", "ASRL3::INSTR"),
        *((each, each) for each in ("RSNRP::0x0095::104015::INSTR", "GPIB0::19::INSTR", "MySMB")),
        *((each, each) for each in ("TCPIP0::sg-1.lab::hislip0::INSTR", "USB0::1::2::MY3::INSTR")),
        ("192.168.1.20", None),
        ("192.168.1.20:5025", None),
        ("TCPIP:192.168.1.20:5025:SOCKET", None),
        ("TCPIP::192.168.1.20::5025", None),
        ("TCPIP::192.168.1.20::SOCKET", None),
        ("TCPIP::192.168.1.20:5025::INSTR", None),
        ("TCPIP::192.168.1.300::5025::SOCKET", None),
        ("TCPIP::192.168.1::5025::SOCKET", None),
        ("TCPIP::192.168.1.20::70000::SOCKET", None),
        ("GPIB0::31::INSTR", None),
        ("GPIB 19", None),
    ],
)
def test_an_address_is_read_as_typed_or_else_refused(typed, address):
    assert visa_address(typed) == address


def test_an_nrp_z_sensors_address_asks_for_its_makers_visa():
    link = Link("RSNRP::0x0095::104015::INSTR", "power meter")
    if "py" not in str(link._manager.visalib.library_path):
        pytest.skip("a maker's VISA is installed, and would look for the sensor")
    with raises(InputError, "link.needs-makers-visa"):
        link.ask("*IDN?")
