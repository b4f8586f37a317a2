"""Reads a field probe's correction factors, as its calibration certificate lists them."""

from pathlib import Path

from analyser.calibration.coupling import Coupling
from analyser.calibration.coupling_columns import header_has, only_column
from analyser.calibration.coupling_table import by_frequency
from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.units import to_db
from analyser.tables.columns import FrequencyTable
from analyser.tables.quantities import Unit

_FACTOR_WORDS = r"corr|factor|\bcf\b|\bk\b|修正|校准因子|校正|系数|因子"
"""A "deviation" or an "error" has the opposite sign, and is not taken."""
_UNCERTAINTY_WORDS = r"uncert|不确定|coverage|包含因子"
_MAX_CORRECTION_DB = 12.0
"""No probe is off by more within its band, so a larger value is in some other unit."""


def read_probe_factors(path: Path) -> Coupling:
    """Read the dB to add to a probe's reading. A factor with no unit multiplies the field."""
    table = FrequencyTable(path, Label("table of correction factors"))
    frequencies_hz = table.frequencies_hz()
    named = [
        column
        for column in table.value_columns
        if header_has(column, _FACTOR_WORDS) and not header_has(column, _UNCERTAINTY_WORDS)
    ]
    # A certificate may give each factor both ways.
    in_db = [column for column in named if column.kind == "ratio"]
    column = only_column(table, in_db or named, Label("correction factor"))
    if column is None:
        raise InputError.of("probe.no-factors", where=table.where)
    values = table.values(column, "dB", "ratio", Unit("ratio", offset_db=0))
    corrections_db = values if in_db else [to_db(factor) for factor in values]
    for line, correction_db in zip(table.lines, corrections_db, strict=True):
        if abs(correction_db) > _MAX_CORRECTION_DB:
            raise InputError.of("probe.unlikely-factor", line=line, where=table.where)
    return by_frequency(table, frequencies_hz, corrections_db)
