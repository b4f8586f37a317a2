"""Transcripts against an instrument that remembers whatever it is told."""

from contextlib import closing

import pytest

from analyser.core.modulation import CARRIER, Signal
from tests.rigs.sockets import generator_at
from tests.support import has_message


def parrot(rehearsal, identity, unknown=(), **state):
    written, state = [], {"POW:LIM": "30"} | state

    def answer(line):
        reply = None
        for part in line.strip().split(";"):
            header, _, value = part.partition(" ")
            if header.rstrip("?") in unknown:
                return None
            if value:
                written.append(part)
                state[header] = value
            elif header.endswith("?"):
                reply = identity if header == "*IDN?" else state.get(header[:-1], "0")
        return reply

    rehearsal.instrument.answer = answer
    return written


@pytest.mark.parametrize(
    ("identity", "rate", "master", "level"),
    [
        ("Agilent Technologies, N5171B, MY1, B.01", "AM:INT:FREQ", "OUTP:MOD", "POW -20 DBM"),
        ("Rohde&Schwarz,SMB100A,1406.6000k02/1,3.1", "LFO:FREQ", "MOD:STAT", "POW -20"),
        ("Siglent Technologies,SSG3032X,1,V1", "AM:FREQ", "MOD", "POW -20"),
        ("Rigol Technologies,DSG815,1,00.01", "AM:FREQ", "MOD:STAT", "LEV -20"),
    ],
)
def test_the_dialect_follows_the_identity(rehearsal, identity, rate, master, level):
    written = parrot(rehearsal, identity)
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(471_252_500, -20)
        generator.confirm_on()
    assert [line for line in written[2:] if line not in ("AM:DEPT 1", "AM:DEPT 2")] == [
        *("AM:SOUR INT", f"{rate} 1000", "AM:DEPT 80", "AM:STAT ON", f"{master} ON"),
        *("FREQ 471252500", level, "OUTP ON", "OUTP OFF"),
    ]
    assert generator.instrument.notes == []


def test_the_plan_overrides_the_dialect_and_single_commands(rehearsal):
    written = parrot(rehearsal, "Rigol")
    commands = {"level": "AMPL", "modulation_master": ""}
    with closing(generator_at(rehearsal.resource, "siglent", commands)) as generator:
        generator.apply(1e6, -20)
    assert written[7:10] == ["AM:STAT ON", "FREQ 1000000", "AMPL -20"]


def test_an_offset_is_cleared_and_recorded_and_an_absent_master_switch_is_skipped(rehearsal):
    written = parrot(rehearsal, "Rohde&Schwarz", ["MOD:STAT"], **{"POW:OFFS": "10"})
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(1e6, -20)
    assert "POW:OFFS 0" in written
    assert has_message(generator.instrument.notes, "generator.offset-cleared", offset_db=10)
    assert has_message(generator.instrument.notes, "instrument.unread", query="MOD:STAT?")


def test_one_modulation_goes_off_before_the_next_comes_on(rehearsal):
    written = parrot(rehearsal, "Keysight")
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(1e6, -20)
        generator.apply(1e6, -20, Signal(name="C", modulation="fm", deviation_hz=30e3))
        generator.apply(1e6, -20, CARRIER)
    switches = [line for line in written if ":STAT" in line or "DEV" in line]
    assert switches == ["AM:STAT ON", "AM:STAT OFF", "FM:DEV 30000", "FM:STAT ON", "FM:STAT OFF"]
