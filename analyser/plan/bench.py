"""bench.toml: the instruments, inputs and couplings that all samples share.

It has a plan's tables, apart from those on the sample, and a list of couplings in place of one. So
most of it is checked as the plans that are made from it.
"""

import copy
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from analyser.core.configuration import Configuration, comparable_name
from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.plan.keys import (
    MANUAL,
    SIMULATOR,
    GeneratorDbm,
    Keyword,
    Megahertz,
    OneOrMore,
    Polarisation,
    one_of,
)
from analyser.plan.particulars import FreeText, Particulars
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS
from analyser.tables.toml_file import Table, validate

BENCH_FILE = "bench.toml"
_VERSION = 1
"""The version of the file's format. Any other is refused with `plan.later-version`."""
SWEPT_TESTS = [name for name, limit in LIMITS.items() if not limit.screening]
TURNS_DEG = {"front": 0, "right": 90, "back": 180, "left": 270}
"""What shows each face to the antenna, on a turntable that turns clockwise as seen from above."""
_TABLES_OF_A_SAMPLE = ("device", "customer", "report", "laboratory")
_KEYS_OF_A_SAMPLE = {
    "test": (*Configuration._fields, "limit", "level", "start_mhz", "stop_mhz", "frequencies_mhz"),
    "audio": ("reference_dbfs",),
    "picture": ("corners",),
}
"""A bench may not have these, since they would then stand for every sample and every test."""
_UNUSED_SWEEP = {
    "test": {"limit": "cispr35-conducted", "frequencies_mhz": 1},
    "coupling": {"level_at_0_dbm": 140},
}
"""Completes a plan that is only for its monitors. It is never run."""
_RATIO_KEYS = ("criterion_db", "own_noise", "level_limit", "bandwidth_hz")


class BenchCoupling(Table):
    """One [[coupling]] table: what it serves, and besides these the keys of a plan's [coupling]."""

    model_config = ConfigDict(extra="allow")

    test: Annotated[str, Keyword, one_of(*SWEPT_TESTS)]
    port: FreeText = ""
    """A port's name, or a kind of port. With none, it serves every port that has no other."""
    polarisation: Polarisation | None = None
    start_mhz: Megahertz | None = None
    stop_mhz: Megahertz | None = None
    max_level_dbm: GeneratorDbm | None = None
    """It can only lower the generator's ceiling."""
    instruction: FreeText = ""
    """What the operator must connect."""
    switch: dict[str, Any] = Field(default_factory=dict)
    amplifier: dict[str, Any] = Field(default_factory=dict)
    """Settings for those instruments, which their drivers make."""

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value != ""}

    @property
    def is_selected_by_driver(self) -> bool:
        """Whether a switch or an amplifier changes over to it, with no help from the operator."""
        return bool(self.switch or self.amplifier) and not self.instruction


class _Couplings(Table):
    coupling: Annotated[list[BenchCoupling], OneOrMore, Field(min_length=1)]


class _Ceiling(Table):
    model_config = ConfigDict(extra="ignore")

    max_level_dbm: GeneratorDbm


class _Generator(Table):
    model_config = ConfigDict(extra="ignore")

    generator: _Ceiling


