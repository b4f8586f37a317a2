"""Ranges, bounds and punctuation, as laboratories type them."""

import math
from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from analyser.calibration.coupling_table import read_coupling
from analyser.plan.particulars import read_particulars
from analyser.plan.user_limit import find_limit
from analyser.standard.tuning import Tuning
from analyser.tables.quantities import TypedNumber
from analyser.tables.toml_file import read_toml
from tests.support import raises

SCREENING = "Frequency (MHz),Generator (dBuV),Matching loss (dB),Clamp loss (dB),Reading (dBuV)"


def saved(folder, text, name="a.csv", encoding="utf-8"):
    if name.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for line in text.split("\n"):
            book.active.append(line.split(","))
        book.save(folder / name)
    else:
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return folder / name


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    "text",
    [
        "频段/MHz,限值/dBμV\n1～10,110\n10～100,100～80",
        "Range (MHz),Limit (dBuV)\n1-10,≥110\n>10 - 100,100→80",
        "Frequency,Limit\n10 MHz to 0.1 GHz,100 to 80 dBuV\n1000 kHz–10 MHz,110 dBuV",
        "起始频率(MHz),终止频率(MHz),限值(dBμV)\n1,10,110\n10,100,100至80",
        "频率范围(MHz),,限值(dBμV)\n1,10,110\n10,100,100~80",
        "频率范围(MHz),,限值(dBμV)\n起始,终止,\n1,10,110\n10,100,100~80",
        "From,To (MHz),Step (MHz),AM 1 kHz (%),Limit (dBuV)\n1,10,1,80,110\n10,100,5,80,100~80",
        "f (MHz),Limit (dBuV)\n1≤f<10,110\n10M~100M,100~80",
        "To (MHz),From (MHz),Start level (dBuV),Stop level (dBuV)\n10,1,110,110\n100,10,100,80",
    ],
)
def test_a_range_is_a_step_or_a_slope_and_the_stricter_end_holds(tmp_path, text, name):
    line = find_limit(saved(tmp_path, text, name, "gb18030").name, tmp_path).line(Tuning())
    levels = [line.level(1e6 * mhz) for mhz in (1, 9.9, 10, math.sqrt(1000), 100, 101)]
    assert levels == [110, 110, 110, approx(90), approx(80), None]


@given(st.floats(1e-3, 1e4), st.floats(1e-3, 1e4), st.sampled_from(["~", "-", " – ", " to ", "至"]))
def test_both_ends_of_any_range_come_back(low, high, mark):
    typed = TypedNumber.parse_cell(f"{low:.4e}{mark}{high:.4f}")
    assert (typed.value("."), typed.range_end.value(".")) == approx((low, high), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("cell", ["<120", "120~125"])
def test_a_coupling_takes_neither_a_bound_nor_a_range(tmp_path, cell):
    path = saved(tmp_path, f"MHz,Level at 0 dBm (dBuV)\n1,121\n10,{cell}")
    with raises(InputError, "table.cell-not-one-value", line=3):
        read_coupling(path, "dBµV", None, None)


@pytest.mark.parametrize(
    ("readings", "verdict", "screening_db", "bound"),
    [
        (["<30"], "pass", 70, "at least"),
        (["＜ 55"], "invalid", 45, "at least"),
        ([">55"], "fail", 45, "at most"),
        ([">30"], "invalid", 70, "at most"),
        (["<30", "51"], "fail", 49, None),
    ],
)
def test_a_bound_decides_only_one_way(cli, tmp_path, readings, verdict, screening_db, bound):
    path = saved(tmp_path, "\n".join([SCREENING, *(f"200,120,5,15,{each}" for each in readings)]))
    (point,) = cli("screening", path, "--limit", "tv", "--json").data["points"]
    assert (point["verdict"], point["screening_db"], point["bound"]) == (
        verdict,
        screening_db,
        bound,
    )


def test_full_width_punctuation_is_mended_outside_the_users_text(tmp_path):
    text = """【甲】
    ａ ＝ ［１，２．５、３］ ＃ 注释，“引号”
    b = [“甲，乙”，‘丙’]
    c = "样品，（１）“甲”"
    """.replace("【甲】", "【t】")
    content = read_toml(saved(tmp_path, text, "a.toml", "gb18030"), "plan")
    assert content == {"t": {"a": [1, 2.5, 3], "b": ["甲，乙", "丙"], "c": "样品，（１）“甲”"}}


@pytest.mark.parametrize("typed", [r"cal\new.csv", r"D:\lab\a.csv", r"..\tables\front.xlsx"])
def test_a_windows_path_in_double_quotes_gets_the_hint(tmp_path, typed):
    with raises(InputError, "toml.cure-path"):
        read_toml(saved(tmp_path, f'[coupling]\ntable = "{typed}"', "a.toml"), "plan")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gb18030"])
@pytest.mark.parametrize(
    "day", ["2026-03-04", "2026/3/4", '"2026年3月4日"', "20260304", "2026.3.4"]
)
def test_a_lab_file_reads_alike_however_it_is_saved(tmp_path, encoding, day):
    text = f"[Laboratory]\nname = '检测中心'\nlogo = 'art\\new.png'\n[[equipment]]\nDue = {day}"
    found = read_particulars(saved(tmp_path, text, "lab.toml", encoding))
    assert (found.laboratory.name, found.equipment[0].due) == ("检测中心", date(2026, 3, 4))
    assert found.laboratory.logo == str(tmp_path / "art" / "new.png")


@pytest.mark.parametrize("last", [">30,120", "30~100¹,120", "30-100 (note 1),120 (note 2)"])
def test_a_limits_last_row_is_never_dropped_or_guessed_at(tmp_path, last):
    with raises(InputError, "table.bad-cell", line=3):
        find_limit(saved(tmp_path, f"MHz,Limit (dBuV)\n1~30,130\n{last}").name, tmp_path)


@pytest.mark.parametrize(
    ("header", "cell", "status"),
    [
        ("电缆(dB)", 3, 1),
        ("Position 2 (dBuV)", 51, 2),
        ("Position 2 (dBuV)", 49, 0),
        ("Adapter (dB)", 3, 2),
        ("屏蔽衰减(dB)", 52, 0),
        ("测量不确定度(dB)", 3, 0),
        ("Humidity (%)", 55, 0),
    ],
)
def test_an_extra_column_is_used_or_named_and_never_buys_a_pass(
    cli, tmp_path, header, cell, status
):
    path = saved(tmp_path, f"{SCREENING},{header}\n200,120,5,15,48,{cell}")  # 52 dB without it
    done = cli("screening", path, "--limit", "tv")
    assert (done.status, header in done.out + done.err) == (status, status != 1)


def test_a_screening_pass_says_what_it_left_out(cli, tmp_path):
    path = saved(tmp_path, f"{SCREENING}\n200,120,5,15,48\nDS-2,n/a,n/a,n/a,overload")
    found = cli("screening", path, "--limit", "tv", "--json").data
    assert found["verdict_with"] == ["partial test", "part of the table not used"]
    path = saved(tmp_path, f"{SCREENING}\n200,120,5,15,48\nCable loss: 3 dB")
    assert cli("screening", path, "--limit", "tv").status == 2
