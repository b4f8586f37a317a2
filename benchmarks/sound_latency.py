"""The sound judge beside other detectors, on the same signals and at the same false-alarm rate.

Each peer's threshold is the lowest that raises no alarm in an hour at 1 dB under the criterion, or
else one a minute. It is never under the criterion, since a reading under that is no failure.
"""

import json
import subprocess
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from common import ANALYSER, FIXTURES, RANDOM, run_parts, table
from scipy import signal
from voltmeter_bench import mains_cycles

from analyser.audio import SoundJudge
from tests.rigs.pulse import pulse_server

RATE, TICK = 48_000, 48  # samples in a second, and in a millisecond
LIMIT, NOISE = 10**-2.5, 10**-3 / np.sqrt(2)  # 40 and 50 dB under a reference of −10 dBFS
UNDER, OVER = LIMIT / 10**0.05, LIMIT * 10**0.05


class Sound:
    """White noise, and every odd harmonic of the mains as strong as the criterion."""

    def __init__(self, mains_hz: float = 0, *, wanders: bool = False) -> None:
        self._mains_hz, self._wanders, self._time_s = mains_hz, wanders, RANDOM.uniform(10, 410)
        turns, orders = np.linspace(0, 2 * np.pi, 2**14 + 1), range(1, 60, 2) if mains_hz else ()
        self._cycle = sum((np.sin(n * turns + RANDOM.uniform(0, 7)) for n in orders), 0 * turns)

    def with_tone(self, amplitudes: np.ndarray) -> np.ndarray:
        times_s = self._time_s + np.arange(len(amplitudes)) / RATE
        cycles = self._mains_hz * times_s
        if self._wanders:  # as the recorded mains did
            at_s, passed = mains_cycles()
            lead = np.interp(times_s, at_s, passed - 50 * at_s)
            cycles += lead * self._mains_hz / 50
        hum = LIMIT * np.interp(cycles % 1, np.linspace(0, 1, len(self._cycle)), self._cycle)
        carrier = np.resize(np.sin(2 * np.pi * np.arange(TICK) / TICK), len(amplitudes))
        return amplitudes * carrier + hum + NOISE * RANDOM.standard_normal(len(amplitudes))


