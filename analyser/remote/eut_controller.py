"""What RadiMation's EUT controller says of its test, as far as that is documented."""

import locale
import re

from analyser.core.diagnostics import reservation_labels
from analyser.core.verdict import Verdict, overall
from analyser.jobs.measure.host import Hosting
from analyser.remote.scpi_syntax import CommandRefused, parse_frequency_hz

USUAL_PORT = 58426
"""RadiMation connects to this unless it is told another."""
_MAX_TEXT_LENGTH = 200
"""In characters, of a key, a value or an unknown line."""
_INFO = re.compile(r"(?:EUT|TEST)INFO\s+([^=]+)=(.*)", re.IGNORECASE)


class EutController:
    """Obeys one connection's lines."""

    def __init__(self, hosting: Hosting) -> None:
        self._hosting = hosting

    def answer(self, received: bytes) -> bytes | None:
        """Act on one line, and return any reply. A line that is not understood is logged."""
        line = _as_text(received)
        monitoring = self._hosting.monitoring
        match line.upper().split():
            case []:
                pass
            case ["DWELLTIME", "START"]:
                monitoring.start_dwell()
            case ["DWELLTIME", "END"]:
                monitoring.end_dwell()
            case ["FREQUENCY", *value] if frequency_hz := _frequency_hz_in(" ".join(value)):
                monitoring.give_frequency(frequency_hz)
            case ["TESTINFO?"]:
                return self._test_info()
            case _ if info := _INFO.fullmatch(line):
                key, value_text = (part.strip()[:_MAX_TEXT_LENGTH] for part in info.groups())
                self._hosting.note_info(key, value_text)
            case _:
                self._hosting.note_unknown(line[:_MAX_TEXT_LENGTH])
        return None

    def note_overrun(self) -> None:
        """Log that a line was too long to be read."""
        self._hosting.note_unknown("…")

    def _test_info(self) -> bytes:
        """Sum up the steps so far, as items for RadiMation to store with its test."""
        hosting = self._hosting
        counts = hosting.monitoring.count_steps()
        items: dict[str, str] = {
            "verdict": overall(filter(None, counts)),
            "steps": ", ".join(f"{counts[each]} {each}" for each in Verdict),
            "reservations": ", ".join(reservation_labels(hosting.run_reservations)),
        }
        if hosting.out:
            items["run file"] = _as_text(hosting.out.name.encode("utf-8", "replace"))
        lines = [f"TESTINFO analyser {key}={value}\r\n" for key, value in items.items()]
        return "".join(lines).encode("utf-8")


def _frequency_hz_in(text: str) -> int | None:
    """Read a frequency, which Windows may have written with a decimal comma."""
    try:
        return parse_frequency_hz(text.replace(",", "."))
    except CommandRefused:
        return None


def _as_text(received: bytes) -> str:
    """Decode a line as UTF-8 or else as Windows would, with nothing that controls a terminal."""
    text = received.decode("latin-1")
    for encoding in ("utf-8-sig", locale.getencoding(), "gb18030"):
        try:
            text = received.decode(encoding)
            break
        except UnicodeError:
            continue
    return "".join(each if each.isprintable() else " " for each in text).strip()
