"""What a report says of the laboratory, the customer and the sample. No measurement reads it."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from analyser.core.errors import InputError
from analyser.core.files import beside
from analyser.core.messages import Label, Message
from analyser.plan.keys import Listed, Number, Ohms, Text, Word, one_of
from analyser.standard.criteria import KINDS
from analyser.tables.text import named
from analyser.tables.toml_file import Table, read_toml, validate

_VERSION = 1
_SINGLE = ("kind", "logo", "decision_rule")
DecisionRule = Literal["simple", "guard-band"]


def _date(given: Any) -> Any:
    """Only with the year first, since 03/04/2026 is two different days."""
    if isinstance(given, date) or given in ("", None):
        return given.date() if isinstance(given, datetime) else given or None
    typed = unicodedata.normalize("NFKC", str(given)).replace(" ", "")
    found = re.fullmatch(r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))", typed)
    try:
        return date(*(int(part) for part in (found.groups() if found else ()) if part))
    except (TypeError, ValueError):
        raise ValueError(Message("plan.bad-date", value=given)) from None


def _text_of(*kinds: type) -> BeforeValidator:
    return BeforeValidator(lambda given: str(given) if type(given) in kinds else given)


Day = Annotated[date | None, BeforeValidator(_date)]
Words = Annotated[str, _text_of(int, date)]
"""Empty is a blank to fill."""
Reading = Annotated[str, _text_of(int, float)]
Decibels = Annotated[Number, Field(ge=0, le=30)] | None
Loss = Annotated[Number, Field(ge=0, le=200)] | None


class Identity(Table):
    """The keys of [device] that do not change the test."""

    model: Words = ""
    serial: Words = ""
    manufacturer: Words = ""
    condition: Words = ""
    received: Day = None


class Sample(Identity):
    name: Words = ""
    kind: Annotated[str, Word, one_of(*KINDS)] | None = None


class Customer(Table):
    name: Words = ""
    address: Words = ""
    contact: Words = ""


class Laboratory(Customer):
    accreditation: Words = ""
    logo: Words = ""


class Issue(Table):
    """The [report] table."""

    number: Words = ""
    issued: Day = None
    place: Words = ""
    temperature_c: Reading = ""
    humidity_percent: Reading = ""
    tested_by: Words = ""
    approved_by: Words = ""
    deviations: Annotated[list[Words], Listed] = Field(default_factory=list)
    photos: Annotated[list[Text], Listed] = Field(default_factory=list)
    decision_rule: Annotated[DecisionRule | None, Word] = None


class Equipment(Table):
    name: Words = ""
    model: Words = ""
    serial: Words = ""
    calibrated: Day = None
    due: Day = None


class LevelUncertainty(Table):
    """Expanded, for 95 %. `rf_level_db` serves each family of tests that has none of its own."""

    rf_level_db: Decibels = None
    field_db: Decibels = None
    voltage_db: Decibels = None
    current_db: Decibels = None
    internal_db: Decibels = None
    screening_db: Decibels = None

    def of_test(self, limit: str) -> float | None:
        family = {"cispr35-radiated": "field", "cispr35-conducted": "voltage"}.get(limit, limit)
        own = getattr(self, f"{family.partition('-')[0]}_db", None)
        return self.rf_level_db if own is None or "." in limit else own


class ScreeningBench(Table):
    """For tables of readings that lack these columns."""

    matching_loss_db: Loss = None
    clamp_loss_db: Loss = None
    ohms: Ohms | None = None


class Particulars(Table):
    """A lab.toml, or a file for one sample. Either may have any of these tables."""

    version: int = _VERSION
    laboratory: Laboratory = Laboratory()
    uncertainty: LevelUncertainty = LevelUncertainty()
    screening: ScreeningBench = ScreeningBench()
    equipment: list[Equipment] = Field(default_factory=list)
    device: Sample = Sample()
    customer: Customer = Customer()
    report: Issue = Issue()


def read_particulars(path: Path) -> Particulars:
    """From a plan too."""
    content = read_toml(path, Label("file of particulars"))
    if content.get("version", _VERSION) != _VERSION:
        raise InputError.of(
            "calibration.later-version", path=path, version=repr(content["version"]), known=_VERSION
        )
    return particulars_in(content, path.parent, named(Label("file of particulars"), path))


def particulars_in(content: dict[str, Any], folder: Path, where: str) -> Particulars:
    """The names of its pictures are joined to `folder`."""
    if "test" in content and isinstance(device := content.get("device"), dict):
        content = {key: content[key] for key in content.keys() & Particulars.model_fields}
        content["device"] = {key: device[key] for key in device.keys() & Sample.model_fields}
    given = validate(Particulars, content, where)
    logo, photos = given.laboratory.logo, given.report.photos
    return given.model_copy(
        update={
            "laboratory": given.laboratory.model_copy(
                update={"logo": logo and str(beside(folder, logo))}
            ),
            "report": given.report.model_copy(
                update={"photos": [str(beside(folder, photo)) for photo in photos]}
            ),
        }
    )


def merged(sources: Iterable[Particulars], *, alike: bool = False) -> Particulars:
    """A later value replaces an earlier one, and lists add up.

    Sources that are `alike`, as the runs of one sample are, keep each of their differing texts.
    """
    tables: dict[str, Any] = {"equipment": []}
    for source in sources:
        tables["equipment"] += [each for each in source.equipment if each != Equipment()]
        for name, table in source:
            for key, value in table if isinstance(table, Table) else ():
                own = tables.setdefault(name, {})
                if isinstance(value, list):
                    own[key] = list(dict.fromkeys([*own.get(key, ()), *value]))
                elif alike and isinstance(value, str) and key not in _SINGLE:
                    parts = [*own.get(key, "").split(" / "), *value.split(" / ")]
                    own[key] = " / ".join(dict.fromkeys(filter(None, parts)))
                elif value not in ("", None):
                    own[key] = value
    return Particulars.model_validate(tables)
