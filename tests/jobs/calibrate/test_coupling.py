"""The rehearsal's set gets 100 dB for 0 dBm of forward power, or 135 with no amplifier."""

from datetime import date
from unittest.mock import patch

import pytest
import tomlkit
from pytest import approx

from analyser import BenchError, InputError
from analyser.jobs.calibrate.coupling import calibrate_coupling
from analyser.jobs.calibrate.gauges import GaugeFlags
from analyser.jobs.plans.loading import load_programme
from analyser.simulator.amplifier import Amplifier
from analyser.simulator.scpi_meter import ScpiMeter
from tests.rigs.serving import served
from tests.rigs.sockets import instruments, plan_on
from tests.support import Listener, has_message, raises

MHZ = [0.5, 0.9, 2.1, 27]


class Typist(Listener):
    def __init__(self, made, first=()):
        super().__init__()
        self.made, self.first, self.asked_for = made, list(first), 0

    def ask_for(self, question):
        self.asked_for += 1
        out = self.made.cable.at(self.made.clock.now_s())
        level = f"{out.level_dbm + 135:.2f}" if out.is_on else "0"
        return (
            self.first.pop(0) if self.first else level + " dBµV" * (self.asked_for <= 3) * out.is_on
        )


def calibrate(made, folder, operator=None, limit="voltage-power", **options):
    content = plan_on(made, MHZ, limit=limit) | {"coupling": {"table": "made.csv"}}
    (folder / "plan.toml").write_text(tomlkit.dumps(content), encoding="utf-8")
    with patch("analyser.jobs.bench.opening.SystemClock", lambda: made.clock):
        operator = operator or Listener()
        own = {key: options.pop(key) for key in ("linearity", "polarisation") if key in options}
        paths = (folder / "plan.toml", folder / "made.csv")
        made.result = calibrate_coupling(*paths, GaugeFlags(**options), operator=operator, **own)
    assert made.instrument.answer("OUTP?") == "0"
    return load_programme(folder / "plan.toml").coupling.levels


def test_a_field_probe_makes_a_table_that_the_plan_reads(tmp_path):
    with instruments(amplifier=Amplifier(ripple_db=3)) as made:
        gauge = {"probe": made.meter_resource, "query": "FIELD?"}
        assert calibrate(made, tmp_path, limit="field-tv", **gauge) == approx([100] * 4, abs=0.1)
        with raises(InputError, "coupling.needs-new-csv"):
            calibrate(made, tmp_path, limit="field-tv", **gauge)
    assert max(out.level_dbm for _, out in made.outputs) + 135 < 125.5


def test_a_second_sensor_reads_half_of_the_emf(tmp_path):
    # This one is 40 dB under the forward power. With 27 dB added: -40 + 27 + 107 + 6 = 100.
    with instruments(amplifier=Amplifier()) as made:
        levels = calibrate(made, tmp_path, sensor=made.meter_resource, loss_db=27)
    assert levels == approx([100] * 4, abs=0.1)


def test_typed_readings_need_no_meter_and_about_one_for_each_frequency(tmp_path):
    with instruments() as made:
        typist = Typist(made, ["about 3", "12"])
        assert calibrate(made, tmp_path, typist) == approx([135] * 4, abs=0.02)
    assert typist.asked_for <= 2 + 5 + 3


def test_a_trip_keeps_what_was_measured(tmp_path):
    with instruments(amplifier=Amplifier()) as made:
        read = made.sensor.read_level
        made.sensor.read_level = lambda hz: read(hz) if hz < 2e6 else -75
        with raises(BenchError, "level.not-following"):
            calibrate(made, tmp_path, Typist(made))
        assert made.instrument.answer("OUTP?") == "0"
    assert not (tmp_path / "made.csv").exists()
    assert len((tmp_path / "made-partial-1.csv").read_text("utf-8").splitlines()) == 3


def test_no_reading_never_leads_to_the_ceiling(tmp_path):
    with instruments() as made, raises(BenchError, "coupling.not-following"):
        calibrate(made, tmp_path, Typist(made, ["0"] * 20))
    assert max(drive.level_dbm for drive, _ in made.outputs) <= -6


def hi_6005(made, reads_low_db=0.0):
    def answer(line):
        out = made.cable.at(made.clock.now_s())
        volts = 10 ** ((out.level_dbm + 135 - 120 - reads_low_db) / 20) * out.is_on
        field = f"{volts:.3f}"[:5]
        return {"I": ":I6005SW1 00000001N", "D5": f":D{field}0.0000.000{field}N"}.get(line, ":E03")

    return served(answer, end="\r")


