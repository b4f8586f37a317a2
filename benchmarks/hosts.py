"""`analyser serve` as the monitor of another program's sweep."""

import gc
import json
import os
import socket
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from common import fresh_processes, run_parts, table

from analyser import read_run
from analyser.core.diagnostics import diagnose
from analyser.simulator.eut import SimulatedEut
from analyser.store.run_file import read_evidence
from tests.rigs.hosted import HostedBench, eut_with, weak
from tests.rigs.pulse import pulse_server
from tests.rigs.random_eut import RandomEut, Weakness
from tests.support import finish, spawn

_POINTS, _DWELL_S = 255, 0.5
# Within this of its threshold, in dB of RF, an EUT's sound or picture may get either verdict.
_EITHER_DB = (0.25, 1.5)
_SEEN_S = 0.17
"""A picture's failure must outlast two frames of the slow camera."""
_ASKS = ("before RF off", "as RF goes off", "after RF off", "early", "often", "never")
_FAULTS = ("mute", "card unplugged", "camera stuck")
_FOUND = ("failures", "on its step", "named", "lost", "not told", "no evidence")
_OTHERS = ("sound steps", "pass", "shared", "invalid", "wrong failure", "wrong pass")


@dataclass(frozen=True)
class Host:
    """How a stand-in host sweeps."""

    asks: str
    labels: str
    """When it gives the frequency: "first", "late", "last", "never", or by its "controller"."""
    query: str
    initiates: bool
    keeps_rf_on: bool
    retune_s: float

    @staticmethod
    def at_random(random, query=None):
        asks = str(random.choice(_ASKS, p=[0.25, 0.2, 0.25, 0.1, 0.1, 0.1]))
        labels = ["first", "late", "controller"]
        labels += ["last", "never"] if asks in _ASKS[:3] else []
        return Host(
            asks=asks,
            labels=str(random.choice(labels)),
            query=query or str(random.choice(["FETC:VERD?", "FETC:EXC?"], p=[0.7, 0.3])),
            initiates=asks != "never" and random.random() < 0.3,
            keeps_rf_on=asks not in _ASKS[1:3] and random.random() < 0.5,
            retune_s=random.uniform(0, 0.3) * (random.random() < 0.4),
        )

    def step(self, bench, mhz, answers):
        """Make one step. Each answer is listed with its time, and INITiate with None."""

        def label(*when):
            if self.labels in when and self.labels == "controller":
                bench.tell(f"FREQUENCY {1e6 * mhz:.0f} HZ")
            elif self.labels in when:
                bench.send(f"TEST:FREQ {1e6 * mhz:.0f}")

        def ask(*when):
            if self.asks in when:
                asked_s = bench.clock.now_s()
                answers.append((asked_s, _verdict_in(self.query, float(bench.ask(self.query)))))

        label("first", "controller")
        bench.wait(self.retune_s * (self.labels != "late"))
        bench.rf(mhz)
        bench.wait(self.retune_s * (self.labels == "late"))  # as it levels
        label("late")
        if self.initiates:
            answers.append((bench.clock.now_s(), None))
            bench.send("INIT")
        if self.labels == "controller":
            bench.tell("DWELLTIME START")
        bench.wait(_DWELL_S / 2)
        ask("early", "often")
        bench.wait(_DWELL_S / 2)
        label("last")
        ask("before RF off", "often")
        if self.labels == "controller":
            bench.tell("DWELLTIME END")
        if not self.keeps_rf_on:
            bench.rf()
        ask("as RF goes off")
        bench.wait(0.05 * (self.asks == "after RF off" and self.labels != "last"))
        ask("after RF off")


def _verdict_in(query, value):
    if "VERD" in query:
        return {0: "pass", 1: "fail"}.get(value, "invalid")
    return "invalid" if value == 999 else "fail" if value > 0 else "pass"


