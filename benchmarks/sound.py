"""Accuracy and memory of the sound meter. The figures in docs/accuracy.md come from here."""

import csv
import itertools
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from common import RANDOM, cost, outside, run_parts, table
from numpy.typing import NDArray
from scipy import signal

from analyser.audio import AudioMeter, Reference, ReferenceMeter, SoundJudge, SoundJudgement

Samples = NDArray[np.float64]
RATE = 48_000
REFERENCE_DBFS = -10.0


def tone(dbfs: float, seconds: float, hz: float = 1000.0, rate: int = RATE) -> Samples:
    turns = hz * np.arange(round(seconds * rate)) / rate + RANDOM.random()
    return 10 ** (dbfs / 20) * np.sin(2 * np.pi * turns)


def hiss(dbfs: float, seconds: float) -> Samples:
    return 10 ** (dbfs / 20) / np.sqrt(2) * RANDOM.standard_normal(round(seconds * RATE))


def reference(samples: Samples, rate: int = RATE) -> Reference:
    meter = ReferenceMeter(rate)
    meter.push(samples)
    return meter.reference()


def judge(
    samples: Samples,
    against: Reference | float = REFERENCE_DBFS,
    rate: int = RATE,
    **options: object,
) -> SoundJudgement:
    listener = SoundJudge(rate, against, **{"mode": "auto"} | options)
    listener.push(samples)
    return listener.conclude()


def _linearity() -> Iterator[tuple[str, str]]:
    errors, shifts = [], []
    rates = (8000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000, 192_000)
    for rate, hz in itertools.product(rates, (996, 997.3, 1000, 1000.4, 1002.5, 1004)):
        top = reference(tone(REFERENCE_DBFS, 1, 2000 - hz, rate), rate)
        for si_db in (20, 26, 40, 55, 70):
            samples = tone(REFERENCE_DBFS - si_db, 1, hz, rate)
            whole, cut = judge(samples, top, rate), SoundJudge(rate, top)
            for block in np.split(samples, np.sort(RANDOM.integers(0, rate, 60))):
                cut.push(block)
            errors.append(abs(whole.si_db - si_db))
            shifts.append(abs(whole.si_db - cut.conclude().si_db))
    yield "S/I of 20–70 dB, at 8–192 kHz and 996–1004 Hz", f"{max(errors):.4f}"
    yield "The same streams, cut into random blocks", f"{max(shifts):.4f}"


