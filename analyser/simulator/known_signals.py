"""The checks of `analyser selftest`. Every expected value is arithmetic or a published figure.

The numbers of each check stand beside the sentence that describes it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analyser.audio import ReferenceMeter, SoundJudge, SoundJudgement
from analyser.core.messages import Message
from analyser.core.signals import Array, Frame
from analyser.core.units import from_db, to_db
from analyser.picture import visibility
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.judge import PictureJudge, PictureJudgement
from analyser.search import find_threshold
from analyser.simulator.camera import Optics, SimulatedCamera
from analyser.simulator.rf import Disturbance
from analyser.simulator.tube import FRAME_RATE_HZ, Tube
from analyser.standard.limits import LIMITS
from analyser.standard.tuning import Tuning

_RATE_HZ = 48_000
"""The sample rate of the tones, unless a check names another."""
_TONE_S = 2
"""The length of each tone."""
_REFERENCE_DBFS = -10
"""The level of the reference tone, from which each expected S/I follows."""

_REFERENCE_FRAMES = 16
"""The picture's baseline is learnt from so many frames."""
_JUDGED_FRAMES = 10
"""Each check of the picture judges so many frames."""

# ModelFest's Gabor patch of 4 cycles a degree, and the contrast at which it is just seen.
_GABOR_SIZE_PX = 256
"""The side of ModelFest's images."""
_GABOR_PIXELS_PER_DEGREE = 120
"""The scale of ModelFest's images."""
_GABOR_CPD = 4
"""The spatial frequency of the patch."""
_GABOR_SIGMA_DEG = 0.5
"""The deviation of the patch's Gaussian envelope."""
_GABOR_BACKGROUND_CD_M2 = 30.0
"""The luminance of ModelFest's grey background."""
_GABOR_THRESHOLD_DB = -42.13
"""ModelFest's threshold for the patch, as 20 lg of its contrast."""


@dataclass(frozen=True, slots=True)
class Check:
    """One known signal: what it should read, and what it did."""

    name: str
    expected: float | str
    measured: float | str | None
    tolerance: float = 0.0

    @property
    def passed(self) -> bool:
        """Whether a number is within the tolerance, or a word is the expected one."""
        if isinstance(self.expected, str) or not isinstance(self.measured, float):
            return self.measured == self.expected
        return abs(self.measured - self.expected) <= self.tolerance


def sound_checks() -> Iterator[Check]:
    """Judge tones of known level, against a reference tone at −10 dBFS."""
    for si_db, hz, rate_hz in ((26.0, 1000, 44_100), (40.0, 1003, 48_000), (60.0, 997, 96_000)):
        tone = _judge_sound(_tone(_REFERENCE_DBFS - si_db, hz, rate_hz), rate_hz)
        name = Message("selftest.ratio", hz=hz, rate_hz=rate_hz)
        yield Check(name, si_db, tone.si_db, tolerance=0.02)
    yield Check("Verdict at an S/I of 39.9 dB", "fail", _judge_sound(_tone(-49.9)).verdict)
    yield Check("Verdict at an S/I of 40.1 dB", "pass", _judge_sound(_tone(-50.1)).verdict)

    hum = _judge_sound(_tone(-50) + _tone(_REFERENCE_DBFS, hz=50))
    yield Check("S/I in dB under hum as strong as the reference", 40.0, hum.si_db, tolerance=0.1)
    beat = _judge_sound(_tone(-45, hz=1500))
    yield Check("Band S/I in dB of a 1500 Hz beat", 35.0, beat.band_si_db, tolerance=0.5)
    weighted_db = _judge_sound(_tone(-60, hz=6300)).weighted_si_db
    yield Check("Weighted S/I in dB at 6.3 kHz (BS.468: +12.2 dB)", 37.8, weighted_db, 0.1)

    silence = _judge_sound(np.zeros(_RATE_HZ))
    yield Check("Verdict on digital silence", "invalid", silence.verdict)
    clipping = _judge_sound(np.clip(_tone(3, hz=100), -1, 1))
    yield Check("Verdict on a clipping input", "invalid", clipping.verdict)