@pytest.mark.parametrize(
    "column", ["Correction factor\n0.1,2\n100,2", "CF (dB)\n0.1,6.02\n100,6.02"]
)
def test_a_probes_factors_are_applied_and_the_table_records_how_it_was_made(tmp_path, column):
    factors = tmp_path / "certificate.csv"
    factors.write_text(f"Frequency (MHz),{column}\n", encoding="utf-8")
    with instruments() as made, hi_6005(made, reads_low_db=6.02) as probe:
        options = {"probe": probe, "factors": factors, "polarisation": "vertical"}
        assert calibrate(made, tmp_path, limit="field-tv", **options) == approx([135] * 4, abs=0.05)
    programme = load_programme(tmp_path / "plan.toml")
    assert (programme.file_notes, made.result.data["problems"]) == ((), [])
    assert programme.record.date == date.today().isoformat()
    assert programme.record.probe == ":I6005SW1 00000001N + certificate.csv"
    plan = tmp_path / "plan.toml"
    plan.write_text(plan.read_text().replace("[test]", '[test]\npolarisation = "Horizontal"'))
    with raises(InputError, "coupling.polarisation-differs"):
        load_programme(plan)


def test_a_probe_with_no_correction_is_said_to_have_none(tmp_path):
    with instruments() as made, hi_6005(made) as probe:
        calibrate(made, tmp_path, limit="field-tv", probe=probe)
    assert has_message(made.result.data["problems"], "probe.uncorrected")
    assert "no correction" in load_programme(tmp_path / "plan.toml").record.probe


@pytest.mark.parametrize(
    ("table", "code"),
    [
        ("Deviation (dB)\n0.1,1\n100,1", "probe.no-factors"),
        ("CF X,CF Y\n0.1,1,1\n100,1,1", "table.several-columns"),
        ("Correction\n0.1,-0.5\n100,0.7", "probe.unlikely-factor"),
        ("Correction factor\n1,1\n100,1", "probe.outside-factors"),
    ],
)
def test_factors_that_could_mislead_are_refused(tmp_path, table, code):
    (tmp_path / "f.csv").write_text(f"Frequency (MHz),{table}\n", encoding="utf-8")
    with instruments() as made, raises(InputError, code):
        calibrate(made, tmp_path, limit="field-tv", factors=tmp_path / "f.csv")
    assert made.outputs == []


@pytest.mark.parametrize("has_meter", [True, False])
@pytest.mark.parametrize(("headroom_db", "rise_db"), [(20, 5.1), (4, 4), (2, 2)])
def test_the_linearity_step_shows_the_amplifiers_headroom(
    tmp_path, has_meter, headroom_db, rise_db
):
    """The limit of 130 dBµV takes 30 dBm, and this amplifier clips hard."""
    amplifier = Amplifier(saturation_dbm=30 + headroom_db, knee=30, ripple_db=0, drift_db=0)
    with instruments(amplifier=amplifier) as made:
        sensor = made.meter_resource
        made.meter_resource = sensor if has_meter else ""
        with served(ScpiMeter(made.sensor, made.cable, made.clock, "keysight").answer) as second:
            calibrate(made, tmp_path, sensor=second, loss_db=27, linearity=True)
    programme = load_programme(tmp_path / "plan.toml")
    assert list(programme.record.rises_db.values()) == approx([rise_db] * 4, abs=0.15)
    assert made.result.failed == (rise_db < 3.1)
    assert has_message(programme.notes(), "coupling.not-linear") == (
        rise_db < 3.1 and not has_meter
    )


def test_the_linearity_step_never_passes_the_ceiling(tmp_path):
    with instruments() as made:  # the limit takes -5 dBm, and the ceiling is 0
        calibrate(made, tmp_path, Typist(made), linearity=True)
    assert has_message(made.result.data["problems"], "coupling.linearity-skipped", count=4)
    assert max(drive.level_dbm for drive, _ in made.outputs) <= 0


@pytest.mark.parametrize("volts", ["1.200", "1.800"])
def test_a_probe_that_is_frozen_near_the_target_soon_ends_the_climb(tmp_path, volts):
    """The limit is 1.78 V/m, which takes a drive of -10 dBm."""
    with (
        instruments() as made,
        served(lambda line: volts) as probe,
        raises(BenchError, "coupling.not-following"),
    ):
        calibrate(made, tmp_path, limit="field-tv", probe=probe, query="E?")
    assert max(drive.level_dbm for drive, _ in made.outputs) < -40
