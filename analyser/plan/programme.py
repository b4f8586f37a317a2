"""A plan worked out in full: its limit, its coupling and its points, checked before RF goes on."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from analyser.calibration.coupling import Coupling
from analyser.calibration.coupling_record import CouplingRecord, is_linear
from analyser.core.errors import SettingError, as_sentence
from analyser.core.messages import Message
from analyser.instruments.connection import Connection, check_names
from analyser.instruments.driver_files import with_commands
from analyser.plan.coupling import coupler_of, coupling_of
from analyser.plan.instrument_tables import AccessorySettings
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.points import cases_of, tunings_of
from analyser.plan.schema import Plan
from analyser.plan.user_limit import at_level, find_limit
from analyser.standard import channels, marks
from analyser.standard.internal import Case
from analyser.standard.limits import Limit

MIN_GENERATOR_DBM = -110.0
"""The lowest level that is asked of a generator. Each that has a driver can set it.

A plan that needs less is refused with `plan.under-floor`.
"""
_ROUNDING_DB = 1e-9
"""A limit that needs just the ceiling is not refused for an error of rounding."""
_FINGERPRINT_DECIMALS = 4
"""Of each level in dB. Run files store the fingerprint, so this must not change."""
_LOWEST_TV_CHANNEL_EDGE_HZ = 47.75e6
"""Table 3 has no limit from 2 MHz under the tuned picture carrier, and DS-1's is 49.75 MHz."""


class RequiredLevel(NamedTuple):
    """The level that gives the limit at one frequency."""

    level_dbm: float
    frequency_hz: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Programme:
    """A plan, with all that its files and the standard's tables add to it.

    A level with no unit in its name is at the EUT, in the limit's unit. One in dBm is of forward
    power if the plan has a power meter, and otherwise the generator's.
    """

    plan: Plan
    folder: Path
    """Where the files that the plan names are."""
    limit: Limit
    coupling: Coupling
    """The level at the EUT for 0 dBm."""
    cases: tuple[Case, ...]
    """The points to measure, in order."""
    coupler: Coupling
    """What is added to the power meter's reading, in dB."""
    file_notes: tuple[str, ...] = ()
    """Messages about the parts of the coupling's and the coupler's tables that were not used."""
    record: CouplingRecord = field(default_factory=CouplingRecord)
    """What the coupling's table says of its calibration."""
    connections: Mapping[str, Connection] = field(default_factory=dict)
    """For each real instrument under remote control, by its table in the plan."""

    def to_dbm(self, case: Case, level: float) -> float:
        """Return the dBm that give this level at the EUT."""
        return level - self.coupling.level_at_0_dbm(case.frequency_hz)

    def from_dbm(self, case: Case, level_dbm: float) -> float:
        """Return the level at the EUT that these dBm give."""
        return level_dbm + self.coupling.level_at_0_dbm(case.frequency_hz)

    def ceiling(self, case: Case) -> float:
        """Return the highest level that the plan allows.

        With a power meter, the amplifier may allow less.
        """
        return self.from_dbm(case, self.ceiling_dbm)

    @property
    def ceiling_dbm(self) -> float:
        """The highest dBm that the plan allows. Infinite for forward power that has no cap."""
        meter = self.plan.power_meter
        if meter is None:
            return self.plan.generator.max_level_dbm
        return math.inf if meter.max_forward_dbm is None else meter.max_forward_dbm

    @property
    def max_gain_db(self) -> float | None:
        """The amplifier's greatest gain, if the plan states it."""
        return self.plan.amplifier.max_gain_db if self.plan.amplifier else None

    @property
    def required_levels(self) -> list[RequiredLevel]:
        """The level that gives the limit, at each point that has a limit."""
        return [
            RequiredLevel(self.to_dbm(case, case.limit), case.frequency_hz)
            for case in self.cases
            if case.limit is not None
        ]

    @property
    def fingerprint(self) -> str:
        """A hash that changes with anything that the plan's files or the standard's tables add."""
        points = [self._fingerprint_values(case) for case in self.cases]
        return hashlib.sha256(repr(points).encode("ascii")).hexdigest()

    def _fingerprint_values(self, case: Case) -> tuple[object, ...]:
        levels = [case.limit, self.from_dbm(case, self.plan.generator.max_level_dbm)]
        if self.plan.power_meter:
            levels.append(self.coupler.level_at_0_dbm(case.frequency_hz))
        rounded = [None if db is None else round(db, _FINGERPRINT_DECIMALS) for db in levels]
        return (case.frequency_hz, case.signal.name, *rounded)

    def basis(self) -> list[marks.Basis]:
        """Return every figure in use that is not simply in the standard's text."""
        tunings = dict.fromkeys(case.tuning for case in self.cases)
        used = [basis for tuning in tunings for basis in self.limit.basis_for(tuning)]
        standard_mhz = {channels.CHANNELS[name] for _, _, name in channels.BANDS.values()}
        has_other_tuning = any(tuning.tuned_mhz not in standard_mhz for tuning in tunings)
        if self.plan.device.channels and has_other_tuning:
            used.append(marks.CHANNELS)
        if any(case.signal.name == "C2" for case in self.cases):
            used.append(marks.SECOND_SOUND)
        if not self.limit.listed and not self.plan.test.frequencies_mhz:
            used.append(marks.STEPS)
        used.append(marks.DWELL)
        return list(dict.fromkeys(used))

    def notes(self) -> list[str]:
        """Return the diagnostics that are known before the run begins."""
        diagnostics = [*self.file_notes, *self.limit.notes]
        tuning = self.cases[0].tuning
        is_tv_without_channel = tuning.system == "tv" and tuning.tuned_mhz is None
        reaches_tv_band = max(case.frequency_hz for case in self.cases) > _LOWEST_TV_CHANNEL_EDGE_HZ
        if self.limit.bands and is_tv_without_channel and reaches_tv_band:
            diagnostics.append(Message("plan.no-channel"))
        if self.plan.power_meter is None:
            diagnostics.append(Message("proof.level-not-measured"))
            diagnostics += self._linearity_notes()  # with a meter, the run checks that itself
        return diagnostics

    def _linearity_notes(self) -> list[str]:
        """A reservation, if the amplifier failed its linearity step within the swept range."""
        swept_hz = [case.frequency_hz for case in self.cases]
        failed_hz = [
            frequency_hz
            for frequency_hz, rise_db in self.record.rises_db.items()
            if min(swept_hz) <= frequency_hz <= max(swept_hz) and not is_linear(rise_db)
        ]
        if not failed_hz:
            return []
        return [Message("coupling.not-linear", count=len(failed_hz), mhz=min(failed_hz) / 1e6)]


