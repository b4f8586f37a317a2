"""A generator of each make, with the quirks that its documents describe."""

import math
import re
import threading
from collections import deque

from analyser.core.protocols import SIMULATED_MAKER
from analyser.simulator.rf import Cable, Disturbance

# Each make's model, and its own headers for Keysight's. It lacks the ones that they replace.
MAKES: dict[str, tuple[str, dict[str, str]]] = {
    "keysight": ("N5171B", {}),
    "rohde-schwarz": (
        "Rohde&Schwarz SMB100B",
        {"LFO:FREQ": "AM:INT:FREQ", "MOD:STAT": "OUTP:MOD", "POW:LIM": "POW:LIM"},
    ),
    "siglent": (
        "Siglent SSG3032X",
        {"AM:FREQ": "AM:INT:FREQ", "FM:FREQ": "FM:INT:FREQ", "MOD": "OUTP:MOD"},
    ),
    "rigol": (
        "Rigol DSG830",
        {"LEV": "POW", "AM:FREQ": "AM:INT:FREQ", "FM:FREQ": "FM:INT:FREQ", "MOD:STAT": "OUTP:MOD"},
    ),
}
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
    def __init__(self, cable: Cable, make: str = "keysight", limit_dbm: float = 30.0) -> None:
        self._cable, self._make = cable, make
        self._settings = _AT_RESET | {"POW:LIM": limit_dbm}
        self._errors: deque[str] = deque(maxlen=20)
        self._lock = threading.Lock()
        self._full_depth = 1.0 if make == "siglent" else 100.0
        self.levels_up_to_dbm = math.inf
        """Over this the output falls short, which only the error queue tells."""

    def answer(self, line: str) -> str | None:
        parts = [part.strip().upper() for part in line.split(";") if part.strip()]
        if self._make == "rohde-schwarz":  # settings are carried out only as the message ends
            parts.sort(key=lambda part: not part.endswith("?") or part == "*OPC?")
        with self._lock:
            replies = [self._obey(part) for part in parts]
            settings = self._settings
            on, level_dbm = bool(settings["OUTP"]), settings["POW"] - settings["POW:OFFS"]
            if on and level_dbm > self.levels_up_to_dbm and not line.rstrip().endswith("ERR?"):
                self._errors.append('501,"Output unleveled"')
            modulated = settings["AM:STAT"] and settings["OUTP:MOD"]
            self._cable.set(
                Disturbance(
                    frequency_hz=settings["FREQ"],
                    level_dbm=min(level_dbm, settings["POW:LIM"], self.levels_up_to_dbm),
                    on=on,
                    am_depth=settings["AM:DEPT"] / self._full_depth if modulated else 0.0,
                    am_rate_hz=settings["AM:INT:FREQ"],
                    modulated=bool(modulated or (settings["FM:STAT"] and settings["OUTP:MOD"])),
                )
            )
        return ";".join(reply for reply in replies if reply is not None) or None

    def _obey(self, command: str) -> str | None:
        header, _, value = command.partition(" ")
        asked = header.endswith("?")
        header, (model, own) = _short(header.removesuffix("?")), MAKES[self._make]
        header = own.get(header, "" if header in (*own.values(), "POW:LIM") else header)
        identity = f"{SIMULATED_MAKER} {model},0,1"
        fixed = {"*IDN": identity, "*OPC": "1", "AM:SOUR": "INT", "FM:SOUR": "INT"}
        if header in fixed:
            return fixed[header] if asked else None
        if header == "SYST:ERR" and asked:
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if header == "*RST":
            self._settings |= _AT_RESET
        elif header == "*CLS":
            self._errors.clear()
        elif header not in self._settings:
            self._errors.append('-113,"Undefined header"')
        elif asked:
            setting, digits = self._settings[header], 8 if self._make == "rigol" else 11
            return f"{setting:.0f}" if header in _SWITCHES else f"{setting:+.{digits}E}"
        else:
            self._store(header, {"ON": "1", "OFF": "0"}.get(value.strip(), value.strip()))
        return None

    def _store(self, header: str, value: str) -> None:
        match = _VALUE.fullmatch(value)
        lowest, highest = (0, 1) if header in _SWITCHES else _RANGES.get(header, (-100, 100))
        highest = self._full_depth if header == "AM:DEPT" else highest
        if match is None or match[2] not in _UNITS:
            self._errors.append('-224,"Illegal parameter value"')
        elif not lowest <= (number := float(match[1]) * _UNITS[match[2]]) <= highest:
            self._errors.append('-222,"Data out of range"')
        else:
            self._settings[header] = number
