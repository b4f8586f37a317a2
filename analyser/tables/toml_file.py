"""TOML as people type it, checked against a model of its keys."""

import difflib
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from analyser.core.errors import InputError
from analyser.core.messages import Message, joined
from analyser.tables.text import read_text

_MENDS = (
    (r"^(\s*\w+\s*=\s*-?\d+),(\d{1,2}|\d{4,})(?=\s*(#|$))", r"\1.\2"),
    (r"^(\s*\w+\s*=\s*)(\d{4}[-/.年]\d\d?[-/.月]\d\d?日?)(?=\s*(#|$))", r'\1"\2"'),
    (r"^(\s*\w+\s*=\s*)(True|TRUE)\b", r"\1true"),
    (r"^(\s*\w+\s*=\s*)(False|FALSE)\b", r"\1false"),
)
# Release 940ab20 could save a table's header at the end of the line before it.
_JOINED_HEADER = re.compile(r"^([ \t]*\w+[ \t]*=.*[^\s#=])(\[\[\w+\]\])(?=\r?$)", re.MULTILINE)
# Text in straight quotes or a comment; text in a Chinese keyboard's quotes; anything else.
_PIECES = re.compile(
    r"""("{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[#＃][^\n]*)"""
    r"""|[“”„＂"]([^"\n]*?)[“”＂"](?=\s*(?:[#＃,，、\]】］}｝]|$))|[‘’]([^'\n‘’]*)[‘’]|(.)""",
    re.DOTALL | re.MULTILINE,
)
_SIGNS = str.maketrans("、。【】−–", ",.[]--")
_ESCAPED_PATH = re.compile(r"[^\n]*[\b\t\n\f\r][^\n]*\.[A-Za-z]{3,4}")
_REASONS = {
    "greater_than_equal": "toml.too-small",
    "less_than_equal": "toml.too-large",
    "literal_error": "toml.not-a-choice",
}
_KINDS = {"bool": "toml.not-a-switch", "int": "toml.not-whole", "string": "toml.not-text"}
_KINDS |= {"float": "toml.not-a-number", "finite": "toml.not-a-number", "too": "toml.wrong-length"}


class Table(BaseModel):
    """A TOML table. An unknown key is refused, as a misspelt one would silently be ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


Model = TypeVar("Model", bound=Table)


def read_toml(path: Path, what: str) -> dict[str, Any]:
    return lower_keys(tomllib.loads(read_mended(path, what)), path)


def read_mended(path: Path, what: str) -> str:
    """Mends only what can mean nothing else, and only in a file that is broken as it stands."""
    text = read_text(path, what)
    try:
        tomllib.loads(text)
        return text
    except tomllib.TOMLDecodeError:
        text = _JOINED_HEADER.sub(r"\1\n\2", text)
        mended = _PIECES.sub(_straightened, text.lstrip("\ufeff").rstrip("\x1a"))
    for pattern, replacement in _MENDS:
        mended = re.sub(pattern, replacement, mended, flags=re.MULTILINE)
    try:
        tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        lines = mended.split("\n")
        line = int(found[1]) if (found := re.search(r"line (\d+)", str(error))) else len(lines)
        typed = text.split("\n")[line - 1].strip()
        twice = re.search("overwrite|twice|Duplicate", str(error))
        cure = Message("toml.cure-twice" if twice else "toml.cure-quotes")
        cure = Message("toml.cure-path") if "\\" in typed else cure
        raise InputError.of(
            "toml.bad-line", what=what, path=path, line=line, text=typed[:60], cure=cure
        ) from None
    return mended


def _straightened(piece: re.Match[str]) -> str:
    kept, double, single, other = piece.groups()
    if kept is not None:
        return re.sub("^＃", "#", kept)
    if other is not None:
        return unicodedata.normalize("NFKC", other).translate(_SIGNS)
    return f'"{double}"' if single is None else f"'{single}'"


def lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    def within(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(within, value)]
        return lower_keys(value, path) if isinstance(value, dict) else value

    lowered = {key.lower(): within(value) for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError.of("toml.key-twice", path=path)
    for key, value in lowered.items():
        texts = [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, str)]
        if key != "address" and any(map(_ESCAPED_PATH.fullmatch, texts)):
            cure = Message("toml.cure-path")
            raise InputError.of("toml.escaped-path", path=path, key=key, cure=cure)
    return lowered


class WrongKeys(InputError):
    reasons: dict[str, str]
    """By key, such as "device.name" or "equipment.0.due". A whole table's is under its name."""


def validate(model: type[Model], content: dict[str, Any], where: str) -> Model:
    """Build the model, or name every wrong key in one message."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        reasons = {".".join(map(str, f["loc"])): _explain(model, dict(f)) for f in faults}
        wrong = WrongKeys.of("sentence.in", where=where, reason=joined(reasons.values(), "; "))
        wrong.reasons = reasons
        raise wrong from None


def _explain(model: type[Table], fault: dict[str, Any]) -> str:
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key, kind, limits = ".".join(path), fault["type"], fault.get("ctx", {})
    if kind == "missing":
        return Message("toml.key-missing", key=key)
    if kind == "extra_forbidden":
        known = _keys(model, path[:-1])
        near = difflib.get_close_matches(path[-1].lower(), known, n=1)
        choose = Message("cure.choose-from", choices=", ".join(known))
        cure = Message("cure.did-you-mean", name=near[0]) if near else choose
        return Message("toml.key-unknown", key=key, cure=cure)
    if kind == "value_error":
        key = key.removesuffix(".[key]")
        return joined([key, limits["error"]] if key else [limits["error"]], ": ")
    if fault["input"] in ("", []):
        return Message("toml.key-empty", key=key)
    if kind == "model_type":
        return Message("toml.needs-table", key=key)
    if kind == "list_type" and isinstance(fault["input"], dict):
        return Message("toml.needs-tables", key=key)
    bound = [value for name, value in limits.items() if name != "field_type"][:1]
    shown = f"{bound[0]:g}" if bound and type(bound[0]) is not str else "".join(bound)
    code = _REASONS.get(kind) or _KINDS.get(kind.partition("_")[0], "toml.other-kind")
    reason = Message(code, limit=shown.replace(" or ", ", "))
    return Message("toml.bad-value", key=key, value=repr(fault["input"]), reason=reason)


def table_in(annotation: Any) -> type[Table] | None:
    """Also where it is optional, or one of a list."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)


def _keys(model: type[Table], path: list[str]) -> list[str]:
    for name in path:
        model = table_in(model.model_fields[name].annotation) or model
    return list(model.model_fields)
