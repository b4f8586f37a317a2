"""Finds where a driver's file gives a key, and writes that key out for a laboratory's own file."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from analyser.core.messages import Label
from analyser.instruments.driver import VERSION, Driver
from analyser.tables.text import read_text


def line_of(driver: Driver, key: str) -> int | None:
    """The line at which the driver's own file gives a key such as "settings.level", if it does."""
    table = ""
    text = read_text(Path(driver.files[0]), Label("driver"))
    for number, line in enumerate(text.lower().split("\n"), 1):
        if header := re.match(r"\s*\[\s*([\w.-]+)\s*\]", line):
            table = header[1]
            given = table
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            given = f"{table}.{assignment[1]}".lstrip(".")
        else:
            continue
        if given == key or given.startswith(f"{key}."):
            return number
    return None


def starter_text(driver: Driver, keys: Iterable[str]) -> str:
    """A laboratory's file that is based on this shipped driver, with these keys ready to change."""
    content = driver.model_dump(exclude_defaults=True)
    own: dict[str, Any] = {"version": VERSION, "kind": driver.kind, "based_on": driver.name}
    for key in sorted(set(keys), key=lambda key: (key.count("."), key)):
        table, _, name = key.partition(".")
        if table not in content:
            continue
        if not name:
            own[table] = content[table]
        elif name in content[table]:
            own.setdefault(table, {})[name] = _on_one_line(content[table][name])
    return tomlkit.dumps(own)


def _on_one_line(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _on_one_line(each) for key, each in value.items()})
    return table
