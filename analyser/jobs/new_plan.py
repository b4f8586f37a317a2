"""Commented plans to start from. Their text is in plan_files/."""

import re
import tomllib
from pathlib import Path
from typing import Any

import jinja2

from analyser.core.errors import InputError, as_sentence
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import word
from analyser.core.names import as_name
from analyser.core.units import FIELD
from analyser.jobs.plans import PLAN_FILES, programme_of
from analyser.standard import channels
from analyser.standard.criteria import KINDS
from analyser.standard.limits import limit_named


def write_plan(kind: str, test: str, out: Path) -> None:
    if (kind := as_name(kind)) not in KINDS:
        raise InputError.of("plan.unknown-kind", kind=kind, choices=", ".join(KINDS))
    with as_sentence():
        limit = limit_named(test)
    names = [*filter(None, map(channels.channel_at, limit.tunings_mhz))] or ["DS-2"]
    values = {"device": KINDS[kind], "channels": names, "is_field": limit.unit == FIELD}
    text = plan_text("new", kind=kind, limit=limit, **values)
    programme_of(tomllib.loads(text), Path(), word("that choice"))
    check_writable(out)
    if out.exists():
        raise InputError.of("plan.exists", out=out)
    write_whole(out, text.encode("utf-8"))


def plan_text(name: str, **values: Any) -> str:
    source = (PLAN_FILES / f"{name}.toml.jinja").read_text(encoding="utf-8")
    text = jinja2.Template(source, trim_blocks=True).render(values)
    return re.sub(r"(?m)^(.*?\S) {2,}#", lambda setting: f"{setting[1]:30}  #", text)