def _random_eut(random, mhz, *, camera):
    """Weak at one point in thirty, or else steadily through one resonance."""
    eut = RandomEut(random, mhz, 0.0, _DWELL_S, camera=camera)
    eut.click_s = 0.0
    for hz, weakness in eut.weaknesses.items():
        is_timed = weakness.onset_s > 0
        if (is_timed and random.random() > 1 / 6) or (camera and weakness.threshold_dbm > 3):
            eut.weaknesses[hz] = Weakness(40.0)
        elif is_timed and random.random() < 0.3:
            eut.weaknesses[hz] = replace(weakness, onset_s=0.0)
        elif not is_timed:
            eut.weaknesses[hz] = Weakness(weakness.threshold_dbm + 2)
        weakness = eut.weaknesses[hz]
        eut.weaknesses[hz] = replace(weakness, length_s=max(weakness.length_s, _SEEN_S * camera))
    return eut


def _random_bench(random, mhz, seed, camera):
    sound = _random_eut(random, mhz, camera=False)
    picture = _random_eut(random, mhz, camera=True) if camera else None
    late_s = random.uniform(0, 1.0) if random.random() < 0.15 else random.uniform(0, 0.1)
    rate_hz = 25 if seed % 8 == 0 else 12.5  # a slow camera halves the time that this takes
    delay_s = late_s + 1 / rate_hz * camera + random.uniform(0.01, 0.1)
    bench = HostedBench(sound, picture, delay_s=delay_s, seed=seed, frame_rate_hz=rate_hz)
    bench.sound_late_s, bench.picture_late_s = late_s * random.random(), late_s
    bench.latency_s = random.uniform(0, 0.08)
    bench.hum_db, bench.hiss_db = random.uniform(-75, -46), random.uniform(-70, -55)
    return bench


def one_sweep(seed, points=_POINTS, *, camera=True, query=None):
    random = np.random.default_rng([9254, seed])
    mhz = np.round(80 * 1.01 ** np.arange(points), 4).tolist()
    host, bench = Host.at_random(random, query), _random_bench(random, mhz, seed, camera)
    fault = random.choice(_FAULTS[: 2 + camera]) if random.random() < 0.15 else None
    faulty_from = int(points * random.uniform(0.9, 0.98)) if fault else points
    answers = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "host.run"
        with bench.serving(path):
            for number, each in enumerate(mhz):
                if number == faulty_from:
                    bench.card.gain = 0.01 if fault == "mute" else 1.0
                    bench.card.is_unplugged = fault == "card unplugged"
                    bench.camera.is_stuck = fault == "camera stuck"
                host.step(bench, each, answers)
            bench.rf()
            bench.wait(0.2)
        if query:
            return host, _tell_only(bench, mhz[: faulty_from - 4], answers)
        run = read_run(path)
        assert len(run.points) == points, (seed, host, len(run.points))
        counts = _count(bench, mhz, run, answers, faulty_from)
        failed = [point.number for point in run.points if point.verdict == "fail"]
        counts["no evidence"] = sum(not read_evidence(path, number) for number in failed)
    return host, counts


def _failures(bench, mhz, sign=1):
    """When the EUT surely failed at this frequency. With a `sign` of −1, when it may have."""
    return [
        time_s
        for eut, either_db, shortest_s in zip(
            (bench.sound, bench.picture), _EITHER_DB, (None, _SEEN_S), strict=True
        )
        if eut
        for time_s in eut.failures(
            round(1e6 * mhz), 1.0, sign * either_db, shortest_s if sign > 0 else 0.001
        )
    ]


def _was_told(answers, failed_s, wait_s):
    """Whether a query gave the failure. It is true too if the host forgot it, or never asked."""
    near = [
        verdict for asked_s, verdict in answers if failed_s - wait_s <= asked_s <= failed_s + 0.1
    ]
    later = [verdict for asked_s, verdict in answers if asked_s > failed_s + 0.1][:1]
    return not later or not {"fail", None}.isdisjoint([*near, *later])


def _tell_only(bench, mhz, answers):
    failures_s = [times_s[0] for each in mhz if (times_s := _failures(bench, each))]
    told = [_was_told(answers, each, bench.hosting.monitoring.wait_s) for each in failures_s]
    return Counter({"failures": len(told), "not told": told.count(False)})


def _named_steps(point):
    """The numbers of all the steps that a point's impairments are said to be of."""
    for each in diagnose(point.problems):
        if each.code == "host.shared":
            first, last = (each.message.values[key].values["number"] for key in ("first", "last"))
            yield from range(first - 1, last)


