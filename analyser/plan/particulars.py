"""What a report says of the laboratory, the customer and the sample. No measurement reads it."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analyser.core.errors import InputError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Label, Message
from analyser.plan.keys import Keyword, Number, Ohms, OneOrMore, Text, one_of, text_from
from analyser.plan.sample_scope import Ports, SampleScope, Strike
from analyser.standard import marks
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.required import FAMILIES
from analyser.tables.text import file_description
from analyser.tables.toml_file import Table, read_toml, validate

_VERSION = 1
"""The version of the file's format. Any other is refused with `calibration.later-version`."""
_DATE = r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))"
_SINGLE_VALUED_KEYS = ("kind", "logo", "decision_rule", "standard")
"""These hold a keyword or a path, so differing values are never joined into one text."""
_MAX_HUMIDITY_PERCENT = 100
_BETWEEN_TEXTS = " / "
_FAMILY_BY_LIMIT = {"cispr35-radiated": "field", "cispr35-conducted": "voltage"}
"""Any other limit's family of tests is the first word of its name."""


def _parse_date(given: Any) -> date | None:
    """Read a date that has its year first, since 03/04/2026 is two different days."""
    if isinstance(given, datetime):
        return given.date()
    if isinstance(given, date):
        return given
    if given in ("", None):
        return None
    text = unicodedata.normalize("NFKC", str(given)).replace(" ", "")
    match = re.fullmatch(_DATE, text)
    if match is None:
        raise ValueError(Message("plan.bad-date", value=given))
    year, month, day = (int(part) for part in match.groups() if part)
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(Message("plan.bad-date", value=given)) from None


def _without_plus_or_minus(given: Any) -> Any:
    return re.sub(r"^\s*(±|\+/?-)", "", given) if isinstance(given, str) else given


def _split_at_commas(given: Any) -> Any:
    return re.findall(r"[^,，、;；\s]+", given) if isinstance(given, str) else given


_Family = Annotated[str, Keyword, one_of(*FAMILIES)]
_Figure = Annotated[str, Keyword, one_of(*marks.CONFIRMABLE)]
DecisionRule = Literal["simple", "guard-band"]
OptionalDate = Annotated[date | None, BeforeValidator(_parse_date)]
FreeText = Annotated[str, text_from(int, date)]
"""A text of the particulars. Where it is empty, the report has a blank to fill."""
NumberAsText = Annotated[str, text_from(int, float)]
"""A reading that is only printed, and so may also be a range such as "21 to 23"."""
UncertaintyDb = (
    Annotated[Number, Field(ge=0, le=30), BeforeValidator(_without_plus_or_minus)] | None
)
LossDb = Annotated[Number, Field(ge=0, le=200)] | None


class Identity(Table):
    """The keys of [device] that do not change the test."""

    model: FreeText = ""
    serial: FreeText = ""
    manufacturer: FreeText = ""
    condition: FreeText = ""
    received: OptionalDate = None


class Sample(Identity):
    """The [device] table, as a report needs it.

    An automatic report number hashes its `repr`, so a change to its name or fields renumbers them.
    """

    name: FreeText = ""
    kind: Annotated[str, Keyword, one_of(*EUT_KINDS)] | None = None


class Customer(Table):
    """The [customer] table: who ordered the test."""

    name: FreeText = ""
    address: FreeText = ""
    contact: FreeText = ""


class Laboratory(Customer):
    """The [laboratory] table: who made the test."""

    accreditation: FreeText = ""
    logo: FreeText = ""
    """The path of a picture."""


class ReportDetails(Table):
    """The [report] table: its number, the conditions of the test, and who signs."""

    number: FreeText = ""
    issued: OptionalDate = None
    place: FreeText = ""
    temperature_c: NumberAsText = ""
    humidity_percent: NumberAsText = ""
    tested_by: FreeText = ""
    reviewed_by: FreeText = ""
    approved_by: FreeText = ""
    deviations: Annotated[list[FreeText], OneOrMore] = Field(default_factory=list)
    photos: Annotated[list[Text], OneOrMore] = Field(default_factory=list)
    decision_rule: Annotated[DecisionRule | None, Keyword] = None


class Equipment(Table):
    """One [[equipment]] table: an instrument, and the dates of its calibration."""

    name: FreeText = ""
    model: FreeText = ""
    serial: FreeText = ""
    calibrated: OptionalDate = None
    due: OptionalDate = None
    families: Annotated[list[_Family], BeforeValidator(_split_at_commas)] = Field(
        default_factory=list
    )
    """The families of tests that it serves. With none, it serves all."""


class Climate(Table):
    """One [[climate]] table: the conditions during one family of tests."""

    test: Annotated[str, Keyword, one_of(*FAMILIES, "")] = ""
    temperature_c: NumberAsText = ""
    humidity_percent: NumberAsText = ""
    pressure_kpa: NumberAsText = ""


