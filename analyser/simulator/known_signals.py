"""The checks of `analyser selftest`. Every expected value is arithmetic or a published figure."""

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
from analyser.simulator.tube import Tube
from analyser.standard.limits import LIMITS
from analyser.standard.tuning import Tuning


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    expected: float | str
    measured: float | str | None
    tolerance: float = 0.0

    @property
    def passed(self) -> bool:
        if isinstance(self.expected, str) or not isinstance(self.measured, float):
            return self.measured == self.expected
        return abs(self.measured - self.expected) <= self.tolerance


def _tone(dbfs: float, hz: float = 1000.0, rate_hz: int = 48_000) -> Array:
    return from_db(dbfs) * np.sin(2 * np.pi * hz * np.arange(2 * rate_hz) / rate_hz)


def _listen(samples: Array, rate_hz: int = 48_000) -> SoundJudgement:
    meter = ReferenceMeter(rate_hz)
    meter.push(_tone(-10, rate_hz=rate_hz))
    judge = SoundJudge(rate_hz, meter.reference())
    judge.push(samples)
    return judge.conclude()


def sound_checks() -> Iterator[Check]:
    for si_db, hz, rate_hz in ((26.0, 1000, 44_100), (40.0, 1003, 48_000), (60.0, 997, 96_000)):
        seen = _listen(_tone(-10 - si_db, hz, rate_hz), rate_hz)
        yield Check(Message("selftest.ratio", hz=hz, rate_hz=rate_hz), si_db, seen.si_db, 0.02)
    yield Check("Verdict at an S/I of 39.9 dB", "fail", _listen(_tone(-49.9)).verdict)
    yield Check("Verdict at an S/I of 40.1 dB", "pass", _listen(_tone(-50.1)).verdict)
    hummed = _listen(_tone(-50) + _tone(-10, 50))
    yield Check("S/I in dB under hum as strong as the reference", 40.0, hummed.si_db, 0.1)
    yield Check("Band S/I in dB of a 1500 Hz beat", 35.0, _listen(_tone(-45, 1500)).band_si_db, 0.5)
    weighted = _listen(_tone(-60, 6300)).weighted_si_db
    yield Check("Weighted S/I in dB at 6.3 kHz (BS.468: +12.2 dB)", 37.8, weighted, 0.1)
    yield Check("Verdict on digital silence", "invalid", _listen(np.zeros(48_000)).verdict)
    clipped = np.clip(_tone(3, 100), -1, 1)
    yield Check("Verdict on a clipping input", "invalid", _listen(clipped).verdict)


def picture_checks() -> Iterator[Check]:
    x, y = np.meshgrid(*[(np.arange(256) - 127.5) / 120] * 2)
    gabor = np.cos(2 * np.pi * 4 * y) * np.exp(-2 * (x**2 + y**2))
    grey = np.full((1, 256, 256, 3), 30.0)
    test = grey * (1 + from_db(-42.13) * gabor[..., None])
    jnd = visibility(test, grey, pixels_per_degree=120, frame_rate_hz=1)
    yield Check("dB over 1 JND at ModelFest's threshold for 4 cycles a degree", 0.0, to_db(jnd), 2)

    tube, camera = Tube(), SimulatedCamera(Optics())

    def film(over_db: float | None, count: int = 10) -> list[Frame]:
        level_dbm = tube.threshold_dbm(1e6) + (over_db or 0.0)
        rf = Disturbance(level_dbm=level_dbm, on=over_db is not None)
        return [Frame(camera.shoot(tube.light(t, rf), t), t) for t in np.arange(count) / 25]

    reference = PictureReference(film(None, 16))

    def look(frames: list[Frame]) -> PictureJudgement:
        judge = PictureJudge(reference)
        for frame in frames:
            judge.feed(frame)
        return judge.conclude()

    beat, clean = look(film(6.0)), film(None)
    yield Check("Verdict on clean bars, through a simulated camera", "pass", look(clean).verdict)
    yield Check("dB over 1 JND of a beat that is 6 dB over", 6.0, to_db(beat.jnd or 0.0), 2)
    yield Check("The name of that fault", "pattern", beat.fault)
    stalled = [Frame(clean[0].pixels, frame.time_s) for frame in clean]
    yield Check("Verdict on a stalled camera", "invalid", look(stalled).verdict)


def logic_checks() -> Iterator[Check]:
    found = find_threshold(lambda level: 2 * (111.1 - level), lowest_db=70, highest_db=140)
    yield Check("Search for a threshold of 111.1", 111.1, found.level_db, 0.05)
    line = LIMITS["voltage-power"].line(Tuning())
    yield Check("Table 8 where two ranges meet, at 30 MHz", 130.0, float(line.level(30e6) or 0))
    yield Check("Table 8 halfway from 100 to 150 MHz", 115.0, line.level(15_000**0.5 * 1e6), 0.001)