def _count(bench, mhz, run, answers, faulty_from):
    """The fault hides a few steps before its own, whose response was still on its way."""
    counts = _tell_only(bench, mhz[: faulty_from - 4 * (faulty_from < len(mhz))], answers)
    counts["failures"] = 0
    named = {n for point in run.points if point.verdict == "fail" for n in _named_steps(point)}
    is_reserved = any(each.code.startswith("proof.not-alive") for each in run.reservations)
    for point, each in zip(run.points, mhz, strict=True):
        assert point.frequency_hz in (0, round(1e6 * each))
        if point.number >= faulty_from:
            counts["wrong pass"] += point.verdict == "pass" and not is_reserved
        elif faulty_from < len(mhz) and point.number >= faulty_from - 4:
            counts["wrong pass"] += point.verdict == "pass" and bool(_failures(bench, each))
        elif _failures(bench, each):
            found = "named" if point.number in named else "lost"
            counts.update(["failures", "on its step" if point.verdict == "fail" else found])
        elif not _is_near_threshold(bench, each):
            outcome = {"fail": "wrong failure"}.get(point.verdict, point.verdict)
            is_shared = point.verdict != "pass" and point.number in set(_named_steps(point))
            counts.update(["sound steps", "shared" if is_shared else outcome])
    return counts


def _is_near_threshold(bench, mhz):
    return bool(_failures(bench, mhz, -1))


def _sweeps(seeds, **options):
    totals = {asks: Counter() for asks in _ASKS}
    with fresh_processes() as pool:
        for seed, (host, counts) in zip(
            seeds, pool.map(partial(one_sweep, **options), seeds), strict=True
        ):
            totals[host.asks].update(counts | {"sweeps": 1})
            mistakes = {key: counts[key] for key in (*_FOUND[3:], *_OTHERS[3:]) if counts[key]}
            if mistakes and "query" not in options:
                print(f"Seed {seed}, {host}: {mistakes}", flush=True)
    totals["all"] = sum(totals.values(), Counter())
    columns = ("sweeps", *_FOUND, *_OTHERS)
    table(
        ("The host asks", *columns), [(n, *(c[key] for key in columns)) for n, c in totals.items()]
    )
    return totals["all"]


def campaign():
    """200 random EUTs and hosts, each with 255 points, sound and a camera."""
    _sweeps(range(1000, 1200))


def brief():
    """A few shorter sweeps, in which no failure may be lost."""
    totals = _sweeps(range(24), points=60, camera=False) + _sweeps(range(24, 28), points=30)
    if any(totals[key] for key in ("lost", "not told", "wrong pass")):
        raise SystemExit(1)


def unlatched():
    """The same hosts ask MEASure:VERDict?, which judges only what comes after the query."""
    _sweeps(range(1000, 1040), points=60, camera=False, query="MEAS:VERD?")


def memory():
    """Eight hours of sound on the virtual clock, with a failure every minute."""
    bench, rows, number = HostedBench(eut_with({1.0: weak(onset_s=0.3, length_s=0.2)})), [], 0
    bench.operator.notify = lambda event: None
    spells = [(0.5, "sweeps"), (4, "sweeps"), (6, "polls one step"), (8, "is silent")]
    with tempfile.TemporaryDirectory() as folder, bench.serving(Path(folder) / "host.run"):
        for hours, doing in spells:
            while bench.clock.now_s() < 3600 * hours:
                number += 1
                if doing == "sweeps":
                    bench.send(f"TEST:FREQ {1e6 + number}")
                bench.dwell(2.0 if number % 20 else 1.0, 3.0)
                del bench.sound.stays[:-3], bench.sound.switchings_s[:]
                if doing != "is silent":
                    assert bench.ask("FETC:VERD?") == ("0" if number % 20 else "1")
            gc.collect()
            rows.append((hours, doing, _resident_mb(), len(gc.get_objects())))
        assert bench.ask("FETC:VERD?") == "1"
    table(("Hours", "Until then the host", "Resident MB", "Python objects"), rows)


def _resident_mb():
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)


