"""`analyser watch` as a process, on a PulseAudio card, in real time (Linux only)."""

import re
import signal
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import soundfile
from common import ANALYSER, RANDOM, run_parts, table

from analyser import read_run
from tests.rigs import glitches
from tests.rigs.pulse import pulse_server

RATE, _EVENTS, _KILLED_AT = 48_000, 50, 33
_LATENCY_S, _AFTER_S = 0.3, 0.3


def _recording(path: Path, seconds: int) -> list[tuple[float, float]]:
    """Clicks, dropouts and mutes of up to 5 s. Gives the start and the end of each."""
    apart_s, truth = seconds // _EVENTS, []
    tone = np.sin(2 * np.pi * np.arange(apart_s * RATE) / 48)
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for number in range(_EVENTS):
            sound = tone + 0.001 * RANDOM.standard_normal(len(tone))
            start, count = int(RANDOM.uniform(0.5, 0.8) * len(tone)), 0
            if number % 3 == 2:
                wave = 0.1 * glitches.click(glitches.CLICKS[number // 3 % 6], RANDOM)
                sound[start : start + len(wave)] += wave
            else:
                count = round(RATE * 0.001 * 5000 ** RANDOM.random())
                sound = glitches.silenced(sound, start, count, "hiss", RANDOM)
            file.write(0.125 * sound)
            truth.append(
                (number * apart_s + start / RATE, number * apart_s + (start + count) / RATE)
            )
    return truth


def _megabytes(process: subprocess.Popen) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text("ascii")
    return int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) // 1000


def hour() -> None:
    """50 events. It is killed 0.3 s after the 34th has reached the card, and started again."""
    with tempfile.TemporaryDirectory() as name, pulse_server() as pulse:
        truth, files = _recording(sound := Path(name, "a.wav"), 3600), []

        def watching() -> subprocess.Popen:
            files.append(Path(name, f"{len(files)}.run"))
            command = [*ANALYSER, "watch", "--audio", "loop_in", "--out", files[-1]]
            quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            return subprocess.Popen(command, env=pulse.env, **quiet)

        def wait_until(time_s: float) -> None:
            time.sleep(max(zero_s + time_s - time.time(), 0))

        play = [
            "paplay",
            "--device",
            "loop",
            "--latency-msec",
            str(round(1000 * _LATENCY_S)),
            sound,
        ]
        with subprocess.Popen(play, env=pulse.env) as player:
            zero_s, first = time.time(), watching()
            wait_until(truth[2][1] + 5)
            early_mb = _megabytes(first)
            wait_until(truth[_KILLED_AT - 1][1] + 5)
            # The card's clock is not the computer's, so the last event says where it stands.
            stored = read_run(files[0])
            began_s = datetime.fromisoformat(stored.started).timestamp()
            zero_s = began_s + stored.entries[-1].start_s - truth[_KILLED_AT - 1][0]
            wait_until(truth[_KILLED_AT][1] + _AFTER_S)
            late_mb = _megabytes(first)
            first.kill()
            first.wait()
            second = watching()
            wait_until(truth[-1][1] + 3)
            second.send_signal(signal.SIGINT)
            second.wait()
            player.kill()
        spans_s, gaps = [], 0
        for watch in map(read_run, files):
            began_s = datetime.fromisoformat(watch.started).timestamp() - zero_s
            gaps += sum(each.is_gap for each in watch.entries)
            spans_s += [
                (began_s + e.start_s, began_s + e.end_s) for e in watch.entries if not e.is_gap
            ]
    matches = np.abs(np.array(spans_s)[:, None] - truth).max(axis=2) < 0.5
    before, after = np.split(matches.any(axis=0), [_KILLED_AT + 1])
    found = (f"{each.sum()} of {len(each)}" for each in (before, after))
    header = (
        "Kept from before the kill",
        "After it",
        "Other events",
        "Gaps",
        "MB, early",
        "MB, late",
    )
    table(header, [(*found, (~matches.any(axis=1)).sum(), gaps, early_mb, late_mb)])


if __name__ == "__main__":
    run_parts(__doc__, hour)