def _tone(dbfs: float, hz: float = 1000.0, rate_hz: int = _RATE_HZ) -> Array:
    return from_db(dbfs) * np.sin(2 * np.pi * hz * np.arange(_TONE_S * rate_hz) / rate_hz)


def _judge_sound(samples: Array, rate_hz: int = _RATE_HZ) -> SoundJudgement:
    """Judge these samples against a reference tone at `_REFERENCE_DBFS`."""
    meter = ReferenceMeter(rate_hz)
    meter.push(_tone(_REFERENCE_DBFS, rate_hz=rate_hz))
    judge = SoundJudge(rate_hz, meter.reference())
    judge.push(samples)
    return judge.conclude()


def picture_checks() -> Iterator[Check]:
    """Try the viewer model on a published threshold, and the judge through a simulated camera."""
    gabor_db = to_db(_gabor_jnd())
    yield Check("dB over 1 JND at ModelFest's threshold for 4 cycles a degree", 0.0, gabor_db, 2)

    tube = Tube()
    camera = SimulatedCamera(Optics())

    def film(disturbance: Disturbance, count: int) -> list[Frame]:
        times_s = np.arange(count) / FRAME_RATE_HZ
        return [Frame(camera.shoot(tube.light(t, disturbance), t), t) for t in times_s]

    over_db = 6.0
    rf_off = Disturbance()
    rf_on = Disturbance(frequency_hz=1e6, level_dbm=tube.threshold_dbm(1e6) + over_db, is_on=True)
    reference = PictureReference(film(rf_off, _REFERENCE_FRAMES))
    beat = _judge_picture(reference, film(rf_on, _JUDGED_FRAMES))
    clean_frames = film(rf_off, _JUDGED_FRAMES)
    clean = _judge_picture(reference, clean_frames)
    yield Check("Verdict on clean bars, through a simulated camera", "pass", clean.verdict)
    beat_db = to_db(beat.jnd or 0.0)
    yield Check("dB over 1 JND of a beat that is 6 dB over", over_db, beat_db, tolerance=2)
    yield Check("The name of that fault", "pattern", beat.fault)

    stalled_frames = [Frame(clean_frames[0].pixels, frame.time_s) for frame in clean_frames]
    stalled = _judge_picture(reference, stalled_frames)
    yield Check("Verdict on a stalled camera", "invalid", stalled.verdict)


def _gabor_jnd() -> float:
    """What the viewer model reads for a Gabor patch that is just perceptible."""
    size = _GABOR_SIZE_PX
    positions_deg = (np.arange(size) - (size - 1) / 2) / _GABOR_PIXELS_PER_DEGREE
    x, y = np.meshgrid(positions_deg, positions_deg)
    envelope = np.exp(-(x**2 + y**2) / (2 * _GABOR_SIGMA_DEG**2))
    gabor = np.cos(2 * np.pi * _GABOR_CPD * y) * envelope
    grey = np.full((1, size, size, 3), _GABOR_BACKGROUND_CD_M2)
    test = grey * (1 + from_db(_GABOR_THRESHOLD_DB) * gabor[..., None])
    return visibility(test, grey, pixels_per_degree=_GABOR_PIXELS_PER_DEGREE, frame_rate_hz=1)


def _judge_picture(reference: PictureReference, frames: list[Frame]) -> PictureJudgement:
    judge = PictureJudge(reference)
    for frame in frames:
        judge.feed(frame)
    return judge.conclude()


def logic_checks() -> Iterator[Check]:
    """Search for a known threshold, and read two points of a limit line."""
    true_db = 111.1
    found = find_threshold(lambda level_db: 2 * (true_db - level_db), lowest_db=70, highest_db=140)
    yield Check("Search for a threshold of 111.1", true_db, found.level_db, tolerance=0.05)

    line = LIMITS["voltage-power"].line(Tuning())
    yield Check("Table 8 where two ranges meet, at 30 MHz", 130.0, float(line.level(30e6) or 0))
    halfway_hz = (100 * 150) ** 0.5 * 1e6  # on a logarithmic axis
    yield Check("Table 8 halfway from 100 to 150 MHz", 115.0, line.level(halfway_hz), 0.001)
