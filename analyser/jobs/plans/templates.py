"""Commented plans and files of particulars to start from. Their text is in plan_files/."""

import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from analyser.core.errors import InputError, as_sentence
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label, translate
from analyser.core.names import as_name
from analyser.core.units import FIELD
from analyser.jobs.plans.loading import PLAN_FILES, programme_of
from analyser.standard import channels
from analyser.standard.criteria import KINDS
from analyser.standard.limits import limit_named

COMMENT = re.compile(r"(?m)(?:(?<=  # )|(?<=^# )(?!\w+ = |\[))(?!\{\{).+$")
"""Not a setting that has been commented out, nor one that the template translates itself."""


def write_plan(kind: str, test: str, out: Path, language: str = "en") -> None:
    _write_new(out, new_plan(kind, test, language))


def write_particulars(name: str, out: Path, language: str) -> None:
    _write_new(out, plan_text(name, language))


def _write_new(out: Path, text: str) -> None:
    check_writable(out)
    if out.exists():
        raise InputError.of("plan.exists", out=out)
    write_whole(out, text.encode("utf-8"))


def new_plan(kind: str, test: str, language: str) -> str:
    if (kind := as_name(kind)) not in KINDS:
        raise InputError.of("plan.unknown-kind", kind=kind, choices=", ".join(KINDS))
    with as_sentence():
        limit = limit_named(test)
    names = [*filter(None, map(channels.channel_at, limit.tunings_mhz))] or ["DS-2"]
    values = {"device": KINDS[kind], "channels": names, "is_field": limit.unit == FIELD}
    text = plan_text("new", language, kind=kind, limit=limit, **values)
    programme_of(tomllib.loads(text), Path(), Label("that choice"))
    return text


def plan_text(name: str, language: str = "en", **values: Any) -> str:
    """Each comment is translated on its own, before any value goes into it."""
    source = (PLAN_FILES / f"{name}.toml.jinja").read_text(encoding="utf-8")
    say = partial(translate, language=language)
    source = COMMENT.sub(lambda comment: say(comment[0]), source)
    template = jinja2.Template(source, trim_blocks=True, keep_trailing_newline=True)
    text = template.render(values, say=say)
    return re.sub(r"(?m)^(.*?\S) {2,}#", lambda setting: f"{setting[1]:30}  #", text)
