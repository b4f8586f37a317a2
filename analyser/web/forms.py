"""A TOML file as a form. Saving changes only what was changed, so comments and other keys stay.

A field's key is its table and its name, as in "test.dwell_s".
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import tomlkit
from tomlkit import TOMLDocument

from analyser.core.errors import InputError
from analyser.core.files import write_whole
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.instruments.driver_files import shipped_names
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.standard import marks
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS
from analyser.tables.toml_file import Table, WrongKeysError, lower_keys, table_in
from analyser.web import form_fields

Groups = dict[str, dict[str, str]]
"""For each group's title, the label of each key."""
Row = dict[str, str]
"""One row of a form's table, such as an instrument."""

_WHOLE_FORM = ""
"""The key for an error that belongs to no one field."""
_CHOICES = {"device.kind": [*EUT_KINDS], "generator.dialect": shipped_names("generator")}
"""The only values of these keys, which their types do not list."""
_SUGGESTIONS = {
    "test.limit": [name for name, limit in LIMITS.items() if not limit.screening],
    "confirmed.figures": marks.CONFIRMABLE,
    "generator.resource": [SIMULATOR, MANUAL],
    "power_meter.driver": shipped_names("power-meter"),
    "wanted.resource": [SIMULATOR, MANUAL],
}
"""Values to offer for keys that also take any other text."""
_LIST_SEPARATOR = r"[,，、;；]|\s+(?=\d|DS|Z-)"
"""A space separates only before a number or a TV channel, so "150 kHz" stays whole."""


class _FieldSchema(NamedTuple):
    """What the model allows for one key."""

    types: list[Any]
    """Every type that its annotation names, and the values of any Literal."""
    default: Any


