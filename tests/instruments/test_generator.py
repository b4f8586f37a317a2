import socket
from contextlib import closing
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyser import BenchError, InputError
from analyser.instruments.ceiling import settable_dbm
from analyser.instruments.manual import ManualGenerator
from tests.rigs.sockets import generator_at
from tests.support import Listener, has_message, raises


def record(rehearsal, tamper=lambda line, reply: reply):
    lines, answer = [], rehearsal.instrument.answer

    def spy(line):
        lines.append(line.strip())
        return tamper(line, answer(line))

    rehearsal.instrument.answer = spy
    return lines


def test_transcript_reads_everything_back_and_switches_on_last(rehearsal):
    lines = record(rehearsal)
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(471_252_500, -12.344)
    settings = ["OUTP OFF", "AM:SOUR INT", "AM:INT:FREQ 1000", "AM:DEPT 80", "AM:STAT ON"]
    settings += ["OUTP:MOD ON", "FREQ 471252500", "POW -12.34 DBM", "OUTP ON", "OUTP OFF"]
    pairs = [pair for pair in pairwise(lines) if " " in pair[0]]
    assert pairs[1:] == [(f"{each};*OPC?", f"{each.split()[0]}?") for each in settings]
    assert lines[lines.index("OUTP ON;*OPC?") - 1] == "SYST:ERR?"


def test_a_step_with_rf_on_never_gives_a_frequency_the_higher_level(rehearsal):
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(1e6, -10)
        lines = record(rehearsal)
        generator.apply(2e6, -20)
        generator.apply(3e6, -5)
    settings = [line.split(";")[0] for line in lines if line.startswith(("FREQ ", "POW "))]
    assert settings == ["POW -20 DBM", "FREQ 2000000", "FREQ 3000000", "POW -5 DBM"]


@pytest.mark.parametrize("level", [0.01, float("nan"), float("inf")])
def test_a_level_over_the_ceiling_never_reaches_the_instrument(rehearsal, level):
    with closing(generator_at(rehearsal.resource)) as generator:
        lines = record(rehearsal)
        with raises(InputError, "generator.over-ceiling"):
            generator.apply(1e6, level)
        assert lines == []


@given(st.floats(-100, 30), st.floats(0, 50))
def test_rounding_never_passes_the_ceiling(ceiling, under):
    assert ceiling - under - 0.011 <= settable_dbm(ceiling - under, ceiling) <= ceiling + 1e-6


def test_a_refused_setting_leaves_rf_off(rehearsal):
    with closing(generator_at(rehearsal.resource)) as generator:
        with raises(BenchError, "instrument.reads-back-other"):
            generator.apply(7e9, -20)
        assert rehearsal.instrument.answer("OUTP?") == "0"


def test_lost_modulation_and_a_tripped_output_are_noticed(rehearsal):
    with closing(generator_at(rehearsal.resource)) as generator:
        generator.apply(1e6, -20)
        rehearsal.instrument.answer("OUTP OFF")
        with pytest.raises(BenchError, match="OUTP ON"):
            generator.confirm_on()
        rehearsal.instrument.answer("AM:STAT OFF")
        with pytest.raises(BenchError, match="AM:STAT ON"):
            generator.confirm_on()


def test_an_output_that_will_not_go_off_is_shouted_about(rehearsal):
    generator = generator_at(rehearsal.resource)
    record(rehearsal, lambda line, reply: "1")
    with raises(BenchError, "generator.rf-in-doubt"):
        generator.close()


def test_no_answer_names_the_address():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unheard.getsockname()[1]}::SOCKET"
        with raises(BenchError, "link.no-answer", resource=resource):
            generator_at(resource)


def test_the_operator_is_told_to_switch_off_once():
    told = Listener()
    with closing(ManualGenerator(0, told, "the generator")) as generator:
        generator.apply(10.7e6, -5)
        generator.rf_off()
    assert [prompt.switches_rf_off for prompt in told.prompts] == [False, False, True]
    switch_on, switch_off = told.asked[1:]
    assert has_message(
        switch_on, "generator.set-and-switch-on", name="the generator", mhz=10.7, level_dbm=-5
    )
    assert has_message(switch_off, "generator.switch-off", name="the generator")
