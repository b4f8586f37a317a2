import csv

from tests.support import FIXTURES

UNMEASURED = "The level was not measured"


def test_every_form_of_the_verdict_says_that_the_level_was_not_measured(cli, tmp_path, path):
    text = (FIXTURES / "simulated.toml").read_text(encoding="utf-8").partition("[picture]")[0]
    (tmp_path / "plan.toml").write_text(text.replace("[1, 10, 27]", "[1]"), encoding="utf-8")
    seen = cli("run", tmp_path / "plan.toml", "--out", path)
    assert seen.status == 0
    assert UNMEASURED in next(line for line in seen.out.splitlines() if line.startswith("PASS"))
    assert UNMEASURED in cli("report", path, "--json").data["reservations"][0]
    for name in ("a.csv", "a.html"):
        cli("report", path, "--out", tmp_path / name, "--lang", "zh" if "html" in name else "en")
    rows = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert UNMEASURED in next(rows)["reservations"]
    box = (tmp_path / "a.html").read_text("utf-8").split('class="verdict')[1].split("</div>")[0]
    assert "未经测量" in box
