"""A random set on a random bench, with one fault that comes at a random moment.

The run is the product's own, from opening the instruments to the run file. Only the sockets, the
devices and the clock are replaced, so that a sweep takes a fraction of its real time.
"""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from analyser.core.clock import VirtualClock
from analyser.core.events import Captured, Notice, PointStored, RfChanged
from analyser.core.operator import Operator
from analyser.core.signals import AudioBlock, Frame
from analyser.core.units import from_db
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import programme_of
from analyser.picture.baseline import detection_limits as sight
from analyser.simulator.amplifier import AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.bench import Paced
from analyser.simulator.camera import Optics, SimulatedCamera
from analyser.simulator.rf import Cable, Disturbance, Pickup
from analyser.simulator.scpi import MAKES, ScpiInstrument
from analyser.simulator.scpi_meter import ScpiMeter
from analyser.simulator.tube import Tube
from tests.rigs.random_eut import RandomEut
from tests.rigs.wires import Session, wired

AMPLIFIER = ("amplifier off", "amplifier tripped", "amplifier compressing")
SOUND = ("standby", "mute", "lead pulled", "gain turned down")
CAMERA = ("camera frozen", "camera covered", "camera late")
OTHERS = ("level limit or trip", "sound late", "instrument reset", "lost socket", "computer stalls")
FAULTS = (*AMPLIFIER, *SOUND, *CAMERA, *OTHERS)
HIDING = (*SOUND, "camera frozen", "camera covered")
"""After these, nothing can know what the EUT did."""
# The lowest rate that holds the band, which makes a run three times as quick as a card's would.
_RATE_HZ, _BLOCK = 8000.0, 800
_TURNS = 2 * np.pi * 50.02 * np.arange(50 * _RATE_HZ) / _RATE_HZ  # a whole number of cycles
_HUM = sum(np.sin(harmonic * _TURNS) / harmonic for harmonic in (1, 2, 3, 5, 11))
_PILOT_HZ = 3301.0  # that rate cannot carry the usual one
_LIMIT = 130.0  # at the power terminals, up to 30 MHz
_DWELL_S, _LONGEST_DELAY_S, _SLOWEST_S = 0.5, 3.0, 0.7