class Form:
    """Shows some keys of a TOML text as fields, and writes back those that were changed."""

    def __init__(
        self,
        model: type[Table],
        groups: Groups,
        text: str,
        row_table: form_fields.RowTable | None = None,
    ) -> None:
        """Parse the TOML text that the form edits, keeping its comments and layout."""
        self._model = model
        self._groups = groups
        self._row_table = row_table
        if text and not text.endswith("\n"):  # tomlkit would add to the last line
            text += "\n"
        self._document: TOMLDocument = tomlkit.parse(text)
        self._keys = [key for labels in groups.values() for key in labels]

    def _schema_of(self, key: str) -> _FieldSchema:
        table, name = key.split(".")
        table_model = table_in(self._model.model_fields[table].annotation)
        assert table_model
        field = table_model.model_fields[name]
        return _FieldSchema(list(_types_in(field.annotation)), field.default)

    def content(self) -> dict[str, Any]:
        """Return the document as plain data, with its keys in lower case."""
        return lower_keys(self._document.unwrap(), Path())

    def _text_of(self, key: str) -> str:
        """Return a key's value as its field shows it. Absent and false are both empty."""
        table_name, name = key.split(".")
        table = self.content().get(table_name)
        if not isinstance(table, dict):
            return ""
        return _as_text(table.get(name, ""), "\n" if name in form_fields.ONE_PER_LINE else ", ")

    def values(self, part: Groups) -> dict[str, str]:
        """Return the text of each field in these groups, by its key."""
        return {key: self._text_of(key) for labels in part.values() for key in labels}

    def described(self, part: Groups | None = None) -> dict[str, Any]:
        """Describe the groups of fields, or a part of them, and any table of rows."""
        groups = []
        is_folded = False
        for title, labels in (part or self._groups).items():
            if title == form_fields.MORE:
                is_folded = True
            fields = [self._describe_field(key, label) for key, label in labels.items()]
            if fields:
                groups.append({"title": Label(title), "more": is_folded, "fields": fields})
        table = self._row_table
        if table is None:
            return {"groups": groups, "columns": None, "rows": []}
        return {
            "groups": groups,
            "columns": {key: Label(label) for key, label in table.columns.items()},
            "rows": self._rows(table),
            "table": table._asdict() | {"title": Label(table.title), "adding": Label(table.adding)},
        }

    def _rows(self, table: form_fields.RowTable) -> list[Row]:
        """Return the file's rows, with a text for every column."""
        rows = _tables_in(self.content().get(table.name))
        return [{key: _as_text(row.get(key, ""), ", ") for key in table.columns} for row in rows]

    def _describe_field(self, key: str, label: str) -> dict[str, Any]:
        """Describe one key for the page: its kind of control, value, hint, choices and label."""
        schema = self._schema_of(key)
        choices = _CHOICES.get(key) or [each for each in schema.types if isinstance(each, str)]
        text = self._text_of(key)
        if as_name(text) in choices:  # such as "TV receiver" for "tv-receiver"
            text = as_name(text)
        return {
            "key": key,
            "kind": _kind_of_control(key, schema, choices),
            "value": text,
            "hint": _default_as_hint(schema.default, choices),
            "choices": {choice: Label(choice) for choice in choices},
            "suggested": _SUGGESTIONS.get(key, []),
            "upload": _name_of(key) in form_fields.UPLOADABLE,
            "label": Label(label),
        }

    def change(self, values: dict[str, str], rows: list[Row] | None = None) -> None:
        """Put what was typed into the document. Keys that the form lacks are ignored."""
        for key, text in values.items():
            if key in self._keys and text != self._text_of(key):
                self._put(key, self._parse(key, text.strip()))
        if self._row_table and rows and rows != self._rows(self._row_table):
            self._change_rows(self._row_table, rows)

    def _change_rows(self, table: form_fields.RowTable, rows: list[Row]) -> None:
        """Change the rows in place, and add any new ones.

        A row that has been emptied stays in the file, and is ignored.
        """
        old_rows = self._rows(table)
        if not (old_rows or _has_text(rows)):
            return
        tables = self._list_of_tables(table.name)
        for index, row in enumerate(rows):
            if index < len(old_rows):
                for key, old_text in old_rows[index].items():
                    if row.get(key, old_text) != old_text:
                        tables[index][_as_spelt_in(tables[index], key)] = row[key].strip()
            elif _has_text(rows[index:]):  # empty rows at the end are dropped
                tables.append({key: row.get(key, "").strip() for key in table.columns})

    def add_table(self, name: str, values: dict[str, Any]) -> None:
        """Add a table to the list of tables that has this name."""
        self._list_of_tables(name).append(values)

    def remove_tables(self, name: str, indexes: list[int]) -> None:
        """Take these tables out of the list that has this name."""
        tables = self._list_of_tables(name)
        for index in sorted(indexes, reverse=True):
            del tables[index]
        if not tables:
            del self._document[_as_spelt_in(self._document, name)]

    def _list_of_tables(self, name: str) -> Any:
        """Return the list of tables of this name. A single table becomes a list of one."""
        name = _as_spelt_in(self._document, name)
        if not isinstance(self._document.get(name), list):
            tables = tomlkit.aot()
            for table in _tables_in(self.content().get(name.lower())):
                tables.append(table)
            self._document.pop(name, None)
            self._document[name] = tables
        return self._document[name]

    def _put(self, key: str, value: Any) -> None:
        """Set a key. None takes the key out, and with the last key goes its table."""
        document: Any = self._document
        table, name = key.split(".")
        table = _as_spelt_in(document, table)
        if not isinstance(document.get(table), dict):
            document[table] = tomlkit.table()
        name = _as_spelt_in(document[table], name)
        if value is not None:
            document[table][name] = value
        else:
            document[table].pop(name, None)
        if not document[table]:
            del document[table]

    def _parse(self, key: str, text: str) -> Any:
        """Turn a field's text into its TOML value. An empty field gives None."""
        types = self._schema_of(key).types
        if not text:
            return None
        if bool in types:
            return True
        if _name_of(key) in form_fields.ONE_PER_LINE:
            return [line.strip() for line in text.splitlines() if line.strip()]
        is_numeric = int in types or float in types
        parse_one: Callable[[str], Any] = _number_or_text if is_numeric else str.strip
        parts = [parse_one(part) for part in re.split(_LIST_SEPARATOR, text) if part.strip()]
        # One reference serves every channel, so it is not made a list of one.
        is_single_reference = key == "audio.reference_dbfs" and len(parts) <= 1
        if list in types and not is_single_reference:
            return parts
        return parse_one(text)

    def save(
        self, path: Path, check: Callable[[dict[str, Any]], object] | None = None
    ) -> dict[str, str]:
        """Write the file, and return no errors.

        If `check` raises InputError for the content, nothing is written, and the reasons are
        returned by the keys of their fields.
        """
        try:
            content = self.content()
            if check:
                check(content)
        except InputError as error:
            return self._errors_by_field(error)
        text = tomlkit.dumps(self._document)
        if not _reads_as(text, self._document.unwrap()):
            return {_WHOLE_FORM: Message("page.would-damage-file", name=path.name)}
        write_whole(path, text.encode("utf-8"))
        return {}

    def _errors_by_field(self, error: InputError) -> dict[str, str]:
        reasons = (
            error.reasons if isinstance(error, WrongKeysError) else {_WHOLE_FORM: error.message}
        )
        return {
            self._field_at_fault(key, reason): _without_file_name(reason)
            for key, reason in reasons.items()
        }

    def _field_at_fault(self, key: str, reason: str) -> str:
        """Choose the field to show an error beside: by its key, a file it names, or its code."""
        if self._row_table and key.startswith(f"{self._row_table.name}."):
            return key
        key_without_index = ".".join(key.split(".")[:2])
        if key_without_index in self._keys:
            return key_without_index
        if field := self._field_with_file_in(reason):
            return field
        return self._field_for_codes(list(_codes_in(reason)))

    def _field_with_file_in(self, reason: str) -> str | None:
        """Find the first field that names a file which the error names too."""
        for key in self._keys:
            if _name_of(key) not in form_fields.UPLOADABLE and key != "test.limit":
                continue
            for line in self._text_of(key).splitlines():
                file_name = Path(line.replace("\\", "/")).name
                if "." in file_name and file_name in reason:
                    return key
        return None

    def _field_for_codes(self, codes: list[str]) -> str:
        """Find the field that an error with these message codes is about."""
        if "plan.outside-limit" in codes:
            frequency_keys = ("test.frequencies_mhz", "test.start_mhz", "test.stop_mhz")
            return next((key for key in frequency_keys if self._text_of(key)), _WHOLE_FORM)
        for prefix, key in form_fields.FIELD_BY_ERROR_CODE.items():
            if any(code.startswith(prefix) for code in codes):
                return key
        return _WHOLE_FORM


