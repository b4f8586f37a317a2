"""What a sweep costs in chamber time, over real ports. Give it the machine to itself."""

import json
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tomlkit
from common import ANALYSER, run_parts, table

from analyser import read_run
from tests.rigs.pulse import pulse_server

DWELL_S = 0.5


@contextmanager
def _bench(*options: str):
    """`analyser simulate`, behind an SCPI socket, a PulseAudio card and an MJPEG stream."""
    command = "simulate --scpi-port 0 --video-port 0 --audio-output loop_out --json"
    with pulse_server() as pulse, tempfile.TemporaryDirectory() as folder:
        pipes = {"env": pulse.env, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*ANALYSER, *command.split(), *options], **pipes) as simulator:
            try:
                lines = [simulator.stdout.readline()]
                while lines[-1].strip() != b"}":
                    lines.append(simulator.stdout.readline())
                yield json.loads(b"".join(lines)), pipes | {"cwd": folder, "check": False}
            finally:
                simulator.kill()


def _row(points: int, *options: str, **changes: dict | None) -> tuple[str, ...]:
    with _bench(*options) as (ports, calling):
        plan = {
            "device": {"name": "Set", "kind": "tv-receiver"},
            "test": {"limit": "voltage-power", "dwell_s": DWELL_S},
            "generator": {"resource": ports["resource"], "max_level_dbm": 5},
            "coupling": {"level_at_0_dbm": 135},
            "audio": {"source": "loop_in", "reference_dbfs": -10},
            "picture": {"source": ports["url"]},
        }
        plan["test"]["frequencies_mhz"] = [round(0.2 * 1.01**n, 5) for n in range(points)]
        if options:
            plan["coupling"] = {"level_at_0_dbm": 100, "power": "forward"}
            plan["power_meter"] = {"resource": ports["meter"], "offset_db": 40}
        for name, keys in changes.items():
            plan[name] = keys and plan[name] | keys
        folder = Path(calling["cwd"])
        content = tomlkit.dumps({name: keys for name, keys in plan.items() if keys})
        (folder / "p.toml").write_text(content, encoding="utf-8")
        dry = subprocess.run([*ANALYSER, "run", "p.toml", "--dry-run", "--json"], **calling)
        began_s = time.monotonic()
        done = subprocess.run([*ANALYSER, "run", "p.toml", "--out", "a.run"], **calling)
        took_s, run = time.monotonic() - began_s, read_run(folder / "a.run")
    assert done.returncode == 0, done.stdout.decode()
    steps_s = np.diff([run.probes[number][0]["time_s"] for number in range(points)])
    expected_s = json.loads(dry.stdout)["expected_s"]
    times_s = (steps_s[0], np.median(steps_s), steps_s.mean())
    shares = (f"{each / DWELL_S:.2f} ×" for each in times_s)
    return str(points), *shares, f"{took_s:.0f}", f"{100 * (expected_s / took_s - 1):+z.0f} %"


def passing() -> None:
    """Sweeps that pass, with sound and camera unless it says otherwise, and a dwell of 0.5 s."""
    stated = {"audio": {"delay_s": 0}, "picture": {"delay_s": 0.25}}
    rows = (
        ("As planned by default", 30, (), {}),
        ("The same, longer", 220, (), {}),
        ("With both delays stated", 220, (), stated),
        ("RF off between steps", 30, (), {"test": {"rf_off_between_steps": True}}),
        ("Sound alone", 30, (), {"picture": None}),
        ("With a power meter", 30, ("--amplifier", "healthy", "--meter-port", "0"), {}),
        ("Every threshold", 20, (), {"test": {"search": "always"}}),
        ("The same, with both delays stated", 20, (), stated | {"test": {"search": "always"}}),
    )
    table(
        ("Plan", "Points", "First point", "Median", "Mean", "Run, s", "Dry run's error"),
        ((name, *_row(points, *options, **changes)) for name, points, options, changes in rows),
    )


if __name__ == "__main__":
    run_parts(__doc__, passing)
