"""`analyser instrument`, against instruments on sockets."""

import pytest

from analyser.simulator.amplifier import Amplifier
from analyser.simulator.scpi import MAKES
from tests.rigs.acme import GENERATOR, METER, acme_bench
from tests.rigs.serving import served
from tests.rigs.sockets import instruments
from tests.support import shows


def tried(cli, *arguments):
    done = cli("instrument", *arguments, "--json")
    return done.status, done.data


def failed(result):
    return {step["key"]: step for step in result["steps"] if step["problem"]}


def test_the_drivers_are_listed(cli):
    status, result = tried(cli)
    assert (status, len(result["drivers"]) >= 20) == (0, True)


@pytest.mark.parametrize("make", MAKES)
def test_a_generator_is_recognised_and_rf_never_goes_on(cli, make):
    with instruments(make=make) as made:
        status, result = tried(cli, made.resource)
    assert (status, result["kind"], result["driver"], made.outputs) == (0, "generator", make, [])


@pytest.mark.parametrize("make", ["keysight", "rohde-schwarz", "mini-circuits"])
def test_a_meter_is_told_from_its_makers_generators(cli, make):
    with instruments(amplifier=Amplifier(), meter_make=make) as made:
        status, result = tried(cli, made.meter_resource)
    assert (status, result["kind"]) == (0, "power-meter")


def test_each_wrong_line_of_a_file_is_named(cli, tmp_path):
    with acme_bench(tmp_path) as acme:
        wrong = GENERATOR.replace(", resolution = 0.001", "").replace('"DEPTH"', '"DEPT"')
        (tmp_path / "own.toml").write_text(wrong, encoding="utf-8")
        _, result = tried(cli, acme.made.resource, "--driver", tmp_path / "own.toml")
    lines = {"settings.frequency": '"FR"', "settings.am_depth": '"DEPT"'}
    assert failed(result).keys() == lines.keys()
    for key, header in lines.items():
        line = wrong[: wrong.index(header)].count("\n") + 1
        assert shows(failed(result)[key]["advice"], "trial.change-line", line=line)
    assert failed(result)["settings.am_depth"]["lines"] == ["> DEPT 0.8", "< ERR"]
    assert "RF 1" not in acme.heard


def test_a_meter_in_the_wrong_unit_is_found_out_with_rf_off(cli, tmp_path):
    with acme_bench(tmp_path) as acme:
        (tmp_path / "own.toml").write_text(METER.replace('"mW"', '"dBm"'), encoding="utf-8")
        address = acme.made.meter_resource
        status, result = tried(cli, address, "--driver", tmp_path / "own.toml")
        assert (status, list(failed(result))) == (3, ["reading"])
        status, result = tried(cli, address)
        assert (status, shows(result["error"], "trial.needs-kind")) == (2, True)


def test_out_starts_a_file_with_the_lines_to_change(cli, tmp_path):
    own = tmp_path / "own.toml"
    with instruments() as made:
        answer = made.instrument.answer

        def other_depth(line):
            return (
                "0" if line.startswith("AM:DEPT") else answer(line.replace("AM:INDEX", "AM:DEPT"))
            )

        with served(other_depth) as resource:
            assert tried(cli, resource, "--out", own)[0] == 3
            own.write_text(own.read_text().replace("AM:DEPT", "AM:INDEX"))
            assert tried(cli, resource, "--driver", own)[0] == 0
            assert tried(cli, resource, "--out", own)[0] == 2


def test_nothing_more_is_tried_if_the_output_does_not_go_off(cli):
    with served(lambda line: "Agilent,N5171B,1,1" if line == "*IDN?" else "1") as resource:
        status, result = tried(cli, resource)
    assert (status, [step["key"] for step in result["steps"]]) == (
        3,
        ["identity", "settings.output"],
    )
    assert shows(result["problems"][-1], "generator.rf-in-doubt")


def test_a_generator_is_not_tried_as_a_meter(cli):
    with instruments(make="rohde-schwarz") as made:
        status, result = tried(cli, made.resource, "--kind", "power-meter")
    assert (status, shows(result["error"], "trial.other-kind")) == (2, True)
