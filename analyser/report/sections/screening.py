"""A screening test's part of a report."""

from collections.abc import Iterator
from pathlib import Path

from analyser.core.messages import Say
from analyser.report.content import BLANK, Block, Heading, StatusText, Table
from analyser.report.sections.cells import SCREENING_HEADERS, screening_cells
from analyser.standard.screening import Screening


def details(
    path: Path, screening: Screening, uncertainty_db: float | None, say: Say
) -> Iterator[Block]:
    """Yield the results, and what is known of the test. A table of readings gives no date."""
    rows = [
        [mhz, screening_db, say(limit), StatusText(say(verdict), verdict)]
        for mhz, screening_db, limit, verdict in screening_cells(screening)
    ]
    uncertainty = BLANK if uncertainty_db is None else f"{uncertainty_db:g} dB"
    fields = [
        (say("File"), path.name),
        (say("Expanded uncertainty"), uncertainty),
        (say("Date of test"), BLANK),
    ]
    yield Heading(say("Results"))
    yield Table([*map(say, SCREENING_HEADERS)], rows, numeric_columns=(0, 1, 2))
    yield Table((), fields)
