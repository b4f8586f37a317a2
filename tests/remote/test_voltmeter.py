import json
import signal
import socket
import threading
from dataclasses import replace

import pytest
import pyvisa
from pytest import approx

from analyser.core.clock import VirtualClock
from analyser.core.listening import listen
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.jobs.measure.host import Hosting
from analyser.jobs.measure.meters import Meters
from analyser.remote.server import MAX_CLIENTS, serve
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.simulator.eut import SimulatedEut
from tests.cli.test_real_ports import simulator
from tests.rigs.simulated_run import Rig, programme_for
from tests.support import finish, shows, spawn

TV = SimulatedEut()


def instrument(resource):
    options = {"read_termination": "\n", "write_termination": "\n", "timeout": 30_000}
    return pyvisa.ResourceManager("@py").open_resource(resource, **options)


def session_on(channel):
    bench = Rig(programme_for(channel), None).bench
    meters = Meters(bench.monitors, bench.clock)
    return bench, Session(Voltmeter(Hosting(meters)))


@pytest.mark.live
def test_pyvisa_reads_a_known_si_through_a_real_card(pulse):
    with simulator(pulse) as ports:
        options = ("--audio", "loop_in", "--reference-dbfs", -10, "--port", 0, "--json")
        process = spawn("serve", *options, env=pulse.env)
        try:
            address = json.loads("".join(process.stdout.readline() for _ in range(3)))
            with instrument(address["resource"]) as meter, instrument(ports["resource"]) as source:
                source.query("FREQ 10e6;:AM:DEPT 80;:AM:INT:FREQ 1000;:AM:STAT ON;:OUTP ON;*OPC?")
                meter.write("CONF:SETT 0.4")  # the simulator plays a little ahead
                for si_db in (23.0, 44.5):
                    source.query(f"POW {TV.loudspeaker.threshold_dbm(10e6, si_db)};*OPC?")
                    read_db = float(meter.query("MEAS:SI?"))
                    print(read_db - si_db)
                    assert read_db == approx(si_db, abs=0.05)
            process.send_signal(signal.SIGTERM)
            assert finish(process)[0] == 0
        finally:
            process.kill()


def test_references_and_fresh_readings():
    bench, session = session_on("audio")
    assert session.answer("MEAS:SI?") == "9.91E37"
    assert session.answer("SYST:ERR?").startswith('-221,"Settings conflict;There is no sound ref')
    bench.wanted.apply(98e6, 0, STANDARD_AM)
    done, level = session.answer("reference:audio;*OPC?;:ref:aud:lev?").split(";")
    assert (done, float(level)) == ("1", approx(-10, abs=0.01))
    bench.wanted.apply(98e6, 0, CARRIER)
    assert session.answer("REF:BAS;:MEAS:VERD?") == "0"
    bench.rf.generators[0].apply(1e6, TV.loudspeaker.threshold_dbm(1e6, 45))
    assert float(session.answer("MEASure:SI?")) == approx(45, abs=0.05)
    bench.rf.generators[0].apply(10e6, TV.loudspeaker.threshold_dbm(10e6, 30))
    level, si, verdict = map(float, session.answer("MEAS:LEV?;SI?;VERD?").split(";"))
    assert (level, si, verdict) == approx((-40, 30, 1), abs=0.05)
    assert (
        session.answer("CONF:CRIT 26;MODE band;MODE?;:MEAS:VERD?;:SYST:ERR?")
        == 'BAND;0;0,"No error"'
    )
    assert session.answer("*RST;CONF:CRIT?;:REF:AUD:LEV?") == "40.0;9.91E37"


def test_the_picture():
    bench, session = session_on("picture")
    assert session.answer("REF:PICT;:MEAS:VERD?") == "0"
    assert session.answer("FETC:RES?") == "0"
    bench.monitors[0].settings.masks.append([200, 150, 260, 200])
    assert session.answer("REF:PICT;:FETC:RES?") == '1,"picture partly masked"'
    bench.rf.generators[0].apply(27e6, TV.tube.threshold_dbm(27e6) + 6)
    assert float(session.answer("MEAS:JND?")) == approx(2, rel=0.2)


def test_a_dead_input_is_not_a_number_with_its_cause():
    bench, session = session_on("audio")
    card = bench.monitors[0].input.source
    read = card.read
    card.read = lambda: (block := read(), block.samples.fill(0))[0]
    assert session.answer("REF:AUD:LEV -10;:MEAS:LEV?;SI?;VERD?") == ";".join(["9.91E37"] * 3)
    assert shows(session.answer("SYST:ERR:NEXT?"), "sound.digital-silence")
    assert session.answer("*CLS;SYST:ERR?") == '0,"No error"'


@pytest.mark.parametrize(
    ("command", "number"),
    [
        ("MEASU:SI?", -113),
        ("CONF:DWEL", -109),
        ("CONF:DWEL nan", -104),
        ("CONF:DWEL 1e9", -222),
        ("*RST 1", -108),
        ('"\xff', -113),
    ],
)
def test_a_wrong_command_queues_its_error(command, number):
    _, session = session_on("audio")
    assert session.answer(command) is None
    error = session.answer("SYST:ERR?")
    assert (int(error.split(",")[0]), error.count('"'), error.isascii()) == (number, 2, True)


def test_lines_and_clients_are_bounded():
    with listen("127.0.0.1", 0) as listener:
        hosting = Hosting(Meters([], VirtualClock()))
        threading.Thread(target=serve, args=(hosting, listener), daemon=True).start()
        clients = [
            socket.create_connection(listener.getsockname(), 10) for _ in range(MAX_CLIENTS + 1)
        ]
        assert clients[-1].recv(10) == b""
        clients[0].sendall(b"*RST;" * 10_000 + b"\r\nSYST:ERR?\r\n")
        assert clients[0].recv(100).startswith(b"-363")
        clients[1].sendall(b"POST / HTTP/1.1\r\n")
        assert clients[1].recv(10) == b""
        for client in clients:
            client.close()


def test_a_pilot_is_set_and_shows_the_gain_and_a_mute():
    bench, session = session_on("audio")
    assert session.answer("CONF:PIL 1000;:SYST:ERR?").startswith("-22")
    assert float(session.answer("CONF:PIL 6301;PIL?")) == 6301
    bench.wanted.apply(98e6, 0, STANDARD_AM)
    session.answer("REF:AUD")
    bench.wanted.apply(98e6, 0, STANDARD_AM.as_pilot(6301, 0.1))
    assert session.answer("MEAS:SI?") == "9.91E37"
    assert shows(session.answer("SYST:ERR?"), "pilot.needs-baseline")
    session.answer("REF:CLE")

    (generator,) = bench.rf.generators
    generator.apply(10e6, TV.loudspeaker.threshold_dbm(10e6, 35), STANDARD_AM)
    source = bench.monitors[0].input.source
    read = source.read
    source.read = lambda: replace(block := read(), samples=block.samples / 2)
    assert float(session.answer("MEAS:SI?")) == approx(35, abs=0.1)
    assert float(session.answer("FETC:GAIN?")) == approx(-6.02, abs=0.05)

    generator.rf_off()
    bench.wanted.apply(98e6, 0, CARRIER)
    assert session.answer("MEAS:VERD?") == "1"
    assert "mute" in session.answer("FETC:EVEN?").lower()
    assert session.answer("MEAS:SI?") == "9.91E37"
    assert float(session.answer("*RST;CONF:PIL?")) == 0
