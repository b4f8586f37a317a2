"""What a coupling table says of its own calibration: when, with what, and how linear it was."""

import re
from dataclasses import dataclass, field

from analyser.core.errors import InputError
from analyser.tables.columns import FrequencyTable
from analyser.tables.quantities import normalise_text, parse_quantity

LINEARITY_STEP_DB = 5.1
"""IEC 61000-4-3 and -4-6 raise the drive by this, which is the peak of 80 % AM: 20 lg 1.8."""
MIN_LINEAR_DB = 3.1
MAX_LINEAR_DB = 7.1
"""The power must then rise by between these two."""

_DATE_NAMES = r"(cal(ibration)? )?date|calibrated|(校准)?日期"
_PROBE_NAMES = r"(field )?probe|sensor|(场强)?探头"
_POLARISATION_NAMES = r"polari[sz]ation|pol\.?|极化(方向|方式)?"
_LINEARITY_NAMES = r"linearity step \(db\)"
_WORDS_BY_POLARISATION = {"horizontal": r"h|hor.*|水平.*", "vertical": r"v|ver.*|垂直.*"}


def is_linear(rise_db: float) -> bool:
    """Whether the power rose as it must for `LINEARITY_STEP_DB` more drive."""
    return MIN_LINEAR_DB <= rise_db <= MAX_LINEAR_DB


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingRecord:
    """Each text is empty if the table does not give it."""

    date: str = ""
    probe: str = ""
    polarisation: str = ""
    """"horizontal" or "vertical", or else the table's own words."""
    rises_db: dict[int, float] = field(default_factory=dict)
    """The result of the linearity step, at each frequency where it was made."""


def take_record(table: FrequencyTable) -> CouplingRecord:
    """Read these facts from their columns, or from lines such as "Polarisation: vertical"."""
    date = table.take_fact(_DATE_NAMES).removesuffix(" 00:00:00")  # as a workbook gives a date
    probe = table.take_fact(_PROBE_NAMES)
    polarisation = table.take_fact(_POLARISATION_NAMES)
    for name, words in _WORDS_BY_POLARISATION.items():
        if ";" not in polarisation and re.fullmatch(words, normalise_text(polarisation)):
            polarisation = name
    cells = table.take_cells(_LINEARITY_NAMES)
    rises_db = {}
    for line, frequency_hz, cell in zip(table.lines, table.frequencies_hz(), cells, strict=False):
        try:
            if cell:
                rises_db[frequency_hz] = parse_quantity(cell).value
        except ValueError:
            raise InputError.of("coupling.bad-linearity", line=line, where=table.where) from None
    return CouplingRecord(date=date, probe=probe, polarisation=polarisation, rises_db=rises_db)
