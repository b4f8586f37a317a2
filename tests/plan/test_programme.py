import pytest
from pytest import approx

from analyser import InputError
from analyser.jobs.plans.loading import load_programme
from analyser.monitors.kinds import monitors_for
from analyser.standard.criteria import EUT_KINDS
from tests.support import FIXTURES, raises

TEXT = (FIXTURES / "bench.toml").read_text(encoding="utf-8")
LISTED = "frequencies_mhz = [1, 10, 27]"


def load(folder, text, encoding="utf-8"):
    (folder / "plan.toml").write_bytes(text.encode(encoding))
    return load_programme(folder / "plan.toml")


def frequencies(programme):
    return [case.frequency_hz for case in programme.cases]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_reads_as_notepad_saves(tmp_path, encoding):
    text = TEXT.replace("Sample 1", "电视机 一号").replace("\n", "\r\n")
    assert load(tmp_path, text, encoding).plan.device.name == "电视机 一号"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"Sample 1"', "“Sample 1”"),
        ("dwell_s = 0.5", "Dwell_S = 0,5"),
        ("[test]", "[TEST]"),
        ("tv-receiver", "TV Receiver"),
        ("[1, 10, 27]", '["1000 kHz", "10,0 MHz", 27]'),
        ("max_level_dbm = 0", 'max_level_dbm = "0 dBm"'),
    ],
)
def test_reads_as_people_type(tmp_path, old, new):
    assert load(tmp_path, TEXT.replace(old, new)).plan == load(tmp_path, TEXT).plan


def test_one_percent_steps_give_the_usual_696_points_and_the_edges(tmp_path):
    text = TEXT.replace(LISTED, "step_percent = 1").replace("tv-receiver", "audio-equipment")
    found = frequencies(load(tmp_path, text))
    assert (len(found), found[0], found[-1]) == (696 + 2, 150_000, 150_000_000)
    assert {30_000_000, 100_000_000} < set(found)


def test_a_sweep_visits_the_sets_weak_frequencies_or_leaves_them_out(tmp_path):
    text = TEXT.replace(LISTED, "step_percent = 30").replace("tv-receiver", "fm-receiver")
    weak = {10_700_000, 108_700_000, 119_400_000}  # IF, oscillator and image, for 98 MHz
    assert weak < set(frequencies(load(tmp_path, text.replace("voltage-power", "field-fm"))))
    conducted = frequencies(load(tmp_path, text))
    assert not weak & set(conducted)
    assert not [hz for hz in conducted if 87e6 < hz < 108e6]


def test_the_test_chooses_the_reading_and_the_criterion(tmp_path):
    text = TEXT.replace(LISTED, "")
    beats, successor = (
        monitors_for(load(tmp_path, text.replace("voltage-power", limit)))[0]
        for limit in ("internal-tv", "cispr35-conducted")
    )
    assert (beats.mode, successor.criterion_db) == ("band", 20)


def test_a_coupling_table_sets_the_generator(tmp_path):
    (tmp_path / "c.csv").write_text("MHz,dBuV terminal\n1,130\n100,140\n", encoding="utf-8")
    programme = load(tmp_path, TEXT.replace("level_at_0_dbm = 135", 'table = "c.csv"'))
    assert programme.to_dbm(programme.cases[1], 130) == approx(130 - 135 - 6.0206)


@pytest.mark.parametrize(
    ("old", "new", "code", "values"),
    [
        ("dwell_s", "dwel_s", "cure.did-you-mean", {"name": "dwell_s"}),
        ("voltage-power", "voltage-powr", "cure.did-you-mean", {"name": "voltage-power"}),
        ("max_level_dbm = 0", "", "toml.key-missing", {"key": "generator.max_level_dbm"}),
        (
            "max_level_dbm = 0",
            "max_level_dbm = nan",
            "toml.bad-value",
            {"key": "generator.max_level_dbm"},
        ),
        (
            "max_level_dbm = 0",
            "max_level_dbm = -6",
            "plan.over-ceiling",
            {"dbm": approx(-5, abs=0.05)},
        ),
        ("max_level_dbm = 0", 'max_level_dbm = "0 dBuV"', "plan.unit-does-not-fit", {}),
        (
            "max_level_dbm = 0",
            'max_level_dbm = 0\ncommands = {level = "POW 20;:X"}',
            "plan.bad-header",
            {},
        ),
        (
            "max_level_dbm = 0",
            'max_level_dbm = 0\ncommands.level = {set = "LEV {};RF ON", query = "LEV?"}',
            "plan.bad-command",
            {},
        ),
        (
            "[coupling]",
            '[power_meter]\nresource = "TCPIP::127.0.0.1::2::SOCKET"\n[coupling]',
            "meter.needs-loss",
            {},
        ),
        ("[1, 10, 27]", "[1, 200]", "plan.outside-limit", {"mhz": 200}),
        (LISTED, "step_percent = 0.001", "plan.too-many-points", {"most_points": 100_000}),
        ("tv-receiver", "telly", "plan.unknown-choice", {"choices": ", ".join(EUT_KINDS)}),
        ("voltage-power", "internal-fm-in-band", "plan.other-kind", {"kind": "tv-receiver"}),
        ("voltage-power", "internal-tv", "plan.not-in-table", {"mhz": 1, "source": "Table 10"}),
        ("voltage-power", "screening-tv", "plan.is-screening", {}),
        ('"loop_in"', '"simulator"', "plan.half-simulated", {}),
        ("[device]", "version = 2\n[device]", "plan.later-version", {}),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, code, values):
    with raises(InputError, code, **values):
        load(tmp_path, TEXT.replace(old, new))
