"""A TOML file as a form. Saving changes only what was changed, so comments and other keys stay."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomlkit
from tomlkit import TOMLDocument

from analyser.core.errors import InputError
from analyser.core.files import write_whole
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.instruments.dialects import DIALECTS
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.standard.criteria import KINDS
from analyser.standard.limits import LIMITS
from analyser.tables.toml_file import Table, WrongKeys, lower_keys, table_in
from analyser.web import form_fields

Groups = dict[str, dict[str, str]]
_CHOICES = {"device.kind": [*KINDS], "generator.dialect": [*DIALECTS]}
_SUGGESTED = {"test.limit": [name for name, each in LIMITS.items() if not each.screening]}
_SUGGESTED |= dict.fromkeys(("generator.resource", "wanted.resource"), [SIMULATOR, MANUAL])  # noqa: RUF024
_BETWEEN = r"[,，、;；]|\s+(?=\d|DS|Z-)"


class Form:
    def __init__(self, model: type[Table], groups: Groups, text: str, *, equipment: bool = False):
        self._model, self._groups, self._equipment = model, groups, equipment
        if text and not text.endswith("\n"):  # tomlkit would add to the last line
            text += "\n"
        self._document: TOMLDocument = tomlkit.parse(text)
        self._keys = [key for fields in groups.values() for key in fields]

    def _field(self, key: str) -> tuple[list[Any], Any]:
        """Every type that its annotation names, and its default."""
        table, name = key.split(".")
        model = table_in(self._model.model_fields[table].annotation)
        assert model
        field = model.model_fields[name]
        return list(_types_in(field.annotation)), field.default

    def content(self) -> dict[str, Any]:
        return lower_keys(self._document.unwrap(), Path())

    def _text(self, key: str) -> str:
        table, name = key.split(".")
        own = self.content().get(table)
        value = own.get(name, "") if isinstance(own, dict) else ""
        if isinstance(value, list):
            return ("\n" if name in form_fields.LINES else ", ").join(map(str, value))
        return "true" if value is True else "" if value is False else str(value)

    def described(self) -> dict[str, Any]:
        groups, more = [], False
        for title, fields in self._groups.items():
            more |= title == form_fields.MORE
            own = [self._described(key) | {"label": Label(label)} for key, label in fields.items()]
            groups += [{"title": Label(title), "more": more, "fields": own}] * bool(own)
        columns = {key: Label(label) for key, label in form_fields.EQUIPMENT.items()}
        shown = columns if self._equipment else None
        return {"groups": groups, "columns": shown, "rows": self._rows()}

    def _rows(self) -> list[dict[str, str]]:
        listed = _tables(self.content().get("equipment"))
        return [{key: str(row.get(key, "")) for key in form_fields.EQUIPMENT} for row in listed]

    def _described(self, key: str) -> dict[str, Any]:
        (types, default), name = self._field(key), key.partition(".")[2]
        choices = _CHOICES.get(key) or [each for each in types if isinstance(each, str)]
        text = self._text(key)
        text = as_name(text) if as_name(text) in choices else text
        kind = "lines" if name in form_fields.LINES else "switch" if bool in types else "text"
        usual = f"{default:g}" if type(default) in (int, float) else ""
        return {
            "key": key,
            "kind": "choice" if choices else kind,
            "value": text,
            "hint": Label(default) if choices and isinstance(default, str) else usual,
            "choices": {each: Label(each) for each in choices},
            "suggested": _SUGGESTED.get(key, []),
            "upload": name in form_fields.FILES,
        }

    def change(self, values: dict[str, str], rows: list[dict[str, str]] | None = None) -> None:
        for key, text in values.items():
            if key in self._keys and text != self._text(key):
                self.put(*key.split("."), value=self._value(key, text.strip()))
        if self._equipment and rows and rows != self._rows():
            self._change_rows(rows)

    def _change_rows(self, rows: list[dict[str, str]]) -> None:
        """In place. A row that has been emptied stays in the file, and out of the report."""
        document: Any = self._document
        shown, name = self._rows(), _spelt(document, "equipment")
        if not isinstance(document.get(name), list):
            document.pop(name, None)
            document[name], shown = tomlkit.aot(), []
        for number, row in enumerate(rows):
            if number >= len(shown) and any(any(each.values()) for each in rows[number:]):
                document[name].append({key: row.get(key, "") for key in form_fields.EQUIPMENT})
            for key, text in shown[number].items() if number < len(shown) else ():
                if row.get(key, text) != text:
                    document[name][number][_spelt(document[name][number], key)] = row[key].strip()

    def put(self, table: str, name: str, *, value: Any) -> None:
        """None takes the key out, and with the last key goes its table."""
        document: Any = self._document
        table = _spelt(document, table)
        if not isinstance(document.get(table), dict):
            document[table] = tomlkit.table()
        name = _spelt(document[table], name)
        if value is not None:
            document[table][name] = value
        else:
            document[table].pop(name, None)
        if not document[table]:
            del document[table]

    def _value(self, key: str, text: str) -> Any:
        types, _ = self._field(key)
        if not text or bool in types:
            return bool(text) or None
        if key.partition(".")[2] in form_fields.LINES:
            return [line.strip() for line in text.splitlines() if line.strip()]
        one: Callable[[str], Any] = _number if {int, float} & {*types} else str.strip
        parts = [one(each) for each in re.split(_BETWEEN, text) if each.strip()]
        several = list in types and (len(parts) > 1 or key != "audio.reference_dbfs")
        return parts if several else one(text)

    def save(self, path: Path, check: Callable[[dict[str, Any]], object]) -> dict[str, str]:
        """If `check` refuses, nothing is written, and its reasons come back by their fields."""
        try:
            check(self.content())
        except InputError as error:
            reasons = error.reasons if isinstance(error, WrongKeys) else {"": error.message}
            return {self._blamed(key, why): _clause(why) for key, why in reasons.items()}
        text = tomlkit.dumps(self._document)
        if not _reads_as(text, self._document.unwrap()):
            return {"": Message("page.would-damage-file", name=path.name)}
        write_whole(path, text.encode("utf-8"))
        return {}

    def _blamed(self, key: str, reason: str) -> str:
        """An empty key is the form as a whole."""
        if key.startswith("equipment."):
            return key
        if (own := ".".join(key.split(".")[:2])) in self._keys:
            return own
        for each in self._keys:
            if each.partition(".")[2] in form_fields.FILES or each == "test.limit":
                names = [Path(n.replace("\\", "/")).name for n in self._text(each).splitlines()]
                if any("." in name and name in reason for name in names):
                    return each
        codes = list(_codes_in(reason))
        if "plan.outside-limit" in codes:
            tried = ("test.frequencies_mhz", "test.start_mhz", "test.stop_mhz")
            return next(filter(self._text, tried), "")
        blamed = form_fields.BLAMED.items()
        return next((to for start, to in blamed for code in codes if code.startswith(start)), "")


def _reads_as(text: str, content: dict[str, Any]) -> bool:
    """Whether this text is valid TOML that holds just this content."""
    try:
        return tomllib.loads(text) == content
    except tomllib.TOMLDecodeError:
        return False


def _types_in(annotation: Any) -> Iterator[Any]:
    """With the choices of a Literal."""
    yield get_origin(annotation) or annotation
    for each in get_args(annotation):
        if get_origin(annotation) is Literal or isinstance(each, type) or get_origin(each):
            yield from _types_in(each)


def _tables(listed: Any) -> list[dict[str, Any]]:
    return [row for row in (listed if isinstance(listed, list) else [listed]) if type(row) is dict]


def _spelt(table: Any, key: str) -> str:
    return str(next((each for each in table if each.lower() == key), key))


def _number(text: str) -> Any:
    """Anything else stays text, which the plan reads with its unit, or refuses."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("。", ".")
    plain = re.sub(r"^\s*±|(%|s|秒|Ω)\s*$", "", plain)  # as its label has them
    for kind in (int, float):
        with suppress(ValueError):
            return kind(plain)
    return text.strip()


def _codes_in(reason: Any) -> Iterator[str]:
    if isinstance(reason, Message):
        yield reason.code
        reason = list(reason.values.values())
    for each in reason if isinstance(reason, list) else ():
        yield from _codes_in(each)


def _clause(reason: str) -> str:
    """Beside its field, it need not say which file it is in."""
    inner = isinstance(reason, Message) and reason.code == "sentence.in"
    return reason.values["reason"] if inner and isinstance(reason, Message) else reason
