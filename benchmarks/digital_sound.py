"""Sound with the tone on, beside FFmpeg's silencedetect."""

import re
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from common import RANDOM, outside, run_parts, table
from scipy import signal

from analyser import judge_sound
from tests.rigs import glitches

RATE, PEAK = 48_000, 0.125
CODECS = {
    "MP2, 128 kbit/s": ("mp2", "128k"),
    "AAC, 96 kbit/s": ("aac", "96k"),
    "AC-3, 192 kbit/s": ("ac3", "192k"),
}
_APART_S, _EACH = 0.3, 20


def ffmpeg(*arguments: object) -> str:
    command = ["ffmpeg", "-nostdin", "-y", "-hide_banner", "-nostats", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, text=True).stderr


def silences(path: Path, under_db: float, least_s: float) -> list[float]:
    noise = PEAK * 10 ** (-under_db / 20)
    said = ffmpeg("-i", path, "-af", f"silencedetect=n={noise}:d={least_s}", "-f", "null", "-")
    return [float(each) for each in re.findall(r"silence_start: (\S+)", said)]


def _spoilt(kind: str, rate_hz: int) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """With the start and the length of each event."""
    sound, truth = glitches.played(RANDOM, _APART_S * (_EACH + 2), rate_hz), []
    for number in range(_EACH):
        start = round((_APART_S * (number + 1.5) + RANDOM.uniform(0, 0.01)) * rate_hz)
        count = 0
        if kind == "Clicks of −20 dB":
            wave = 0.1 * glitches.click(glitches.CLICKS[number % 6], RANDOM, rate_hz)
            sound[start : start + len(wave)] += wave
        else:
            length_s = 0.001 if kind == "Dropouts of 1 ms" else 0.001 * 100 ** RANDOM.random()
            count, how = round(length_s * rate_hz), ("zeros", "held", "hiss", "fade")[number % 4]
            sound = glitches.silenced(sound, start, count, how, RANDOM)
        truth.append((start / rate_hz, count / rate_hz))
    return PEAK * sound, truth


def _score(found_s: list[float], truth: list[tuple[float, float]]) -> Counter:
    apart_s = np.abs(np.subtract.outer(found_s, [start_s for start_s, _ in truth]))
    timed = int((apart_s.min(axis=0, initial=9) <= 0.002).sum())
    return Counter(timed=timed, false=int((apart_s.min(axis=1, initial=9) > 0.11).sum()))


def events() -> None:
    """On a line with distortion, hum, a drifting clock, and hiss up to 45 dB under the tone."""
    settings, rows = list(product((12, 20, 30), (0.0003, 0.0006, 0.001))), []
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("Dropouts of 1 ms", "Dropouts of 1 to 100 ms", "Clicks of −20 dB"):
            ours, theirs, errors_s = Counter(), {each: Counter() for each in settings}, []
            for rate_hz in (48_000, 44_100, 32_000, 96_000, 48_000) * 3:
                sound, truth = _spoilt(kind, rate_hz)
                soundfile.write(path := Path(folder, "a.wav"), sound, rate_hz, "PCM_16")
                found = judge_sound(path, mode="continuity").events
                ours += _score([each.start_s for each in found], truth)
                ours["named"] += sum(kind.lower().startswith(each.kind) for each in found)
                for each in found:
                    start_s, length_s = min(truth, key=lambda own: abs(own[0] - each.start_s))
                    errors_s.append(
                        (each.start_s - start_s, bool(length_s) * (each.length_s - length_s))
                    )
                for setting, score in theirs.items():
                    score += _score(silences(path, *setting), truth)
            best = max(theirs.values(), key=lambda score: score["timed"] - score["false"])
            worst = (f"{1000 * each:.1f}" for each in np.abs(errors_s).max(axis=0))
            counts = (ours["timed"], ours["named"], ours["false"])
            rows.append((kind, 15 * _EACH, *counts, *worst, best["timed"]))
    header = ("Events", "Made", "Found within 2 ms", "Named", "False")
    table((*header, "Worst time, ms", "Worst length, ms", "silencedetect"), rows)


