"""Calibration files: small TOML files that name their format and version."""

from pathlib import Path
from typing import Any

import tomlkit

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label
from analyser.tables.text import named
from analyser.tables.toml_file import Model, Table, read_toml, validate


def load(model: type[Model], path: Path) -> Model:
    kind, version = (model.model_fields[name].default for name in ("format", "version"))
    content = read_toml(path, Label("calibration"))
    if content.get("format") != kind:
        raise InputError.of("calibration.other-format", path=path, kind=kind)
    if str(content.get("version")) != str(version):
        raise InputError.of(
            "calibration.later-version",
            path=path,
            version=repr(content.get("version")),
            known=version,
        )
    return validate(model, content | {"version": version}, named(Label("calibration"), path))


def check_replaceable(model: type[Model], path: Path) -> None:
    """A calibration may replace an older one of its kind, but no other file."""
    check_writable(path)
    if path.exists() and path.stat().st_size:
        try:
            ours = (
                read_toml(path, Label("file")).get("format") == model.model_fields["format"].default
            )
        except InputError:
            ours = False
        if not ours:
            raise InputError.of("calibration.would-replace", path=path)


def save(calibration: Table, path: Path) -> None:
    write_whole(path, tomlkit.dumps(calibration.model_dump(exclude_none=True)).encode("utf-8"))


def in_brief(content: dict[str, Any] | None) -> str:
    """Its single figures; the JSON has the rest."""
    parts = []
    for key, value in (content or {}).items():
        if isinstance(value, dict):
            parts.append(in_brief(value))
        elif (
            key not in ("format", "version") and value not in (None, "") and type(value) is not list
        ):
            parts.append(f"{key} = {value}")
    return ", ".join(parts) or "–"
