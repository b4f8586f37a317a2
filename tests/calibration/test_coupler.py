"""A coupler's table as analysers and laboratories save it. Its true loss is 40 dB, unless given."""

import cmath
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from analyser.calibration.coupler_table import read_coupler
from tests.support import raises


def loss_db(folder, text, offset_db=0, column=None, name="a.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return read_coupler(folder / name, offset_db, column)[0].level_at_0_dbm(1e6)


def table(header, first, last=None, separator=","):
    rows = [f"Frequency (Hz),{header}", f"1000000,{first}", f"100000000,{last or first}"]
    return "\n".join(rows).replace(",", separator) + "\n"


def keysight(header, values):
    return (
        f"!CSV A.01.01\n!Keysight,P5004B,MY1,A.19\n\nBEGIN CH1_DATA\n{table(header, values)}END\n"
    )


@settings(max_examples=20, deadline=None)
@given(
    st.sampled_from(["DB", "MA", "RI"]),
    st.sampled_from([("Hz", 1), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)]),
    st.floats(6, 80),
    st.floats(-3, 3),
)
def test_touchstone_gives_s21_in_each_form_and_unit(tmp_path_factory, form, unit, true_db, phase):
    def pair(db):
        value = cmath.rect(10 ** (db / 20), phase)
        both = {"DB": (db, math.degrees(phase)), "MA": (abs(value), math.degrees(phase))}
        return "{:.9e} {:.9e}".format(*both.get(form, (value.real, value.imag)))

    values = " ".join(map(pair, (-31, -true_db, -true_db - 9, -28)))  # S11, S21, S12, S22
    rows = "".join(f"{hz / unit[1]:.9g} {values}\n" for hz in (0, 1e6, 1e8))
    text = f"! 耦合器\n# {unit[0]} S {form} R 50\n{rows}"
    folder = tmp_path_factory.mktemp("coupler")
    assert loss_db(folder, text, name="A.S2P", encoding="gbk") == approx(true_db, abs=1e-5)


def test_with_three_ports_the_plan_must_say_which_is_the_coupled_one(tmp_path):
    matrix = "-30 0 -0.2 0 -40 0\n-0.2 0 -30 0 -65 0\n-40 0 -65 0 -30 0\n"
    text = f"# MHz S DB R 50\n1 {matrix}100 {matrix}"
    with raises(InputError, "coupler.which-column"):
        loss_db(tmp_path, text, name="a.s3p")
    assert loss_db(tmp_path, text, column="s31", name="a.s3p") == approx(40)


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("a.s1p", "# MHz S DB R 50\n1 -37 0\n100 -35 0\n", "coupler.no-loss"),
        ("a.s2p", "1 -30 0 -40 0 -40 0 -30 0\n", "touchstone.no-options"),
        (
            "a.s2p",
            "# MHz S DB R 50\n1 -30 0 -40 0 -40 0 -30 0\n9 -30 0 -4",
            "touchstone.unreadable",
        ),
        ("a.s2p", "# MHz S DB R 50\n", "touchstone.unreadable"),
        ("a.s2p", "# MHz S DB R 50\n1 -30 0 -0.2 0 -0.2 0 -30 0\n", "coupler.main-line"),
        ("a.s2p", "# MHz S RI R 50\n1 0.1 0 0 0 0 0 0 0\n", "coupler.unlikely-loss"),
    ],
)
def test_a_touchstone_file_without_the_loss_is_refused(tmp_path, name, text, code):
    with raises(InputError, code):
        loss_db(tmp_path, text, name=name)