def _as_text(value: Any, separator: str) -> str:
    """Return a value as a field shows it. A list's items stand between these separators."""
    if isinstance(value, list):
        return separator.join(map(str, value))
    if isinstance(value, bool):
        return "true" if value else ""
    return str(value)


def _name_of(key: str) -> str:
    """Return a key without its table."""
    return key.partition(".")[2]


def _kind_of_control(key: str, schema: _FieldSchema, choices: list[str]) -> str:
    """Say whether the page draws a menu, a box of several lines, a check box or one line."""
    if choices:
        return "choice"
    if _name_of(key) in form_fields.ONE_PER_LINE:
        return "lines"
    if bool in schema.types:
        return "switch"
    return "text"


def _default_as_hint(default: Any, choices: list[str]) -> str:
    """Return what an empty field shows: its default, if that is a choice or a number."""
    if choices and isinstance(default, str):
        return Label(default)
    if type(default) in (int, float):
        return f"{default:g}"
    return ""


def _has_text(rows: list[Row]) -> bool:
    return any(any(row.values()) for row in rows)


def _reads_as(text: str, content: dict[str, Any]) -> bool:
    """Whether this text is valid TOML that holds just this content."""
    try:
        return tomllib.loads(text) == content
    except tomllib.TOMLDecodeError:
        return False


def _types_in(annotation: Any) -> Iterator[Any]:
    """Yield every type in an annotation, at any depth, and the values of any Literal."""
    origin = get_origin(annotation)
    yield origin or annotation
    for argument in get_args(annotation):
        if origin is Literal or isinstance(argument, type) or get_origin(argument):
            yield from _types_in(argument)


def _tables_in(value: Any) -> list[dict[str, Any]]:
    """Return the tables in a value that may be one table, a list of them, or anything else."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if type(item) is dict]


def _as_spelt_in(table: Any, key: str) -> str:
    """Return a lower-case key with the capitals that it has in this table, if it is there."""
    return str(next((each for each in table if each.lower() == key), key))


def _number_or_text(text: str) -> Any:
    """Read a number, also as a Chinese keyboard types it.

    Anything else stays text, which the plan reads with its unit, or refuses.
    """
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("。", ".")
    plain = re.sub(r"^\s*±|(%|s|秒|Ω)\s*$", "", plain)  # people repeat the label's sign or unit
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(plain)
    return text.strip()


def _codes_in(value: Any) -> Iterator[str]:
    """Yield the code of a message, and those of the messages nested in it."""
    if isinstance(value, Message):
        yield value.code
        yield from _codes_in(list(value.values.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _codes_in(item)


def _without_file_name(reason: str) -> str:
    """Drop the part of an error that says which file it is in. By its field, that is plain."""
    if isinstance(reason, Message) and reason.code == "sentence.in":
        return reason.values["reason"]
    return reason