def _hum() -> Iterator[tuple[str, str]]:
    mains, rate = soundfile.read(outside("tones/mains_50Hz_ref_400sps.wav"))
    narrow = signal.sosfiltfilt(
        signal.butter(4, (48, 52), "bandpass", fs=rate, output="sos"), mains
    )
    phase = np.unwrap(np.angle(signal.hilbert(narrow)))
    errors = []
    for mains_hz, seconds in itertools.product((50, 60), (0.5, 2.0)):
        for _ in range(40):
            times = RANDOM.uniform(10, 460) + np.arange(round(seconds * RATE)) / RATE
            turn = np.interp(times, np.arange(len(phase)) / rate, phase) * mains_hz / 50
            noise = np.sin(turn)
            for order in range(2, 4000 // mains_hz):
                if abs(order * mains_hz - 1000) > 30:
                    noise += 10**-1.5 * np.sin(order * turn + RANDOM.uniform(0, 7))
            samples = tone(REFERENCE_DBFS - 40, seconds, RANDOM.uniform(996, 1004))
            errors.append(abs(judge(samples + 10 ** (REFERENCE_DBFS / 20) * noise).si_db - 40))
    yield "40 dB under hum as strong as the reference, with real mains wander", f"{max(errors):.3f}"


def _receiver() -> Iterator[tuple[str, str]]:
    folder = outside("fm-receiver")
    top, errors = reference(*soundfile.read(folder / "reference.wav")), []
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            samples, rate = soundfile.read(folder / row["file"])
            read = judge(samples, top, rate).band_si_db
            errors.append(abs(read - float(row["si_db_500_to_3000_hz"])))
    yield "GNU Radio's FM demodulator: the band reading, against a plain FFT", f"{max(errors):.2f}"


def levels() -> None:
    """The error of the reading where noise plays no part."""
    table(("Case", "Worst error, dB"), itertools.chain(_linearity(), _hum(), _receiver()))


def noise() -> None:
    """Error against the Cramér–Rao bound, and coverage of the 95 % uncertainty, in white noise."""
    rows = []
    for seconds, noise_dbfs in ((0.5, -60), (0.5, -40), (1, -32), (2, -50), (2, -30), (10, -40)):
        trials, level_dbfs = 1000 if seconds < 10 else 400, REFERENCE_DBFS - 40
        errors, covered = [], 0
        for _ in range(trials):
            samples = tone(level_dbfs, seconds, RANDOM.uniform(996, 1004))
            seen = judge(samples + hiss(noise_dbfs, seconds))
            errors.append(10 ** ((40 - seen.si_db) / 20) - 1)
            covered += abs(seen.si_db - 40) <= seen.uncertainty_db
        # The amplitude's variance is at least 2σ²/N, and σ² is half the square of the noise level.
        bound = 10 ** ((noise_dbfs - level_dbfs) / 20) / np.sqrt(seconds * RATE)
        ratio = np.sqrt(np.mean(np.square(errors))) / bound
        rows.append((seconds, noise_dbfs - level_dbfs, f"{ratio:.2f}", f"{covered / trials:.1%}"))
    header = ("Seconds", "Noise over the tone, dB", "Times the Cramér–Rao bound", "Covered")
    table(header, ([str(cell).replace("-", "−") for cell in row] for row in rows))


def _rooms() -> dict[str, Samples]:
    """Each recording, looped to 20 s."""
    rooms = {}
    for path in sorted(outside("room-sound").iterdir()):
        samples, rate = soundfile.read(path, always_2d=True)
        rooms[path.stem] = np.resize(signal.resample_poly(samples[:, 0], RATE, rate), 20 * RATE)
    return rooms


def _stretch(sound: Samples) -> Samples:
    """Four seconds from a random place, with an RMS 20 dB under the reference's."""
    piece = sound[RANDOM.integers(16 * RATE) :][: 4 * RATE]
    return piece * 10 ** ((REFERENCE_DBFS - 20) / 20) / np.sqrt(2) / piece.std()


def room() -> None:
    """4 s under real room sound: the error at 40 dB, and verdicts with no tone and at 37 dB."""
    rows, heard = [], partial(judge, microphone=True)
    for name, sound in _rooms().items():
        errors, ideal, clean, failing = [], [], [], []
        for _ in range(30):
            under, hz = _stretch(sound) + hiss(-90, 4), RANDOM.uniform(996, 1004)
            wanted = tone(REFERENCE_DBFS - 40, 4, hz)
            errors.append(abs(heard(under + wanted).si_db - 40))
            # Least squares with the frequency and phase known: the best there is in steady noise.
            ideal.append(20 * np.log10(abs(1 + under @ wanted / (wanted @ wanted))))
            clean.append(heard(under).verdict)
            failing.append(heard(under + tone(REFERENCE_DBFS - 37, 4, hz)).verdict)
        rms = (f"{np.sqrt(np.mean(np.square(each))):.2f}" for each in (errors, ideal))
        wrong = clean.count("fail") + failing.count("pass")
        rows.append((name, *rms, f"{max(errors):.2f}", wrong, (clean + failing).count("invalid")))
    header = ("Room sound", "RMS error, dB", "An ideal meter's", "Worst of 30")
    table((*header, "Wrong verdicts of 60", "Invalid"), rows)


def memory() -> None:
    """`analyser audio --plot` on long files."""
    AudioMeter(RATE).push(tone(-20, 1))  # compiles the kernels
    rows = []
    for minutes in (6, 60):
        with tempfile.TemporaryDirectory() as folder:
            with soundfile.SoundFile(Path(folder, "long.wav"), "w", RATE, 1, "PCM_24") as file:
                for _ in range(minutes):
                    file.write(10**-2.8 * np.sin(np.arange(60 * RATE) * np.pi / 24) + hiss(-70, 60))
            arguments = "audio long.wav --reference-dbfs -10 --plot long.png"
            rows.append((minutes, *cost(*arguments.split(), folder=folder)))
    table(("Minutes of sound", "Seconds", "Peak MB"), rows)


if __name__ == "__main__":
    run_parts(__doc__, levels, noise, room, memory)
