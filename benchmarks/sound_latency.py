"""The sound judge beside other detectors, on the same signals and at the same false-alarm rate.

Each peer's threshold is the lowest that raises no alarm on the stretch on which ours raises none,
and never under the criterion, since a reading under that is no failure.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import ANALYSER, FIXTURES, RANDOM, run_parts, table
from pulse import pulse_server
from scipy import signal

from analyser.audio import SoundJudge

RATE, TICK, CYCLE = 48_000, 48, 960  # samples in a second, a millisecond and a mains cycle
LIMIT, NOISE = 10**-2.5, 10**-3 / np.sqrt(2)  # 40 and 50 dB under a reference of −10 dBFS
UNDER, OVER = LIMIT / 10**0.05, LIMIT * 10**0.05


def _tone(amplitudes: np.ndarray, buzz: float) -> np.ndarray:
    """In white noise, with `buzz` as the amplitude of each odd harmonic of the mains."""
    turns = 2 * np.pi * np.arange(CYCLE) / CYCLE
    mains = sum(np.sin(order * turns + RANDOM.uniform(0, 7)) for order in range(1, 60, 2))
    carrier, hum = (np.resize(each, len(amplitudes)) for each in (np.sin(20 * turns), buzz * mains))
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


IDEAL = "Ideal, knowing the tone"
PEERS = {
    "Third octave, Fast": third_octave,
    "Sliding 4096-point Hann FFT": hann_fft,
    **{f"Four-pole lock-in: {ms} ms": lock_in(ms) for ms in (0.25, 0.5, 1, 2, 3, 4, 5, 6, 8, 12)},
    IDEAL: ideal,
}


def _quiet_hour(buzz: float) -> tuple[int, dict[str, float]]:
    """Our false alarms at 1 dB under, and the threshold at which each peer has none."""
    ours, least = SoundJudge(RATE, -10), dict.fromkeys(PEERS, LIMIT) | {IDEAL: 0.0}
    for _ in range(60):
        minute = _tone(np.full(60 * RATE, UNDER), buzz)
        ours.push(minute)
        for name, readings in _readings(minute).items():
            least[name] = max(least[name], float(readings[1000:].max()))  # once it has settled
    return len(ours.conclude().events), least


def _readings(samples: np.ndarray) -> dict[str, np.ndarray]:
    mixed, raw = _mixed(samples), (third_octave, ideal)
    return {name: peer(samples if peer in raw else mixed) for name, peer in PEERS.items()}


def _delays(before: float, buzz: float, least: dict[str, float]) -> dict[str, str]:
    delays_ms: dict[str, list[float]] = {name: [] for name in ("analyser", *PEERS)}
    for _ in range(200):
        onset = RATE + RANDOM.integers(480)
        samples = _tone(np.where(np.arange(2 * RATE) < onset, before, OVER), buzz)
        judge = SoundJudge(RATE, -10)
        judge.push(samples)
        known_s = min((event.detected_s for event in judge.conclude().events), default=np.inf)
        assert known_s > onset / RATE, "a false alarm"
        delays_ms["analyser"].append(1e3 * (known_s - onset / RATE))
        for name, readings in _readings(samples).items():
            over = readings[onset // TICK :] > least[name]
            tick = onset // TICK + over.argmax() + 1 if over.any() else np.inf
            delays_ms[name].append(tick - onset / TICK)
    cells = {}
    # The slowest setting comes first, so that each peer is left with its best.
    for name, each in sorted(delays_ms.items(), key=lambda item: -np.sort(item[1])[189]):
        peer, _, setting = name.partition(": ")
        median, late = np.sort(each)[[99, 189]]
        cells[peer] = f"{median:.3g} ({late:.3g})" + (setting and f", poles of {setting}")
    return cells


def peers() -> None:
    """Milliseconds of signal until a tone 1 dB over the criterion is known: median (95 %)."""
    (alarms, white), (more, buzzing) = _quiet_hour(0), _quiet_hour(LIMIT)
    columns = {
        "From 1 dB under": _delays(UNDER, 0, white),
        "From nothing": _delays(0, 0, white),
        "From nothing, in buzz": _delays(0, LIMIT, buzzing) | {IDEAL: ""},
    }
    names = dict.fromkeys(name.partition(":")[0] for name in ("analyser", *PEERS))
    table(("", *columns), ((name, *(each[name] for each in columns.values())) for name in names))
    print(f"\nanalyser's false alarms in an hour at 1 dB under: {alarms}, and {more} in buzz.")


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
    row = json.loads(done.stdout)["levels"][0]
    times = {"Median, ms": "median", "95 %": "p95", "99 %": "p99"}
    times |= {part.capitalize(): part for part in ("generator", "capture", "evidence", "computing")}
    cells = (f"{row[f'{key}_ms']:.1f}" for key in times.values())
    counts = (row["misses"] + row["invalid"], row["false_alarms"])
    table((*times, "Missed or invalid", "False alarms"), [(*cells, *counts)])


if __name__ == "__main__":
    run_parts(__doc__, peers, card)
