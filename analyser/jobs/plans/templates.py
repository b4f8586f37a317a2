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
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import limit_named

COMMENT = re.compile(r"(?m)(?:(?<=  # )|(?<=^# )(?!\w+ = |\[))(?!\{\{).+$")
"""Matches the text of a comment that is to be translated.

That is not a setting that has been commented out, nor a comment that the template translates.
"""
_COMMENT_AFTER_SETTING = re.compile(r"(?m)^(.*?\S) {2,}#")
_SETTING_WIDTH = 30
"""Settings are padded to this many characters, so that their comments line up."""
_FALLBACK_CHANNEL = "DS-2"
"""The TV channel in a new plan, if its limit names none."""


def write_plan(kind: str, test: str, out: Path, language: str = "en") -> None:
    """Write a new plan for this kind of EUT and this limit. An existing file is refused."""
    _write_new(out, new_plan(kind, test, language))


def write_particulars(name: str, out: Path, language: str) -> None:
    """Write blank particulars for the "lab" or a "sample". An existing file is refused."""
    _write_new(out, plan_text(name, language))


def _write_new(out: Path, text: str) -> None:
    check_writable(out)
    if out.exists():
        raise InputError.of("plan.exists", out=out)
    write_whole(out, text.encode("utf-8"))


def new_plan(kind: str, test: str, language: str) -> str:
    """Give the text of a plan for this kind of EUT and the limit named `test`, on the simulator."""
    kind = as_name(kind)
    if kind not in EUT_KINDS:
        raise InputError.of("plan.unknown-kind", kind=kind, choices=", ".join(EUT_KINDS))
    with as_sentence():
        limit = limit_named(test)
    channel_names = [name for mhz in limit.tunings_mhz if (name := channels.channel_at(mhz))]
    text = plan_text(
        "new",
        language,
        kind=kind,
        limit=limit,
        device=EUT_KINDS[kind],
        channels=channel_names or [_FALLBACK_CHANNEL],
        is_field=limit.unit == FIELD,
    )
    # Loading it refuses a limit that does not apply to this kind of EUT.
    programme_of(tomllib.loads(text), Path(), Label("that choice"))
    return text


def plan_text(name: str, language: str = "en", **values: Any) -> str:
    """Fill in the template of this name, with its comments in this language.

    Each comment is translated on its own, before any value goes into it.
    """
    source = (PLAN_FILES / f"{name}.toml.jinja").read_text(encoding="utf-8")
    say = partial(translate, language=language)
    translated = COMMENT.sub(lambda comment: say(comment[0]), source)
    template = jinja2.Template(translated, trim_blocks=True, keep_trailing_newline=True)
    text = template.render(values, say=say)
    return _COMMENT_AFTER_SETTING.sub(lambda line: f"{line[1].ljust(_SETTING_WIDTH)}  #", text)
