"""A laboratory's own driver: its slips are refused with the key, before anything is opened."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyser import InputError
from analyser.instruments.driver import Setting
from analyser.instruments.driver_files import find_driver, with_checks_of, with_commands
from analyser.instruments.replies import command_for, confirms
from tests.support import raises

BASED = 'kind = "generator"\nbased_on = "keysight"\n'


def read(folder, text, kind="generator", encoding="utf-8"):
    (folder / "own.toml").write_text(text, encoding=encoding)
    return find_driver("own.toml", kind, folder)


def test_a_file_changes_and_removes_single_settings_of_its_base(tmp_path):
    changes = (
        '[settings]\n# 电平\nlevel = "AMPL"\nmodulation_master = ""\nFrequency = { unit = "MHz" }\n'
    )
    driver = read(tmp_path, BASED + changes, encoding="gbk")
    assert command_for(driver.settings["level"], -20.5) == "AMPL -20.5"
    assert command_for(driver.settings["frequency"], 27.5e6) == "FREQ 27.5"
    assert "modulation_master" not in driver.settings
    assert driver.description != read(tmp_path, BASED).description


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("version = 2\n" + BASED, "driver.later-version"),
        ('kind = "generator"\nbased_on = "../x"', "driver.unknown"),
        ('kind = "power-meter"\nbased_on = "keysight"', "driver.other-kind"),
        ('kind = "generator"', "driver.needs-setting"),
        ('based_on = "keysight"', "toml.key-missing"),
        (BASED + 'settings = "FREQ"', "toml.other-kind"),
        (BASED + '[settings]\noutput = ""', "driver.needs-setting"),
        (BASED + "[settings]\nam_state = { optional = true }", "driver.needs-setting"),
        (BASED + '[settings]\nlevle = "AMPL"', "driver.unknown-setting"),
        (BASED + '[settings]\nlevel = { qeury = "AMPL?" }', "cure.did-you-mean"),
        (BASED + '[settings]\nlevel = { set = "AMPL" }', "driver.incomplete-setting"),
        (BASED + '[settings]\nlevel = { query = "" }', "driver.incomplete-setting"),
        (BASED + '[settings]\noutput = { on = "R", off = "R" }', "driver.incomplete-setting"),
        (BASED + '[settings]\nlevel = { unit = "MHz" }', "driver.bad-unit"),
        (BASED + "[settings]\nlevel = { reply = '(' }", "driver.bad-pattern"),
        (BASED + '[settings]\nlevel = { set = "POW {}\\r" }', "driver.bad-command"),
        (BASED + '[settings]\nam_mode = "MODE"', "driver.needs-value"),
        (BASED + "[settings]\nlevel = { resolution = 1 }", "driver.too-coarse"),
        (BASED + "[identity]\nmatch = 'a{99999999999}'", "driver.bad-pattern"),
        (BASED + '[setup]\nalc = "POW:ALC"', "driver.needs-value"),
        (BASED + '[reading]\nquery = "A?"\nunit = "W"', "driver.reading-by-kind"),
    ],
)
def test_a_slip_is_refused(tmp_path, text, code):
    with raises(InputError, code):
        read(tmp_path, text)


@given(st.sampled_from(["Hz", "kHz", "MHz", "GHz"]), st.integers(9_000, 6_000_000_000))
def test_a_frequency_is_sent_in_the_drivers_unit_and_confirmed_in_it(unit, frequency_hz):
    setting = Setting(set="{}", query="?", unit=unit)
    sent = command_for(setting, frequency_hz)
    size = 1000 ** ["Hz", "kHz", "MHz", "GHz"].index(unit)
    assert float(sent) * size == pytest.approx(frequency_hz, abs=0.01)
    assert confirms(setting, sent, frequency_hz, 1)
    assert confirms(setting, f"{frequency_hz / 1e6:.6f} MHz", frequency_hz, 1)
    assert not confirms(setting, sent, frequency_hz + 2, 1)


@pytest.mark.parametrize(
    ("keyword", "reply", "is_confirmed"),
    [
        ("INT", "INTernal", True),
        ("B", "BAND B", True),
        ("B", "BAND A", False),
        ("BAND1", "BAND10", False),
        ("W", "DBW", False),
    ],
)
def test_a_keyword_is_confirmed_only_by_itself_or_its_long_form(keyword, reply, is_confirmed):
    assert confirms(Setting(), reply, keyword) == is_confirmed


def test_a_plans_whole_command_takes_percent_whatever_the_drivers_unit(tmp_path):
    driver = read(tmp_path, BASED + '[settings]\nam_depth = { unit = "fraction" }')
    changed = with_commands(driver, {"am_depth": {"set": "AM {}PCT", "query": "AM?"}})
    assert command_for(changed.settings["am_depth"], 80) == "AM 80PCT"


def test_a_switch_for_all_modulation_never_becomes_optional(tmp_path):
    rohde_schwarz, rigol = (
        find_driver(name, "generator", tmp_path) for name in ("rohde-schwarz", "rigol")
    )
    misspelt = with_commands(rohde_schwarz, {"modulation_master": "MOD:STATT"})
    for driver in (misspelt, with_checks_of(rohde_schwarz, rigol)):
        assert not driver.settings["modulation_master"].optional
