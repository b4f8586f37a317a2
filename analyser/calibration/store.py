"""Calibration files: small TOML files that name their format and version."""

from datetime import datetime
from pathlib import Path

import tomli_w

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.tables.toml_file import Model, Table, read_toml, validate


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


def load(model: type[Model], path: Path) -> Model:
    kind, version = (model.model_fields[name].default for name in ("format", "version"))
    content = read_toml(path, "calibration")
    if content.get("format") != kind:
        raise InputError(
            f'"{path}" lacks the line format = "{kind}", so it is another kind of file. Name one '
            "made by `analyser calibrate`."
        )
    if str(content.get("version")) != str(version):
        raise InputError(
            f'"{path}" has version {content.get("version")!r}, and this analyser reads version '
            f"{version}. Upgrade analyser."
        )
    return validate(model, content | {"version": version}, f'the calibration "{path}"')


def check_replaceable(model: type[Model], path: Path) -> None:
    """A calibration may replace an older one of its kind, but no other file."""
    check_writable(path)
    if path.exists() and path.stat().st_size:
        try:
            ours = read_toml(path, "file").get("format") == model.model_fields["format"].default
        except InputError:
            ours = False
        if not ours:
            raise InputError(f'"{path}" exists and is another kind of file. Choose another name.')


def save(calibration: Table, path: Path) -> None:
    write_whole(path, tomli_w.dumps(calibration.model_dump(exclude_none=True)).encode("utf-8"))
