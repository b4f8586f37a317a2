"""Each shipped driver against its transcript, over a socket. It must be recognised, too."""

import math
import re
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from pytest import approx

from analyser import BenchError
from analyser.instruments.accessory import Accessory
from analyser.instruments.connection import Band, Connection
from analyser.instruments.driver import KINDS
from analyser.instruments.driver_files import shipped_drivers, shipped_names
from analyser.instruments.sensor import Sensor
from tests.rigs.serving import served
from tests.rigs.sockets import generator_at
from tests.support import ROOT, raises

HZ = 27_123_456
ENDS = {"field-probe": "\r"}
VALUES = {"amplifier": {}, "switch": {"a": "0", "b": "1"}, "turntable": {"angle": 90.0}}


class Player:
    def __init__(self, kind, name):
        path = Path(__file__).with_name("transcripts") / kind / f"{name}.txt"
        self.lines = path.read_text(encoding="ascii").splitlines()
        self.replies, self.forced, self.unexpected, self.last = {}, {}, [], None
        self._take_replies()

    def _take_replies(self):
        while self.lines and " -> " in self.lines[0]:
            query, reply = self.lines.pop(0).split(" -> ")
            self.replies[query] = reply

    def answer(self, line):
        if line in self.replies:
            return self.forced.get(line, self.replies[line])
        command, done, _ = line.partition(";*OPC?")
        if self.lines and self.lines[0].partition(" => ")[0] == command:
            self.last = self.lines.pop(0)
            self._take_replies()
        if (self.last or "").partition(" => ")[0] != command:  # a command may be repeated
            self.unexpected.append(line)
            return self.replies.get("*OPC?") if done else None
        return self.replies.get("*OPC?") if done else self.last.partition(" => ")[2] or None


@contextmanager
def playing(kind, name, *, whole=True):
    player = Player(kind, name)
    with served(player.answer, end=ENDS.get(kind, "\n")) as player.resource:
        yield player
        deadline_s = time.monotonic() + 2  # a last command may have no reply to wait for
        while whole and player.lines and time.monotonic() < deadline_s:
            time.sleep(0.01)
    assert not whole or (player.lines, player.unexpected) == ([], [])


@pytest.mark.parametrize("name", shipped_names("generator"))
def test_a_generator_gives_the_standards_signal(name):
    with playing("generator", name) as player, closing(generator_at(player.resource)) as generator:
        generator.apply(HZ, -12.34)
        generator.confirm_on()
    assert generator.instrument.driver.name == name


@pytest.mark.parametrize(
    ("kind", "name", "level"),
    [("power-meter", name, -10) for name in shipped_names("power-meter")]
    # The axes read 2, 6 and 9 V/m, which make 11.
    + [("field-probe", name, 20 * math.log10(11e6)) for name in shipped_names("field-probe")],
)
def test_a_sensor_is_prepared_and_read(kind, name, level):
    with playing(kind, name) as player, closing(Sensor(Connection(kind, player.resource))) as one:
        assert one.read_level(HZ) == approx(level)
    assert one.instrument.driver.name == name


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in VALUES for name in shipped_names(kind)]
)
def test_an_accessory_is_set_checked_and_left_safe(kind, name):
    with playing(kind, name) as player:
        accessory = Accessory(Connection(kind, player.resource), [Band(0, VALUES[kind])])
        accessory.set_for(HZ)
        accessory.confirm()
        accessory.close()
    assert accessory.instrument.driver.name == name


@pytest.mark.parametrize(
    ("name", "query", "reply"),
    [
        ("keysight", "STAT:QUES:POW:COND?", "+2"),
        ("keysight", "AM:SOUR?", "FUNCTION2"),
        ("hp-8648", "STAT:QUES:POW:COND?", "+1"),
        ("rohde-schwarz", "OUTP:PROT:TRIP?", "1"),
        ("rohde-schwarz", "OUTP:PROT:TRIP?", "what?"),
        ("rohde-schwarz", "POW:LIM?", "unknown"),
        ("rigol", "STAT:QUES:POW:COND?", "2"),
        ("rigol", "AM:FREQ?", "1.000 00Hz"),
        ("marconi-2023", "MODE?", ":MODE FM"),
        ("marconi-2023", "MOD?", ":MOD:OFF"),
        ("marconi-2023", "RPP:TRIPPED?", "1"),
        ("marconi-2023", "AM?", ":AM:DEPTH 8.0;INT ;ON ;INC 80.0"),
        ("marconi-2023", "RFLV?", ":RFLV:UNITS DBUV;TYPE EMF;VALUE -12.3;INC 1.00;ON"),
        ("marconi-2023", "ERROR?", '500,"RPP tripped"'),
    ],
)
def test_a_generator_that_no_longer_gives_the_signal_is_noticed(name, query, reply):
    with playing("generator", name) as player, closing(generator_at(player.resource)) as generator:
        generator.apply(HZ, -12.34)
        player.forced[query] = reply
        with pytest.raises(BenchError, match=re.escape(reply)):
            generator.confirm_on()
        player.forced.clear()


