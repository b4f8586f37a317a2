"""Expected values are parsed from the standard's own text, where that is at hand."""

import math
import re

import pytest
from pytest import approx

from analyser.standard.channels import CHANNELS
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS
from analyser.standard.tuning import Tuning
from tests.support import ROOT

NUMBER = r"\d+(?:\.\d+)?"


@pytest.fixture(scope="module")
def text():
    path = ROOT.parent / "shared" / "gbt9383-1999-zh.txt"
    if not path.exists():
        pytest.skip("the standard's text, ../shared/gbt9383-1999-zh.txt, is absent")
    return path.read_text(encoding="utf-8")


def table(text, number):
    """The table's rows of cells."""
    body = re.search(rf"^表 {number} [^\n]+\n\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)[1]
    return [line.rstrip("\t").split("\t") for line in body.splitlines()]


def ranges(text, number):
    found = []
    for row in table(text, number):
        if ends := re.fullmatch(rf"({NUMBER}) ?~ ?({NUMBER})", row[0]):
            levels = [float(each) for each in re.findall(NUMBER, row[1])] or [None]
            found.append((float(ends[1]), float(ends[2]), levels[0], levels[-1]))
    return found


def level(name, mhz, **tuning):
    return LIMITS[name].line(Tuning(**tuning)).level(mhz * 1e6)


def cases(name, signals=(), **tuning):
    found = LIMITS[name].listed(Tuning(**tuning), list(signals))
    return {(round(case.frequency_hz / 1e6, 3), case.signal.name): case.limit for case in found}


@pytest.mark.parametrize(
    ("number", "name"),
    [
        *((1, "field-audio"), (3, "field-tv"), (4, "field-video"), (5, "current-power")),
        *((6, "current-antenna"), (7, "current-audio"), (8, "voltage-power"), (9, "voltage-audio")),
    ],
)
def test_every_range_and_boundary(text, number, name):
    rows = ranges(text, number)
    assert (rows[0][0], rows[-1][1]) == (0.15, 150)
    at_ends = {}
    for low, high, first, last in rows:
        middle = None if first is None else approx((first + last) / 2, abs=1e-5)
        assert level(name, math.sqrt(low * high)) == middle
        for mhz, inside, own in ((low, low + 1e-6, first), (high, high - 1e-6, last)):
            assert level(name, inside) == approx(own, abs=1e-3)
            at_ends.setdefault(mhz, []).extend([own] if own else [])
    for mhz, levels in at_ends.items():
        assert level(name, mhz) == approx(max(levels, default=None))
    assert level(name, 0.149999) is level(name, 150.000001) is None


def exceptions(text, number):
    found = [re.search(r"\$f_\{?(\w+)\}? - ([\d.]+)", row[0]) for row in table(text, number)]
    rows = zip(found, table(text, number), strict=True)
    return {m[1]: (float(m[2]), int(row[1])) for m, row in rows if m and row[1].isdigit()}


def check_band(name, low, high, inside, outside, **tuning):
    assert level(name, low + 1e-6, **tuning) == level(name, high - 1e-6, **tuning) == inside
    assert level(name, low, **tuning) == level(name, high, **tuning) == outside


@pytest.mark.parametrize(("above", "tuned"), [(True, 98), (False, 90)])
def test_table_2(text, above, tuned):
    (*_, usual), (low, high, in_band, _) = ranges(text, 2)
    if_mhz = float(re.search(rf"approx ({NUMBER})", text)[1])
    step = if_mhz if above else -if_mhz
    tuning = {"system": "fm", "tuned_mhz": tuned, "oscillator_above": above}
    centres = {"i": if_mhz, "o": tuned + step, "im": tuned + 2 * step}
    assert exceptions(text, 2).keys() == centres.keys()
    for name, (half, limit) in exceptions(text, 2).items():
        check_band("field-fm", centres[name] - half, centres[name] + half, limit, usual, **tuning)
    check_band("field-fm", low, high, in_band, usual, **tuning)
    check_band("field-fm", tuned - 0.2, tuned + 0.2, None, in_band, **tuning)
    assert (
        level("voltage-power", if_mhz, **tuning) is level("voltage-audio", tuned, **tuning) is None
    )


def test_the_bands_of_table_3(text):
    tuning = {"system": "tv", "tuned_mhz": 57.75}
    ends = {"c": (4.43361875, 4.43361875), "s": (6.5, 6.5), "i": (31.5, 38)}  # PAL-D
    assert exceptions(text, 3).keys() == ends.keys()
    for name, (half, limit) in exceptions(text, 3).items():
        low, high = ends[name]
        check_band("field-tv", low - half, high + half, limit, 125, **tuning)
        assert level("voltage-power", low, **tuning) is None
    check_band("field-tv", 55.75, 66.25, None, 109, **tuning)


def test_table_10(text):
    rows = [row[-8:] for row in table(text, 10) if re.fullmatch(r"[A-D][/C12]*", row[-1])]
    assert len(rows) == 20  # the scan puts the third group's last row under the fourth's name
    groups = (["DS-2"], ["Z-4", "DS-9"], ["Z-12", "Z-26", "DS-18"], ["DS-42"])
    x, y = map(int, re.search(r"X=(\d+).*Y=(\d+)", text).groups())
    for index, channels in enumerate(groups):
        for channel in channels:
            carrier = float(re.search(rf"{channel} 频道\(({NUMBER}) MHz", text)[1])
            assert CHANNELS[channel] == carrier
            wanted = {}
            for *cells, signals in rows[5 * index : 5 * index + 5]:
                for step, cell in zip((-5, -4, -1, 1, 4, 5, 9), cells, strict=True):
                    if cell == "—" or ("1)" in cell and channel.startswith("DS")):
                        continue
                    limit = int(cell[:2]) - x * ("X" in cell) - y * ("Y" in cell)
                    for signal in signals.split("/"):
                        above = {"C": 6.5, "C1": 6.5, "C2": 6.742}.get(signal, 0)
                        wanted[round(carrier + 8 * step + above, 3), signal] = limit
            assert cases("internal-tv", LIMITS["internal-tv"].signals, tuned_mhz=carrier) == wanted


def test_table_11(text):
    limits = [int(row[2]) for row in table(text, 11) if row[-1] == "E"]
    for tuned, limit in zip((57.75, 192.25), limits, strict=True):
        seen = [
            level("internal-tv-out-of-band", f, tuned_mhz=tuned) for f in (25.99, 26, 30, 30.01)
        ]
        assert seen == [None, limit, limit, None]
    assert level("internal-tv-out-of-band", 27, tuned_mhz=511.25) is None


@pytest.mark.parametrize("stereo", [False, True])
def test_tables_12_and_13(text, stereo):
    def wanted(rows, signal):
        return {
            (float(mhz), signal): float(row[2 + stereo])
            for row in rows
            for mhz in re.findall(NUMBER, row[1])
        }

    rows = [row for row in table(text, 12) if re.fullmatch(NUMBER, row[-1])]
    for tuned, own, image in ((87.1, rows[:10], 65.7), (107.9, rows[10:], 129.3)):
        for above in (True, False):
            expected = wanted(own, "AM")
            if above != (image > tuned):
                del expected[image, "AM"]
            options = {"tuned_mhz": tuned, "stereo": stereo, "oscillator_above": above}
            assert cases("internal-fm-out-of-band", **options) == expected
    rows = [row for row in table(text, 13) if re.fullmatch(NUMBER, row[-1])]
    assert cases("internal-fm-in-band", tuned_mhz=98, stereo=stereo) == wanted(rows, "FM")


def test_table_14(text):
    rows = [row[1:5] for row in table(text, 14) if row[0].startswith("$N_")]
    assert len(rows) == 3
    for signal in ("A1", "A2"):
        spacing = float(re.search(rf"{signal}：.*?频道间距 ({NUMBER})", text)[1])
        for row in rows:
            steps = zip((-2, -1, 1, 2), row, strict=True)
            wanted = {(1200 + step * spacing, signal): int(cell) for step, cell in steps}
            assert cases("internal-satellite", [signal], tuned_mhz=1200) == wanted


def test_screening_and_the_criteria(text):
    tv, fm = map(int, re.findall(r"屏蔽效果按.*限值 (\d+) dB", text))
    assert (level("screening-tv", 500), level("screening-fm", 98)) == (tv, fm)
    stated = re.search(r"电视接收机为 (\d+) dB,调幅声音接收机为 (\d+) dB,汽车收音机为 (\d+)", text)
    kinds = ("tv-receiver", "am-receiver", "car-radio")
    assert [EUT_KINDS[kind].criterion_db for kind in kinds] == list(map(int, stated.groups()))


def test_300_ohms_raises_an_internal_limit_by_6_db():
    assert cases("internal-fm-in-band", tuned_mhz=98, antenna_ohms=300)[98, "FM"] == approx(35.0206)


def test_the_successor():
    volts = [10 ** (level("cispr35-conducted", f) / 20) / 1e6 for f in (1, 10, 300**0.5, 30, 80)]
    assert volts == approx([3, 3, 2, 1, 1])
    assert level("cispr35-radiated", 2600) == approx(129.542, abs=1e-3)
    assert level("cispr35-radiated", 2000) is None


def test_the_channel_plan_ends_where_the_bands_do():
    carriers = [CHANNELS[name] for name in ("DS-5", "DS-12", "DS-24", "DS-68", "Z-7", "Z-37")]
    assert carriers == [85.25, 216.25, 559.25, 951.25, 160.25, 456.25]
