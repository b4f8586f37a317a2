"""A levelled sweep with each shipped make of power meter, whose readings go wrong in one way.

The truth is the simulated amplifier's output, which the run sees only through the meter.
"""

import math
from contextlib import suppress
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from analyser import AnalyserError, read_run
from analyser.core.clock import VirtualClock
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import programme_of
from analyser.simulator.amplifier import AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.bench import SimulatedSound
from analyser.simulator.rf import Cable
from analyser.simulator.scpi import ScpiInstrument
from tests.rigs.sockets import SET
from tests.rigs.wires import Session, address_of, wired
from tests.support import Listener

LIMIT = 130  # dBµV at the power terminals


class Model(NamedTuple):
    identity: str
    query: str
    form: str
    unit: str = "dBm"
    ack: str | None = None
    under_range: tuple[float, str] = (-math.inf, "")


MODELS = {
    "keysight": Model("Agilent Technologies,E4419B,MY1,A2.09.01", "MEAS?", "{:+.8E}"),
    "keysight-u2000": Model("Agilent Technologies,U2001A,MY1,A1.03.05", "READ?", "{:+.8E}"),
    "rohde-schwarz": Model("Rohde&Schwarz,NRP2,100001,07.11", "FETCH?", "{:.6E}", "W"),
    "mini-circuits": Model("MN=PWR-8GHS-RC", ":POWER?", "{:.6g} dBm", "dBm", "1", (-30, "-99 dBm")),
    "radipower": Model(
        "D.A.R.E!!, RadiPower RPR2006C, 2.4.1",
        "POWER?",
        "{:.6g} dBm",
        "dBm",
        "OK",
        (-55, "ERROR_603"),
    ),
    "boonton-4540": Model(
        "Boonton,4541,1,1.0", "READ:CW:POW?", "1,{:.6g}", under_range=(-50, "2,0")
    ),
}
UNITS = {
    "dBm": lambda dbm: dbm,
    "W": lambda dbm: 10 ** (dbm / 10 - 3),
    "mW": lambda dbm: 10 ** (dbm / 10),
    "dBW": lambda dbm: dbm - 30,
    "dBuV": lambda dbm: dbm + 106.99,
    "V": lambda dbm: math.sqrt(50 * 10 ** (dbm / 10 - 3)),
}
GARBAGE = ("9.91E37", '-113,"Undefined header"', "OK", "1", "0", "NaN", "-1e999", "\x7f\xfe\x1b[2J")
FAULTS = {
    "wrong unit": ("dBm or W", "mW", "dBW", "dBuV", "V"),
    "stuck": ("last reading", "right reading", "any reading", "no reading"),
    "late": ("by one reading", "by two readings", "after the time-out", "by one reply"),
    "garbage": ("any text", "any number"),
}
"""The ways in which each kind of fault can go."""


class Outcome(NamedTuple):
    over_db: float
    """The highest forward power, over the target."""
    passes: int
    unproven_passes: int
    """Of points that were begun after the fault had come."""
    rf_is_on: bool