class FaultyBench(Operator):
    def __init__(self, seed, fault, *, camera=False, pilot=False):
        self.pilot = pilot
        self.random = random = np.random.default_rng(seed)
        self.fault, self.camera, self.clock = fault, camera, VirtualClock()
        self.present = bool(random.random() < 0.3)
        self.stored, self.due_s, self.struck, self.tone = {}, math.inf, False, False
        self.hidden_s = (math.inf, math.inf)
        """From when to when the fault hid the EUT."""
        self.size = random.random()
        """How bad the fault is, from 0 to 1."""
        self.metered = fault in AMPLIFIER or random.random() < 0.5
        self.need_dbm = random.uniform(25, 45) if self.metered else random.uniform(-25, -5)
        count = 4 if camera else int(random.integers(4, 7))
        steps = 1.01 if random.random() < 0.5 else random.uniform(1.1, 1.4)
        mhz = random.uniform(0.5, 1.5) * steps ** np.arange(count)
        due = random.choice(count)
        self.digital = not camera and fault not in SOUND and random.random() < 0.1
        self.searches = not (camera or self.digital) and random.random() < 0.08
        # From 3 MHz a point has no limit. It then takes a whole search, and gets no verdict.
        self.mhz = np.round(mhz if self.searches else mhz / 3, 4).tolist()
        self.due_hz = round(1e6 * self.mhz[due])
        self.eut = RandomEut(random, self.mhz, self.need_dbm, _DWELL_S, camera=camera)
        self._choose_times()
        self._wire_up()

    def _choose_times(self):
        random = self.random
        self.delay_s = random.uniform(0, _LONGEST_DELAY_S) if random.random() < 0.5 else 0.0
        self.stated_s = None
        if random.random() < 0.5 and self.fault not in ("camera late", "sound late"):
            self.stated_s = round(self.delay_s + random.uniform(0.01, 0.5), 2)
        self.latency_s = random.uniform(0, 0.08)
        """The card's true one. Its stamps allow for 0.08 s."""
        is_slow = random.random() < 0.5
        self.setting_s = random.uniform(0, 0.08) * is_slow
        self.takes_s = {"FREQ": random.uniform(0, _SLOWEST_S) * is_slow}
        if random.random() < 0.3:
            self.takes_s["OUTP"] = random.uniform(0, _SLOWEST_S) * is_slow
        self.acts_at = random.random()
        """The share of a command's time after which it takes effect."""
        self.blanks = random.random() < 0.5
        """The output is off while it retunes."""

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
        make = (
            "rohde-schwarz" if self.fault == "level limit or trip" else random.choice(list(MAKES))
        )
        self.instruments = {
            "generator": ScpiInstrument(self.cable, str(make)),
            "wanted": ScpiInstrument(self.wanted),
        }
        self.loss_db = round(self.need_dbm + random.uniform(-5, 5))
        if self.metered:
            sensor = SimulatedSensor(self.cable, lambda _: self.loss_db, int(random.integers(1e9)))
            make = random.choice(["keysight", "rohde-schwarz", "mini-circuits"])
            self.instruments["meter"] = ScpiMeter(sensor, self.cable, clock, str(make))
        self.reference_dbfs = round(random.uniform(-25, -8), 1)
        self.hiss_db = random.uniform(-75, -55)
        self.hum_db = random.uniform(-75, -46) if random.random() < 0.8 else -200
        self.card_dbfs = random.uniform(-95, -70)
        self.has_wanted = not self.camera and random.random() < 0.3

    def plan(self):
        content = {
            "device": {"name": "Random", "kind": "tv-receiver", "channels": ["DS-2"]},
            "test": {"limit": "voltage-power", "frequencies_mhz": self.mhz},
            "generator": {"resource": "TCPIP::generator::1::SOCKET", "max_level_dbm": 0},
            "coupling": {"level_at_0_dbm": _LIMIT - self.need_dbm},
        }
        content["test"]["recovery_s"] = 5
        content["test"]["search"] = "on-failure" if self.searches else "never"
        if self.metered:
            content["coupling"]["power"] = "forward"
            content["power_meter"] = {
                "resource": "TCPIP::meter::1::SOCKET",
                "offset_db": self.loss_db,
            }
            if self.size < 0.5:
                greatest_db = self.amplifier.gain_db + self.amplifier.ripple_db
                content["amplifier"] = {"max_gain_db": greatest_db + 20 * self.size}
        if self.has_wanted:
            content["wanted"] = {"resource": "TCPIP::wanted::1::SOCKET", "level_dbm": -40}
        table = {"source": "0"} | ({} if self.stated_s is None else {"delay_s": self.stated_s})
        if self.camera:
            return content | {"picture": table}
        if self.digital:
            content["test"] |= {"rule": "no-error", "relock_s": 0.5}
        if self.pilot:
            table["pilot_hz"] = _PILOT_HZ
        return content | {"audio": table | {"reference_dbfs": self.reference_dbfs}}

    def notify(self, event):
        if isinstance(event, RfChanged) and event.state == "on":
            if event.frequency_hz == self.due_hz and self.due_s == math.inf:
                self.due_s = self.clock.now_s() + 8 * self.random.random() ** 3
        elif isinstance(event, Captured) and self.broken("computer stalls"):
            self.fault = None
            self.clock.sleep(0.5 + 4 * self.size)
        elif isinstance(event, PointStored):
            self.stored[event.point.number] = event.point
        elif isinstance(event, Notice) and (code := getattr(event.message, "code", "")):
            self.tone = code in ("reference.ask-on", "continuity.ask-on") or (
                self.digital and self.tone
            )

    def ask(self, prompt):
        """The operator switches the tone when asked, and mends nothing during a run."""
        return prompt.kind == "do" or prompt.message.code == "reference.ask-if-on"

    def broken(self, *faults):
        self._strike()
        return self.struck and self.fault in faults

    def late_s(self, fault):
        """The input's delay, which that fault makes longer."""
        growth = 0.1 + 0.9 * self.size if self.broken(fault) else 0.0
        return self.delay_s + growth * (_LONGEST_DELAY_S + 0.3 - self.delay_s)

    def _strike(self):
        if self.struck or (self.clock.now_s() < self.due_s and self.fault != "amplifier off"):
            return
        self.struck, self._before = True, (replace(self.amplifier), self.clock.now_s())
        if self.fault in HIDING:
            self.hidden_s = (self.clock.now_s() - self.delay_s - 0.3, math.inf)
        if self.fault in ("amplifier off", "amplifier tripped"):
            self.amplifier.trips_s = 0.0
        elif self.fault == "amplifier compressing":
            self.amplifier.saturation_dbm = self.need_dbm + 3 - 9 * self.size
        elif self.fault == "level limit or trip" and int(self.size * 1000) % 2:
            self.instruments["generator"].has_tripped = True
            self.instruments["generator"].answer("*OPC?")
        elif self.fault == "level limit or trip":
            drive_dbm = self.need_dbm - self.metered * self.amplifier.gain_db
            self.instruments["generator"].answer(f"POW:LIM {drive_dbm - 1 - 20 * self.size:.1f}")
        elif self.fault == "instrument reset":
            self.instruments[self._victim()].answer("*RST")
        self._expose_eut()

    def _expose_eut(self):
        now_s = self.clock.now_s()
        self.eut.expose(now_s, self.cable.at(now_s))

    def _victim(self):
        names = ["generator", *["meter"] * self.metered, *["wanted"] * self.has_wanted]
        return names[int(self.size * 1000) % len(names)]

    def mend(self):
        if self.struck and self.fault:
            sound = self._before[0]
            self.amplifier.trips_s, self.amplifier.saturation_dbm = math.inf, sound.saturation_dbm
            self.instruments["generator"].has_tripped = False
            self.instruments["generator"].answer("POW:LIM 30")
        self.fault, self.struck = None, True
        self.hidden_s = (self.hidden_s[0], self.clock.now_s())
        self.clock.sleep(10)

    def answer(self, name, message):
        header, _, value = message.partition(" ")
        takes_s = 0.002
        if name == "generator" and value:
            takes_s += self.takes_s.get(header, self.setting_s)
        acts_at = self.acts_at
        if name == "generator" and header == "FREQ" and self.blanks:
            self.eut.expose(self.clock.now_s(), Disturbance())
            acts_at = 1.0
        self.clock.sleep(acts_at * takes_s)
        cut = self.broken("lost socket") and name == self._victim()
        cut = cut and self.clock.now_s() < self._before[1] + 5 * self.size
        reply = None if cut else self.instruments[name].answer(message)
        if name == "generator" and (value or "RST" in message):
            self._expose_eut()
        self.clock.sleep((1 - acts_at) * takes_s)
        return reply

    @property
    def rf_is_on(self):
        return self.instruments["generator"].answer("OUTP?") != "0"

    def run(self, path: Path, *, resume=False):
        """Returns why it stopped early, if it did."""
        job = RunJob(programme_of(self.plan(), path.parent, "the plan"), path, resume=resume)
        job.monitors[0].open = lambda *_: (_Camera if self.camera else _Card)(self)
        with ExitStack() as stack:
            stack.enter_context(
                wired(lambda name: Session(partial(self.answer, name), self.clock.sleep))
            )
            stack.enter_context(
                patch("analyser.jobs.bench.opening.SystemClock", lambda: self.clock)
            )
            stack.enter_context(patch("analyser.jobs.bench.opening.awake"))
            return job.carry_out(self)


