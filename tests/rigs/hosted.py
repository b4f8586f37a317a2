"""An EUT whose sound and picture fail in their own time, monitored for a host on real ports.

The clock is virtual, and moves only while the host waits or asks.
"""

import math
import socket
import threading
from contextlib import ExitStack, contextmanager
from functools import cache
from unittest.mock import patch

import numpy as np

from analyser.core.clock import VirtualClock
from analyser.core.errors import DeviceLost
from analyser.core.listening import listen
from analyser.core.signals import AudioBlock, Frame
from analyser.core.units import from_db
from analyser.jobs.measure.host import open_hosting
from analyser.jobs.measure.meters import meters_from_flags
from analyser.remote.eut_controller import EutController
from analyser.remote.server import serve
from analyser.simulator.bench import Paced
from analyser.simulator.camera import Optics, SimulatedCamera
from analyser.simulator.rf import Disturbance, Pickup
from analyser.simulator.tube import Tube
from tests.rigs.random_eut import RandomEut, Weakness
from tests.support import Listener

REFERENCE_DBFS = -12.0
_RATE_HZ, _BLOCK = 8000.0, 400  # the lowest rate that holds the band
_TURNS = 2 * np.pi * 50.02 * np.arange(50 * _RATE_HZ) / _RATE_HZ  # a whole number of cycles
_HUM = sum(np.sin(harmonic * _TURNS) / harmonic for harmonic in (1, 2, 3, 5, 11))
_CLEAN_FRAMES = 96


def eut_with(weaknesses=None, *, camera=False):
    """RF of 0 dBm upsets it only at these frequencies, in MHz."""
    eut = RandomEut(np.random.default_rng(0), [1.0], 0.0, 0.5, camera=camera)
    eut.click_s = 0.0
    eut.weaknesses = {round(1e6 * mhz): each for mhz, each in (weaknesses or {}).items()}
    return eut


def weak(under_db=10.0, **timing):
    return Weakness(-under_db, **timing)


class _Input(Paced):
    def __init__(self, bench, interval_s):
        super().__init__(bench.clock, interval_s)
        self.bench, self.is_unplugged = bench, False

    def _next_s(self):
        if self.is_unplugged:
            raise DeviceLost.of("source.gone", name=self.name)
        return self._wait_for_item()


class _Card(_Input):
    name, rate_hz, early_s = "card", _RATE_HZ, 0.08

    def __init__(self, bench):
        super().__init__(bench, _BLOCK / _RATE_HZ)
        self.gain = 1.0

    def read(self):
        """S/I is 40 dB at the threshold, and falls by a square law."""
        bench, time_s = self.bench, self._next_s()
        times_s = time_s + np.arange(_BLOCK) / _RATE_HZ
        shown_s = times_s - bench.latency_s - bench.sound_late_s
        amplitude = np.minimum(10 ** (bench.sound.over_db(shown_s) / 10 - 2), 0.5) + bench.tone
        sound = (amplitude + 0.05 * bench.sound.clicks(shown_s)) * np.sin(2000.6 * np.pi * times_s)
        sound += from_db(bench.hum_db) * _HUM[round(time_s * _RATE_HZ) % len(_HUM) :][:_BLOCK]
        sound = from_db(REFERENCE_DBFS) * self.gain * (sound + self._hiss(bench.hiss_db))
        return AudioBlock((sound + self._hiss(-95))[:, None], _RATE_HZ, time_s - self.early_s)

    def skip_to(self, time_s):
        super().skip_to(time_s + self.early_s)

    def _hiss(self, db):
        """As dense as if this level were spread over 24 kHz."""
        return (
            from_db(db) * math.sqrt(_RATE_HZ / 96_000) * self.bench.random.standard_normal(_BLOCK)
        )


@cache
def _studio():
    """A tube, a small camera, and clean frames from it. Drawing each anew is too slow."""
    tube, lens = Tube(pickup=Pickup(0.0)), SimulatedCamera(Optics(columns=384, rows=288), 0)
    light = tube.light(0.0, Disturbance())
    return tube, lens, [lens.shoot(light, 0.0) for _ in range(_CLEAN_FRAMES)]


