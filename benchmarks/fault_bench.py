"""A random set on a random bench, with one fault that comes at a random moment.

The run is the product's own, from opening the instruments to the run file. Only the sockets, the
devices and the clock are replaced, so that a sweep takes a fraction of its real time.
"""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from analyser.core.clock import VirtualClock
from analyser.core.errors import Lost
from analyser.core.events import Notice, PointStored, RfChanged
from analyser.core.operator import Operator
from analyser.core.signals import AudioBlock, Frame
from analyser.core.units import from_db
from analyser.instruments.link import Link
from analyser.jobs.plans import programme_of
from analyser.jobs.run import RunJob
from analyser.picture import sight
from analyser.simulator.amplifier import AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.bench import Paced
from analyser.simulator.camera import Optics, SimulatedCamera
from analyser.simulator.loudspeaker import Loudspeaker
from analyser.simulator.rf import Cable, Pickup, Resonance
from analyser.simulator.scpi import MAKES, ScpiInstrument
from analyser.simulator.scpi_meter import ScpiMeter
from analyser.simulator.tube import Tube

AMPLIFIER = ("amplifier off", "amplifier tripped", "amplifier compressing")
SOUND = ("standby", "mute", "lead pulled", "gain turned down")
CAMERA = ("camera frozen", "camera covered", "camera late")
FAULTS = (*AMPLIFIER, "level limit", *SOUND, *CAMERA, "instrument reset", "lost socket")
_RATE_HZ, _BLOCK = 48_000.0, 1920
_LIMIT = 130.0  # at the power terminals, up to 30 MHz


class FaultyBench(Operator):
    def __init__(self, seed, fault, *, camera=False):
        self.random = random = np.random.default_rng(seed)
        self.fault, self.camera, self.clock = fault, camera, VirtualClock()
        self.present = bool(random.random() < 0.3)
        self.stored, self.due_s, self.struck, self.tone = {}, math.inf, False, False
        self.size = random.random()
        """How bad the fault is, from 0 to 1."""
        self.metered = fault in AMPLIFIER or random.random() < 0.6
        self.need_dbm = random.uniform(25, 45) if self.metered else random.uniform(-25, -5)
        count = 5 if camera else int(random.integers(5, 10))
        steps = 1.01 if random.random() < 0.5 else random.uniform(1.1, 1.4)
        self.mhz = np.round(random.uniform(0.5, 1.5) * steps ** np.arange(count), 4).tolist()
        dip = Resonance(1e6 * random.choice(self.mhz), random.uniform(2, 30), random.uniform(0, 12))
        self.pickup = Pickup(self.need_dbm + random.uniform(-3, 14), (dip,))
        self._wire_up()

    def _wire_up(self):
        random, clock = self.random, self.clock
        self.amplifier = Amplifier(
            gain_db=self.need_dbm + random.uniform(8, 25),
            ripple_db=random.uniform(0, 3),
            phase=random.uniform(0, 7),
            saturation_dbm=self.need_dbm + random.uniform(7, 20),
            knee=random.uniform(2, 6),
        )
        self.cable = AmplifiedCable(clock, self.amplifier) if self.metered else Cable(clock)
        self.wanted = Cable(clock)
        make = "rohde-schwarz" if self.fault == "level limit" else random.choice(list(MAKES))
        self.instruments = {
            "generator": ScpiInstrument(self.cable, str(make)),
            "wanted": ScpiInstrument(self.wanted),
        }
        self.loss_db = round(self.need_dbm + random.uniform(-5, 5))
        if self.metered:
            sensor = SimulatedSensor(self.cable, lambda _: self.loss_db, int(random.integers(1e9)))
            make = random.choice(["keysight", "rohde-schwarz", "mini-circuits"])
            self.instruments["meter"] = ScpiMeter(sensor, self.cable, clock, str(make))
        self.loudspeaker = Loudspeaker(
            pickup=self.pickup,
            reference_dbfs=round(random.uniform(-25, -8), 1),
            hiss_db=random.uniform(-75, -55),
            hum_db=random.uniform(-75, -46) if random.random() < 0.8 else -200,
        )
        self.card_dbfs = random.uniform(-95, -70)
        self.has_wanted = not self.camera and random.random() < 0.3

    def plan(self):
        content = {
            "device": {"name": "Random", "kind": "tv-receiver", "channels": ["DS-2"]},
            "test": {"limit": "voltage-power", "frequencies_mhz": self.mhz},
            "generator": {"resource": "TCPIP::generator::1::SOCKET", "max_level_dbm": 0},
            "coupling": {"level_at_0_dbm": _LIMIT - self.need_dbm},
        }
        content["test"]["search"] = "on-failure" if self.size * 100 % 1 < 0.4 else "never"
        if self.metered:
            content["coupling"]["power"] = "forward"
            content["power_meter"] = {
                "resource": "TCPIP::meter::1::SOCKET",
                "offset_db": self.loss_db,
            }
        if self.has_wanted:
            content["wanted"] = {"resource": "TCPIP::wanted::1::SOCKET", "level_dbm": -40}
        if self.camera:
            return content | {"picture": {"source": "0"}}
        return content | {
            "audio": {"source": "0", "reference_dbfs": self.loudspeaker.reference_dbfs}
        }

    def true_margin_db(self, frequency_hz):
        """Of RF, from the limit up to the set's threshold."""
        return self.pickup.threshold_dbm(frequency_hz) - self.need_dbm

    def notify(self, event):
        if isinstance(event, RfChanged) and event.state == "on" and self.due_s == math.inf:
            # A camera may also become late after the run has timed it, which takes some 8 s.
            span_s = 0.8 * len(self.mhz) + 8 * (self.fault == "camera late")
            self.due_s = self.clock.now_s() + self.random.uniform(0, span_s)
        elif isinstance(event, PointStored):
            self.stored[event.point.number] = event.point
        elif isinstance(event, Notice) and (code := getattr(event.message, "code", "")):
            self.tone = code == "reference.ask-on"

    def ask(self, prompt):
        """The operator switches the tone when asked, and mends nothing during a run."""
        return prompt.kind == "do" or prompt.message.code == "reference.ask-if-on"

    def broken(self, *faults):
        self._strike()
        return self.struck and self.fault in faults

    def _strike(self):
        if self.struck or (self.clock.now_s() < self.due_s and self.fault != "amplifier off"):
            return
        self.struck, self._before = True, (replace(self.amplifier), self.clock.now_s())
        if self.fault in ("amplifier off", "amplifier tripped"):
            self.amplifier.trips_s = 0.0
        elif self.fault == "amplifier compressing":
            self.amplifier.saturation_dbm = self.need_dbm + 3 - 9 * self.size
        elif self.fault == "level limit":
            drive_dbm = self.need_dbm - self.metered * self.amplifier.gain_db
            self.instruments["generator"].answer(f"POW:LIM {drive_dbm - 1 - 20 * self.size:.1f}")
        elif self.fault == "instrument reset":
            self.instruments[self._victim()].answer("*RST")

    def _victim(self):
        names = ["generator", *["meter"] * self.metered, *["wanted"] * self.has_wanted]
        return names[int(self.size * 1000) % len(names)]

    def mend(self):
        if self.struck and self.fault:
            sound = self._before[0]
            self.amplifier.trips_s, self.amplifier.saturation_dbm = math.inf, sound.saturation_dbm
            self.instruments["generator"].answer("POW:LIM 30")
        self.fault, self.struck = None, True

    def answer(self, name, message, timeout_s):
        self.clock.sleep(0.002)
        cut = self.broken("lost socket") and name == self._victim()
        cut = cut and self.clock.now_s() < self._before[1] + 5 * self.size
        reply = None if cut else self.instruments[name].answer(message)
        if reply is None:
            self.clock.sleep(timeout_s)
            raise Lost.of("link.no-answer", role=name, resource=name, cause="Timeout")
        return reply

    @property
    def rf_is_on(self):
        return self.instruments["generator"].answer("OUTP?") != "0"

    def run(self, path: Path, *, resume=False):
        """Returns why it stopped early, if it did."""
        bench = self

        class Wire(Link):
            def __init__(self, resource, role="generator"):
                self.resource = resource

            def ask(self, message, timeout_s=3.0):
                return bench.answer(self.resource.split("::")[1], message, timeout_s)

            def close(self):
                """There is no socket."""

        job = RunJob(programme_of(self.plan(), path.parent, "the plan"), path, resume=resume)
        job.monitors[0].open = lambda *_: (_Camera if self.camera else _Card)(self)
        with ExitStack() as stack:
            stack.enter_context(patch("analyser.instruments.link.Link", Wire))
            stack.enter_context(patch("analyser.instruments.scpi.Guard"))
            stack.enter_context(patch("analyser.jobs.bench.SystemClock", lambda: self.clock))
            stack.enter_context(patch("analyser.jobs.bench.awake"))
            return job.carry_out(self)


