"""What a plan says of its instruments, checked as it is read."""

import tomllib
from pathlib import Path

import pytest

from analyser import InputError
from analyser.jobs.plans.loading import dry_run, files_named, programme_of
from analyser.jobs.plans.templates import new_plan
from tests.support import has_message, raises

REAL = "TCPIP::127.0.0.1::1::SOCKET"
METER = {"resource": "GPIB0::13::INSTR", "offset_db": 40}


def new(resource=REAL, language="en", **tables):
    content = tomllib.loads(new_plan("audio-equipment", "voltage-audio", language))
    content["generator"]["resource"] = resource
    content["audio"]["source"] = "0"
    for name, keys in tables.items():
        content[name] = content.get(name, {}) | keys
    return content


def load(content, folder=Path()):
    return programme_of(content, folder, "the plan")


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("resource", [REAL, "manual"])
def test_the_made_up_coupling_is_refused_on_a_real_bench_and_a_real_140_is_not(resource, language):
    with raises(InputError, "coupling.made-up"):
        load(new(resource, language))
    assert load(new(resource, coupling={"level_at_0_dbm": 140})).coupling.levels == (140,)
    assert load(new("simulator")).coupling.levels == (140,)


@pytest.mark.parametrize("table", ["generator", "second_generator", "power_meter", "amplifier"])
def test_a_malformed_address_is_refused(table):
    with raises(InputError, "plan.bad-address"):
        load(new(**{table: {"resource": "TCPIP::192.168.1.20::5025"}}))


def test_a_new_plan_states_the_gain_and_one_without_it_is_warned():
    content = new(coupling={"level_at_0_dbm": 100, "power": "forward"}, power_meter=METER)
    assert not has_message(dry_run(load(content)).data["problems"], "dry-run.gain-not-stated")
    del content["amplifier"]
    assert has_message(dry_run(load(content)).data["problems"], "dry-run.gain-not-stated")


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"driver": "absent.toml"}, "file.absent"),
        ({"driver": "radipower"}, "driver.unknown"),
        ({"driver": "rigol", "dialect": "rigol"}, "plan.driver-or-dialect"),
    ],
)
def test_a_driver_is_read_with_the_plan(tmp_path, keys, code):
    with raises(InputError, code):
        load(new(generator=keys, coupling={"level_at_0_dbm": 140}), tmp_path)


def test_a_drivers_file_is_one_of_the_plans_files():
    content = new(generator={"driver": "own.toml"}, power_meter=METER | {"driver": "keysight"})
    assert files_named(content) == {("generator", "driver"): "own.toml"}


@pytest.mark.parametrize(
    "titles",
    [
        "Date: 2026-03-31\nProbe: HI-6005\nPolarisation: V",
        "校准日期：2026-03-31\n探头：HI-6005\n极化方向：垂直",
    ],
)
def test_a_laboratorys_table_can_give_its_record_above_the_header(tmp_path, titles):
    text = f"{titles}\nFrequency (MHz),EMF (dBuV)\n0.1,140\n200,140\n"
    (tmp_path / "own.csv").write_text(text, encoding="utf-8")
    record = load(new() | {"coupling": {"table": "own.csv"}}, tmp_path).record
    assert (record.date, record.probe, record.polarisation) == ("2026-03-31", "HI-6005", "vertical")
