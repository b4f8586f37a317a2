"""A signal generator of each make, with the quirks that its documents describe.

Settings are kept under Keysight's headers, into which those of the other makes are translated.
"""

import math
import re
import threading
from collections import deque
from typing import NamedTuple

from analyser.core.protocols import SIMULATED_MAKER
from analyser.simulator.rf import Cable, Disturbance


class Make(NamedTuple):
    """How one maker's generator differs from the others."""

    model: str
    headers: dict[str, str]
    """Its own headers, each with Keysight's. It lacks the ones that they replace."""
    full_am_depth: float = 100.0
    """The value of `AM:DEPT` that means 100 %."""
    reply_decimals: int = 11
    defers_settings: bool = False
    """Settings are carried out only as the message ends, and so after its queries."""
    trip_query: str = "STAT:QUES:POW:COND"
    """Gives 1 once the reverse-power protection has tripped."""
    internal_source: str = "INT"
    """What it calls its internal source of modulation."""


MAKES = {
    "keysight": Make("N5171B", {}, internal_source="FUNCTION1"),
    "rohde-schwarz": Make(
        "Rohde&Schwarz SMB100B",
        {"LFO:FREQ": "AM:INT:FREQ", "MOD:STAT": "OUTP:MOD", "POW:LIM": "POW:LIM"},
        defers_settings=True,
        trip_query="OUTP:PROT:TRIP",
        internal_source="LF1",
    ),
    "siglent": Make(
        "Siglent SSG3032X",
        {"AM:FREQ": "AM:INT:FREQ", "FM:FREQ": "FM:INT:FREQ", "MOD": "OUTP:MOD"},
        full_am_depth=1.0,
    ),
    "rigol": Make(
        "Rigol DSG830",
        {"LEV": "POW", "AM:FREQ": "AM:INT:FREQ", "FM:FREQ": "FM:INT:FREQ", "MOD:STAT": "OUTP:MOD"},
        reply_decimals=8,
    ),
}
DEFAULT_LIMIT_DBM = 30.0
"""Of the generator's own limit on its level. That is over its range, and so limits nothing."""

_SETTINGS_AT_RESET: dict[str, float] = {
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
_RANGES: dict[str, tuple[float, float]] = {
    "FREQ": (9e3, 6e9),
    "POW": (-144, 25),
    "POW:OFFS": (-100, 100),
    "POW:LIM": (-100, 100),
    "AM:INT:FREQ": (0.1, 2e4),
    "FM:DEV": (0, 1e7),
    "FM:INT:FREQ": (0.1, 2e4),
}
_SWITCHES = {"OUTP", "OUTP:MOD", "AM:STAT", "FM:STAT"}
_SWITCH_WORDS = {"ON": "1", "OFF": "0"}
_ALIASES = {"OUTP:STAT": "OUTP", "OUTP:MOD:STAT": "OUTP:MOD", "FREQ:CW": "FREQ", "POW:LEV": "POW"}
_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DBM": 1, "DB": 1, "PCT": 1}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")
_SHORT_FORM_LETTERS = 4
"""A word's short form has at most so many letters, by SCPI's rule."""
_ERROR_QUEUE_LENGTH = 20
"""The error queue holds so many, and then drops the oldest. Made up."""


def split_commands(line: str) -> list[str]:
    """Split one SCPI message into its commands, in capitals."""
    return [part.strip().upper() for part in line.split(";") if part.strip()]


def join_replies(replies: list[str | None]) -> str | None:
    """Join the replies to one message's commands. None if none of them had one."""
    given = [reply for reply in replies if reply is not None]
    return ";".join(given) if given else None


def _short_header(header: str) -> str:
    """Write a header in its short form, and without its optional nodes."""
    words = [_short_word(word) for word in header.strip(":").split(":")]
    short = ":".join(words).removeprefix("SOUR:")
    return _ALIASES.get(short, short)


def _short_word(word: str) -> str:
    """Shorten a word by SCPI's rule: four letters, or three if the fourth is a vowel."""
    if len(word) <= _SHORT_FORM_LETTERS:
        return word
    short = word[:_SHORT_FORM_LETTERS]
    return short[:-1] if short[-1] in "AEIOU" else short


def _waits_for_message_end(command: str) -> bool:
    """Whether a make that defers its settings leaves this command until the queries are done."""
    return not command.endswith("?") or command == "*OPC?"


