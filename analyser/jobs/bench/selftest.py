"""Known signals through the installed meters, and a dated record of the result."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from analyser.core.clock import date_and_time
from analyser.core.files import check_writable, write_whole
from analyser.core.verdict import Verdict
from analyser.core.version import VERSION
from analyser.report.sections.selftest import selftest_document
from analyser.report.writers.formats import format_of, render_document
from analyser.simulator import known_signals as known

_LIBRARIES = ("numpy", "scipy", "numba", "opencv-python-headless", "soundfile", "sounddevice")
"""The libraries on which the readings depend. The record states their versions."""
_RECORDED_DECIMALS = 4
"""The record rounds each measured value to this many decimals."""


def self_test(out: Path | None, language: str = "en") -> dict[str, Any]:
    """Make every check, and write the record to `out`, or else to a file named by the time.

    Returns what `analyser selftest --json` prints.
    """
    now = date_and_time()
    out = out or Path(f"selftest-{now:%Y-%m-%d-%H%M%S}.html")
    check_writable(out)
    checks = (*known.sound_checks(), *known.picture_checks(), *known.logic_checks())
    rows = [_check_row(check) for check in checks]
    has_passed = all(row["verdict"] is Verdict.PASS for row in rows)
    record = {
        "verdict": Verdict.PASS if has_passed else Verdict.FAIL,
        "date": now.isoformat(),
        "checks": rows,
        "installation": _installation(),
    }
    write_whole(out, render_document(selftest_document(record, language), format_of(out)))
    return record | {"path": str(out), "problems": []}


def _check_row(check: known.Check) -> dict[str, Any]:
    """One check as a row of the record, with its verdict."""
    measured = check.measured
    if isinstance(measured, float):
        measured = round(measured, _RECORDED_DECIMALS)
    return {
        "name": check.name,
        "expected": check.expected,
        "tolerance": check.tolerance,
        "measured": measured,
        "verdict": Verdict.PASS if check.passed else Verdict.FAIL,
    }


def _installation() -> dict[str, str]:
    """The versions of analyser, Python, the system and the libraries."""
    installed = {package.name: package.version for package in metadata.distributions()}
    return {
        "analyser": VERSION,
        "Python": platform.python_version(),
        "System": platform.platform(),
        **{name: installed.get(name, "?") for name in _LIBRARIES},
    }
