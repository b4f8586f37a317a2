"""A third kind of monitor, whole: the set's supply current, from a multimeter over SCPI.

In analyser/monitors/ this file would give plans a table [supply], with no edit elsewhere.
"""

import io
from dataclasses import dataclass

from PIL import Image, ImageDraw

from analyser.core.units import to_db
from analyser.core.verdict import Event, Judgement, Verdict
from analyser.instruments.link import Link
from analyser.monitors.base import Monitor, Traits
from analyser.plan.keys import MonitorSettings, Number


@dataclass(frozen=True)
class Sample:
    time_s: float
    milliamps: float


class Multimeter:
    live = True

    def __init__(self, resource, clock):
        self.name, self.notes = resource, []
        self._link, self._clock, self._next_s = Link(resource, "multimeter"), clock, 0.0

    def read(self):
        self._clock.sleep(self._next_s - self._clock.now_s())
        time_s = self._clock.now_s()
        self._next_s = time_s + 0.01
        return Sample(time_s, 1000 * float(self._link.ask("MEAS:CURR?")))

    def skip_to(self, time_s):
        self._next_s = time_s

    def close(self):
        self._link.close()


class DriftJudge:
    def __init__(self, clean_ma, allowed_ma, dwell_s):
        self._clean_ma, self._allowed_ma, self._dwell_s = clean_ma, allowed_ma, dwell_s
        self._first_s, self._seen_s, self._worst_ma = None, 0.0, 1e-6
        self._dead = False

    def feed(self, item):
        self._first_s = self._first_s or item.time_s
        self._seen_s = item.time_s - self._first_s
        self._dead |= not 0 < item.milliamps < 1e5  # SCPI's 9.9E37 means overload
        self._worst_ma = max(self._worst_ma, abs(item.milliamps - self._clean_ma))

    @property
    def alarmed(self):
        return self._dead or self._worst_ma > self._allowed_ma

    def decision(self):
        return self.conclude() if self.alarmed or self._seen_s >= self._dwell_s else None

    def conclude(self):
        margin_db, now_s = to_db(self._allowed_ma / self._worst_ma), self._seen_s
        if self._dead or (not self.alarmed and now_s < self._dwell_s):
            problem = "The multimeter gave no valid reading. Check its leads and its range."
            return Judgement(verdict=Verdict.INVALID, problems=(problem,))
        if not self.alarmed:
            return Judgement(verdict=Verdict.PASS, margin_db=margin_db)
        event = Event(start_s=now_s, detected_s=now_s, end_s=now_s, margin_db=margin_db)
        return Judgement(verdict=Verdict.FAIL, margin_db=margin_db, fault="drift", events=(event,))


class SupplySettings(MonitorSettings):
    allowed_ma: Number


class SupplyMonitor(Monitor):
    name, Settings = "supply", SupplySettings
    traits = Traits(title="Supply current", input_title="Multimeter", slope=2.0, averages=False)

    def open(self, name, clock):
        return Multimeter(name, clock)

    def learn(self, tone):
        return {"clean_ma": next(self.input.fresh_items()).milliamps}

    def new_judge(self, dwell_s):
        return DriftJudge(self.learnt.facts["clean_ma"], self.settings.allowed_ma, dwell_s)

    def evidence(self, judge, items):
        picture, content = Image.new("RGB", (90, 20), "white"), io.BytesIO()
        ImageDraw.Draw(picture).text((2, 2), f"{items[-1].milliamps:.1f} mA", "black")
        picture.save(content, "PNG")
        return {"supply.png": content.getvalue()}