def _mixed(samples: np.ndarray) -> np.ndarray:
    ticks = samples[: len(samples) // TICK * TICK].reshape(-1, TICK)
    return ticks @ np.exp(-2j * np.pi * np.arange(TICK) / TICK) * 2j / TICK


def third_octave(samples: np.ndarray) -> np.ndarray:
    band = signal.sosfilt(signal.butter(3, (891, 1122), "bandpass", fs=RATE, output="sos"), samples)
    powers = 2 * (band[: len(band) // TICK * TICK] ** 2).reshape(-1, TICK).mean(axis=1)
    keep = np.exp(-1 / 125)  # "Fast"
    return np.sqrt(signal.lfilter([1 - keep], [1, -keep], powers))


def hann_fft(mixed: np.ndarray) -> np.ndarray:
    """With a bin exactly on the tone, and sliding by 1 ms, which is its best."""
    window = np.hanning(4096 // TICK + 2)[1:-1]
    return np.abs(signal.lfilter(window / window.sum(), 1, mixed))


def lock_in(time_constant_ms: float):
    keep = np.exp(-1 / time_constant_ms)
    sections = [[1 - keep, 0, 0, 1, -keep, 0]] * 4
    return lambda mixed: np.abs(signal.sosfilt(sections, mixed))


def ideal(samples: np.ndarray) -> np.ndarray:
    """Page's test between the two levels, knowing frequency and phase, sample by sample."""
    carrier = np.sin(2 * np.pi * np.arange(TICK) / TICK)
    sums = np.cumsum(carrier * (samples.reshape(-1, TICK) - (UNDER + OVER) / 2 * carrier))
    return (sums - np.minimum.accumulate(np.minimum(sums, 0))).reshape(-1, TICK).max(axis=1)


def focus(mixed: np.ndarray) -> np.ndarray:
    """The likelihood ratio of a rise from 1 dB under, of any size and phase, at the best moment.

    This is what FOCuS computes. Here each of the last 100 moments is tried in turn.
    """
    sums, best = np.cumsum(mixed), np.zeros(len(mixed))
    for ticks in range(1, 101):
        risen = np.maximum(np.abs(sums[ticks:] - sums[:-ticks]) / ticks - UNDER, 0)
        best[ticks:] = np.maximum(best[ticks:], ticks * risen**2)
    return best


def bound_ms(between_s: float) -> float:
    """Lorden's: the logarithm of the samples between false alarms, over the evidence in each."""
    return np.log(between_s * RATE) / ((OVER - UNDER) ** 2 / (4 * NOISE**2)) / TICK


LOCK_IN, TESTS = "Four-pole lock-in", {"FOCuS": focus, "CUSUM, knowing the tone": ideal}
PEERS = {
    "Third octave, Fast": third_octave,
    "Sliding 4096-point Hann FFT": hann_fft,
    **{f"{LOCK_IN}: {ms} ms": lock_in(ms) for ms in (0.25, 0.5, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24)},
    **TESTS,
}
OURS, MINUTE = ("analyser's alarm", "analyser's verdict"), ", one a minute"


def _readings(samples: np.ndarray) -> dict[str, np.ndarray]:
    mixed, raw = _mixed(samples), (third_octave, ideal)
    return {name: peer(samples if peer in raw else mixed) for name, peer in PEERS.items()}


def _quiet_hour(new_sound) -> tuple[str, dict[str, tuple[str, float]]]:
    """Our false alarms and failures at 1 dB under; and for each row, its peer and its threshold.

    Each minute has a buzz of another shape, as each trial has.
    """
    alarms, failures, highest = 0, 0, {name: [] for name in PEERS}
    for _ in range(60):
        ours = SoundJudge(RATE, -10)
        ours.push(minute := new_sound().with_tone(np.full(60 * RATE, UNDER)))
        alarms, failures = alarms + len(ours.alarms), failures + len(ours.conclude().events)
        for name, readings in _readings(minute).items():
            highest[name].append(readings[1000:].max())  # once it has settled
    rows = {}
    for name, each in highest.items():
        peer, colon, setting = name.partition(": ")
        least = 0.0 if name in TESTS else LIMIT
        rows[name] = (name, max(*each, least))
        # A minute then has none with a chance of 1 / e. A buzz that tops it would do so always.
        if peer in (LOCK_IN, "FOCuS") and new_sound is Sound:
            rows[peer + MINUTE + colon + setting] = (name, max(np.quantile(each, 1 / np.e), least))
    return f"{alarms} and {failures}", rows


def _delays(before: float, new_sound, rows: dict[str, tuple[str, float]]) -> dict[str, str]:
    delays_ms: dict[str, list[float]] = {name: [] for name in (*OURS, *rows)}
    for _ in range(200):
        onset = RATE + RANDOM.integers(480)
        samples = new_sound().with_tone(np.where(np.arange(2 * RATE) < onset, before, OVER))
        judge = SoundJudge(RATE, -10)
        judge.push(samples)
        failures_s = [event.detected_s for event in judge.conclude().events]
        assert min(failures_s, default=np.inf) > onset / RATE, "a false failure"
        for name, times_s in zip(OURS, (judge.alarms, failures_s), strict=True):
            known_s = min((each for each in times_s if each > onset / RATE), default=np.inf)
            delays_ms[name].append(1e3 * (known_s - onset / RATE))
        readings = _readings(samples)
        for name, (peer, threshold) in rows.items():
            over = readings[peer][onset // TICK :] > threshold
            tick = onset // TICK + over.argmax() + 1 if over.any() else np.inf
            delays_ms[name].append(tick - onset / TICK)
    cells = {}
    # The slowest setting comes first, so that each peer is left with its best.
    for name, each in sorted(delays_ms.items(), key=lambda item: -np.sort(item[1])[189]):
        median, late = (f"{ms:.3g}".replace("inf", "never") for ms in np.sort(each)[[99, 189]])
        cells[name.partition(": ")[0]] = f"{median} ({late})"
    return cells


def peers() -> None:
    """Milliseconds of signal until a tone 1 dB over the criterion is known: median (95 %)."""
    sounds = {"From nothing": Sound, "In buzz": partial(Sound, 50)}
    with suppress(FileNotFoundError):
        mains_cycles()
        sounds |= {f"On real mains, {hz} Hz": partial(Sound, hz, wanders=True) for hz in (50, 60)}
    hours = {name: _quiet_hour(new_sound) for name, new_sound in sounds.items()}
    rows = hours["From nothing"][1]
    columns = {"From 1 dB under": _delays(UNDER, Sound, rows)}
    columns |= {name: _delays(0, sounds[name], own) for name, (_, own) in hours.items()}
    names = dict.fromkeys(name.partition(":")[0] for name in (*OURS, *rows))
    cells = [(name, *(each.get(name, "") for each in columns.values())) for name in names]
    false = ("Our false alarms and failures in an hour", "", *(each for each, _ in hours.values()))
    table(("", *columns), [*cells, false])
    print(
        f"\nThe bound: {bound_ms(60):.1f} ms at one a minute, {bound_ms(3600):.1f} at one an hour."
    )


def card() -> None:
    """`analyser latency` through a PulseAudio card and an SCPI socket, 1 dB over the criterion."""
    options = "simulate --scpi-port 0 --video-port 0 --audio-output loop_out --low-latency --json"
    plan = (FIXTURES / "bench.toml").read_text(encoding="utf-8")
    with pulse_server() as pulse, tempfile.TemporaryDirectory() as folder:
        pipes = {"env": pulse.env, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*ANALYSER, *options.split()], **pipes) as simulator:
            try:
                ports = json.loads(b"".join(simulator.stdout.readline() for _ in range(4)))
                plan = plan.replace("TCPIP::127.0.0.1::5025::SOCKET", ports["resource"])
                Path(folder, "p.toml").write_text(plan.partition("[picture]")[0], encoding="utf-8")
                options = "latency p.toml --mhz 10 --over-db 0.5 --trials 100 --json"
                done = subprocess.run(
                    [*ANALYSER, *options.split()], cwd=folder, check=False, **pipes
                )
            finally:
                simulator.kill()
    data = json.loads(done.stdout)
    times = {"Median, ms": "median", "95 %": "p95", "99 %": "p99"}
    times |= {part.capitalize(): part for part in ("generator", "capture", "evidence", "computing")}
    rows = []
    for name, (row,) in (("Alarm", data["alarms"]), ("Verdict", data["levels"])):
        cells = (f"{row[f'{key}_ms']:.1f}" for key in times.values())
        rows.append((name, *cells, row["misses"] + row["invalid"], row["false_alarms"]))
    table(("", *times, "Missed or invalid", "False"), rows)


if __name__ == "__main__":
    run_parts(__doc__, peers, card)
