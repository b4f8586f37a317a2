"""Reads TOML as people type it, and checks it against a model of its keys."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from analyser.core.errors import InputError
from analyser.core.messages import Message, joined
from analyser.tables.text import read_text
from analyser.tables.toml_repair import repair_typing, separate_headers

_MAX_QUOTED_CHARACTERS = 60
"""Of a bad line, in its message."""
_ESCAPED_PATH = re.compile(r"[^\n]*[\b\t\n\f\r][^\n]*\.[A-Za-z]{3,4}")
"""A Windows path in double quotes, in which TOML took a backslash for an escape."""
_CODE_BY_ERROR_TYPE = {
    "greater_than_equal": "toml.too-small",
    "less_than_equal": "toml.too-large",
    "literal_error": "toml.not-a-choice",
}
"""The message for each of these types of pydantic's errors."""
_CODE_BY_ERROR_PREFIX = {
    "bool": "toml.not-a-switch",
    "int": "toml.not-whole",
    "string": "toml.not-text",
    "float": "toml.not-a-number",
    "finite": "toml.not-a-number",
    "too": "toml.wrong-length",
}
"""The message for any other type, by its first word."""


class Table(BaseModel):
    """A TOML table. An unknown key is refused, as a misspelt one would silently be ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


Model = TypeVar("Model", bound=Table)


class WrongKeysError(InputError):
    """A file does not fit its model. A form can show each reason at its field."""

    reasons: dict[str, str]
    """By key, such as "device.name" or "equipment.0.due". A whole table's is under its name."""


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """Return a file's content, with its keys in lower case. `what` names its kind in a message."""
    return lower_keys(tomllib.loads(read_repaired(path, what)), path)


def read_repaired(path: Path, what: str) -> str:
    """Return a file's text as valid TOML, or raise InputError with the line at fault.

    Slips of typing are repaired only in a file that is broken as it stands.
    """
    text = read_text(path, what)
    if _is_valid_toml(text):
        return text
    text = separate_headers(text)
    repaired = repair_typing(text)
    try:
        tomllib.loads(repaired)
    except tomllib.TOMLDecodeError as error:
        line = _line_of(error, repaired)
        as_typed = text.split("\n")[line - 1].strip()
        raise InputError.of(
            "toml.bad-line",
            what=what,
            path=path,
            line=line,
            text=as_typed[:_MAX_QUOTED_CHARACTERS],
            cure=_advice_for(error, as_typed),
        ) from None
    return repaired


def _is_valid_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _line_of(error: tomllib.TOMLDecodeError, text: str) -> int:
    """Return the number of the line that the error names, or else that of the last line."""
    if match := re.search(r"line (\d+)", str(error)):
        return int(match[1])
    return len(text.split("\n"))


def _advice_for(error: tomllib.TOMLDecodeError, bad_line: str) -> str:
    if "\\" in bad_line:
        return Message("toml.cure-path")
    if re.search("overwrite|twice|Duplicate", str(error)):
        return Message("toml.cure-twice")
    return Message("toml.cure-quotes")


def lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return a table with its keys in lower case, at every depth.

    Raises InputError for two keys that differ only in case, and for a garbled Windows path.
    """
    lowered = {key.lower(): _lower_keys_within(value, path) for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError.of("toml.key-twice", path=path)
    for key, value in lowered.items():
        # An address may truly have several lines.
        if key != "address" and _holds_escaped_path(value):
            advice = Message("toml.cure-path")
            raise InputError.of("toml.escaped-path", path=path, key=key, cure=advice)
    return lowered


def _lower_keys_within(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys_within(item, path) for item in value]
    if isinstance(value, dict):
        return lower_keys(value, path)
    return value


def _holds_escaped_path(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, str) and _ESCAPED_PATH.fullmatch(item) for item in items)


def validate(model: type[Model], content: dict[str, Any], where: str) -> Model:
    """Build the model, or raise WrongKeys, which names every wrong key in one message."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # Unknown keys come first, since a misspelt key is also reported as a missing one.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        reasons = {".".join(map(str, fault["loc"])): _explain(model, fault) for fault in faults}
        refusal = WrongKeysError.of(
            "sentence.in", where=where, reason=joined(reasons.values(), "; ")
        )
        refusal.reasons = reasons
        raise refusal from None


def _explain(model: type[Table], fault: Mapping[str, Any]) -> str:
    """Turn one of pydantic's errors into a message."""
    key_path = [part for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(key_path)
    error_type = fault["type"]
    context = fault.get("ctx", {})
    if error_type == "missing":
        return Message("toml.key-missing", key=key)
    if error_type == "extra_forbidden":
        return Message("toml.key-unknown", key=key, cure=_suggest_key(model, key_path))
    if error_type == "value_error":
        key = key.removesuffix(".[key]")
        parts = [key, context["error"]] if key else [context["error"]]
        return joined(parts, ": ")
    if fault["input"] in ("", []):
        return Message("toml.key-empty", key=key)
    if error_type == "model_type":
        return Message("toml.needs-table", key=key)
    if error_type == "list_type" and isinstance(fault["input"], dict):
        return Message("toml.needs-tables", key=key)
    reason = Message(_code_for(error_type), limit=_constraint_text(context))
    return Message("toml.bad-value", key=key, value=repr(fault["input"]), reason=reason)


def _code_for(error_type: str) -> str:
    if error_type in _CODE_BY_ERROR_TYPE:
        return _CODE_BY_ERROR_TYPE[error_type]
    first_word = error_type.partition("_")[0]
    return _CODE_BY_ERROR_PREFIX.get(first_word, "toml.other-kind")


def _constraint_text(context: Mapping[str, Any]) -> str:
    """Return the bound or the choices that a value missed, or "" if the error gives none."""
    constraints = [value for name, value in context.items() if name != "field_type"]
    if not constraints:
        return ""
    if type(constraints[0]) is str:
        return constraints[0].replace(" or ", ", ")
    return f"{constraints[0]:g}"


def _suggest_key(model: type[Table], key_path: list[str]) -> str:
    """Suggest the known key that is most like an unknown one, or else list them all."""
    *table_names, unknown_key = key_path
    for name in table_names:
        if name in model.model_fields:  # and not a name that the user gave to a table
            model = table_in(model.model_fields[name].annotation) or model
    known_keys = list(model.model_fields)
    if similar := difflib.get_close_matches(unknown_key.lower(), known_keys, n=1):
        return Message("cure.did-you-mean", name=similar[0])
    return Message("cure.choose-from", choices=", ".join(known_keys))


def table_in(annotation: Any) -> type[Table] | None:
    """Return the `Table` that a field's type names, even as an option or as the items of a list."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    for argument in get_args(annotation):
        if table := table_in(argument):
            return table
    return None
