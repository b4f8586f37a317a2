"""Recordings of a set whose reference is −10 dBFS, judged as `analyser audio` judges them."""

import numpy as np
import soundfile

from analyser import judge_sound
from tests.support import RATE, hiss, tone

SECONDS = 2
TIMES = np.arange(SECONDS * RATE) / RATE


def under(db, hz=1000.0, phase=0.3):
    """A tone so far under the reference."""
    return tone(-10 - db, SECONDS, hz, phase=phase)


def noise(db=70, seed=0):
    return hiss(-10 - db, SECONDS, seed=seed)


def hum(db, mains_hz=50.0, orders=(1, 2, 3, 5)):
    return sum(under(db, mains_hz * order, phase=order**2) for order in orders)


def judged(folder, source, reference=None, baseline=None, subtype="PCM_24", **options):
    sounds = {"source": source, "reference": reference, "baseline": baseline}
    if reference is None and "reference_dbfs" not in options:
        sounds["reference"] = under(0) + noise(seed=100)
    for name, sound in sounds.items():
        if isinstance(sound, np.ndarray):
            sounds[name] = folder / f"{name}.wav"
            soundfile.write(sounds[name], sound, RATE, subtype)
    return judge_sound(**sounds, **options)


def codes(result):
    return [problem.values.get("problem", problem).code for problem in result.problems]