def _encoded(name: str, seconds: float, folder: str) -> Path:
    codec, rate = CODECS[name]
    path, source = Path(folder, f"{codec}.ts"), f"sine=1000.02:sample_rate={RATE}:d={seconds}"
    ffmpeg("-f", "lavfi", "-i", source, "-ac", 2, "-c:a", codec, "-b:a", rate, path)
    return path


def _an_hour(name: str) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder:
        seen = judge_sound(_encoded(name, 3600, folder), mode="continuity")
    return name, seen.verdict, len(seen.events), f"{seen.margin_db or 0:.1f}"


def codecs() -> None:
    """An hour of clean stereo tone through each."""
    with ProcessPoolExecutor() as pool:
        table(("Codec", "Verdict", "Events", "Margin, dB"), pool.map(_an_hour, CODECS))


def damaged() -> None:
    """Bytes of a stream are spoilt. The truth is how far its sound departs from the clean one."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in CODECS:
            stream = _encoded(name, 1.5, folder)
            whole, count = np.frombuffer(stream.read_bytes(), np.uint8), Counter()
            ffmpeg("-i", stream, "-ac", 1, path := Path(folder, "a.wav"))
            clean = soundfile.read(path)[0]
            for _ in range(40):
                spoilt, start = whole.copy(), RANDOM.integers(len(whole) // 3, 2 * len(whole) // 3)
                spoilt[start : start + 8] = RANDOM.integers(0, 256, 8)
                stream.write_bytes(spoilt.tobytes())
                ffmpeg("-i", stream, "-af", "aresample=async=1:min_hard_comp=0.001", "-ac", 1, path)
                sound = soundfile.read(path)[0]
                shared = min(len(sound), len(clean)) - RATE // 5
                off = np.abs(sound[:shared] - clean[:shared]).max() / np.abs(clean).max()
                truth = "heard" if off >= 0.1 else "clean" if off < 0.01 else "between"
                count[truth] += 1
                count[truth, "ours"] += judge_sound(path, mode="continuity").verdict != "pass"
                count[truth, "theirs"] += any(0.2 < t < 1.3 for t in silences(path, 12, 0.0006))
            found = (count["heard", "ours"], count["heard", "theirs"])
            rows.append(
                (name, count["heard"], *found, f"{count['clean', 'ours']} of {count['clean']}")
            )
    table(("Codec", "Spoilt by −20 dB or more", "Found", "silencedetect", "False"), rows)


def microphone() -> None:
    """Real room sound, and a room that rings for 0.4 s, 15 dB under the direct sound."""
    rooms = []
    for file in sorted(outside("room-sound").iterdir()):
        sound, rate_hz = soundfile.read(file, always_2d=True)
        rooms.append(np.resize(signal.resample_poly(sound[:, 0], RATE, rate_hz), 6 * RATE))
    lengths_s, rows = (0.0, 0.005, 0.01, 0.02, 0.1), []
    with tempfile.TemporaryDirectory() as folder:
        for under_db in (30, 20, 10):
            count = Counter()
            for room, length_s, _ in product(rooms, lengths_s, range(3)):
                sound, start = glitches.played(RANDOM, 6.5), RANDOM.integers(RATE, 6 * RATE)
                sound = glitches.silenced(sound, start, round(length_s * RATE), "zeros", RANDOM)
                echo = RANDOM.standard_normal(RATE // 2) * 1000 ** -(
                    np.arange(RATE // 2) / RATE / 0.4
                )
                echo *= 10 ** (-15 / 20) / np.linalg.norm(echo)
                sound = (sound + signal.fftconvolve(sound, echo)[: len(sound)])[RATE // 2 :]
                sound += room / room.std() * 10 ** (-under_db / 20) / 2**0.5
                soundfile.write(path := Path(folder, "a.wav"), 0.03 * sound, RATE, "FLOAT")
                count[length_s, judge_sound(path, mode="continuity", microphone=True).verdict] += 1
            clean = [count[0.0, each] for each in ("pass", "invalid", "fail")]
            rows.append((under_db, *clean, *(count[each, "pass"] for each in lengths_s[1:])))
    missed = (f"{1000 * each:g} ms passes" for each in lengths_s[1:])
    table(("Room under the tone, dB", "Clean: pass", "Invalid", "Fail", *missed), rows)


if __name__ == "__main__":
    run_parts(__doc__, events, codecs, damaged, microphone)