def build_programme(plan: Plan, folder: Path, where: str) -> Programme:
    """Build a plan's programme, and check that its bench can run it.

    `folder` holds the files that the plan names, and `where` names the plan in a message.
    """
    programme = uncalibrated_programme(plan, folder, where)
    with as_sentence(where):
        coupling, notes, record = coupling_of(plan, programme.limit, folder)
        file_notes = (*notes, *programme.file_notes)
        programme = replace(programme, coupling=coupling, record=record, file_notes=file_notes)
        _check_levels_reachable(programme)
        _check_wanted_signal(programme)
    return programme


def uncalibrated_programme(plan: Plan, folder: Path, where: str) -> Programme:
    """Build a programme with no coupling, for measuring the coupling. Its levels are plain dBm."""
    with as_sentence(where):
        limit = find_limit(plan.test.limit, folder)
        if plan.test.level:
            limit = at_level(limit, plan.test.level)
        if limit.screening:
            raise SettingError.of("plan.is-screening")
        cases = tuple(cases_of(plan.test, limit, tunings_of(plan.device, limit)))
        coupler, notes, _ = coupler_of(plan, folder)
        programme = Programme(
            plan=plan,
            folder=folder,
            limit=limit,
            cases=cases,
            coupling=Coupling((), (0.0,)),
            coupler=coupler,
            file_notes=tuple(notes),
            connections=_connections_of(plan, folder),
        )
        _check_power_meter(programme)
    return programme


def _connections_of(plan: Plan, folder: Path) -> dict[str, Connection]:
    """Read each driver that the plan names, and check the plan's settings against it."""
    connections = {}
    for table, settings in plan.instruments.items():
        connection = settings.connection(folder)
        if connection.driver:
            with_commands(connection.driver, connection.commands)
            if isinstance(settings, AccessorySettings):
                check_names(connection.driver, settings.all_bands)
        if settings.is_remote and not plan.simulated:
            connections[table] = connection
    return connections


def _check_power_meter(programme: Programme) -> None:
    """Refuse a power meter that cannot level every point."""
    plan = programme.plan
    if plan.power_meter is None:
        return
    signals = {case.signal for case in programme.cases}
    needs_second_source = any(signal.spread_hz or signal.video for signal in signals)
    if plan.generator.resource == MANUAL or needs_second_source:
        raise SettingError.of("meter.needs-one-generator")
    for case in programme.cases:
        try:
            programme.coupler.level_at_0_dbm(case.frequency_hz)
        except SettingError:
            raise SettingError.of("meter.outside-table", mhz=case.frequency_hz / 1e6) from None


def _check_wanted_signal(programme: Programme) -> None:
    """Refuse a wanted signal that a remotely controlled generator cannot make."""
    wanted = programme.plan.wanted
    if wanted is None or wanted.resource in (MANUAL, SIMULATOR):
        return
    tuning = programme.cases[0].tuning
    if tuning.stereo or tuning.system == "satellite":
        raise SettingError.of("plan.wanted-too-plain")
    if tuning.tuned_mhz is None:
        raise SettingError.of("plan.wanted-needs-frequency")


def _check_levels_reachable(programme: Programme) -> None:
    """Refuse a point outside the coupling's table, or a limit that needs too much or too little."""
    for case in programme.cases:
        programme.ceiling(case)  # raises outside the coupling table
    required = programme.required_levels
    if not required:
        return
    # Of equal levels, the message names the lowest frequency.
    highest = max(required, key=lambda each: (each.level_dbm, -each.frequency_hz))
    if highest.level_dbm > programme.ceiling_dbm + _ROUNDING_DB:
        raise _over_ceiling_error(programme, highest)
    lowest = min(required)
    if lowest.level_dbm < MIN_GENERATOR_DBM:
        raise SettingError.of(
            "plan.under-floor", mhz=lowest.frequency_hz / 1e6, least_dbm=lowest.level_dbm
        )


def _over_ceiling_error(programme: Programme, required: RequiredLevel) -> SettingError:
    """The error for a level over the ceiling. With a power meter it is about forward power."""
    mhz = required.frequency_hz / 1e6
    if programme.plan.power_meter:
        return SettingError.of(
            "plan.over-forward-ceiling",
            mhz=mhz,
            most_dbm=required.level_dbm,
            ceiling_dbm=programme.ceiling_dbm,
        )
    return SettingError.of(
        "plan.over-ceiling", mhz=mhz, dbm=required.level_dbm, ceiling_dbm=programme.ceiling_dbm
    )
