"""TOML as people type it, checked against a model of its keys."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from analyser.core.errors import InputError
from analyser.core.messages import Message, joined
from analyser.tables.text import read_text

_MENDS = (
    ("[\u00a0\u3000]", " "),
    (r"^(\s*\w+\s*)＝", r"\1="),
    (r'(=\s*)[“”„]([^"“”\n]*)[“”]', r'\1"\2"'),
    (r"(=\s*)[−–](?=\d)", r"\1-"),
    (r"(=\s*-?\d+),(\d{1,2}|\d{4,})(?=\s*(#|$))", r"\1.\2"),
    (r"(=\s*)(True|TRUE)\b", r"\1true"),
    (r"(=\s*)(False|FALSE)\b", r"\1false"),
)


class Table(BaseModel):
    """A TOML table. An unknown key is refused, as a misspelt one would silently be ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


Model = TypeVar("Model", bound=Table)


def read_toml(path: Path, what: str) -> dict[str, Any]:
    text = read_text(path, what)
    try:
        return _lower_keys(_parse(text), path)
    except tomllib.TOMLDecodeError as error:
        cure = Message("toml.cure-quotes")
        if "\\" in text:
            cure = joined([cure, Message("toml.cure-path")])
        raise InputError.of("toml.invalid", what=what, path=path, error=error, cure=cure) from None


def _parse(text: str) -> dict[str, Any]:
    """Mends only what can mean nothing else, and only in a file that is broken as it stands."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        mended = text.lstrip("\ufeff").rstrip("\x1a")
        for pattern, replacement in _MENDS:
            mended = re.sub(pattern, replacement, mended, flags=re.MULTILINE)
        try:
            return tomllib.loads(mended)
        except tomllib.TOMLDecodeError:
            raise error from None


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered = {
        key.lower(): _lower_keys(value, path) if isinstance(value, dict) else value
        for key, value in table.items()
    }
    if len(lowered) < len(table):
        raise InputError.of("toml.key-twice", path=path)
    return lowered


def validate(model: type[Model], content: dict[str, Any], where: str) -> Model:
    """Build the model, or name every wrong key in one message."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        reason = joined((_explain(model, dict(fault)) for fault in faults), "; ")
        raise InputError.of("sentence.in", where=where, reason=reason) from None


def _explain(model: type[Table], fault: dict[str, Any]) -> str:
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if fault["type"] == "missing":
        return Message("toml.key-missing", key=key)
    if fault["type"] == "extra_forbidden":
        known = _keys(model, path[:-1])
        near = difflib.get_close_matches(path[-1].lower(), known, n=1)
        choose = Message("cure.choose-from", choices=", ".join(known))
        cure = Message("cure.did-you-mean", name=near[0]) if near else choose
        return Message("toml.key-unknown", key=key, cure=cure)
    if fault["type"] == "value_error":
        key = key.removesuffix(".[key]")
        return joined([key, fault["ctx"]["error"]] if key else [fault["ctx"]["error"]], ": ")
    if fault["input"] in ("", []):
        return Message("toml.key-empty", key=key)
    if fault["type"] == "model_type":
        return Message("toml.needs-table", key=key)
    return Message(
        "toml.bad-value",
        key=key,
        value=repr(fault["input"]),
        reason=fault["msg"].removeprefix("Input "),
    )


def _keys(model: type[Table], path: list[str]) -> list[str]:
    for name in path:
        annotation = model.model_fields[name].annotation
        model = next(
            kind
            for kind in (annotation, *get_args(annotation))
            if isinstance(kind, type) and issubclass(kind, Table)
        )
    return list(model.model_fields)
