"""The simulated set as in-process sources, on a clock that never waits."""

import math
from dataclasses import replace

import numpy as np

from analyser.core.clock import Clock
from analyser.core.protocols import PictureSource, SoundSource
from analyser.core.signals import AudioBlock, Frame
from analyser.plan.programme import Programme
from analyser.simulator.amplifier import AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.camera import SimulatedCamera
from analyser.simulator.digital import Decoder, made_digital
from analyser.simulator.rf import Cable, SimulatedGenerator
from analyser.simulator.sets import SimulatedSet, set_for
from analyser.simulator.tube import FRAME_RATE_HZ
from analyser.standard.channels import SOUND_MHZ
from analyser.standard.tuning import Tuning

_BLOCK = 960
_SPARE_DB = 12.0


class Paced:
    """Items come at a fixed interval. Reading one moves the clock on to when it is complete."""

    live = True
    name = "simulator"

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self.notes: list[str] = []
        self._clock = clock
        self._interval_s = interval_s
        self._index = 0

    def _next_s(self) -> float:
        self._index += 1
        self._clock.sleep(self._index * self._interval_s - self._clock.now_s())
        return (self._index - 1) * self._interval_s

    def skip_to(self, time_s: float) -> None:
        self._index = max(self._index, math.ceil(time_s / self._interval_s))

    def close(self) -> None:
        """There is no device to let go of."""


class SimulatedSound(Paced):
    rate_hz = 48_000.0

    def __init__(self, tv: SimulatedSet, cable: Cable, wanted: Cable, clock: Clock) -> None:
        super().__init__(clock, _BLOCK / self.rate_hz)
        self._loudspeaker = tv.loudspeaker
        self._cable = cable
        self._wanted = wanted
        self._random = np.random.default_rng(tv.seed)

    def read(self) -> AudioBlock:
        time_s = self._next_s()
        times_s = time_s + np.arange(_BLOCK) / self.rate_hz
        wanted = self._wanted.at(time_s).modulated
        samples = self._loudspeaker.sound(times_s, self._cable.at(time_s), wanted, self._random)
        return AudioBlock(np.column_stack((samples, samples)), self.rate_hz, time_s)


class SimulatedVideo(Paced):
    locked: tuple[str, ...] = ()

    def __init__(self, tv: SimulatedSet, cable: Cable, clock: Clock) -> None:
        super().__init__(clock, 1 / FRAME_RATE_HZ)
        self._tube = tv.tube
        self._camera = SimulatedCamera(tv.optics, tv.seed)
        self._cable = cable

    def read(self) -> Frame:
        time_s = self._next_s()
        light = self._tube.light(time_s, self._cable.at(time_s))
        return Frame(self._camera.shoot(light, time_s), time_s)


class SimulatedBench:
    """Two generators, and the set that they feed."""

    def __init__(self, programme: Programme, clock: Clock, *, off: bool = False) -> None:
        self._clock = clock
        self._cable, self._wanted = Cable(self._clock), Cable(self._clock)
        self.meter: SimulatedSensor | None = None
        if programme.plan.power_meter:
            most_dbm = max((dbm for dbm, _ in programme.needs_dbm), default=30.0)
            gain_db = min(most_dbm - programme.plan.generator.max_level_dbm + _SPARE_DB, 60.0)
            self._cable = AmplifiedCable(
                clock, Amplifier(gain_db=gain_db, saturation_dbm=most_dbm + 25)
            )
            self.meter = SimulatedSensor(self._cable, programme.coupler.level_at_0_dbm)
        self.generator = SimulatedGenerator(self._cable, programme.plan.generator.max_level_dbm)
        self.wanted = SimulatedGenerator(self._wanted, 40.0)
        self._tunings = list(dict.fromkeys(case.tuning for case in programme.cases))
        self._tv = set_for(programme, self._tuning, off=off)
        self.decoder: Decoder | None = None
        if programme.plan.simulator and programme.plan.simulator.digital:
            self.decoder = Decoder(self._tv.loudspeaker.pickup, self._cable)
            self._tv = made_digital(self._tv, self.decoder)

    def _tuning(self) -> Tuning:
        """The set follows the wanted signal, as an operator would make it."""
        carrier_mhz = self._wanted.at(self._clock.now_s()).frequency_hz / 1e6
        carrier_mhz -= SOUND_MHZ if self._tunings[0].system == "tv" else 0.0
        return min(self._tunings, key=lambda each: abs((each.tuned_mhz or 0.0) - carrier_mhz))

    def sound(self, reference_dbfs: float | None = None) -> SoundSource:
        tv = self._tv
        if reference_dbfs is not None:
            tv = replace(tv, loudspeaker=replace(tv.loudspeaker, reference_dbfs=reference_dbfs))
        return SimulatedSound(tv, self._cable, self._wanted, self._clock)

    def video(self) -> PictureSource:
        return SimulatedVideo(self._tv, self._cable, self._clock)
