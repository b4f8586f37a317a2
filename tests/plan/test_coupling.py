"""Which power a coupling is for. 1 V/m is 120 dBµV/m."""

import pytest
from pytest import approx

from analyser import InputError
from analyser.jobs.plans.loading import programme_of
from tests.support import raises

METER = {"resource": "TCPIP::127.0.0.1::2::SOCKET", "offset_db": 40}
FORWARD = "MHz,正向功率 (dBm),V/m\n0.1,20,1\n200,20,1\n"
GENERATOR = "MHz,Generator (dBm),V/m\n0.1,-20,1\n200,-20,1\n"
BOTH = "MHz,Drive (dBm),Fwd (W),Target (V/m),Measured (V/m)\n0.1,-20,0.1,3,1\n200,-20,0.1,3,1\n"
PLAIN = "MHz,dBm,V/m\n0.1,20,1\n200,20,1\n"


def programme(folder, text, meter=None, **coupling):
    (folder / "t.csv").write_text(text, encoding="gbk")
    content = {
        "device": {"name": "Set", "kind": "tv-receiver"},
        "test": {"limit": "field-tv", "frequencies_mhz": [1]},
        "generator": {"resource": "TCPIP::127.0.0.1::1::SOCKET", "max_level_dbm": 30},
        "coupling": {"table": "t.csv", **coupling},
        "audio": {"source": "0"},
    }
    return programme_of(content | ({"power_meter": meter} if meter else {}), folder, "the plan")


@pytest.mark.parametrize(
    ("text", "meter", "keys", "level", "unused"),
    [
        (FORWARD, METER, {}, 100, []),
        (FORWARD, None, {"amplifier_gain_db": 40}, 140, []),
        (GENERATOR, METER, {"amplifier_gain_db": 40}, 100, []),
        (PLAIN, METER, {"power": "forward"}, 100, []),
        (BOTH, METER, {}, 100, ["Drive", "Target"]),
        (BOTH, None, {}, 140, ["Fwd", "Target"]),
    ],
)
def test_the_power_that_the_bench_sets_is_taken(tmp_path, text, meter, keys, level, unused):
    made = programme(tmp_path, text, meter, **keys)
    assert made.coupling.levels == approx([level] * 2)
    assert bool(made.file_notes) == bool(unused)
    assert all(name in " ".join(made.file_notes) for name in unused)


@pytest.mark.parametrize(
    ("text", "meter", "keys", "code", "values"),
    [
        (FORWARD, None, {}, "coupling.needs-meter", {}),
        (GENERATOR, METER, {}, "coupling.needs-forward", {}),
        (PLAIN, METER, {}, "coupling.needs-forward", {}),
        (GENERATOR, METER, {"power": "forward"}, "coupling.power-differs", {}),
        (
            FORWARD.replace("正向", "反射"),
            METER,
            {},
            "coupling.not-forward",
            {"header": "反射功率 (dBm)"},
        ),
        (
            "MHz,Drive (dBm),V/m,Cable loss (dB)\n0.1,0,1,3\n200,0,1,4\n",
            None,
            {},
            "table.correction-unused",
            {"header": "Cable loss (dB)"},
        ),
    ],
)
def test_any_other_is_refused(tmp_path, text, meter, keys, code, values):
    with raises(InputError, code, **values):
        programme(tmp_path, text, meter, **keys)


def test_a_couplers_table_and_an_attenuator_add_up(tmp_path):
    (tmp_path / "c.csv").write_text("MHz;Coupling (dB)\n0,1;-10,5\n10;-11,5\n", encoding="utf-8")
    made = programme(tmp_path, FORWARD, METER | {"table": "c.csv"})
    assert made.coupler.level_at_0_dbm(1e6) == approx(51)
