"""One report for one sample, in every format."""

import html
import io
import math
import re
import zipfile
from dataclasses import replace

import docx
import openpyxl
import pypdf
import pytest
import tomlkit
from PIL import Image
from pytest import approx

import analyser
from analyser.core.results import Finding
from analyser.jobs.plans.loading import plan_for_failures
from analyser.jobs.stored.reports import sample_results_of
from analyser.report.content import Paragraph
from analyser.report.sections import cells
from analyser.report.sections.common import document
from analyser.report.writers import pdf
from analyser.report.writers.formats import render_document
from analyser.results.uncertainty import budgets, with_guard_band
from tests.support import FIXTURES, ROOT, english_in, shows

NAME = "=1+1 <b>{{x}} &N 样品"
PLAN = """
[device]
name = "NAME"
kind = "tv-receiver"
serial = "A123"
[customer]
name = "某厂"
[test]
limit = "LIMIT"
frequencies_mhz = [MHZ]
[generator]
resource = "simulator"
max_level_dbm = 0
[coupling]
level_at_0_dbm = 135
[audio]
source = "simulator"
""".replace("NAME", NAME)
LAB = """
[laboratory]
name = "某检测中心"
logo = "logo.png"
[uncertainty]
rf_level_db = 2
field_db = 3
[[equipment]]
name = "功率计"
due = 2001-02-03
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("样品")
    for name, limit, mhz in (("mains", "voltage-power", "1, 10.7"), ("field", "field-audio", "1")):
        text = PLAN.replace("LIMIT", limit).replace("MHZ", mhz)
        (folder / "plan.toml").write_text(text, encoding="utf-8")
        analyser.run_plan(folder / "plan.toml", folder / f"{name}.run")
    (folder / "lab.toml").write_text(LAB, encoding="gb18030")
    (folder / "sample.toml").write_text(f"[report]\nnumber = '{NAME}'", encoding="utf-8")
    Image.new("RGBA", (60, 20), "navy").save(folder / "logo.png")
    Image.new("RGB", (3000, 2000), "grey").save(folder / "布置.jpg")
    return folder


def text_of(content, form):
    file = io.BytesIO(content)
    if form == "pdf":
        return "\n".join(page.extract_text() for page in pypdf.PdfReader(file).pages)
    if form == "xlsx":
        every = [c for sheet in openpyxl.load_workbook(file) for row in sheet.rows for c in row]
        assert [cell.value for cell in every if cell.data_type == "f"] == []
        return "\n".join(str(cell.value) for cell in every if cell.value is not None)
    marked = zipfile.ZipFile(file).read("word/document.xml") if form == "docx" else content
    return html.unescape(re.sub(r"(?s)<style>.*</style>|<.*?>", "\n", marked.decode()))


@pytest.mark.parametrize("form", ["html", "docx", "pdf", "xlsx"])
def test_every_format_holds_all_that_a_signed_report_needs(cli, folder, tmp_path, form):
    files = (folder / "*.run", FIXTURES / "screening.csv", "--photo", folder / "布置.jpg")
    out = tmp_path / f"报告.{form}"
    assert cli("report", *files, "--out", out, "--lang", "zh").status == 1
    text = text_of(out.read_bytes(), form)
    assert english_in(text) == []
    text = re.sub(r"\s", "", text)
    for part in (
        NAME,
        "A123",
        "某厂",
        "某检测中心",
        "已过期",
        "简单接受",
        "____",
        "布置",
        "报告结束",
    ):
        assert part.replace(" ", "") in text
    assert text.count("未测") - text.count("项目未测") == 8 - 3
    assert out.stat().st_size < 1e6


def test_every_page_has_the_number_and_its_place(folder, tmp_path):
    for form in ("pdf", "docx", "xlsx", "html"):
        analyser.read_run(
            folder / "field.run", out=tmp_path / f"a.{form}", sample=folder / "sample.toml"
        )
    pages = [re.sub(r"\s", "", p.extract_text()) for p in pypdf.PdfReader(tmp_path / "a.pdf").pages]
    for number, page in enumerate(pages, 1):
        assert f"ReportNo.{NAME.replace(' ', '')}Page{number}of{len(pages)}" in page
    footer = docx.Document(tmp_path / "a.docx").sections[0].footer.paragraphs[0]
    assert (NAME in footer.text, re.findall(r'instr="(\w+)"', footer._p.xml)) == (
        True,
        ["PAGE", "NUMPAGES"],
    )
    for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx"):
        assert ("&&N" in sheet.oddFooter.left.text, sheet.oddFooter.right.text) == (
            True,
            "Page &P of &N",
        )
    style = (tmp_path / "a.html").read_text(encoding="utf-8").partition("</style>")[0]
    assert ("counter(pages)" in style, "<b>" in style) == (True, False)


@pytest.mark.parametrize("lines", range(38, 54, 3))
def test_the_signatures_share_a_page_with_the_conclusion(lines):
    made = document("T", "", "1", "en", [Paragraph("Line")] * lines, [Paragraph("Complies")])
    last = pypdf.PdfReader(io.BytesIO(render_document(made, "pdf"))).pages[-1].extract_text()
    assert all(part in last for part in ("Complies", "Tested by", "Approved by", "End of the"))


def test_a_pdf_needs_no_chinese_font_on_the_machine(monkeypatch):
    monkeypatch.setattr(pdf, "_CHINESE_FONTS", ())
    monkeypatch.setattr(pdf, "_chinese_font", pdf._chinese_font.__wrapped__)
    made = document("抗扰度\x07", "", "1", "zh", [], [])
    assert "抗扰度" in text_of(render_document(made, "pdf"), "pdf")


def test_the_summary_names_what_was_not_done(cli, folder):
    data = cli("report", folder / "mains.run", folder / "field.run", "--json").data
    tests = [(test["limit"], test["verdict"]) for test in data["tests"]]
    assert (data["verdict"], tests) == (
        "fail",
        [("field-audio", "pass"), ("voltage-power", "fail")],
    )
    assert {"field-tv", "internal-tv", "screening-tv"} < {*data["not_done"]}
    assert data["verdict_with"][-2:] == ["tests not done", "equipment out of calibration"]


def test_the_budget_adds_as_squares_and_a_guard_band_wants_the_level_proved(folder):
    run = analyser.read_run(folder / "field.run")
    (point,) = run.points

    def verdict(**found):
        finding = Finding(verdict="pass", margin_db=30, margin_uncertainty_db=8, **found)
        changed = replace(run, points=(replace(point, findings={"audio": finding}),))
        assert budgets(changed, 3)["audio"].combined_db == approx(math.hypot(8 / 2, 3))
        return with_guard_band(changed, 3).verdict

    assert (verdict(), verdict(threshold=125 + 4.9)) == ("invalid", "invalid")
    assert (verdict(threshold=125 + 5.1), verdict(at_least=135)) == ("pass", "pass")


def test_the_decision_rule_is_chosen_and_named(cli, folder, tmp_path):
    guarded = ("report", folder / "field.run", "--decision-rule", "guard-band")
    done = cli(*guarded, "--format", "html")
    assert (done.status, "Guard band (ILAC-G8)" in done.out, ">3.00<" in done.out) == (
        3,
        True,
        True,
    )
    (tmp_path / "lab.toml").write_text("", encoding="utf-8")
    assert shows(cli(*guarded, "--lab", tmp_path / "lab.toml").err, "decision.needs-uncertainty")


def test_a_miss_never_reads_as_the_limit_or_as_zero():
    assert (cells.level_text(40.97, 41), cells.level_text(40.999, 41)) == ("40.97", "40.99")
    assert (
        cells.signed_db_text(-0.03),
        cells.signed_db_text(-0.001),
        cells.signed_db_text(-0.26),
    ) == (
        "-0.03",
        "-0.01",
        "-0.3",
    )


def test_two_samples_are_refused_and_particulars_may_change_before_resuming(cli, folder, tmp_path):
    plan = (folder / "plan.toml").read_text(encoding="utf-8")

    def run(text, *more):
        (tmp_path / "p.toml").write_text(text, encoding="utf-8")
        return cli("run", tmp_path / "p.toml", "--out", tmp_path / "b.run", *more)

    assert run(plan.replace("A123", "B456"), "--lang", "zh").status == 0
    assert shows(
        cli("report", folder / "field.run", tmp_path / "b.run").err, "dossier.several-samples"
    )
    assert run(plan, "--resume").status == 2
    again = run(plan.replace("A123", "B456").replace("某厂", "另一厂"), "--resume")
    assert (again.status, "合格" in again.out) == (0, True)
    assert sample_results_of(tmp_path / "b.run").particulars.customer.name == "另一厂"


@pytest.mark.parametrize("flags", [(), ("--sample",)])
def test_the_files_that_lab_writes_are_read_and_never_overwritten(cli, folder, tmp_path, flags):
    write = ("lab", "--out", tmp_path / "a.toml", *flags, "--lang", "zh")
    assert (cli(*write).status, cli(*write).status) == (0, 2)
    assert english_in((tmp_path / "a.toml").read_text(encoding="utf-8")) == []
    assert cli("report", folder / "field.run", "--lab", tmp_path / "a.toml").status == 0


def test_a_calibration_that_is_named_lab_toml_is_left_alone(cli, folder, tmp_path):
    (tmp_path / "a.run").write_bytes((folder / "field.run").read_bytes())
    (tmp_path / "lab.toml").write_bytes((ROOT / "calibration" / "camera.toml").read_bytes())
    assert cli("report", tmp_path / "a.run", "--format", "html").status == 0
    assert (
        cli("report", tmp_path / "a.run", "--format", "html", "--out", tmp_path / "lab.toml").status
        == 2
    )


def test_a_report_has_each_familys_conditions_and_no_hint_about_software(folder, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[[climate]]\ntest = "Field"\ntemperature_c = 21.5\npressure_kpa = 101.3\n'
        '[[equipment]]\nname = "Stripline"\nfamilies = "field，esd"\n'
        '[confirmed]\nby = "Quality manager"\nfigures = "dwell"',
        encoding="utf-8",
    )
    out = tmp_path / "a.html"
    analyser.read_run(folder / "*.run", out=out, sample=tmp_path / "s.toml")
    text = re.sub(r"\s+", " ", text_of(out.read_bytes(), "html"))
    body, _, annex = text.partition(" Annex ")
    assert [body.count(each) for each in ("21.5", "101.3", "Stripline")] == [1, 1, 1]
    assert annex.count("confirmed by Quality manager") == 1
    assert "The picture was not judged." in text
    assert re.findall(r"--\w+|\[picture]|\[power_meter]", text) == []
    worst = min(
        each.findings["audio"].margin_db for each in analyser.read_run(folder / "mains.run").points
    )
    assert f"L1 − L0 = {-40 - worst:.1f} dB" in body


def test_the_failures_are_tested_again_and_compared(folder, tmp_path):
    (tmp_path / "a.run").write_bytes((folder / "mains.run").read_bytes())
    before = analyser.read_run(tmp_path / "a.run")
    plan = plan_for_failures(before, "a.run") | {"simulator": {"set": "good"}}
    (tmp_path / "b.toml").write_text(tomlkit.dumps(plan), encoding="utf-8")
    after = analyser.run_plan(tmp_path / "b.toml", tmp_path / "b.run")
    failed_hz = [point.frequency_hz for point in before.points if point.verdict == "fail"]
    assert [point.frequency_hz for point in after.points] == failed_hz
    assert "Before and after" in (tmp_path / "b.run.html").read_text(encoding="utf-8")
    assert (after.verdict, analyser.read_run(tmp_path / "*.run").verdict) == ("pass", "fail")