class ScpiInstrument:
    """A generator that obeys SCPI messages, and puts its output on a cable."""

    def __init__(
        self, cable: Cable, make: str = "keysight", limit_dbm: float = DEFAULT_LIMIT_DBM
    ) -> None:
        self.levels_up_to_dbm = math.inf
        """Over this the output falls short, which only the error queue tells."""
        self.has_tripped = False
        """There is no output, though every setting reads back as it was made."""
        self._cable = cable
        self._make = MAKES[make]
        self._settings = _SETTINGS_AT_RESET | {"POW:LIM": limit_dbm}
        self._errors: deque[str] = deque(maxlen=_ERROR_QUEUE_LENGTH)
        self._lock = threading.Lock()
        self._fixed_replies = {
            "*IDN": f"{SIMULATED_MAKER} {self._make.model},0,1",
            "*OPC": "1",
            "AM:SOUR": self._make.internal_source,
            "FM:SOUR": self._make.internal_source,
            "FMPM:TYPE": "FM",
            "POW:WIGN": "0",
        }

    def answer(self, line: str) -> str | None:
        """Obey one message, and return its reply if it has one."""
        commands = split_commands(line)
        if self._make.defers_settings:
            commands.sort(key=_waits_for_message_end)
        with self._lock:
            replies = [self._obey(command) for command in commands]
            is_unlevelled = self._settings["OUTP"] and self._asked_dbm > self.levels_up_to_dbm
            if is_unlevelled and not line.rstrip().endswith("ERR?"):
                self._errors.append('501,"Output unleveled"')
            self._cable.set(self._output())
        return join_replies(replies)

    @property
    def _asked_dbm(self) -> float:
        """The level that the settings ask of the output socket."""
        return self._settings["POW"] - self._settings["POW:OFFS"]

    def _output(self) -> Disturbance:
        """The RF that the settings give."""
        settings = self._settings
        has_am = bool(settings["AM:STAT"] and settings["OUTP:MOD"])
        has_fm = bool(settings["FM:STAT"] and settings["OUTP:MOD"])
        return Disturbance(
            frequency_hz=settings["FREQ"],
            level_dbm=min(self._asked_dbm, settings["POW:LIM"], self.levels_up_to_dbm),
            is_on=bool(settings["OUTP"]) and not self.has_tripped,
            am_depth=settings["AM:DEPT"] / self._make.full_am_depth if has_am else 0.0,
            am_rate_hz=settings["AM:INT:FREQ"],
            is_modulated=has_am or has_fm,
            tone_hz=settings["FM:INT:FREQ" if has_fm else "AM:INT:FREQ"],
        )

    def _obey(self, command: str) -> str | None:
        """Carry out one command, and return its reply if it has one."""
        written_header, _, value = command.partition(" ")
        is_query = written_header.endswith("?")
        header = self._keysight_header(_short_header(written_header.removesuffix("?")))
        if header in self._fixed_replies:
            return self._fixed_replies[header] if is_query else None
        if header == self._make.trip_query and is_query:
            return str(int(self.has_tripped))
        if header == "SYST:ERR" and is_query:
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if header == "*RST":
            self._settings |= _SETTINGS_AT_RESET
        elif header == "*CLS":
            self._errors.clear()
        elif header not in self._settings:
            self._errors.append('-113,"Undefined header"')
        elif is_query:
            return self._read_setting(header)
        else:
            self._write_setting(header, value.strip())
        return None

    def _keysight_header(self, header: str) -> str:
        """Translate one of this make's headers. One that it lacks becomes empty."""
        if header in self._make.headers:
            return self._make.headers[header]
        if header in self._make.headers.values() or header == "POW:LIM":
            return ""
        return header

    def _read_setting(self, header: str) -> str:
        """Give a setting as this make's reply to a query."""
        value = self._settings[header]
        if header in _SWITCHES:
            return f"{value:.0f}"
        return f"{value:+.{self._make.reply_decimals}E}"

    def _write_setting(self, header: str, value: str) -> None:
        """Store a value, or else queue the error that it causes."""
        match = _NUMBER_AND_UNIT.fullmatch(_SWITCH_WORDS.get(value, value))
        if match is None or match[2] not in _UNITS:
            self._errors.append('-224,"Illegal parameter value"')
            return
        number = float(match[1]) * _UNITS[match[2]]
        lowest, highest = self._range_of(header)
        if lowest <= number <= highest:
            self._settings[header] = number
        else:
            self._errors.append('-222,"Data out of range"')

    def _range_of(self, header: str) -> tuple[float, float]:
        """The lowest and the highest value that this setting takes."""
        if header in _SWITCHES:
            return 0, 1
        if header == "AM:DEPT":
            return 0, self._make.full_am_depth
        return _RANGES[header]