@pytest.mark.parametrize(
    "text",
    [
        table("dB", 40),
        table("Coupling (dB)", -40),
        table("Insertion loss (dB)", 40),
        table("Isolation (dB),Coupling (dB),Insertion loss (dB),VSWR", "63,40,0.2,1.1"),
        table("Forward coupling (dB),Reverse coupling (dB)", "40,43"),
        table("Loss (dB),Directivity (dB)", "40,23"),
        table("耦合度 (dB),隔离度 (dB),插入损耗 (dB)", "40,63,0.2"),
        keysight("S11(DB),S11(DEG),S21(DB),S21(DEG),S12(DB),S12(DEG)", "-31,4,-40,88,-49,88"),
        keysight("S21(REAL),S21(IMAG)", "0.006,-0.008"),
        keysight("S21(MAG),S21(DEG)", "0.01,88"),
        keysight("S21 Log Mag(dB)", "-40"),
        "! DATA Freq,S21\n! FREQ UNIT MHz\n! DATA UNIT dB\nBEGIN\n1,-40\n100,-40\nEND\n",
        "freq;reTrc1_S21;imTrc1_S21;\n1e6;6e-3;8e-3;\n1e8;6e-3;8e-3;\n",
        "No.,Frequency (MHz),Coupling (dB)\n1,1,40\n2,100,40\n",
        "# Version 1.00\n#\n" + table("re:Trc1_S21,im:Trc1_S21,", "6e-3,8e-3,", separator=";"),
        table("db:Trc1_S11,ang:Trc1_S11,db:Trc2_S21,ang:Trc2_S21", "-31,4,-40,88", separator=";"),
    ],
)
def test_the_loss_is_found_among_other_traces(tmp_path, text):
    assert loss_db(tmp_path, text) == approx(40)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (keysight("S11(DB),S11(DEG)", "-37,14"), "coupler.no-loss"),
        (keysight("S22 Log Mag(dB)", "-37"), "coupler.no-loss"),
        (table("Isolation (dB)", 63), "coupler.no-loss"),
        (table("Return loss (dB)", 33), "coupler.no-loss"),
        (table("回波损耗 (dB)", 33), "coupler.no-loss"),
        (table("S21 (dB),S31 (dB),S41 (dB)", "-0.2,-40,-63"), "coupler.which-column"),
        (table("S41 (dB)", -63), "coupler.which-column"),
        (table("Trace 1 (dB)", -37), "coupler.which-column"),
        ("Measurement: S11\n" + table("Value (dB)", -37), "coupler.which-column"),
        (table("A (dB),B (dB)", "40,63"), "coupler.which-column"),
        (table("Insertion loss (dB),Isolation (dB)", "0.2,63"), "coupler.main-line"),
        (table("Coupling (dB),Cable loss (dB)", "40,1.5"), "coupler.which-column"),
        (table("Coupling (dB),Pad (dB)", "30,10"), "coupler.which-column"),
        (table("Nominal coupling (dB),Measured", "40,38.5"), "coupler.which-column"),
        (table("Insertion loss (dB),Pad (dB)", "30,10"), "coupler.which-column"),
        (keysight("S11(DB)", "-37") + keysight("S21(DB)", "-40"), "coupler.several-blocks"),
        (table("Coupling (dB)", 40, -40), "coupler.unclear-sign"),
        (table("Offset (dB)", -1.5, 0.9), "coupler.unlikely-loss"),
    ],
)
def test_no_column_is_guessed(tmp_path, text, code):
    with raises(InputError, code):
        loss_db(tmp_path, text)


def test_the_plan_can_name_the_column(tmp_path):
    text = table("S21 (dB),S31 (dB),S41 (dB)", "-0.2,-40,-63")
    assert loss_db(tmp_path, text, column="S31") == approx(40)
    unnamed = "Frequency, Formatted Data, Formatted Data\n+1.0E+06, -40, 0\n+1.0E+08, -40, 0\n"
    assert loss_db(tmp_path, unnamed, column="2") == approx(40)


@pytest.mark.parametrize(
    ("header", "first", "last", "total_db"),
    [
        ("Coupling (dB)", -1.5, 0.9, 38.5),
        ("Coupling offset (dB)", -1.5, -0.4, 38.5),
        ("Deviation (dB)", 1.5, 0.4, 41.5),
        ("Cable loss (dB)", -1.5, -2, 41.5),
        ("S21 (dB)", -1.5, 0.01, 41.5),
        ("Coupling (dB)", -20, -21, 60),
        ("Coupling (dB)", -1.5, -0.4, None),
    ],
)
def test_only_a_deviation_keeps_its_sign_beside_an_offset(tmp_path, header, first, last, total_db):
    text = table(header, first, last)
    if total_db is None:
        with raises(InputError, "coupler.unclear-sign"):
            loss_db(tmp_path, text, 40)
    else:
        assert loss_db(tmp_path, text, 40) == approx(total_db)
