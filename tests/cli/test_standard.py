"""`limit`, `init`, `run --dry-run`, the example plans, `screening` and `batch`."""

import re
import shutil

import pytest
from pytest import approx

from analyser.standard.limits import LIMITS
from tests.support import FIXTURES, ROOT, shows

pytestmark = pytest.mark.usefixtures("small_camera")
PLANS = sorted((FIXTURES / "plans").glob("*.toml"))


@pytest.mark.parametrize(
    ("call", "level"),
    [
        ("voltage-power --mhz 30", 130),
        ("voltage-power --mhz 10.7", 130),
        ("voltage-power --mhz 10.7 --tuned-mhz 98", None),
        ("field-fm --mhz 108.7 --tuned-mhz 98", 109),
        ("field-fm --mhz 108.7 --tuned-mhz 98 --oscillator below", 125),
        ("field-tv --mhz 60 --channel ds2", None),
        ("field-audio --mhz 500", None),
        ("internal-tv --mhz 503.25 --tuned-mhz 511.25", 77),
        ("internal-tv --mhz 503.25 --tuned-mhz 511.25 --signal b", 65),
        ("internal-tv-out-of-band --mhz 27 --tuned-mhz 192.25", 104),
        ("internal-fm-out-of-band --mhz 86.9 --stereo", 47.6),
        ("internal-fm-in-band --mhz 98.1", 53),
        ("internal-satellite --mhz 1229.5 --tuned-mhz 1200", 66),
        ("Screening_TV --mhz 200", 50),
    ],
)
def test_limit_looks_up(cli, call, level):
    seen = cli("limit", *call.split(), "--json")
    assert (seen.status, seen.data["level"]) == (0, approx(level))


@pytest.mark.parametrize("call", ["nonesuch --mhz 1", "field-fm --mhz nan", "internal-tv --mhz 50"])
def test_limit_refuses(cli, call):
    assert cli("limit", *call.split()).status == 2


@pytest.mark.parametrize("name", LIMITS)
def test_every_limit_is_listed_shown_and_plotted(cli, tmp_path, name):
    assert name in [each["name"] for each in cli("limit", "--json").data["limits"]]
    tuned = ["--tuned-mhz", 1200] * (name == "internal-satellite")
    assert cli("limit", name, *tuned, "--plot", tmp_path / "a.png").status == 0
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_a_users_own_line_with_a_step(cli):
    path = FIXTURES / "own-limit.csv"
    levels = [
        cli("limit", path, "--mhz", f, "--json").data["level"] for f in (10**0.5, 10, 11, 101)
    ]
    assert levels == [approx(125), 130, 126, None]


@pytest.mark.parametrize("name", [name for name in LIMITS if not name.startswith("screening")])
def test_init_writes_a_plan_that_can_run(cli, tmp_path, name):
    system = LIMITS[name].system or "tv"
    plan = tmp_path / "plan.toml"
    assert cli("init", f"{system}-receiver", name, "--out", plan).status == 0
    assert cli("init", f"{system}-receiver", name, "--out", plan).status == 2
    assert cli("run", plan, "--dry-run").status == 0
    assert cli("run", plan, "--dry-run", "--json").data["points"]


def test_init_names_the_kinds_that_a_test_is_for(cli, tmp_path):
    refused = cli("init", "tv-receiver", "internal-fm-in-band", "--out", tmp_path / "plan.toml")
    assert refused.status == 2
    assert shows(refused.err, "plan.other-kind", fitting="fm-receiver, car-radio")


def test_a_dry_run_touches_no_device(cli):
    seen = cli("run", FIXTURES / "bench.toml", "--dry-run", "--json").data
    assert (len(seen["points"]), seen["highest_level_dbm"]) == (3, -5)
    assert seen["expected_s"] > 3 * 0.5


@pytest.mark.parametrize("quality", ["good", "bad"])
@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.stem)
@pytest.mark.slow
def test_every_example_plan_runs_to_a_verdict(cli, tmp_path, plan, quality):
    for folder in ("fixtures", "calibration"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.avi"))
    copy = tmp_path / "fixtures" / "plans" / plan.name
    text = re.sub(r'(?m)^set = "bad"', f'set = "{quality}"', plan.read_text(encoding="utf-8"))
    copy.write_text(text.replace("[test]", "[test]\ndwell_s = 0.2"), encoding="utf-8")
    seen = cli("run", copy, "--out", tmp_path / "a.run", "--json").data
    assert seen["verdict"] == {"good": "pass", "bad": "fail"}[quality]
    assert "invalid" not in {point["verdict"] for point in seen["points"]}


def test_screening(cli, tmp_path):
    seen = cli("screening", FIXTURES / "screening.csv", "--limit", "screening-tv", "--json")
    assert [point["screening_db"] for point in seen.data["points"]] == approx([55.6, 53.9, 48.5])
    assert seen.status == 1
    table = tmp_path / "屏蔽.csv"
    table.write_text("频率/MHz;发生器 dBm;读数1 dBμV;读数2 dBμV\n98;0;50;60,5\n", encoding="gbk")
    call = ["screening", table, "--limit", "fm", "--json", "--ohms", 50]
    assert shows(cli(*call).err, "screening.needs-column", what="matching loss")
    seen = cli(*call, "--matching-loss-db", 6, "--clamp-loss-db", 17)
    assert (seen.status, seen.data["points"][0]["screening_db"]) == (0, approx(23.49, abs=0.005))


def test_screening_counts_a_further_loss_and_names_a_spare_column(cli, tmp_path):
    head = "MHz,Generator (dBuV),Matching loss (dB),Clamp loss (dB),线损 (dB),Reading (dBuV),Temp"
    (tmp_path / "a.csv").write_text(f"{head}\n200,120,6,17,4,45,23\n", encoding="gbk")
    seen = cli("screening", tmp_path / "a.csv", "--limit", "screening-tv", "--json")
    assert (seen.status, seen.data["points"][0]["screening_db"]) == (1, approx(48))
    assert '"Temp"' in seen.data["problems"][0]


@pytest.mark.slow
def test_batch(cli, tmp_path):
    text = (FIXTURES / "simulated.toml").read_text(encoding="utf-8").partition("[picture]")[0]
    text = text.replace("[1, 10, 27]", '[1, 10, 13]\nsearch = "always"')
    runs = [tmp_path / f"{unit}.run" for unit in range(3)]
    for run in runs:
        (tmp_path / "plan.toml").write_text(text.replace("TV set", run.stem), encoding="utf-8")
        cli("run", tmp_path / "plan.toml", "--out", run)
    seen = cli("batch", tmp_path / "*.run", "--json")
    assert [(p["verdict"], p["bounds"]) for p in seen.data["points"]] == [
        ("invalid", 3),
        ("fail", 0),
        ("fail", 0),
    ]
    assert seen.status == cli("batch", *runs).status == 1
    assert shows(cli("batch", runs[0], runs[1], runs[0]).err, "batch.same-run")
    assert shows(cli("batch", *runs[:2]).err, "batch.too-few", count=2)
