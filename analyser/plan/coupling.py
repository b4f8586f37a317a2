"""Works out a plan's coupling: the level at the EUT, in the limit's terms, for 0 dBm.

The 0 dBm are of forward power if the plan has a power meter, and otherwise the generator's.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from analyser.calibration.coupler_table import read_coupler
from analyser.calibration.coupling import Coupling, to_limit_db
from analyser.calibration.coupling_record import CouplingRecord
from analyser.calibration.coupling_table import CouplingTable, read_coupling
from analyser.core.errors import SettingError
from analyser.core.files import resolve_typed_path
from analyser.core.units import FIELD, TERMINAL
from analyser.plan.schema import Plan
from analyser.standard import marks
from analyser.standard.limits import Limit

_USUAL_SYSTEM_OHMS = 50.0
"""The impedance if neither the plan nor the table gives one: that of usual RF instruments."""


class LoadedCoupling(NamedTuple):
    """A coupling, with any messages about the parts of its file that were not used."""

    coupling: Coupling
    notes: Sequence[str]
    record: CouplingRecord = CouplingRecord()


def coupling_of(plan: Plan, limit: Limit, folder: Path) -> LoadedCoupling:
    """Return the plan's coupling. Raises SettingError if its keys and its table disagree."""
    table = _coupling_table(plan, limit, folder)
    planned = plan.test.polarisation
    stated = table.record.polarisation
    if planned and stated and planned != stated:
        raise SettingError.of("coupling.polarisation-differs", planned=planned, stated=stated)
    shift_db = _voltage_shift_db(plan, limit, table) + _amplifier_shift_db(plan, table)
    levels = tuple(level + shift_db for level in table.coupling.levels)
    return LoadedCoupling(
        Coupling(table.coupling.frequencies_hz, levels), table.notes, table.record
    )


def _coupling_table(plan: Plan, limit: Limit, folder: Path) -> CouplingTable:
    """Read the table that the plan names, or make one from its single level."""
    settings = plan.coupling
    if settings.made_up and not plan.simulated:
        raise SettingError.of("coupling.made-up")
    if not settings.table:
        return CouplingTable(coupling=Coupling((), (settings.level_at_0_dbm or 0.0,)))
    path = resolve_typed_path(folder, settings.table)
    has_meter = plan.power_meter is not None
    return read_coupling(path, limit.unit, settings.for_level, settings.at_dbm, forward=has_meter)


def _voltage_shift_db(plan: Plan, limit: Limit, table: CouplingTable) -> float:
    """Return what converts a voltage as it was measured to the limit's voltage and impedance."""
    settings = plan.coupling
    if table.reads and settings.reads and table.reads != settings.reads:
        raise SettingError.of("coupling.reads-differs", reads=settings.reads, stated=table.reads)
    reads = table.reads or settings.reads
    if marks.USER_LINE in limit.basis and limit.unit == TERMINAL and reads == "emf":
        raise SettingError.of("coupling.emf-against-terminal")
    if table.ohms and settings.ohms and table.ohms != settings.ohms:
        raise SettingError.of("coupling.ohms-differs", ohms=settings.ohms, stated=table.ohms)
    measured_ohms = settings.ohms
    if measured_ohms is None and limit.unit != FIELD:
        measured_ohms = table.ohms
    limit_ohms = measured_ohms or _USUAL_SYSTEM_OHMS
    if limit.internal:
        limit_ohms = plan.device.antenna_ohms
    return to_limit_db(limit.unit, reads, measured_ohms, limit_ohms)


def _amplifier_shift_db(plan: Plan, table: CouplingTable) -> float:
    """Return what carries the coupling across the amplifier, to where the run sets its level."""
    has_meter = plan.power_meter is not None
    gain_db = plan.coupling.amplifier_gain_db
    if _is_for_forward_power(plan, table) == has_meter:
        if gain_db is not None and not has_meter:
            raise SettingError.of("coupling.spare-gain")
        return 0.0
    if gain_db is None:
        if has_meter:
            raise SettingError.of("coupling.needs-forward")
        raise SettingError.of("coupling.needs-meter")
    return -gain_db if has_meter else gain_db


def _is_for_forward_power(plan: Plan, table: CouplingTable) -> bool:
    """Return whether the coupling's dBm were measured after the amplifier.

    On a real bench that must be stated: a generator's level that was taken for forward power
    would under-test by the whole gain.
    """
    planned = plan.coupling.power
    if table.power and planned and table.power != planned:
        raise SettingError.of("coupling.power-differs", power=planned, stated=table.power)
    if stated := table.power or planned:
        return stated == "forward"
    return plan.simulated and plan.power_meter is not None


def coupler_of(plan: Plan, folder: Path) -> LoadedCoupling:
    """Return the directional coupler's loss in dB, which is added to the power meter's reading.

    With both a table and offset_db, as for a further attenuator, the two add up.
    """
    meter = plan.power_meter
    if meter is None:
        return LoadedCoupling(Coupling((), (0.0,)), ())
    offset_db = meter.offset_db or 0.0
    if meter.table is None:
        return LoadedCoupling(Coupling((), (offset_db,)), ())
    path = resolve_typed_path(folder, meter.table)
    return LoadedCoupling(*read_coupler(path, offset_db, meter.column))
