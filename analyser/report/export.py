"""A run as plain data."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.procedure.run_file import read_probes, read_run


def run_as_data(path: Path) -> dict[str, Any]:
    run, probes = read_run(path), read_probes(path)
    return {
        "verdict": run.verdict,
        "complete": run.finished,
        "simulated": run.simulated,
        "unit": run.outline.unit,
        "points": [
            asdict(point)
            | {
                "audio_threshold": point.audio.threshold if point.audio else None,
                "picture_threshold": point.picture.threshold if point.picture else None,
                "probes": probes.get(point.number, []),
            }
            for point in run.points
        ],
        "problems": run.problems,
        "plan": run.plan,
        "test": asdict(run.outline),
        "sittings": run.sittings,
    }
