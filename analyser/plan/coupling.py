"""A plan's coupling, in the terms of its limit and of the place at which its level is set."""

from collections.abc import Sequence
from pathlib import Path

from analyser.calibration.coupling import Coupling, to_limit_db
from analyser.calibration.coupling_table import CouplingTable, read_coupler, read_coupling
from analyser.core.errors import SettingError
from analyser.core.files import beside
from analyser.core.units import FIELD, TERMINAL
from analyser.plan.schema import Plan
from analyser.standard import marks
from analyser.standard.limits import Limit


def coupling_of(plan: Plan, limit: Limit, folder: Path) -> tuple[Coupling, Sequence[str]]:
    settings, metered = plan.coupling, plan.power_meter is not None
    table = CouplingTable(coupling=Coupling((), (settings.level_at_0_dbm or 0.0,)))
    if settings.table:
        path = beside(folder, settings.table)
        table = read_coupling(
            path, limit.unit, settings.for_level, settings.at_dbm, forward=metered
        )
    coupling, reads, ohms = table.coupling, table.reads, table.ohms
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
    if table.power and settings.power and table.power != settings.power:
        raise SettingError.of("coupling.power-differs", power=settings.power, stated=table.power)
    # A generator's level that was taken for forward power would under-test by the whole gain.
    usual = "forward" if plan.simulated and metered else "generator"
    forward = (table.power or settings.power or usual) == "forward"
    if forward != metered:
        if (gain_db := settings.amplifier_gain_db) is None:
            if metered:
                raise SettingError.of("coupling.needs-forward")
            raise SettingError.of("coupling.needs-meter")
        shift_db += gain_db if forward else -gain_db
    elif settings.amplifier_gain_db is not None and not metered:
        raise SettingError.of("coupling.spare-gain")
    levels = tuple(level + shift_db for level in coupling.levels)
    return Coupling(coupling.frequencies_hz, levels), table.notes


def coupler_of(plan: Plan, folder: Path) -> tuple[Coupling, Sequence[str]]:
    """With both a table and offset_db, as for a further attenuator, the two add up."""
    meter = plan.power_meter
    offset_db = (meter.offset_db if meter else None) or 0.0
    if meter is None or meter.table is None:
        return Coupling((), (offset_db,)), ()
    losses, notes = read_coupler(beside(folder, meter.table))
    return Coupling(losses.frequencies_hz, tuple(db + offset_db for db in losses.levels)), notes