class _Camera(_Input):
    name, locked = "camera", ()

    def __init__(self, bench, rate_hz):
        super().__init__(bench, 1 / rate_hz)
        self.is_stuck, self._last = False, None

    def read(self):
        bench, time_s = self.bench, self._next_s()
        tube, lens, clean = _studio()
        (over_db,) = bench.picture.over_db(np.array([time_s - bench.picture_late_s]))
        if self.is_stuck:
            return Frame(self._last, time_s)
        self._last = clean[self._index % _CLEAN_FRAMES]
        if over_db > -30:
            light = tube.light(time_s, Disturbance(level_dbm=over_db, is_on=True))
            self._last = lens.shoot(light, 0.0)
        return Frame(self._last, time_s)


class HostedBench:
    """`sound` and `picture` are `RandomEut`s. With no `picture` there is no camera."""

    def __init__(
        self, sound=None, picture=None, *, delay_s=0.1, late_s=0.0, seed=0, frame_rate_hz=25
    ):
        self.clock, self.random = VirtualClock(), np.random.default_rng(seed)
        self.sound, self.picture = sound or eut_with(), picture
        self.delay_s, self.sound_late_s, self.picture_late_s = delay_s, late_s, late_s
        self.latency_s, self.hum_db, self.hiss_db, self.tone = 0.04, -55.0, -60.0, 0.0
        self.card, self.camera, self.operator = (
            _Card(self),
            _Camera(self, frame_rate_hz),
            Listener(),
        )
        self._heard = threading.Semaphore(0)

    @contextmanager
    def serving(self, out=None, *, ready=True):
        """Start the server, and connect to both of its ports. Leaving is as Ctrl-C."""
        sound = {"source": "card", "reference_dbfs": REFERENCE_DBFS}
        camera = {"source": self.picture and "camera", "corners": None}
        meters = meters_from_flags(sound, camera, self.delay_s)
        meters.clock = self.clock
        meters.sound.open = lambda *_: self.card
        meters.picture.open = lambda *_: self.camera
        answer = EutController.answer

        def answer_and_count(controller, line):
            reply = answer(controller, line)
            self._heard.release()
            return reply

        with ExitStack() as stack:
            enter = stack.enter_context
            enter(patch("analyser.picture.baseline.detection_limits.HIGHEST_FLOOR_JND", math.inf))
            enter(patch("analyser.jobs.measure.host.awake"))
            enter(patch.object(EutController, "answer", answer_and_count))
            self.hosting = enter(open_hosting(meters, self.operator, out))
            self.ports = [enter(listen("127.0.0.1", 0)) for _ in range(2)]
            threading.Thread(target=serve, args=(self.hosting, *self.ports), daemon=True).start()
            self.scpi, self.controller = (enter(self.connect(port)) for port in (0, 1))
            self._replies = enter(self.scpi.makefile("rb"))
            if ready:
                assert self.ask("REF:CLE;:SYST:ERR?") == '0,"No error"'
            yield self

    def connect(self, port=0):
        return socket.create_connection(self.ports[port].getsockname(), 120)

    def ask(self, line):
        self.scpi.sendall(line.encode() + b"\n")
        return self._replies.readline().decode().strip()

    def send(self, line):
        assert self.ask(f"{line};*OPC?") == "1"

    def tell(self, line):
        """Send a line as RadiMation's EUT controller, and wait until it has been obeyed."""
        self.controller.sendall((line if isinstance(line, bytes) else line.encode()) + b"\r\n")
        assert self._heard.acquire(timeout=120)

    def wait(self, duration_s):
        until_s = self.clock.now_s() + duration_s - 1e-9
        self.hosting.monitoring.inputs.read_while(lambda: self.clock.now_s() < until_s)

    def rf(self, mhz=None, level_dbm=0.0):
        """Apply this frequency, or with none switch RF off."""
        on = {"frequency_hz": 1e6 * (mhz or 1), "level_dbm": level_dbm, "am_depth": 0.8}
        drive = Disturbance(**on, is_on=bool(mhz), is_modulated=True)
        for eut in filter(None, (self.sound, self.picture)):
            eut.expose(self.clock.now_s(), drive)

    def dwell(self, mhz, duration_s=1.0):
        self.rf(mhz)
        self.wait(duration_s)
        self.rf()