class _Card(Paced):
    rate_hz = _RATE_HZ

    def __init__(self, bench):
        super().__init__(bench.clock, _BLOCK / _RATE_HZ)
        self._bench = bench

    def read(self):
        bench, time_s = self._bench, self._next_s()
        times_s = time_s + np.arange(_BLOCK) / _RATE_HZ
        tone = bench.wanted.at(time_s).modulated or bench.tone
        sound = bench.loudspeaker.sound(times_s, bench.cable.at(time_s), tone, bench.random)
        if bench.broken("standby"):
            sound *= 0
        elif bench.broken("mute"):
            sound *= from_db(-20 - 40 * bench.size)
        elif bench.broken("gain turned down"):
            sound *= from_db(-1 - 19 * bench.size)
        elif bench.broken("lead pulled"):  # an open lead picks up a hum of its own
            sound = from_db(-110 + 50 * bench.size) * np.sin(2 * np.pi * 50.02 * times_s)
        sound += from_db(bench.card_dbfs) / math.sqrt(2) * bench.random.standard_normal(_BLOCK)
        return AudioBlock(sound[:, None], _RATE_HZ, time_s)


class _Camera(Paced):
    locked = ()

    def __init__(self, bench):
        super().__init__(bench.clock, 1 / 25)
        self._bench, self._tube, self._last = bench, Tube(pickup=bench.pickup), None
        sight.HIGHEST_FLOOR_JND = np.inf  # so small a camera is quick, and sees no fine pattern
        self._lens = SimulatedCamera(Optics(columns=384, rows=288), int(bench.random.integers(1e9)))

    def read(self):
        bench, time_s = self._bench, self._next_s()
        shown_s = time_s - bench.broken("camera late") * (0.3 + 2.7 * bench.size)
        if not bench.broken("camera frozen") or self._last is None:
            light = self._tube.light(shown_s, bench.cable.at(shown_s))
            self._last = self._lens.shoot(light, time_s)
        if bench.broken("camera covered"):
            self._last = bench.random.integers(2, 6, self._last.shape, np.uint8)
        return Frame(self._last, time_s)
