"""Reads drivers: those that are shipped, a laboratory's own, and a plan's changes to one."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Label
from analyser.core.names import as_name
from analyser.instruments.driver import KINDS, PERCENT_OR_FRACTION, VERSION, Driver, Kind, Setting
from analyser.tables.text import file_description
from analyser.tables.toml_file import read_toml, validate

SHIPPED = Path(__file__).with_name("drivers")
"""Has a folder for each kind, with a file for each driver."""
_TABLES_OF_SETTINGS = ("setup", "settings")
_COMMAND_KEYS = {"set", "on", "off"}
_REPLY_KEYS = {"reply", "reads", "bit"}
_NOT_INHERITED = {"title", "source", "tried"}
"""These speak of one file alone."""

Content = dict[str, Any]
"""A driver as its file gives it."""
PlanCommands = Mapping[str, str | Mapping[str, str]]
"""A plan's `commands`: for each setting a SCPI header, or a table of whole commands."""


def shipped_names(kind: Kind) -> list[str]:
    """The names of the shipped drivers of this kind."""
    return sorted(path.stem for path in (SHIPPED / kind).glob("*.toml"))


@cache
def shipped_drivers(kind: Kind) -> tuple[Driver, ...]:
    """The shipped drivers of this kind."""
    return tuple(read_driver(_shipped_path(name, kind)) for name in shipped_names(kind))


def is_shipped(driver: Driver) -> bool:
    """Whether this driver comes with analyser, and is not a laboratory's own."""
    return Path(driver.files[0]).is_relative_to(SHIPPED)


def is_driver_file(name: str) -> bool:
    """Whether this names a file, and not a shipped driver."""
    return name.strip().lower().endswith(".toml")


def find_driver(name: str, kind: Kind, folder: Path) -> Driver:
    """Read the driver of this kind that a user has named: a shipped one, or a file in `folder`."""
    if not is_driver_file(name):
        return read_driver(_shipped_path(name, kind))
    path = resolve_typed_path(folder, name)
    driver = read_driver(path)
    if driver.kind != kind:
        raise InputError.of("driver.other-kind", path=path, kind=driver.kind, needed=kind)
    return driver


def _shipped_path(name: str, kind: Kind) -> Path:
    if as_name(name) not in shipped_names(kind):
        choices = ", ".join(shipped_names(kind))
        raise InputError.of("driver.unknown", name=name, kind=kind, choices=choices)
    return SHIPPED / kind / f"{as_name(name)}.toml"


def read_driver(path: Path) -> Driver:
    """Read and check a driver's file, with any that it is based on."""
    name = path.stem if path.is_relative_to(SHIPPED) else path.name
    content = _read_content(path) | {"name": name}
    return validate(Driver, content, file_description(Label("driver"), path))


def _read_content(path: Path) -> Content:
    """Read a file, and lay it over the shipped driver that its `based_on` names."""
    own = read_toml(path, Label("driver"))
    if own.get("version", VERSION) != VERSION:
        version = repr(own["version"])
        raise InputError.of("driver.later-version", path=path, version=version, known=VERSION)
    base: Content = {"files": []}
    base_name = own.pop("based_on", None)
    if base_name is not None and own.get("kind") in KINDS:  # a wrong kind is refused later
        whole_base = _read_content(_shipped_path(str(base_name), own["kind"]))
        base = {key: value for key, value in whole_base.items() if key not in _NOT_INHERITED}
    return _overlaid(base, own) | {"files": [str(path), *base["files"]]}


def _overlaid(base: Content, own: Content) -> Content:
    """Put one driver's keys over another's, table by table."""
    content = base | own
    for key, table in own.items():
        if not isinstance(table, dict):
            continue
        entries = dict(base[key]) if isinstance(base.get(key), dict) else {}
        for name, entry in table.items():
            if key in (*_TABLES_OF_SETTINGS, "status") and entry == "":
                entries.pop(name, None)
            elif key in _TABLES_OF_SETTINGS:
                entries[name] = _overlaid_setting(entries.get(name, {}), _without_header(entry))
            else:
                entries[name] = entry
        content[key] = entries
    return content


def _without_header(entry: Any) -> Any:
    """Write a setting's SCPI header out as its command and its query."""
    if isinstance(entry, str):
        entry = {"header": entry}
    if not isinstance(entry, dict) or not isinstance(entry.get("header"), str):
        return entry
    others = {key: value for key, value in entry.items() if key != "header"}
    return {"set": f"{entry['header']} {{}}", "query": f"{entry['header']}?"} | others


def _overlaid_setting(base: Content, own: Any) -> Any:
    """Change a setting. A new command replaces all the old, and a new query its old replies."""
    if not isinstance(own, dict):
        return own
    outdated = set()
    if own.keys() & _COMMAND_KEYS:
        outdated |= _COMMAND_KEYS
    if own.get("query", base.get("query")) != base.get("query"):
        outdated |= _REPLY_KEYS
    return {key: value for key, value in base.items() if key not in outdated} | own


def with_checks_of(driver: Driver, native: Driver) -> Driver:
    """Add to a driver whatever it lacks of the one for the instrument's own make.

    The instrument has its level limit and its trip, whichever commands the plan prefers.
    """
    required = {name: each for name, each in native.settings.items() if not each.optional}
    preferred = {
        name: setting
        for name, setting in driver.settings.items()
        if not (setting.optional and name in required)
    }
    added = {
        "errors": native.errors,
        "setup": native.setup | driver.setup,
        "settings": native.settings | preferred,
        "status": native.status | driver.status,
    }
    return driver.model_copy(update=added)


def with_commands(driver: Driver, commands: PlanCommands) -> Driver:
    """Put a plan's `commands` in place of a generator's own."""
    if not commands:
        return driver
    changes = {
        name: _as_setting(name, command, driver.settings.get(name))
        for name, command in commands.items()
        if name != "level_unit"
    }
    is_whole_level = not isinstance(commands.get("level", ""), str)  # it has its own unit
    if not is_whole_level:
        level = changes.setdefault("level", {"set": driver.settings["level"].set})
        command = level["set"].partition("{}")[0]
        unit = driver.settings["level"].set.partition("{}")[2]
        if "level_unit" in commands:
            unit = f" {commands['level_unit']}".rstrip()
        if {"level", "level_unit"} & commands.keys():
            level["set"] = f"{command}{{}}{unit}"
    content = _overlaid(driver.model_dump(exclude_defaults=True), {"settings": changes})
    return validate(Driver, content, Label("the plan's commands"))


def _as_setting(name: str, command: str | Mapping[str, str], replaced: Setting | None) -> Any:
    """Write one of a plan's commands as a driver's setting.

    A wrong one must stop the run, so it is optional only where the instrument may really lack it.
    """
    if not command:
        return ""
    setting = _without_header(command) | {"optional": name in ("level_offset", "level_limit")}
    has_own_unit = replaced and replaced.unit not in ("", PERCENT_OR_FRACTION)
    if has_own_unit and not isinstance(command, str):  # a whole one takes Hz, dBm or percent
        setting |= {"unit": "", "resolution": None}
    return setting