class Confirmation(Table):
    """The [confirmed] table: figures that someone has compared with the standard's own text."""

    by: FreeText = ""
    figures: Annotated[list[_Figure], BeforeValidator(_split_at_commas)] = Field(
        default_factory=list
    )

    @model_validator(mode="after")
    def _check_named(self) -> Self:
        if self.figures and not self.by.strip():
            raise ValueError(Message("dossier.confirmed-by-whom"))
        return self


class LevelUncertainty(Table):
    """The [uncertainty] table: the laboratory's expanded uncertainty (95 %) of the test level."""

    rf_level_db: UncertaintyDb = None
    """Serves each family of tests that has no figure below."""
    field_db: UncertaintyDb = None
    voltage_db: UncertaintyDb = None
    current_db: UncertaintyDb = None
    internal_db: UncertaintyDb = None
    screening_db: UncertaintyDb = None

    def for_limit_db(self, limit: str) -> float | None:
        """Return the uncertainty in dB for the limit of this name, or None if none is given."""
        is_file_name = "." in limit
        if is_file_name:
            return self.rf_level_db
        family = _FAMILY_BY_LIMIT.get(limit, limit.partition("-")[0])
        family_db = getattr(self, f"{family}_db", None)
        return self.rf_level_db if family_db is None else family_db


class ScreeningBench(Table):
    """The [screening] table: figures for the tables of readings that lack these columns."""

    matching_loss_db: LossDb = None
    clamp_loss_db: LossDb = None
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
    report: ReportDetails = ReportDetails()
    scope: SampleScope = SampleScope()
    ports: Ports = Ports()
    struck: Annotated[list[Strike], OneOrMore] = Field(default_factory=list)
    climate: Annotated[list[Climate], OneOrMore] = Field(default_factory=list)
    confirmed: Confirmation = Confirmation()

    @property
    def climate_fault(self) -> Message | None:
        """Say if a humidity is impossible. That is no error here, as a stored plan may have it."""
        texts = [self.report.humidity_percent, *(each.humidity_percent for each in self.climate)]
        for text in texts:
            whole_parts = re.findall(r"(\d+)(?:[.,]\d+)?", text)
            if any(float(each) > _MAX_HUMIDITY_PERCENT for each in whole_parts):
                return Message("dossier.climate", humidity=text)
        return None


def read_particulars(path: Path) -> Particulars:
    """Read the particulars in a lab.toml, a sample's file or a plan."""
    content = read_toml(path, Label("file of particulars"))
    if content.get("version", _VERSION) != _VERSION:
        raise InputError.of(
            "calibration.later-version", path=path, version=repr(content["version"]), known=_VERSION
        )
    return particulars_in(
        content, path.parent, file_description(Label("file of particulars"), path)
    )


def particulars_in(content: dict[str, Any], folder: Path, where: str) -> Particulars:
    """Check the particulars in a file's content, and join the paths of its pictures to `folder`.

    The other keys of a plan are ignored. `where` names the file in a message.
    """
    device = content.get("device")
    is_plan = "test" in content
    if is_plan and isinstance(device, dict):
        content = {key: content[key] for key in content.keys() & Particulars.model_fields}
        content["device"] = {key: device[key] for key in device.keys() & Sample.model_fields}
    particulars = validate(Particulars, content, where)
    logo = particulars.laboratory.logo
    if logo:
        logo = str(resolve_typed_path(folder, logo))
    photos = [str(resolve_typed_path(folder, photo)) for photo in particulars.report.photos]
    laboratory = particulars.laboratory.model_copy(update={"logo": logo})
    report = particulars.report.model_copy(update={"photos": photos})
    return particulars.model_copy(update={"laboratory": laboratory, "report": report})


def merge_particulars(sources: Iterable[Particulars], *, alike: bool = False) -> Particulars:
    """Merge particulars, so that a later value replaces an earlier one and lists add up.

    Sources that are `alike`, as the runs of one sample are, keep each of their differing texts.
    """
    tables: dict[str, Any] = {"equipment": [], "struck": [], "climate": []}
    for source in sources:
        tables["equipment"] += [item for item in source.equipment if item != Equipment()]
        tables["struck"] += source.struck
        tables["climate"] += source.climate
        for name, table in source:
            if isinstance(table, Table):
                _merge_into(tables.setdefault(name, {}), table, join_texts=alike)
    return Particulars.model_validate(tables)


def _merge_into(values: dict[str, Any], table: Table, *, join_texts: bool) -> None:
    """Merge a table into `values`. Lists are joined, and another value replaces the earlier one.

    An empty value replaces nothing. With `join_texts`, different texts are joined too, except those
    of `_SINGLE_VALUED_KEYS`.
    """
    for key, value in table:
        if isinstance(value, list):
            values[key] = list(dict.fromkeys([*values.get(key, ()), *value]))
        elif join_texts and isinstance(value, str) and key not in _SINGLE_VALUED_KEYS:
            texts = [*values.get(key, "").split(_BETWEEN_TEXTS), *value.split(_BETWEEN_TEXTS)]
            values[key] = _BETWEEN_TEXTS.join(dict.fromkeys(filter(None, texts)))
        elif value not in ("", None):
            values[key] = value
