import csv
import io
import re
from dataclasses import replace

import pytest
from pytest import approx

from analyser.cli.app import call
from analyser.report.sections.evidence import spectrum_dbfs
from analyser.store.run_file import RunFile, read_evidence, read_run
from tests.support import FIXTURES, RATE, tone

pytestmark = pytest.mark.slow

NAME = "=1+1 <b>样品</b>"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("报告")
    text = (
        (FIXTURES / "simulated.toml").read_text(encoding="utf-8").replace("Simulated TV set", NAME)
    )
    text = text.replace("[1, 10, 27]", "[1, 28.5]\ndwell_s = 0.2").replace("= 135", "= 130")
    text += '[simulator]\nset = "bad"\n'
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    assert call(["run", str(folder / "plan.toml"), "--out", str(folder / "a.run")]) == 1
    return folder / "a.run"


def copy_of(run, path, points, *, finished=True):
    stored = read_run(run)
    made = RunFile(path, stored.plan, replace(stored.outline, planned=len(points)))
    made.begin_session(
        stored.sittings[0] | {"started": f"2026-01-02T03:04:05.{sum(path.stem.encode())}"}
    )
    for number, point in enumerate(points):
        evidence = read_evidence(run, 1) if point.verdict == "fail" else {}
        made.add(replace(point, number=number), (), evidence)
    if finished:
        made.mark_finished()
    return path


def test_a_run_writes_a_self_contained_report_with_its_evidence(run):
    page = run.with_name("a.run.html").read_text(encoding="utf-8")
    assert "=1+1 &lt;b&gt;样品&lt;/b&gt;" in page
    assert NAME not in page
    assert not re.search(r'(src|href)="(?!data:)|<script', page)
    worst = min(point.threshold - point.limit for point in read_run(run).points)
    assert page.index(">FAIL<") < page.index(f"Worst margin: {worst:+.1f} dB") < page.index("<img")
    for part in (
        "Spectrum of the sound",
        "Worst frame",
        "Visibility",
        "unverified",
        "stand in",
        "simulated",
    ):
        assert part in page


def test_chinese_uses_the_standards_terms(cli, run):
    page = cli("report", run, "--format", "html", "--lang", "zh").out
    assert all(term in page for term in ("抗扰度", "信号干扰比", "刚好可察觉", "不合格", "样品"))


@pytest.mark.parametrize("language", ["en", "zh"])
def test_csv_opens_in_excel_and_keeps_text_as_text(cli, run, tmp_path, language):
    cli("report", run, "--out", tmp_path / "表.csv", "--lang", language)
    raw = (tmp_path / "表.csv").read_bytes()
    assert raw.startswith(b"\xef\xbb\xbf")
    header, _, row = csv.reader(io.StringIO(raw.decode("utf-8-sig")))
    assert (row[0], row[4], len(row)) == (f"'{NAME}", "28.5", len(header))
    assert float(row[9]) == approx(read_run(run).points[1].findings["audio"].margin_db, abs=0.005)


def test_an_incomplete_run_says_so_and_is_no_pass(cli, run, tmp_path):
    passed = replace(read_run(run).points[0], verdict="pass", findings={})
    for points in ([], [passed]):
        stopped = copy_of(run, tmp_path / f"{len(points)}.run", points, finished=False)
        shown = cli("report", stopped, "--format", "html")
        assert (shown.status, "is not a pass" in shown.out, ">INVALID<" in shown.out) == (
            3,
            True,
            True,
        )


def test_two_runs_are_laid_over_each_other_and_a_batch_has_its_report(cli, run, tmp_path):
    others = [copy_of(run, tmp_path / f"{name}.run", read_run(run).points) for name in "bc"]
    assert "Before and after" in cli("report", run, "--format", "html", "--before", others[0]).out
    assert cli("batch", run, *others, "--report", tmp_path / "b.html", "--lang", "zh").status == 1
    page = (tmp_path / "b.html").read_text(encoding="utf-8")
    assert ("批量生产" in page, "b.run" in page, NAME in page) == (True, True, False)


def test_a_report_never_replaces_a_run(cli, run):
    assert cli("report", run, "--format", "csv", "--out", run).status == 2
    assert read_run(run).finished


def test_696_points_with_100_failures_stay_under_10_mb(cli, run, tmp_path):
    failed = read_run(run).points[1]
    points = [
        replace(failed, frequency_hz=round(150e3 * 1.01**n), verdict="fail" if n < 100 else "pass")
        for n in range(696)
    ]
    cli("report", copy_of(run, tmp_path / "big.run", points), "--out", tmp_path / "big.html")
    page = (tmp_path / "big.html").read_bytes()
    assert (page.count(b'Worst frame"'), len(page) < 10e6) == (100, True)


def test_the_spectrum_reads_a_sine_at_its_level():
    assert spectrum_dbfs(tone(-37, 0.3, 1234), RATE).max() == approx(-37, abs=0.1)


def test_selftest_writes_its_record(cli, tmp_path):
    done = cli("selftest", "--out", tmp_path / "record.html", "--json")
    assert (done.status, len(done.data["checks"])) == (0, 18)
    assert done.data["date"][:10] in (tmp_path / "record.html").read_text(encoding="utf-8")