@contextmanager
def _process(*arguments, env):
    """Give a command of analyser's, and the JSON object that it begins with."""
    process = spawn(*arguments, "--json", env=env)
    try:
        text = ""
        while not text.endswith("}\n"):
            text += process.stdout.readline() or 1 / 0
        yield process, json.loads(text)
    finally:
        process.kill()


@contextmanager
def _link(resource):
    _, host, port, _ = resource.split("::")
    with socket.create_connection((host, int(port)), 60) as link, link.makefile("rw") as lines:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def ask(line):
            print(line, file=lines, flush=True)
            return lines.readline().strip()

        yield ask


def _real_sweep(folder, pulse, mhz, *, camera):
    """Give the verdicts that the host was told, the seconds of each answer, and the stored run."""
    delay_s = 0.4  # the simulator plays a little ahead
    with ExitStack() as stack:
        enter = stack.enter_context
        ports = ("--scpi-port", 0, "--video-port", 0, "--audio-output", "loop_out")
        _, simulator = enter(_process("simulate", *ports, env=pulse.env))
        inputs = ("--audio", "loop_in", *(("--picture", simulator["url"]) if camera else ()))
        options = ("--reference-dbfs", -10, "--delay-s", delay_s, "--port", 0, "--eut-port", 0)
        path = Path(folder) / f"{camera}.run"
        server, address = enter(_process("serve", *inputs, *options, "--out", path, env=pulse.env))
        meter, generator = enter(_link(address["resource"])), enter(_link(simulator["resource"]))
        generator("POW -12;:AM:DEPT 80;:AM:INT:FREQ 1000;:AM:STAT ON;*OPC?")
        assert meter("REF:CLE;:SYST:ERR?") == '0,"No error"'
        told, waits_s = [], []
        for number, each in enumerate(mhz):
            meter(f"TEST:FREQ {each} MHz;*OPC?")
            generator(f"FREQ {1e6 * each:.0f};:OUTP ON;*OPC?")
            time.sleep(_DWELL_S + 0.04 * np.random.default_rng(number).random())
            if number % 3:
                generator("OUTP OFF;*OPC?")
            asked_s = time.perf_counter()
            told.append(_verdict_in("VERD", float(meter("FETC:VERD?"))))
            waits_s.append(time.perf_counter() - asked_s)
        generator("OUTP OFF;*OPC?")
        server.terminate()
        finish(server)
    return told, np.array(waits_s), read_run(path)


def real_time():
    """`analyser simulate` through PulseAudio and an MJPEG stream, swept over real ports."""
    tv, rows = SimulatedEut(), []
    with tempfile.TemporaryDirectory() as folder, pulse_server() as pulse:
        for name, points in (("Sound", 60), ("Sound and a 720p camera", _POINTS)):
            mhz, camera = np.geomspace(1, 100, points).round(4), points == _POINTS
            told, waits_s, run = _real_sweep(folder, pulse, mhz, camera=camera)
            counts = Counter()
            for each, answer, point in zip(1e6 * mhz, told, run.points, strict=True):
                sound_db = -12 - tv.loudspeaker.threshold_dbm(each, 40)
                picture_db = -12 - tv.tube.threshold_dbm(each) if camera else -99
                if sound_db > _EITHER_DB[0] or picture_db > _EITHER_DB[1]:
                    counts.update(["failures", "found" if answer == point.verdict == "fail" else 0])
                elif sound_db < -_EITHER_DB[0] and picture_db < -3:
                    counts.update(
                        ["sound steps", "pass" if answer == point.verdict == "pass" else 0]
                    )
            for point in run.points:
                if point.verdict == "invalid":
                    print(f"{point.frequency_hz / 1e6} MHz: {' '.join(point.problems)}")
            late_ms = 1000 * np.percentile(waits_s - run.sittings[0]["wait_s"], [50, 95, 100])
            keys = ("failures", "found", "sound steps", "pass")
            rows.append((name, *(counts[key] for key in keys), *(f"{e:.0f}" for e in late_ms)))
    table(("Inputs", *keys, "ms after the delay: median", "95 %", "most"), rows)


if __name__ == "__main__":
    run_parts(__doc__, brief, campaign, unlatched, memory, real_time)
