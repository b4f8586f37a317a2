"""Runs the benchmarks, which print the tables of docs/accuracy.md."""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# The parts that measure time run alone. The others share the cores, the slowest first.
ALONE = ("speed sound", "speed picture", "speed start", "speed first", "sound_latency card")
SHARED = (
    "sound_latency peers",
    "viewer published",
    "sound room",
    "picture_latency peers",
    "sound levels",
    "search thresholds",
    "picture real",
    "picture_latency modelfest",
    "search sweep",
    "digital_sound events",
    "digital_sound damaged",
    "digital_sound microphone",
    "digital_search thresholds",
    "digital_search verdicts",
    "digital_search sweep",
)
LONG_ALONE = (
    "soak together",
    "sweep_time passing",
    "sound memory",
    "search scaling",
    "faults campaign",
    "meter_faults campaign",
    "voltmeter campaign",
    "pilot campaign",
    "faults pilot",
    "moving_picture campaign",
    "proof campaign",
    "dvbt cliff",
    "dvbt packets",
    "hosts campaign",
    "hosts unlatched",
    "hosts memory",
    "hosts real_time",
    "watch hour",
    "digital_sound codecs",
    "digital_picture damaged",
    "digital_picture clean",
    "digital_picture freezes",
)
LONG_SHARED = (
    "picture endurance",
    "picture faults",
    "levelling sweeps",
    "sound noise",
    "picture cameras",
    "picture patterns",
    "picture compression",
    "locating bars",
    "locating others",
)
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}


def _run(name: str, settings: dict[str, str]) -> bool:
    script, part = name.split()
    command = [sys.executable, Path(__file__).with_name(f"{script}.py"), part]
    began_s = time.monotonic()
    done = subprocess.run(command, env=os.environ | settings, stdout=subprocess.PIPE, check=False)
    os.write(sys.stdout.fileno(), done.stdout)
    ending = "failed after" if done.returncode else "took"
    print(f"\n({name} {ending} {time.monotonic() - began_s:.0f} s)", file=sys.stderr)
    return done.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="run the slow parts instead")
    alone, shared = (LONG_ALONE, LONG_SHARED) if parser.parse_args().long else (ALONE, SHARED)
    worked = [_run(name, {}) for name in alone]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as lanes:
        worked += lanes.map(lambda name: _run(name, _ONE_THREAD), shared)
    return 0 if all(worked) else 1


if __name__ == "__main__":
    sys.exit(main())
