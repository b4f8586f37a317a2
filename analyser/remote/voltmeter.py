"""The commands of the SCPI voltmeter. docs/remote.md lists them."""

import re
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from analyser.audio.meters.channels import problems_of
from analyser.audio.meters.readings import WAYS
from analyser.audio.si.judgement import deciding_si_db
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message, joined
from analyser.core.verdict import Event, Glitch, Judgement, Verdict, overall
from analyser.core.version import VERSION
from analyser.jobs.measure.meters import Meters
from analyser.monitors.base import Monitor
from analyser.monitors.sound import SoundMonitor

NOT_A_NUMBER = "9.91E37"
_MOST_ERRORS = 20
_MODES = ("AUTO", "SELective", "BAND", "WEIGhted", "CONTinuity")
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*(MS|S|DB|DBFS)?")


class _Refused(Exception):
    """Its arguments are an SCPI error's number and text."""


def _fits(pattern: str, header: str) -> bool:
    """Each word is the pattern's capitals, or all of it."""
    wanted, given = pattern.split(":"), header.split(":")
    return len(wanted) == len(given) and all(
        word in (form.upper(), re.sub("[a-z]", "", form))
        for form, word in zip(wanted, given, strict=True)
    )


def _number(text: str, lowest: float, highest: float) -> float:
    if not (match := _VALUE.fullmatch(text)):
        raise _Refused(*((-104, "Data type error") if text else (-109, "Missing parameter")))
    value = float(match[1]) / (1000 if match[2] == "MS" else 1)
    if not lowest <= value <= highest:
        raise _Refused(-222, f"Data out of range;give {lowest:g} to {highest:g}")
    return value


class Voltmeter:
    """One instrument, shared by all of its clients."""

    def __init__(self, meters: Meters) -> None:
        self.meters = meters
        self.lock = threading.Lock()
        self._times_at_start = (meters.dwell_s, meters.settle_s)
        self._mode_at_start = meters.sound.mode
        self._criterion_at_start_db = meters.sound.criterion_db
        self.reset()

    @property
    def sound(self) -> SoundMonitor:
        return self.meters.sound

    def reset(self) -> None:
        meters = self.meters
        meters.set_sound_mode(self._mode_at_start)
        for monitor in meters.monitors.values():
            meters.forget(monitor)
        meters.dwell_s, meters.settle_s = self._times_at_start
        self.sound.criterion_db = self._criterion_at_start_db
        self.sound.reference = self.sound.stated
        self.channel = 0
        """That of the last sound reading."""
        self._events: dict[str, tuple[str | None, tuple[Event, ...]]] = {}

    def learn_clean(self) -> None:
        for monitor in self.meters.attached:
            self.meters.learn(monitor)

    def set_mode(self, word: str) -> None:
        patterns = zip(_MODES, WAYS, strict=True)
        mode = next((mode for pattern, mode in patterns if _fits(pattern, word)), None)
        if mode is None:
            raise _Refused(-224, f"Illegal parameter value;give {', '.join(_MODES)}")
        self.meters.set_sound_mode(mode)

    def mode(self) -> str:
        forms = {"selective": "SEL", "band": "BAND", "weighted": "WEIG"}
        return "CONT" if self.sound.mode == "continuity" else forms[self.sound.reading]

    def set_reference(self, text: str) -> None:
        self.sound.reference = _number(text, -100, 0)

    def reference_dbfs(self) -> float:
        if self.sound.reference_dbfs is None:
            raise InputError.of("monitor.no-reference", monitor=self.sound.traits.noun)
        return self.sound.reference_dbfs

    def level_dbfs(self) -> float:
        readings = self.meters.readings()
        levels = {number: getattr(each, self.sound.reading) for number, each in readings.items()}
        if problems_of(readings) or not all(levels.values()):
            raise BenchError(problems_of(readings) or Message("voltmeter.no-signal"))
        self.channel = max(levels, key=lambda number: round(levels[number].dbfs, 2))
        return float(levels[self.channel].dbfs)

    def _measure(self, monitor: Monitor) -> Any:
        seen = self.meters.measure(monitor)
        self.channel = seen.channel or self.channel
        self._events[monitor.name] = (seen.fault, seen.events)
        return seen

    def count_events(self) -> int:
        seen = [self._measure(monitor) for monitor in self.meters.attached]
        if any(each.verdict is Verdict.INVALID for each in seen) or not seen:
            raise _doubt(*seen)
        return sum(len(each.events) for each in seen)

    def list_events(self) -> str:
        rows = [_row(each, fault) for fault, events in self._events.values() for each in events]
        return ",".join([str(len(rows)), *rows])

    def si_db(self) -> float:
        if self.sound.mode == "continuity":
            raise InputError.of("voltmeter.no-ratio")
        seen = self._measure(self.sound)
        si_db = deciding_si_db(seen)
        if si_db is None or not _readable(seen):
            raise _doubt(seen)
        return float(si_db)

    def jnd(self) -> float:
        seen = self.meters.measure(self.meters.picture)
        if seen.jnd is None or not _readable(seen):
            raise _doubt(seen)
        return seen.floor_jnd if seen.is_bound else seen.jnd

    def verdict(self) -> str:
        """0 is a pass, so that a program which takes 9.91E37 for true does not pass the set."""
        seen = [self._measure(monitor) for monitor in self.meters.attached]
        verdict = overall(each.verdict for each in seen)
        if verdict is Verdict.INVALID:
            raise _doubt(*seen)
        return "0" if verdict is Verdict.PASS else "1"


