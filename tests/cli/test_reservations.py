"""The verdict says what was tested."""

import csv
import io

import pytest
import tomlkit

from analyser.core.diagnostics import reservation_labels
from analyser.jobs.plans.loading import dry_run, programme_of
from analyser.standard.limits import LIMITS
from tests.support import FIXTURES, has_message, shows

PLAN = {
    "device": {"name": "A", "kind": "tv-receiver"},
    "test": {"limit": "voltage-power"},
    "generator": {"resource": "TCPIP::127.0.0.1::1::SOCKET", "max_level_dbm": 0},
    "power_meter": {"resource": "TCPIP::127.0.0.1::2::SOCKET", "offset_db": 40},
    "coupling": {"level_at_0_dbm": 140, "power": "forward"},
    "audio": {"source": "0"},
    "picture": {"source": "0"},
}
FM = {"device": {"kind": "fm-receiver"}, "picture": None}


def reserved(**changes):
    content = {name: t | changes[name] if changes.get(name) else t for name, t in PLAN.items()}
    content = {name: table for name, table in content.items() if changes.get(name, 1)}
    return dry_run(programme_of(content, FIXTURES, "the plan"))[0]["reservations"]


@pytest.mark.parametrize(
    "limit", ["own-limit.csv", *(n for n, e in LIMITS.items() if not (e.screening or e.signals))]
)
def test_a_whole_test_by_the_book_has_no_reservation(limit):
    radio = limit in LIMITS and LIMITS[limit].system == "fm"
    coupling = {"level_at_0_dbm": 110 if "internal" in limit else 140}
    assert reserved(test={"limit": limit}, coupling=coupling, **FM if radio else {}) == []


@pytest.mark.parametrize(
    ("changes", "briefs"),
    [
        ({"test": {"stop_mhz": 30}}, ["partial test"]),
        ({"test": {"start_mhz": 0.16}}, ["partial test"]),
        ({"test": {"step_percent": 1.1}}, ["coarse steps"]),
        ({"test": {"step_percent": 0.5, "dwell_s": 2}}, []),
        ({"test": {"dwell_s": 0.4}}, ["short dwell"]),
        ({"test": {"limit": "cispr35-radiated", "stop_mhz": 3500}}, ["partial test"]),
        (
            {"test": {"limit": "internal-tv-out-of-band"}, "device": {"channels": "DS-2"}},
            ["partial test"],
        ),
        ({"audio": {"criterion_db": 39}}, ["eased criterion"]),
        ({"audio": {"criterion_db": 46}}, []),
        ({"audio": {"criterion_db": 20}, "test": {"limit": "cispr35-conducted"}}, []),
        ({"audio": {"own_noise": True}}, ["eased criterion"]),
        ({"picture": {"heights_away": 8}}, ["eased criterion"]),
        ({"audio": None}, ["sound not judged"]),
        ({"picture": None}, ["picture not judged"]),
        ({"picture": None, "test": {"limit": "field-audio"}}, []),
        ({"power_meter": None, "coupling": {"power": "generator"}}, ["level not measured"]),
        (FM | {"test": {"limit": "internal-fm-out-of-band", "stop_mhz": 100}}, ["partial test"]),
    ],
)
def test_each_shortfall_is_named(changes, briefs):
    assert reservation_labels(reserved(**changes)) == briefs


def test_table_10_asks_for_every_signal_and_band():
    bench = {"power_meter": None, "coupling": {"power": "generator"}}
    assert reservation_labels(reserved(test={"limit": "internal-tv"}, **bench)) == [
        "level not measured"
    ]
    test = {"limit": "internal-tv", "signals": ["A"]}
    signals, bands, _ = reserved(test=test, device={"channels": "DS-2"}, **bench)
    assert has_message(signals, "scope.partial", done=2, asked=6)  # N ± 1, for A, B and C
    assert has_message(bands, "scope.partial-bands", bands="A1, III, A2, B, IV, V")


def test_they_stand_beside_the_verdict_in_every_form(cli, tmp_path, path):
    plan = {
        "device": {"name": "A", "kind": "fm-receiver", "stereo": True},
        "test": {"limit": "internal-fm-in-band", "frequencies_mhz": [97.5], "dwell_s": 0.3},
        "generator": {"resource": "simulator", "max_level_dbm": 0},
        "coupling": {"level_at_0_dbm": 110},
        "audio": {"source": "simulator", "criterion_db": 20},
    }
    (tmp_path / "plan.toml").write_text(tomlkit.dumps(plan), encoding="utf-8")
    briefs = "partial test, short dwell, eased criterion, level not measured, simulated bench"
    seen = cli("run", tmp_path / "plan.toml", "--out", path)
    assert (seen.status, f"PASS ({briefs})" in seen.out) == (0, True)
    data = cli("report", path, "--json").data
    assert (data["verdict"], ", ".join(data["verdict_with"])) == ("pass", briefs)
    (row,) = csv.DictReader(io.StringIO(cli("report", path, "--format", "csv").out))
    page = path.with_name("a.run.html").read_text("utf-8")
    box = page.split('class="verdict reserved"')[1].split("</div>")[0]
    for text in (seen.out, " ".join(data["reservations"]), row["reservations"], box):
        assert shows(text, "scope.partial", done=1, asked=23, source="Table 13")
        assert shows(text, "scope.eased-sound", db=20, usual_db=40)
    for part in (">stereo<", "46 dBµV e.m.f.", "40 kHz deviation", ">Antenna<"):
        assert part in page
