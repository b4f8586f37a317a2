"""What the SCPI commands for a host's sweep do. docs/hosts.md lists them."""

from analyser.core.errors import InputError
from analyser.core.verdict import Judgement, Verdict
from analyser.jobs.measure.host import Hosting
from analyser.remote.scpi_syntax import check_range, parse_quantity, quoted
from analyser.run.host.latch import Answer, Query

INVALID_CODE = 2
_CODES = {Verdict.PASS: 0, Verdict.FAIL: 1, Verdict.INVALID: INVALID_CODE}
INVALID_DB = 999.0
"""Stands for the excess of a step that could not be judged. No limit that a host sets admits it."""
_NO_SIZE_DB = 99.0
"""Stands for the excess of a failure that has no size, such as a mute, and its negative for that of
a pass with no margin."""
_FINEST_DB = 0.01
"""An excess is rounded to this, and never to zero, whose verdict would be unclear."""
_LEVEL_UNITS = {
    "V": "V",
    "V/M": "V/m",
    "A/M": "A/m",
    "MA": "mA",
    "W": "W",
    "DBM": "dBm",
    "DBUV": "dBµV",
    "DBUV/M": "dBµV/m",
    "DBUA": "dBµA",
}
_MAX_LEVEL = 1e6
"""In any unit. A larger number is a mistake, or SCPI's own for one that does not exist."""


class SweepCommands:
    """Labels the host's steps, and gives the latched answers. All clients share one."""

    def __init__(self, hosting: Hosting) -> None:
        self._hosting = hosting
        self._monitoring = hosting.monitoring
        self.last: Answer | None = None
        """The latest answer, until the host begins another step."""

    def frequency_hz(self) -> int:
        """Return the frequency that was last given, or 0."""
        return self._monitoring.steps.frequency_hz or 0

    def set_level(self, text: str) -> None:
        """Label the step in hand with its level, which may have a unit."""
        level, unit = parse_quantity(text, _LEVEL_UNITS)
        check_range(level, -_MAX_LEVEL, _MAX_LEVEL)
        try:
            if unit:
                self._hosting.note_unit(_LEVEL_UNITS[unit])
        except InputError:
            self._monitoring.give_level(None)  # the last level no longer holds
            raise
        self._monitoring.give_level(level)

    def level(self) -> float:
        """Return the level that was last given, or 0."""
        return self._monitoring.steps.level or 0.0

    def _fetch(self, query: Query) -> Answer:
        self.last = self._monitoring.fetch(query)
        return self.last

    def verdict(self) -> int:
        """Give 0 for a pass, 1 for a failure and 2 for doubt."""
        return _CODES[self._fetch(Query.VERDICT).verdict]

    def excess_db(self) -> float:
        """Give how far the worst monitor lay over its criterion. It is negative only for a pass."""
        answer = self._fetch(Query.EXCESS)
        if answer.verdict is Verdict.INVALID:
            return INVALID_DB
        judgements = [each.judgement for each in answer.observations.values()]
        return max(_excess_db(each) for each in judgements if each.verdict is answer.verdict)

    def si_db(self) -> float:
        """Give the worst S/I. If there is none to trust, give one that no limit admits."""
        sound = self._hosting.meters.sound
        seen = self._fetch(Query.SI).observations.get(sound.name)
        if seen is None or sound.mode == "continuity" or sound.settings.level_limit:
            return -INVALID_DB
        judgement = seen.judgement
        has_no_size = judgement.verdict is Verdict.FAIL and judgement.margin_db is None
        if judgement.verdict is Verdict.INVALID or has_no_size:
            return -INVALID_DB
        criterion_db = getattr(judgement, "criterion_db", None) or sound.criterion_db
        excess_db = -_FINEST_DB if judgement.margin_db is None else _excess_db(judgement)
        return round(criterion_db - excess_db, 2)

    def reason(self) -> str:
        """Say in words why the latest answer was no pass. It is empty for a pass."""
        parts: list[str] = []
        for name, seen in self.last.observations.items() if self.last else ():
            judgement = seen.judgement
            if judgement.verdict is not Verdict.PASS:
                what = ". ".join(filter(None, (judgement.fault, " ".join(judgement.problems))))
                parts.append(f"{name}: {what}")
        return quoted(" | ".join(parts))


def _excess_db(judgement: Judgement) -> float:
    """How far a pass or a failure lies over the criterion. Its sign always gives the verdict."""
    sign = 1 if judgement.verdict is Verdict.FAIL else -1
    if judgement.margin_db is None:
        return sign * _NO_SIZE_DB
    return sign * max(round(-sign * judgement.margin_db, 2), _FINEST_DB)
