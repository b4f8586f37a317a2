"""How every calibration ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analyser.store import calibration_file
from analyser.tables.toml_file import Table


@dataclass(frozen=True, slots=True)
class Calibrated:
    data: dict[str, Any]
    """What was saved, with any problems."""
    lines: Sequence[str]
    failed: bool = False


def save_calibration(
    result: Table, out: Path, lines: Sequence[str], problems: Sequence[str]
) -> Calibrated:
    calibration_file.save(result, out)
    return Calibrated(result.model_dump(mode="json") | {"problems": problems}, lines)
