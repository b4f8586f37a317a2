"""The rehearsal's set gets 100 dB for 0 dBm of forward power, or 135 with no amplifier."""

from unittest.mock import patch

import tomlkit
from pytest import approx

from analyser import BenchError, InputError
from analyser.jobs.calibrate.coupling import calibrate_coupling
from analyser.jobs.calibrate.gauges import GaugeFlags
from analyser.jobs.plans.loading import load_programme
from analyser.simulator.amplifier import Amplifier
from tests.rigs.sockets import instruments, plan_on
from tests.support import Listener, raises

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
