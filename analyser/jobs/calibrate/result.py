"""What every calibration returns, and saving it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analyser.store import calibration_file
from analyser.tables.toml_file import Table


@dataclass(frozen=True, slots=True)
class CalibrationResult:
    """The result of a calibration."""

    data: dict[str, Any]
    """What was saved, with any diagnostics under "problems". `--json` prints it."""
    lines: Sequence[str]
    """What was saved, as lines for a person to read."""
    failed: bool = False
    """The calibration was saved, but it shows that the input is unusable."""


def save_calibration(
    calibration: Table, out: Path, lines: Sequence[str], problems: Sequence[str]
) -> CalibrationResult:
    """Write a calibration file, and make the result that reports it."""
    calibration_file.save(calibration, out)
    return CalibrationResult(calibration.model_dump(mode="json") | {"problems": problems}, lines)
