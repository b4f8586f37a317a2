"""Whatever can be shown has its Chinese, wherever it is written."""

import ast
import re
from typing import get_args

import pytest
import typer

from analyser.cli import bench, usage
from analyser.cli.app import app
from analyser.core import messages
from analyser.core.messages import translate
from analyser.core.units import EMF
from analyser.instruments.driver_files import shipped_names
from analyser.jobs.plans.templates import COMMENT
from analyser.monitors.kinds import full_plan
from analyser.plan.instrument_tables import TITLES
from analyser.plan.particulars import Particulars
from analyser.report.sections import cells
from analyser.standard.limits import LIMITS
from analyser.standard.marks import Mark
from analyser.standard.tuning import Tuning
from analyser.web import form_fields
from analyser.web.forms import Form
from tests.core.test_messages import CALLS, entries, texts
from tests.support import ROOT, english_in

PACKAGE = ROOT / "analyser"
THE_SAME = {"MHz", "s", "IF", "FM", "GB/T 9254.2", "GB/T 9383", *shipped_names("generator")}


def read(pattern):
    return "\n".join(path.read_text(encoding="utf-8") for path in sorted(PACKAGE.glob(pattern)))


def constants(node):
    """Also each side of `a if b else c`."""
    if isinstance(node, ast.IfExp):
        return [*constants(node.body), *constants(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) else []


def in_the_code():
    said = [c for name, c in CALLS if name in ("Label", "say", "Check") and c.args]
    yield from (text for call in said for text in constants(call.args[0]))
    yield from re.findall(
        r'yield\s+\(?\s*"([^"]+)"', read("monitors/*.py") + read("report/**/*.py")
    )
    yield from (*cells.BATCH_HEADERS, *cells.MARK_HEADERS, *cells.SCREENING_HEADERS, EMF)
    yield from (*bench._TIMES.values(), *bench._COUNTS.values(), *get_args(Mark))
    yield from TITLES.values()
    yield from (text for limit in LIMITS.values() for text in (limit.title, limit.source))
    for system in ("tv", "fm"):
        yield from (band.name for band in Tuning(system=system, tuned_mhz=98).bands())


def in_the_help(command=None):
    command = command or typer.main.get_command(app)
    yield from usage.paragraphs(command.help)
    yield from (each.help for each in command.get_params(typer.Context(command)) if each.help)
    for each in getattr(command, "commands", {}).values():
        yield from in_the_help(each)


def in_the_plans():
    yield from COMMENT.findall(read("jobs/plans/plan_files/*.jinja"))
    yield from re.findall(r'say\("([^"]+)"', read("jobs/plans/plan_files/*.jinja"))


def on_the_page():
    yield from re.findall(r'\bsay\("([^"]+)"', read("web/page/*.js"))
    yield from re.findall(r"data-say>([^<]+)<", read("web/page/*.html"))
    forms = [Form(full_plan(), form_fields.PLAN, "")]
    forms += [Form(Particulars, each, "") for each in (form_fields.LAB, form_fields.SAMPLE)]
    forms += [Form(Particulars, form_fields.SCOPE, ""), Form(full_plan(), form_fields.BENCH, "")]
    for table in (form_fields.EQUIPMENT, form_fields.CLIMATE, form_fields.COUPLINGS):
        yield from (table.title, table.adding, *table.columns.values())
    for group in (group for form in forms for group in form.described()["groups"]):
        yield str(group["title"])
        for field in group["fields"]:
            yield from (str(field["label"]), *field["choices"])


SOURCES = [in_the_code, in_the_help, in_the_plans, on_the_page]


def test_every_message_and_label_has_its_translation():
    done = {(entry.context, entry.id) for entry in entries("zh.po") if entry.string}
    assert [e.id for e in entries("messages.pot") if (e.context, e.id) not in done] == []


@pytest.mark.parametrize("source", SOURCES)
def test_every_fixed_phrase_has_its_translation(source):
    phrases = set(source()) - THE_SAME
    assert len(phrases) > 30
    assert sorted(phrase for phrase in phrases if translate(phrase, "zh") == phrase) == []


def test_the_terminal_prints_no_words_that_were_not_translated():
    printed = [c for name, c in CALLS if re.fullmatch(r"output\.(print_line|tell|announce)", name)]
    written = [c.args[0] for c in printed if c.args and isinstance(c.args[0], ast.Constant)]
    written += [
        part
        for call in printed
        if call.args and isinstance(call.args[0], ast.JoinedStr)
        for part in call.args[0].values
        if isinstance(part, ast.Constant)
    ]
    assert [text for node in written for text in texts(node) if re.search("[a-z]{3}", text)] == []


@pytest.mark.parametrize(
    ("environment", "language"),
    [
        ({"LANG": "zh_CN.UTF-8"}, "zh"),
        ({"LANG": "zh_TW.Big5", "LC_ALL": "en_GB.UTF-8"}, "en"),
        ({"LANG": "C", "ANALYSER_LANG": "zh"}, "zh"),
        ({"LANG": "de_DE"}, "en"),
    ],
)
def test_the_language_is_the_systems(monkeypatch, environment, language):
    for name in ("ANALYSER_LANG", "LC_ALL", "LC_MESSAGES", "LANGUAGE", "LANG"):
        monkeypatch.setenv(name, environment.get(name, ""))
    assert messages.system_language() == language


@pytest.mark.parametrize(
    "call",
    [
        "-h",
        "run -h",
        "calibrate audio --help",
        "run",
        "run a.toml --out a.run --no-such-flag",
        "report a.run --format odt",
        "run absent.toml --dry-run",
        "limit",
        "limit field-tv --channel DS-2",
        "limit field-fm --mhz 10.7",
        "run FIXTURES/plans/field-tv.toml --dry-run",
        "screening FIXTURES/screening.csv --limit screening-tv",
        "audio FIXTURES/fails.flac --reference FIXTURES/reference.flac",
    ],
)
def test_no_english_sentence_is_printed(cli, monkeypatch, call):
    monkeypatch.setenv("ANALYSER_LANG", "zh")
    done = cli(*(each.replace("FIXTURES", str(ROOT / "fixtures")) for each in call.split()))
    shown = done.out + done.err
    assert re.search("[\u4e00-\u9fff]", shown)
    assert english_in(shown) == []


def test_lang_outranks_the_system_and_json_stays_english(cli, monkeypatch):
    monkeypatch.setenv("ANALYSER_LANG", "zh")
    assert "Usage:" in cli("--lang", "en", "limit", "-h").out
    done = cli("run", "absent.toml", "--dry-run", "--json")
    assert ("不存在" in done.err, "does not exist" in done.data["error"]) == (True, True)