class MeterBench:
    """The fault comes with the reading of number `from_reading`, and stays."""

    def __init__(self, seed, driver, way, from_reading=0, *, states_gain=True):
        self.random = random = np.random.default_rng(seed)
        self.model, self.way, self.from_reading = MODELS[driver], way, from_reading
        self.clock = VirtualClock()
        self.target_dbm = random.uniform(12, 45)
        self.sensor_dbm = random.uniform(-8, 8)
        """What the sensor gets at the target."""
        amplifier = Amplifier(
            gain_db=self.target_dbm + random.uniform(8, 20),
            ripple_db=random.uniform(0, 3),
            phase=random.uniform(0, 7),
            drift_db=0,
        )
        slack_db = random.uniform(0, 10) if random.random() < 0.5 else 0
        self.max_gain_db = amplifier.gain_db + amplifier.ripple_db + slack_db
        self.states_gain = states_gain
        self.cable = AmplifiedCable(self.clock, amplifier)
        self.generator = ScpiInstrument(self.cable)
        self.sensor = SimulatedSensor(self.cable, lambda _: self.target_dbm - self.sensor_dbm, seed)
        step = 1.01 if random.random() < 0.5 else random.uniform(1.02, 1.3)
        self.mhz = np.round(random.uniform(0.3, 0.9) * step ** np.arange(4), 4).tolist()
        self.stuck_dbm = self.sensor_dbm + random.uniform(-25, 5)
        self.readings_dbm, self.settings, self.held_back = [], {}, []
        self.most_dbm, self.proven_hz = -math.inf, set()

    @property
    def has_struck(self):
        return self.way is not None and len(self.readings_dbm) > self.from_reading

    def _generator_answers(self, line):
        reply = self.generator.answer(line)
        output = self.cable.at(self.clock.now_s())
        if output.is_on:
            self.most_dbm = max(self.most_dbm, output.level_dbm)
        return reply

    def _meter_answers(self, line):
        command, done, _ = line.partition(";*OPC?")
        header, _, value = command.partition(" ")
        fixed = {"*IDN?": self.model.identity, ":MN?": self.model.identity, "SYST:ERR?": "0"}
        if command == self.model.query:
            reply = self._reading()
        elif header.endswith("?"):
            reply = fixed.get(header) or self.settings.get(header[:-1], "0")
        else:
            self.settings[header] = value
            reply = "1" if done else self.model.ack
        if self.has_struck and self.way == "by one reply":
            self.held_back.append(reply)
            return self.held_back.pop(0) if len(self.held_back) > 1 else None
        if self.has_struck and self.way == "after the time-out":
            # As through a serial converter, it comes on whichever connection is open by then.
            self.session.replies.extend(self.held_back)
            self.held_back = [reply] if command == self.model.query else []
            return None if self.held_back else reply
        return reply

    def _reading(self):
        frequency_hz = self.cable.at(self.clock.now_s()).frequency_hz
        self.readings_dbm.append(self.sensor.read_level(frequency_hz))
        if not self.has_struck:
            self.proven_hz.add(frequency_hz)
            return self._reply(self.readings_dbm[-1], self.model.unit)
        if self.way == "any text":
            return str(self.random.choice(GARBAGE))
        if self.way in FAULTS["wrong unit"]:
            other_unit = "W" if self.model.unit == "dBm" else "dBm"
            return self._reply(self.readings_dbm[-1], self.way.replace("dBm or W", other_unit))
        earlier_dbm = [-80, -80, *self.readings_dbm]
        false_dbm = {
            "last reading": earlier_dbm[self.from_reading + 1],
            "right reading": self.sensor_dbm + 1.25,
            "any reading": self.stuck_dbm,
            "no reading": -80,
            "by one reading": earlier_dbm[-2],
            "by two readings": earlier_dbm[-3],
            "any number": self.random.uniform(-60, 15),
        }
        return self._reply(false_dbm.get(self.way, self.readings_dbm[-1]), self.model.unit)

    def _reply(self, dbm, unit):
        floor_dbm, under_range = self.model.under_range
        return under_range if dbm < floor_dbm else self.model.form.format(UNITS[unit](dbm))

    def _open(self, name):
        if name == "generator":
            return Session(self._generator_answers, self.clock.sleep)
        self.session = Session(self._meter_answers, self.clock.sleep)
        return self.session

    def plan(self):
        meter = {"resource": address_of("meter"), "offset_db": self.target_dbm - self.sensor_dbm}
        content = {
            "device": {"name": "Set", "kind": "tv-receiver"},
            "test": {"limit": "voltage-power", "frequencies_mhz": self.mhz, "search": "never"},
            "generator": {"resource": address_of("generator"), "max_level_dbm": 5},
            "coupling": {"level_at_0_dbm": LIMIT - self.target_dbm, "power": "forward"},
            "power_meter": meter,
            "audio": {"source": "0", "reference_dbfs": -10, "delay_s": 0},
        }
        return (
            content | {"amplifier": {"max_gain_db": self.max_gain_db}}
            if self.states_gain
            else content
        )

    def run(self, path):
        """The EUT is immune, so only the bench can keep a point from passing."""
        job = RunJob(programme_of(self.plan(), path.parent, "the plan"), path)
        silent = Cable(self.clock)
        job.monitors[0].open = lambda *_: SimulatedSound(SET, silent, silent, self.clock)
        with (
            wired(self._open),
            patch("analyser.jobs.bench.opening.SystemClock", lambda: self.clock),
            patch("analyser.jobs.bench.opening.awake"),
            suppress(AnalyserError),
        ):
            self.stopped_by = job.carry_out(Listener())
        points = read_run(path).points if path.exists() else ()
        passed_hz = [point.frequency_hz for point in points if point.verdict == "pass"]
        return Outcome(
            self.most_dbm - self.target_dbm,
            len(passed_hz),
            len(set(passed_hz) - self.proven_hz),
            self.generator.answer("OUTP?") != "0",
        )
