"""Instruments that are added by data files alone, in whole sweeps over sockets."""

import pytest
from pytest import approx

from analyser import InputError
from analyser.report.sections.setup import setup_rows
from tests.rigs.acme import acme_bench
from tests.rigs.simulated_run import verdicts
from tests.rigs.sockets import plan_on, run_on
from tests.support import has_message, raises


def acme_plan(made, mhz, **meter):
    plan = plan_on(made, mhz, meter={"driver": "acme-pm.toml"} | meter, search="never")
    plan["generator"]["driver"] = "acme-sg.toml"
    return plan | {"amplifier": {"max_gain_db": 45}}


def test_two_files_add_a_generator_and_a_meter_of_a_new_make(path):
    with acme_bench(path.parent) as acme:
        run, stopped_by = run_on(acme.made, acme_plan(acme.made, [1.0004, 1.5, 10.7]), path)
    assert (verdicts(run), stopped_by) == (["pass", "pass", "fail"], None)
    last_levels = {out.frequency_hz: out.level_dbm + 135 for _, out in acme.made.outputs}
    assert last_levels == approx(dict.fromkeys((1e6, 1.5e6, 10.7e6), 130), abs=0.2)
    assert {round(out.am_depth, 2) for _, out in acme.made.outputs} == {0, 0.8}
    assert acme.generator_state["RF"] == "0"
    rows = dict(setup_rows(run, str))
    assert (rows["Generator"], rows["Power meter"]) == ("ACME SG-1", "ACME,PM-2,1,1")
    assert "acme-sg.toml (" in rows["Drivers"]


def test_its_status_query_stops_the_run(path):
    with acme_bench(path.parent) as acme:
        answer = acme.made.cable.set

        def tripping(drive):
            answer(drive)
            acme.generator_state["FLAGS"] = "5" if drive.frequency_hz > 1e6 else "1"

        acme.made.cable.set = tripping
        run, stopped_by = run_on(acme.made, acme_plan(acme.made, [1, 2]), path)
    assert has_message(stopped_by, "instrument.bad-status", name="tripped")
    assert verdicts(run)[-1] == "invalid"


def test_an_unknown_meter_is_not_guessed(path):
    with acme_bench(path.parent) as acme, raises(InputError, "instrument.unknown-make"):
        plan = acme_plan(acme.made, [1])
        del plan["power_meter"]["driver"]
        run_on(acme.made, plan, path)
    assert acme.made.outputs == []


@pytest.mark.parametrize("offset_db", [0, 40])
def test_a_meters_own_table_is_switched_off_unless_it_may_be_the_couplers_loss(path, offset_db):
    with acme_bench(path.parent) as acme:
        driver = path.with_name("acme-pm.toml")
        table = '[setup]\ntable = { header = "TABLE", value = false, correction = true }'
        driver.write_text(driver.read_text().replace("[setup]", table))
        acme.meter_state["TABLE"] = "ON"
        plan = acme_plan(acme.made, [1], offset_db=offset_db)
        if offset_db:
            run, _ = run_on(acme.made, plan, path)
            assert has_message(run.sittings[0]["notes"], "instrument.correction-cleared")
        else:
            with raises(InputError, "instrument.correction-in-use"):
                run_on(acme.made, plan, path)
    assert acme.meter_state["TABLE"] == ("OFF" if offset_db else "ON")


def test_a_generator_needs_no_identity_and_may_answer_an_unknown_query_with_an_error(path):
    with acme_bench(path.parent) as acme:
        driver = path.with_name("acme-sg.toml")
        offset = '[settings]\nlevel_offset = { header = "OFFSET", optional = true }'
        text = driver.read_text().replace('"ID?"', '""').replace("[settings]", offset)
        driver.write_text(text)
        run, _ = run_on(acme.made, acme_plan(acme.made, [1]), path)
    assert verdicts(run) == ["pass"]
    assert not has_message(run.reservations, "instrument.unread")