def _row(event: Event, fault: str | None) -> str:
    kind, size = (event.kind, event.size) if isinstance(event, Glitch) else (fault, None)
    length_s, shown = event.end_s - event.start_s, NOT_A_NUMBER if size is None else f"{size:.2f}"
    return f'"{kind}",{event.start_s:.4f},{length_s:.4f},{shown}'


def _readable(seen: Judgement) -> bool:
    """On the criterion no verdict is safe, but the reading is as good as any."""
    close = seen.too_close and abs(seen.margin_db or 0.0) <= (seen.uncertainty_db or 0.0)
    return seen.verdict is not Verdict.INVALID or (close and not seen.is_bound)


def _doubt(*seen: Judgement) -> BenchError:
    return BenchError(joined(problem for each in seen for problem in each.problems))


class Session:
    """One client's commands and its error queue."""

    def __init__(self, meter: Voltmeter) -> None:
        self._meter = meter
        self._errors: deque[str] = deque()
        meters = meter.meters
        self._plain: dict[str, Callable[[], object]] = {
            "*IDN?": lambda: f"analyser,voltmeter,0,{VERSION}",
            "*RST": meter.reset,
            "*CLS": self._errors.clear,
            "*OPC?": lambda: "1",  # every command has finished before the next is read
            "*OPC": lambda: None,
            "*WAI": lambda: None,
            "SYSTem:ERRor?": self._next_error,
            "SYSTem:ERRor:NEXT?": self._next_error,
            "REFerence:AUDio": meters.take_reference,
            "REFerence:AUDio:LEVel?": meter.reference_dbfs,
            "REFerence:BASeline": lambda: meters.learn(meters.sound),
            "REFerence:PICTure": partial(meters.learn, meters.picture),
            "REFerence:CLEan": meter.learn_clean,
            "CONFigure:MODE?": meter.mode,
            "MEASure:LEVel?": meter.level_dbfs,
            "MEASure:SI?": meter.si_db,
            "MEASure:CHANnel?": lambda: meter.channel,
            "MEASure:EVENts?": meter.count_events,
            "FETCh:EVENts?": meter.list_events,
            "MEASure:JND?": meter.jnd,
            "MEASure:VERDict?": meter.verdict,
        }
        self._setters: dict[str, Callable[[str], None]] = {
            "CONFigure:MODE": meter.set_mode,
            "REFerence:AUDio:LEVel": meter.set_reference,
        }
        self._add_setting("CONFigure:CRITerion", lambda: meters.sound, "criterion_db", 0.0, 140.0)
        self._add_setting("CONFigure:DWELl", lambda: meters, "dwell_s", 0.1, 60.0)
        self._add_setting("CONFigure:SETTle", lambda: meters, "settle_s", 0.0, 60.0)

    def _add_setting(
        self, pattern: str, owner: Callable[[], object], name: str, lowest: float, highest: float
    ) -> None:
        self._plain[f"{pattern}?"] = lambda: float(getattr(owner(), name))
        self._setters[pattern] = lambda v: setattr(owner(), name, _number(v, lowest, highest))

    def queue(self, number: int, text: str) -> None:
        text = text.replace("–", "-").replace("−", "-").replace('"', "'")
        text = " ".join(text.encode("ascii", "replace").decode("ascii").split())[:250]
        if len(self._errors) < _MOST_ERRORS:
            self._errors.append(f'{number},"{text}"')
        else:
            self._errors[-1] = '-350,"Queue overflow"'

    def _next_error(self) -> str:
        return self._errors.popleft() if self._errors else '0,"No error"'

    def answer(self, line: str) -> str | None:
        replies, path = [], ""
        for command in filter(None, (part.strip().upper() for part in line.split(";"))):
            header, value = (*command.split(None, 1), "")[:2]
            # After a semicolon, a header continues the branch of the one before it.
            tried = [header.lstrip(":")] if header[0] in ":*" else [path + header, header]
            known = [(h, p) for h in tried for p in (*self._plain, *self._setters) if _fits(p, h)]
            if known and header[0] != "*":
                path = known[0][0][: known[0][0].rfind(":") + 1]
            reply = self._obey(known[0][1] if known else None, header, value)
            if known and header.endswith("?"):
                replies.append(f"{reply:.6E}" if isinstance(reply, float) else str(reply))
        return ";".join(replies) if replies else None

    def _obey(self, pattern: str | None, header: str, value: str) -> object:
        try:
            if pattern is None:
                raise _Refused(-113, f"Undefined header;{header[:40]}")
            if value and pattern not in self._setters:
                raise _Refused(-108, "Parameter not allowed")
            with self._meter.lock:
                try:
                    return (
                        self._setters[pattern](value)
                        if pattern in self._setters
                        else self._plain[pattern]()
                    )
                except BenchError:
                    self._meter.meters.reopen_lost()
                    raise
        except _Refused as error:
            self.queue(*error.args)
        except InputError as error:
            self.queue(-221, f"Settings conflict;{error}")
        except BenchError as error:
            self.queue(-230, f"Data corrupt or stale;{error}")
        return NOT_A_NUMBER
