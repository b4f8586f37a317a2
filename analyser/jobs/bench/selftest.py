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
from analyser.report.writers.formats import format_of, rendered
from analyser.simulator import known_signals as known

_LIBRARIES = ("numpy", "scipy", "numba", "opencv-python-headless", "soundfile", "sounddevice")


def self_test(out: Path | None, language: str = "en") -> dict[str, Any]:
    now = date_and_time()
    out = out or Path(f"selftest-{now:%Y-%m-%d-%H%M%S}.html")
    check_writable(out)
    checks: list[dict[str, Any]] = [
        {
            "name": check.name,
            "expected": check.expected,
            "tolerance": check.tolerance,
            "measured": round(m, 4) if isinstance(m := check.measured, float) else m,
            "verdict": Verdict.PASS if check.passed else Verdict.FAIL,
        }
        for check in (*known.sound_checks(), *known.picture_checks(), *known.logic_checks())
    ]
    passed = sum(check["verdict"] is Verdict.PASS for check in checks)
    verdict = Verdict.PASS if passed == len(checks) else Verdict.FAIL
    installed = {each.name: each.version for each in metadata.distributions()}
    installation = {"analyser": VERSION, "Python": platform.python_version()}
    installation |= {
        "System": platform.platform(),
        **{n: installed.get(n, "?") for n in _LIBRARIES},
    }
    record = {
        "verdict": verdict,
        "date": now.isoformat(),
        "checks": checks,
        "installation": installation,
    }
    write_whole(out, rendered(selftest_document(record, language), format_of(out)))
    return record | {"path": str(out), "problems": []}
