"""Calibration files: small TOML files that name their format and version."""

from os import PathLike
from pathlib import Path
from typing import Any

import tomlkit

from analyser.calibration.audio_file import AudioCalibration
from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Label
from analyser.tables.text import file_description
from analyser.tables.toml_file import Model, Table, read_toml, validate

_HEADER_KEYS = ("format", "version")


def load(model: type[Model], path: Path) -> Model:
    """Read a calibration. Raises InputError if it has another format, or a later version."""
    kind = model.model_fields["format"].default
    latest = model.model_fields["version"].default
    content = read_toml(path, Label("calibration"))
    if content.get("format") != kind:
        raise InputError.of("calibration.other-format", path=path, kind=kind)
    version = {str(each): each for each in range(1, latest + 1)}.get(str(content.get("version")))
    if version is None:
        raise InputError.of(
            "calibration.later-version",
            path=path,
            version=repr(content.get("version")),
            known=latest,
        )
    return validate(
        model, content | {"version": version}, file_description(Label("calibration"), path)
    )


def load_audio(path: str | PathLike[str] | None) -> AudioCalibration:
    """Read a sound input's calibration. With no file, give an empty one."""
    return load(AudioCalibration, Path(path)) if path else AudioCalibration()


def check_replaceable(model: type[Model], path: Path) -> None:
    """Refuse to write over any file but an empty one, or an older calibration of this kind."""
    check_writable(path)
    has_content = path.exists() and path.stat().st_size > 0
    if has_content and not has_format_of(model, path):
        raise InputError.of("calibration.would-replace", path=path)


def has_format_of(model: type[Model], path: Path) -> bool:
    """Whether this file is a calibration of this kind."""
    try:
        content = read_toml(path, Label("file"))
    except InputError:
        return False
    return content.get("format") == model.model_fields["format"].default


def save(calibration: Table, path: Path) -> None:
    """Write a calibration as TOML, whole or not at all."""
    text = tomlkit.dumps(calibration.model_dump(exclude_none=True))
    write_whole(path, text.encode("utf-8"))


def in_brief(content: dict[str, Any] | None) -> str:
    """Put a calibration's single figures on one line, for a report. The JSON has its lists too."""
    parts = []
    for key, value in (content or {}).items():
        if isinstance(value, dict):
            parts.append(in_brief(value))
        elif key not in _HEADER_KEYS and value not in (None, "") and type(value) is not list:
            parts.append(f"{key} = {value}")
    return ", ".join(parts) or "–"
