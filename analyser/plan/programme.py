"""A plan worked out in full: its limit, its coupling and its points, checked before RF goes on."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from analyser.calibration.coupling import Coupling, read_coupling, to_limit_db
from analyser.core.errors import SettingError, as_sentence
from analyser.core.messages import Message
from analyser.core.units import FIELD, TERMINAL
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
    cases: tuple[Case, ...]

    def to_dbm(self, case: Case, level: float) -> float:
        return level - self.coupling.level_at_0_dbm(case.frequency_hz)

    def from_dbm(self, case: Case, level_dbm: float) -> float:
        return level_dbm + self.coupling.level_at_0_dbm(case.frequency_hz)

    def ceiling(self, case: Case) -> float:
        return self.from_dbm(case, self.plan.generator.max_level_dbm)

    @property
    def fingerprint(self) -> str:
        """Changes with anything that the plan's files or the standard's tables contribute."""
        points = [
            (
                c.frequency_hz,
                c.signal.name,
                c.limit and round(c.limit, 4),
                round(self.ceiling(c), 4),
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
        if self.limit.bands and tuning.system == "tv" and tuning.tuned_mhz is None and reaches_tv:
            return [Message("plan.no-channel")]
        return []


def work_out(plan: Plan, folder: Path, where: str) -> Programme:
    with as_sentence(where):
        limit = find_limit(plan.test.limit, folder)
        if limit.screening:
            raise SettingError.of("plan.is-screening")
        programme = Programme(
            plan=plan,
            folder=folder,
            limit=limit,
            cases=tuple(cases_of(plan.test, limit, tunings_of(plan.device, limit))),
            coupling=_coupling(plan, limit, folder),
        )
        _check_reach(programme)
        _check_wanted(programme)
    return programme


def _coupling(plan: Plan, limit: Limit, folder: Path) -> Coupling:
    settings = plan.coupling
    coupling, reads, ohms = Coupling((), (settings.level_at_0_dbm or 0.0,)), None, None
    if settings.table:
        path = folder / settings.table.replace("\\", "/")
        coupling, reads, ohms = read_coupling(path, limit.unit, settings.for_level, settings.at_dbm)
    if reads and settings.reads and reads != settings.reads:
        raise SettingError.of("coupling.reads-differs", reads=settings.reads, stated=reads)
    reads = reads or settings.reads
    if marks.OWN_LINE in limit.basis and limit.unit == TERMINAL and reads == "emf":
        raise SettingError.of("coupling.emf-against-terminal")
    if ohms and settings.ohms and ohms != settings.ohms:
        raise SettingError.of("coupling.ohms-differs", ohms=settings.ohms, stated=ohms)
    ohms = settings.ohms or (ohms if limit.unit != FIELD else None)
    own_ohms = plan.device.antenna_ohms if limit.internal else ohms or 50.0
    shift_db = to_limit_db(limit.unit, reads, ohms, own_ohms)
    return Coupling(coupling.frequencies_hz, tuple(level + shift_db for level in coupling.levels))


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
    needs = [
        (programme.to_dbm(c, c.limit), c.frequency_hz)
        for c in programme.cases
        if c.limit is not None
    ]
    if not needs:
        return
    most_dbm, frequency_hz = max(needs, key=lambda need: (need[0], -need[1]))
    if most_dbm > plan.generator.max_level_dbm + 1e-9:
        raise SettingError.of(
            "plan.over-ceiling",
            mhz=frequency_hz / 1e6,
            dbm=most_dbm,
            ceiling_dbm=plan.generator.max_level_dbm,
        )
    least_dbm, frequency_hz = min(needs)
    if least_dbm < LOWEST_DBM:
        raise SettingError.of("plan.under-floor", mhz=frequency_hz / 1e6, least_dbm=least_dbm)
