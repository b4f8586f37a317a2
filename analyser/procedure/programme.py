"""A plan worked out in full: its limit, its coupling and its points, checked before RF goes on."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analyser.audio.readings import Mode
from analyser.calibration.coupling import Coupling, read_coupling, to_limit_db
from analyser.core.errors import InputError
from analyser.core.units import FIELD, TERMINAL
from analyser.procedure.cases import cases_of, tunings_of
from analyser.procedure.own_limit import find_limit
from analyser.procedure.plan import MANUAL, SIMULATOR, USUAL_CAMERA_DELAY_S, Plan, load_plan
from analyser.standard import channels, marks
from analyser.standard.criteria import KINDS
from analyser.standard.internal import Case
from analyser.standard.limits import Limit
from analyser.tables.toml_file import validate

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
    def criterion_db(self) -> float:
        chosen = self.plan.audio.criterion_db if self.plan.audio else None
        usual = self.limit.criterion_db or KINDS[self.plan.device.kind].criterion_db
        return usual if chosen is None else chosen

    @property
    def mode(self) -> Mode:
        """A signal at the antenna makes a beat, which misses 1 kHz."""
        chosen = self.plan.audio.mode if self.plan.audio else None
        return chosen or ("band" if self.limit.internal else "selective")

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
            marks.BAND_PASS: plan.audio and self.mode == "band",
            marks.WEIGHTING: plan.audio and self.mode == "weighted",
            marks.OWN_NOISE: plan.audio and plan.audio.own_noise,
            marks.OWN_CRITERION: plan.audio and plan.audio.criterion_db is not None,
            marks.OWN_DISTANCE: plan.picture and plan.picture.heights_away != 6,
        }
        return list(dict.fromkeys([*found, *(basis for basis, used in conditions.items() if used)]))

    def notes(self) -> list[str]:
        found = []
        tuning = self.cases[0].tuning
        reaches_tv = max(case.frequency_hz for case in self.cases) > 47.75e6
        if self.limit.bands and tuning.system == "tv" and tuning.tuned_mhz is None and reaches_tv:
            found.append("No channel is given, so the tuned channel is not left out of the limit.")
        if self.plan.picture is None and KINDS[self.plan.device.kind].has_picture:
            found.append("The plan has no [picture], so the picture is not judged.")
        if self.plan.audio is None:
            found.append("The plan has no [audio], so the sound is not judged.")
        if self.limit.internal and self.plan.audio and self.mode == "selective":
            found.append("The selective reading misses beats, so it can pass a set that whistles.")
        return found

    def expected_s(self, *, searching: bool) -> float:
        """For a set that passes; or with a search at each point."""
        test, audio, picture = self.plan.test, self.plan.audio, self.plan.picture
        camera_s = (picture.delay_s or USUAL_CAMERA_DELAY_S) if picture else 0
        delay_s = max(camera_s, (audio.delay_s or 0) if audio else 0)
        probe_s = test.settle_s + test.dwell_s + 0.05 + delay_s
        search_s = 4 * probe_s * (bool(audio) + bool(picture))
        searched = [searching or test.search == "always" or c.limit is None for c in self.cases]
        return 10 + len(self.cases) * probe_s + sum(searched) * search_s


def load_programme(path: Path) -> Programme:
    return work_out(load_plan(path), path.parent, f'the plan "{path}"')


def at_one_frequency(plan: Plan, folder: Path, mhz: float, **tables: Any) -> Programme:
    """`tables` replace those of the plan."""
    content = plan.model_dump(exclude_none=True) | tables
    ranged = dict.fromkeys(("start_mhz", "stop_mhz", "step_percent"))
    content["test"] |= ranged | {"frequencies_mhz": [mhz], "sensitive_mhz": [], "refine_dips": 0}
    where = f"the plan at --mhz {mhz:g}"
    return work_out(validate(Plan, content, where), folder, where)


def work_out(plan: Plan, folder: Path, where: str = "the plan") -> Programme:
    try:
        limit = find_limit(plan.test.limit, folder)
        if limit.screening:
            raise InputError(
                "screening needs an RF receiver (give its readings to `analyser screening`)"
            )
        programme = Programme(
            plan=plan,
            folder=folder,
            limit=limit,
            cases=tuple(cases_of(plan.test, limit, tunings_of(plan.device, limit))),
            coupling=_coupling(plan, limit, folder),
        )
        _check_reach(programme)
        _check_wanted(programme)
    except InputError as error:
        if str(error).endswith("."):  # already a whole sentence, about another file
            raise
        raise InputError(f"In {where}, {error}.") from None
    return programme


def _coupling(plan: Plan, limit: Limit, folder: Path) -> Coupling:
    settings = plan.coupling
    coupling, reads, ohms = Coupling((), (settings.level_at_0_dbm or 0.0,)), None, None
    if settings.table:
        path = folder / settings.table.replace("\\", "/")
        coupling, reads, ohms = read_coupling(path, limit.unit, settings.for_level, settings.at_dbm)
    if reads and settings.reads and reads != settings.reads:
        raise InputError(f'reads is "{settings.reads}", but the table says {reads} (correct one)')
    reads = reads or settings.reads
    if marks.OWN_LINE in limit.basis and limit.unit == TERMINAL and reads == "emf":
        raise InputError(
            "the coupling is an e.m.f., and the limit line does not say that it is one (add "
            '"e.m.f." to its header, or give the coupling as a terminal voltage)'
        )
    if ohms and settings.ohms and ohms != settings.ohms:
        raise InputError(f"ohms is {settings.ohms:g}, but the table says {ohms:g} (correct one)")
    ohms = settings.ohms or (ohms if limit.unit != FIELD else None)
    own_ohms = plan.device.antenna_ohms if limit.internal else ohms or 50.0
    shift_db = to_limit_db(limit.unit, reads, ohms, own_ohms)
    return Coupling(coupling.frequencies_hz, tuple(level + shift_db for level in coupling.levels))


def _check_wanted(programme: Programme) -> None:
    wanted, tuning = programme.plan.wanted, programme.cases[0].tuning
    if wanted is None or wanted.resource in (MANUAL, SIMULATOR):
        return
    if tuning.stereo or tuning.system == "satellite":
        raise InputError(
            "a plain generator cannot make a stereo or satellite signal (remove wanted.resource, "
            "and you will be asked to set it)"
        )
    if tuning.tuned_mhz is None:
        raise InputError("the wanted generator needs a frequency (add tuned_mhz or channels)")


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
        raise InputError(
            f"the limit at {frequency_hz / 1e6:g} MHz needs {most_dbm:.1f} dBm, over max_level_dbm "
            f"of {plan.generator.max_level_dbm:g} (add an amplifier, or raise the ceiling if that "
            "is safe)"
        )
    least_dbm, frequency_hz = min(needs)
    if least_dbm < LOWEST_DBM:
        raise InputError(
            f"the limit at {frequency_hz / 1e6:g} MHz needs only {least_dbm:.1f} dBm, which few "
            "generators can set (add an attenuator, and count it in the coupling)"
        )
