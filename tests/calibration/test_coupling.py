import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analyser import InputError
from analyser.calibration.coupling import Coupling, to_limit_db
from analyser.calibration.coupling_table import read_coupling
from analyser.core.units import EMF, FIELD, TERMINAL
from tests.support import raises


def read(folder, text, unit=FIELD, encoding="utf-8", for_level=None, at_dbm=None):
    (folder / "表.csv").write_bytes(text.encode(encoding))
    return read_coupling(folder / "表.csv", unit, for_level, at_dbm).coupling


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("frequency_mhz,level_dbuv_m\n0.15,120.5\n10,140\n", "utf-8"),
        ("FREQ (MHZ);FIELD (DBµV/M)\r\n0,15;120,5\r\n10;140\r\n", "utf-8-sig"),
        (
            "带状线校准,2026-01-05\n\n频率/MHz\t场强 dB(μV/m)\n0.15\t120.5\n\n10\t140\n备注：无\n",
            "gbk",
        ),
        ("频率（MHz），场强（dBμV/m）\n０.１５，１２０.５\n１０，１４０\n", "utf-16"),
        ('f,E\n150 kHz,"120,5 dBuV/m"\n10MHz,10 V/m\n', "utf-8"),
        ("sep=;\nFrequency;Field\nkHz;dBuV/m\n10 000;140\n150;120,5\n", "cp1252"),
        ('Hz,At -10 dBm (dBuV/m)\n"150,000",110.5\n"10,000,000",130\n', "utf-8"),
        ("No.,MHz,Generator (dBm),Field (V/m),Note\n1,0.15,-0.5,1,ok\n2,10,-20,1,\n", "utf-8"),
        ("MHz,Drive for 1 V/m (dBm)\n0.15,−0.5\n10,-20\n", "utf-8"),
        ("# MHz  dBuV/m\n1.5e-1   120.5\n10   140\n", "utf-8"),
        ("frequency_mhz,level_at_0_dbm\n0.15,120.5\n10,140\n10,140\n", "utf-8"),
        ("Run,7,8\nMHz,dBuV/m,,\n0.15,120.5,,\n,,,\n10,140,,\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, text, encoding):
    coupling = read(tmp_path, text, encoding=encoding)
    assert (coupling.frequencies_hz, coupling.levels) == (
        (150_000, 10_000_000),
        approx((120.5, 140)),
    )


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Stripline"], [], [None, "MHz", "dBm"], [None, 1.125, -3], [None, "10", -4.5]):
        book.active.append(row)
    book.create_sheet("Notes").append(["measured in May"])
    book.save(tmp_path / "a.xlsx")
    coupling = read_coupling(tmp_path / "a.xlsx", FIELD, "1 V/m", None).coupling
    assert coupling == Coupling((1_125_000, 10_000_000), (123, 124.5))


@pytest.mark.parametrize(
    ("text", "code", "values"),
    [
        ("frequency,dBuV/m\n1,120\n2,121\n", "table.cell-has-no-unit", {"line": 2}),
        ("1,120\n2,121\n", "table.cell-has-no-unit", {"line": 1}),
        ("MHz,level\n1,120\n2,121\n", "table.cell-has-no-unit", {"line": 2}),
        ("kHz;dBuV/m\n1,500;120\n2,500;121\n", "number.unclear-mark", {"line": 2}),
        ("MHz,dBuV/m\n0,15,120\n1,121\n", "table.spare-numbers", {"line": 2}),
        ("MHz,dBuV/m\n1,120\n2,n/a\n3,122\n", "table.cell-not-a-number", {"line": 3}),
        ("MHz,dBuV/m\n1,120\n2,121\n3,\n", "table.cell-not-a-number", {"line": 4}),
        ("MHz,dBuV/m\n1,120\n#REF!,121\n3,122\n", "table.cell-not-a-number", {"line": 3}),
        ("MHz,dB re uV/m\n1,120\n2,121\n", "table.cell-has-no-unit", {"line": 2}),
        ("MHz,dBuV/m\n1,120\n1,123\n", "coupling.frequency-twice", {"line": 3}),
        ("MHz,dBuV\n1,120\n2,121\n", "coupling.other-quantity", {"kind": "voltage"}),
        ("MHz,dBm\n1,-10\n2,-11\n", "coupling.needs-for-level", {}),
        ("MHz,H (V/m),V (V/m)\n1,3,4\n2,3,4\n", "table.several-columns", {}),
        ("MHz,Generator (mW),V/m\n1,10,3\n2,10,3\n", "coupling.drive-not-dbm", {}),
        ("Measured at +10 dBm\nMHz,V/m\n1,3\n2,3\n", "coupling.needs-at-dbm", {}),
        ("MHz,Field (V/m) at 117 dBuV\n1,3\n2,3\n", "coupling.needs-at-dbm", {}),
        (
            "Freq (MHz) Field strength (V/m) Drive (dBm)\n1 3 10\n2 3 10\n",
            "table.names-unmatched",
            {},
        ),
        ("MHz,V/m,Remark\n1,3,9\n2,3,9\n", "table.spare-numbers", {"line": 2}),
        ("MHz,V/m\n1,0\n2,3\n", "number.not-positive", {}),
        ("MHz,dBuV/m\n" + "1,120\n" * 250_000, "table.too-long", {"most_rows": 100_000}),
        ("", "table.no-numbers", {}),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, code, values):
    with raises(InputError, code, **values):
        read(tmp_path, text)


@given(st.floats(0, 1))
def test_interpolation_is_in_log_frequency(along):
    coupling = Coupling((10**6, 10**8), (100, 120))
    assert coupling.level_at_0_dbm(10**6 * 100**along) == approx(100 + 20 * along)


@pytest.mark.parametrize("frequency_hz", [999_999, 10**8 + 1])
def test_it_never_extrapolates(frequency_hz):
    with raises(InputError, "coupling.outside-table"):
        Coupling((10**6, 10**8), (100, 120)).level_at_0_dbm(frequency_hz)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        *[(each, ("emf", None)) for each in ("Level [dBuV EMF]", "EMF/dBuV", "开路电压(dBuV)")],
        ("Level (dBuV terminal) in 50 Ω", ("terminal", 50)),
        ("Level at mains terminal (dBuV)", (None, None)),
    ],
)
def test_the_header_says_how_a_voltage_was_measured(tmp_path, header, said):
    (tmp_path / "a.csv").write_text(f"MHz,{header}\n1,120\n2,120\n", encoding="utf-8")
    table = read_coupling(tmp_path / "a.csv", EMF, None, None)
    assert (table.reads, table.ohms) == said


def test_emf_and_impedance_are_kept_apart():
    assert to_limit_db(EMF, "terminal", None, 75) == approx(6.0206)
    assert to_limit_db(TERMINAL, "emf", None, 75) == approx(-6.0206)
    # 1 mW is 106.99 dBµV in 50 Ω, and √0.075 V in 75 Ω.
    in_75 = 20 * math.log10(0.075**0.5 * 1e6)
    assert 106.99 + to_limit_db(TERMINAL, None, 50, 75) == approx(in_75, abs=0.001)
