"""A plan worked out in full: its limit, its coupling and its points, checked before RF goes on."""

import hashlib
import math
from dataclasses import dataclass, replace
from pathlib import Path

from analyser.calibration.coupling import Coupling
from analyser.core.errors import SettingError, as_sentence
from analyser.core.messages import Message
from analyser.plan.coupling import coupler_of, coupling_of
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.own_limit import find_limit
from analyser.plan.points import cases_of, tunings_of
from analyser.plan.schema import Plan
from analyser.standard import channels, marks
from analyser.standard.internal import Case
from analyser.standard.limits import Limit

LOWEST_DBM = -110.0  # which every generator in the table can set


@dataclass(frozen=True, slots=True, kw_only=True)
class Programme:
    plan: Plan
    folder: Path
    """Where the files that the plan names are."""
    limit: Limit
    coupling: Coupling
    """For forward power if the plan has a power meter, and otherwise for the generator's level."""
    cases: tuple[Case, ...]
    coupler: Coupling
    """What is added to the power meter's reading, in dB."""
    file_notes: tuple[str, ...] = ()

    def to_dbm(self, case: Case, level: float) -> float:
        return level - self.coupling.level_at_0_dbm(case.frequency_hz)

    def from_dbm(self, case: Case, level_dbm: float) -> float:
        return level_dbm + self.coupling.level_at_0_dbm(case.frequency_hz)

    def ceiling(self, case: Case) -> float:
        """The highest level that the plan allows. With a meter, the amplifier may allow less."""
        return self.from_dbm(case, self.ceiling_dbm)

    @property
    def ceiling_dbm(self) -> float:
        if (meter := self.plan.power_meter) is None:
            return self.plan.generator.max_level_dbm
        return math.inf if meter.max_forward_dbm is None else meter.max_forward_dbm

    @property
    def needs_dbm(self) -> list[tuple[float, int]]:
        """What the limit takes at each frequency."""
        return [
            (self.to_dbm(c, c.limit), c.frequency_hz) for c in self.cases if c.limit is not None
        ]

    @property
    def fingerprint(self) -> str:
        """Changes with anything that the plan's files or the standard's tables contribute."""
        points = [
            (
                c.frequency_hz,
                c.signal.name,
                c.limit and round(c.limit, 4),
                round(self.from_dbm(c, self.plan.generator.max_level_dbm), 4),
                *(
                    [round(self.coupler.level_at_0_dbm(c.frequency_hz), 4)]
                    if self.plan.power_meter
                    else []
                ),
            )
            for c in self.cases
        ]
        return hashlib.sha256(repr(points).encode("ascii")).hexdigest()

    def basis(self) -> list[marks.Basis]:
        """Every figure in use that is not simply in the standard's text."""
        plan = self.plan
        tunings = dict.fromkeys(case.tuning for case in self.cases)
        found = [each for tuning in tunings for each in self.limit.basis_for(tuning)]
        named = {channels.CHANNELS[name] for _, _, name in channels.BANDS.values()}
        conditions = {
            marks.CHANNELS: plan.device.channels and {t.tuned_mhz for t in tunings} - named,
            marks.SECOND_SOUND: any(case.signal.name == "C2" for case in self.cases),
            marks.STEPS: not self.limit.listed and not plan.test.frequencies_mhz,
            marks.DWELL: True,
        }
        return list(dict.fromkeys([*found, *(basis for basis, used in conditions.items() if used)]))

    def notes(self) -> list[str]:
        tuning = self.cases[0].tuning
        reaches_tv = max(case.frequency_hz for case in self.cases) > 47.75e6
        found = [*self.file_notes, *self.limit.notes]
        if self.limit.bands and tuning.system == "tv" and tuning.tuned_mhz is None and reaches_tv:
            found.append(Message("plan.no-channel"))
        if self.plan.power_meter is None:
            found.append(Message("proof.level-not-measured"))
        return found


def work_out(plan: Plan, folder: Path, where: str) -> Programme:
    programme = uncalibrated(plan, folder, where)
    with as_sentence(where):
        coupling, notes = coupling_of(plan, programme.limit, folder)
        programme = replace(
            programme, coupling=coupling, file_notes=(*notes, *programme.file_notes)
        )
        _check_reach(programme)
        _check_wanted(programme)
    return programme


def uncalibrated(plan: Plan, folder: Path, where: str) -> Programme:
    """For measuring the coupling. Its levels are plain dBm."""
    with as_sentence(where):
        limit = find_limit(plan.test.limit, folder)
        if limit.screening:
            raise SettingError.of("plan.is-screening")
        cases = tuple(cases_of(plan.test, limit, tunings_of(plan.device, limit)))
        coupler, notes = coupler_of(plan, folder)
        programme = Programme(
            plan=plan,
            folder=folder,
            limit=limit,
            cases=cases,
            coupling=Coupling((), (0.0,)),
            coupler=coupler,
            file_notes=tuple(notes),
        )
        _check_meter(programme)
    return programme


def _check_meter(programme: Programme) -> None:
    if programme.plan.power_meter is None:
        return
    signals = {case.signal for case in programme.cases}
    if programme.plan.generator.resource == MANUAL or any(s.spread_hz or s.video for s in signals):
        raise SettingError.of("meter.needs-one-generator")
    for case in programme.cases:
        try:
            programme.coupler.level_at_0_dbm(case.frequency_hz)
        except SettingError:
            raise SettingError.of("meter.outside-table", mhz=case.frequency_hz / 1e6) from None


def _check_wanted(programme: Programme) -> None:
    wanted, tuning = programme.plan.wanted, programme.cases[0].tuning
    if wanted is None or wanted.resource in (MANUAL, SIMULATOR):
        return
    if tuning.stereo or tuning.system == "satellite":
        raise SettingError.of("plan.wanted-too-plain")
    if tuning.tuned_mhz is None:
        raise SettingError.of("plan.wanted-needs-frequency")


def _check_reach(programme: Programme) -> None:
    plan = programme.plan
    for case in programme.cases:
        programme.ceiling(case)  # raises outside the coupling table
    if not (needs := programme.needs_dbm):
        return
    most_dbm, frequency_hz = max(needs, key=lambda need: (need[0], -need[1]))
    if plan.power_meter and most_dbm > programme.ceiling_dbm + 1e-9:
        raise SettingError.of(
            "plan.over-forward-ceiling",
            mhz=frequency_hz / 1e6,
            most_dbm=most_dbm,
            ceiling_dbm=programme.ceiling_dbm,
        )
    if most_dbm > programme.ceiling_dbm + 1e-9:
        raise SettingError.of(
            "plan.over-ceiling",
            mhz=frequency_hz / 1e6,
            dbm=most_dbm,
            ceiling_dbm=plan.generator.max_level_dbm,
        )
    least_dbm, frequency_hz = min(needs)
    if least_dbm < LOWEST_DBM:
        raise SettingError.of("plan.under-floor", mhz=frequency_hz / 1e6, least_dbm=least_dbm)
