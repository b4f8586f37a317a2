"""A generator that speaks the Keysight dialect, for `analyser simulate`."""

import re
import threading
from collections import deque

from analyser.core.protocols import SIMULATED_MAKER
from analyser.simulator.rf import Cable, Disturbance

_IDENTITY = f"{SIMULATED_MAKER} N5171B,0,1"
_AT_RESET: dict[str, float] = {
    "FREQ": 1e9,
    "POW": -140.0,
    "POW:OFFS": 0.0,
    "OUTP": 0,
    "OUTP:MOD": 1,
    "AM:STAT": 0,
    "AM:DEPT": 0.1,
    "AM:INT:FREQ": 400.0,
    "FM:STAT": 0,
    "FM:DEV": 1e3,
    "FM:INT:FREQ": 400.0,
}
_RANGES = {"FREQ": (9e3, 6e9), "POW": (-144, 25), "AM:DEPT": (0, 100), "AM:INT:FREQ": (0.1, 2e4)}
_RANGES |= {"FM:DEV": (0, 1e7), "FM:INT:FREQ": (0.1, 2e4)}
_SWITCHES = {"OUTP", "OUTP:MOD", "AM:STAT", "FM:STAT"}
_ALIASES = {"OUTP:STAT": "OUTP", "OUTP:MOD:STAT": "OUTP:MOD", "FREQ:CW": "FREQ", "POW:LEV": "POW"}
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DBM": 1, "DB": 1, "PCT": 1}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")


def _short(header: str) -> str:
    """SCPI's rule: four letters, or three if the fourth is a vowel."""
    words = [
        word if len(word) <= 4 else word[: 3 if word[3] in "AEIOU" else 4]
        for word in header.strip(":").split(":")
    ]
    joined = ":".join(words).removeprefix("SOUR:")
    return _ALIASES.get(joined, joined)


class ScpiInstrument:
    def __init__(self, cable: Cable) -> None:
        self._cable = cable
        self._settings = dict(_AT_RESET)
        self._errors: deque[str] = deque(maxlen=20)
        self._lock = threading.Lock()

    def answer(self, line: str) -> str | None:
        with self._lock:
            replies = [self._obey(part.strip().upper()) for part in line.split(";") if part.strip()]
            settings = self._settings
            modulated = settings["AM:STAT"] and settings["OUTP:MOD"]
            self._cable.set(
                Disturbance(
                    frequency_hz=settings["FREQ"],
                    level_dbm=settings["POW"] - settings["POW:OFFS"],
                    on=bool(settings["OUTP"]),
                    am_depth=settings["AM:DEPT"] / 100 if modulated else 0.0,
                    am_rate_hz=settings["AM:INT:FREQ"],
                )
            )
        return ";".join(reply for reply in replies if reply is not None) or None

    def _obey(self, command: str) -> str | None:
        header, _, value = command.partition(" ")
        asked = header.endswith("?")
        header = _short(header.removesuffix("?"))
        fixed = {"*IDN": _IDENTITY, "*OPC": "1", "AM:SOUR": "INT", "FM:SOUR": "INT"}
        if header in fixed:
            return fixed[header] if asked else None
        if header == "SYST:ERR" and asked:
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if header == "*RST":
            self._settings = dict(_AT_RESET)
        elif header == "*CLS":
            self._errors.clear()
        elif header not in self._settings:
            self._errors.append('-113,"Undefined header"')
        elif asked:
            setting = self._settings[header]
            return f"{setting:.0f}" if header in _SWITCHES else f"{setting:+.11E}"
        else:
            self._store(header, {"ON": "1", "OFF": "0"}.get(value.strip(), value.strip()))
        return None

    def _store(self, header: str, value: str) -> None:
        match = _VALUE.fullmatch(value)
        lowest, highest = (0, 1) if header in _SWITCHES else _RANGES.get(header, (-100, 100))
        if match is None or match[2] not in _UNITS:
            self._errors.append('-224,"Illegal parameter value"')
        elif not lowest <= (number := float(match[1]) * _UNITS[match[2]]) <= highest:
            self._errors.append('-222,"Data out of range"')
        else:
            self._settings[header] = number