@dataclass(frozen=True, slots=True)
class BenchDescription:
    """A bench, from which each sample's plans are made."""

    tables: dict[str, Any]
    """A plan's tables, without its coupling."""
    couplings: list[BenchCoupling]
    ceiling_dbm: float

    def couplings_for(self, row: Configuration, port_kind: str) -> list[BenchCoupling]:
        """List a row's couplings, one for each band.

        Those for the port's own name go before those for its kind, and those before any for all.
        """
        of_test = [each for each in self.couplings if each.test == row.test]
        for port in map(comparable_name, (row.port, port_kind, "")):
            for polarisation in (row.polarisation, None):
                if fitting := [
                    each
                    for each in of_test
                    if (comparable_name(each.port), each.polarisation) == (port, polarisation)
                ]:
                    return fitting
        return []

    def plan_for(
        self, sample: Particulars, row: Configuration, coupling: BenchCoupling
    ) -> dict[str, Any]:
        """Give the content of the plan that sweeps one band of a row."""
        limit = LIMITS[row.test]
        plan = self._plan_of_sample(sample)
        test = plan["test"]
        stated = {key: value for key, value in row._asdict().items() if key != "test"}
        stated |= {"start_mhz": coupling.start_mhz, "stop_mhz": coupling.stop_mhz}
        test |= {"limit": row.test} | {key: value for key, value in stated.items() if value}
        if limit.listed:
            test.pop("step_percent", None)
        if limit.tunings_mhz:  # the standard sets them
            plan["device"].pop("channels", None)
            plan["device"].pop("tuned_mhz", None)
        if row.test == "field-audio":
            plan.pop("picture", None)
        if coupling.max_level_dbm is not None:
            plan["generator"]["max_level_dbm"] = min(coupling.max_level_dbm, self.ceiling_dbm)
        for name, values in (("switch", coupling.switch), ("amplifier", coupling.amplifier)):
            if values:
                table = plan.setdefault(name, {})
                table["set"] = table.get("set", {}) | values
        turntable = plan.pop("turntable", None)
        if turntable and row.face:
            front_deg = turntable.get("angle_deg", 0)
            is_number = isinstance(front_deg, int | float)  # if not, the plan refuses it
            angle_deg = front_deg + TURNS_DEG.get(row.face, 0) if is_number else [front_deg]
            plan["turntable"] = turntable | {"angle_deg": angle_deg}
        return plan | {"coupling": dict(coupling.model_extra or {})}

    def plan_for_watching(self, sample: Particulars) -> dict[str, Any]:
        """Give a plan of which only the monitors matter. They judge the sound with its tone on."""
        plan = self._plan_of_sample(sample)
        _judge_continuity(plan)
        monitors = {name: table for name, table in plan.items() if "source" in table}
        generator = {"resource": SIMULATOR if self.is_simulated else MANUAL, "max_level_dbm": 0}
        return {"device": plan["device"], "generator": generator, **monitors, **_UNUSED_SWEEP}

    @property
    def is_simulated(self) -> bool:
        """Whether its disturbance comes from the simulator."""
        return comparable_name(str(self.tables["generator"].get("resource"))) == SIMULATOR

    def _plan_of_sample(self, sample: Particulars) -> dict[str, Any]:
        """The bench's tables, as far as they apply to this sample, with its [device] table."""
        device = sample.device
        if not (device.name and device.kind):
            raise InputError.of("bench.needs-sample")
        plan: dict[str, Any] = {"test": {}} | copy.deepcopy(self.tables)
        tuning = {"channels": sample.scope.channels, "tuned_mhz": sample.scope.tuned_mhz}
        stated = {"name": device.name, "kind": device.kind, **tuning}
        plan["device"] = {key: value for key, value in stated.items() if value}
        kind = EUT_KINDS[device.kind]
        if not kind.has_picture:
            plan.pop("picture", None)
        if sample.scope.digital or not kind.system:  # no generator of ours makes its signal
            plan.pop("wanted", None)
        if sample.scope.digital:
            _judge_continuity(plan)
            plan["test"].setdefault("rule", "no-error")
            if self.is_simulated:
                plan.setdefault("simulator", {})["digital"] = True
        return plan


def _judge_continuity(plan: dict[str, Any]) -> None:
    """Have the sound judged with its tone on, unless a pilot shows its breaks."""
    sound = plan.get("audio")
    if sound and "pilot_hz" not in sound:
        kept = {key: value for key, value in sound.items() if key not in _RATIO_KEYS}
        plan["audio"] = kept | {"mode": "continuity"}


def bench_in(content: dict[str, Any]) -> BenchDescription:
    """Check what can be checked of a bench's file without a sample."""
    where = Label("the bench")
    tables = dict(content)
    version = tables.pop("version", _VERSION)
    if version != _VERSION:
        raise InputError.of(
            "plan.later-version", path=BENCH_FILE, version=repr(version), known=_VERSION
        )
    given = tables.pop("coupling", [])
    if isinstance(given, list):  # a row that was emptied on the page stays in the file
        given = [each for each in given if not isinstance(each, dict) or any(each.values())]
    for name, table in tables.items():
        if name in _TABLES_OF_A_SAMPLE or not isinstance(table, dict):
            raise InputError.of("bench.key-of-sample", key=name)
        for key in table.keys() & set(_KEYS_OF_A_SAMPLE.get(name, ())):
            raise InputError.of("bench.key-of-sample", key=f"{name}.{key}")
    ceiling_dbm = validate(_Generator, tables, where).generator.max_level_dbm
    couplings = validate(_Couplings, {"coupling": given}, where).coupling
    return BenchDescription(tables, couplings, ceiling_dbm)