class _Card(Paced):
    rate_hz, early_s = _RATE_HZ, 0.08

    def __init__(self, bench):
        super().__init__(bench.clock, _BLOCK / _RATE_HZ)
        self._bench = bench

    def read(self):
        bench, time_s = self._bench, self._wait_for_item()
        times_s = time_s + np.arange(_BLOCK) / _RATE_HZ
        sound = from_db(bench.reference_dbfs) * self._of_the_eut(times_s)
        if bench.broken("standby"):
            sound *= 0
        elif bench.broken("mute"):
            sound *= from_db(-20 - 40 * bench.size)
        elif bench.broken("gain turned down"):
            sound *= from_db(-1 - 19 * bench.size)
        elif bench.broken("lead pulled"):  # an open lead picks up a hum of its own
            sound = from_db(-110 + 50 * bench.size) * np.sin(2 * np.pi * 50.02 * times_s)
        sound += self._hiss(bench.card_dbfs)
        return AudioBlock(sound[:, None], _RATE_HZ, time_s - self.early_s)

    def skip_to(self, time_s):
        super().skip_to(time_s + self.early_s)

    def _hiss(self, db):
        """As dense as if this level were spread over 24 kHz."""
        spread = from_db(db) * math.sqrt(_RATE_HZ / 48_000 / 2)
        return spread * self._bench.random.standard_normal(_BLOCK)

    def _of_the_eut(self, times_s):
        """Against the reference. Its S/I is 40 dB at the threshold, and falls by a square law."""
        bench = self._bench
        shown_s = times_s - bench.latency_s - bench.late_s("sound late")
        over_db, clicks = bench.eut.over_db(shown_s), bench.eut.clicks(shown_s)
        wanted = self._wanted(times_s, bench.wanted.at(shown_s[0]))
        if bench.digital:
            sound = wanted * ((over_db < 0) & ~clicks)
        else:
            amplitude = np.minimum(10 ** (over_db / 10 - 2), 0.5) + 0.05 * clicks
            sound = wanted + amplitude * np.sin(2 * np.pi * 1000.3 * times_s)
        hum = _HUM[round(times_s[0] * _RATE_HZ) % len(_HUM) :][:_BLOCK]
        return sound + from_db(bench.hum_db) * hum + self._hiss(bench.hiss_db)

    def _wanted(self, times_s, signal):
        """The tone or the pilot, from the wanted generator if there is one."""
        bench = self._bench
        has_tone = bench.tone or (signal.is_modulated and signal.tone_hz == 1000)
        has_pilot = signal.is_modulated and signal.tone_hz == _PILOT_HZ
        has_pilot |= bench.pilot and not bench.has_wanted
        pilot = 0.1 * has_pilot * np.sin(2 * np.pi * _PILOT_HZ * times_s)
        return has_tone * np.sin(2 * np.pi * 1000 * times_s) + pilot


class _Camera(Paced):
    locked = ()

    def __init__(self, bench):
        super().__init__(bench.clock, 1 / 25)
        self._bench, self._tube, self._last = bench, Tube(pickup=Pickup(0.0)), None
        sight.HIGHEST_FLOOR_JND = np.inf  # so small a camera is quick, and sees no fine pattern
        self._lens = SimulatedCamera(Optics(columns=384, rows=288), int(bench.random.integers(1e9)))

    def read(self):
        bench, time_s = self._bench, self._wait_for_item()
        shown_s = time_s - bench.late_s("camera late")
        if not bench.broken("camera frozen") or self._last is None:
            (over_db,) = bench.eut.over_db(np.array([shown_s]))
            light = self._tube.light(shown_s, Disturbance(level_dbm=over_db, is_on=True))
            self._last = self._lens.shoot(light, time_s)
        if bench.broken("camera covered"):
            self._last = bench.random.integers(2, 6, self._last.shape, np.uint8)
        return Frame(self._last, time_s)