@pytest.mark.parametrize("dialect", [None, "keysight"])
def test_a_released_plans_own_commands_for_a_marconi_still_get_its_mode(dialect):
    commands = {
        "output": {"on": "RFLV:ON", "off": "RFLV:OFF", "query": "RFLV?"},
        "level": {"set": "RFLV:VALUE {}DBM", "query": "RFLV?"},
        "frequency": {"set": "CFRQ:VALUE {}HZ", "query": "CFRQ?"},
        "am_depth": {"set": "AM:DEPTH {}PCT", "query": "AM?"},
        "am_state": {"on": "AM:ON", "off": "AM:OFF", "query": "AM?"},
    } | dict.fromkeys(["am_source", "am_rate", "modulation_master", "level_offset"], "")
    with playing("generator", "marconi-2023", whole=False) as player:
        player.lines = [each for each in player.lines if not re.match("AM:INT|AM:MODF:|MOD:", each)]
        player.replies |= {"STAT:QUES:POW:COND?": "0"}
        with closing(generator_at(player.resource, dialect, commands)) as generator:
            generator.apply(HZ, -12.3)
    assert (player.lines, player.unexpected) == ([], [])


@pytest.mark.parametrize(
    ("kind", "name", "forced", "code"),
    [
        ("power-meter", "keysight", {"MEAS?": "+9.91E37"}, "sensor.no-reading"),
        ("power-meter", "keysight", {"SENS:CORR:CSET2:STAT?": "1"}, "instrument.reads-back-other"),
        ("power-meter", "rohde-schwarz", {"FETCH?": "-1.0E+01"}, "sensor.no-reading"),
        ("power-meter", "rohde-schwarz", {"UNIT:POW?": "DBM"}, "instrument.reads-back-other"),
        ("power-meter", "mini-circuits", {":POWER?": "-99 Unrecognized"}, "sensor.no-reading"),
        ("power-meter", "mini-circuits", {":POWER?": "0.100 mW"}, "sensor.no-reading"),
        ("power-meter", "radipower", {"POWER?": "ERROR_602"}, "instrument.bad-status"),
        ("power-meter", "boonton-4540", {"READ:CW:POW?": "3,20.00"}, "sensor.no-reading"),
        ("field-probe", "hi-6005", {"D5": ":D2.0006.0009.00011.00F"}, "instrument.bad-status"),
        ("field-probe", "radisense", {"D2": ":D11.00mW2093NNEEE"}, "sensor.no-reading"),
        ("field-probe", "radisense", {"D2": ":D10.00 V 255ONEEE"}, "instrument.bad-status"),
        ("field-probe", "radisense", {"D2": ":D11.00 V 093NNEDE"}, "sensor.no-reading"),
    ],
)
def test_a_reading_that_cannot_be_trusted_is_refused(kind, name, forced, code):
    with playing(kind, name, whole=False) as player:
        player.forced = forced
        with raises(BenchError, code), closing(Sensor(Connection(kind, player.resource))) as one:
            one.read_level(HZ)


@pytest.mark.parametrize(
    ("reading", "error", "stops"),
    [
        ("+2.1E+01", "Input Overload ChA", True),
        ("-1.0E+01", "PLEASE ZERO ChA", True),
        ("-4.5E+01", "PLEASE ZERO ChA", True),
        ("-6.8E+01", "PLEASE ZERO ChA", False),
        ("+9.91E37", "Upper window log error", False),
    ],
)
def test_a_keysight_meters_complaint_is_heard_after_the_reading(reading, error, stops):
    player, queue = Player("power-meter", "keysight"), []

    def answer(line):
        if line == "MEAS?":
            queue.append(f'-231,"Data questionable;{error}"')
            return reading
        return queue.pop() if queue and line == "SYST:ERR?" else player.answer(line)

    with served(answer) as resource, closing(Sensor(Connection("power-meter", resource))) as meter:
        if stops:
            with pytest.raises(BenchError, match=error):
                meter.read_level(HZ)
        else:
            assert meter.read_level(HZ) is None


def test_each_driver_names_its_source_and_has_a_row_in_the_manual():
    manual = (ROOT / "docs" / "drivers.md").read_text(encoding="utf-8")
    drivers = [driver for kind in KINDS for driver in shipped_drivers(kind)]
    rows = re.findall(rf"(?m)^\| ({'|'.join(KINDS)}) \| `([\w-]+)` \| [A-Z0-9]", manual)
    assert sorted(rows) == sorted((driver.kind, driver.name) for driver in drivers)
    assert all(each.title and each.source for each in drivers)
    assert {each.tried for each in drivers} == {"not tried on an instrument"}
