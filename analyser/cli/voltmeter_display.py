"""The bench voltmeter in a terminal: large digits, a table, a spectrum and a chart."""

import time
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from analyser.audio.meters.readings import MODES
from analyser.cli import output
from analyser.cli.keys import pressed_keys
from analyser.cli.language import say
from analyser.core.errors import InputError
from analyser.core.events import JobEvent, Notice
from analyser.core.operator import Operator
from analyser.jobs.measure.voltmeter import BenchVoltmeter

_REDRAW_S = 0.2
_SHAPES = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    "+": "... .#. ### .#. ...",
    ">": "#.. .#. ..# .#. #..",
    ".": ". . . . #",
}
"""Each large character's rows. They are drawn as spaces in reverse video, which needs no font."""
_DIGIT_ROWS = 5
_PLOT_ROWS = 5
_LABEL_COLUMNS = 7
_MAX_PLOT_COLUMNS = 110
_SPECTRUM_RANGE_DB = 120.0
_LOWEST_HZ = 50
_HIGHEST_HZ = 10_000
_TICKS = {100: "100 Hz", 300: "300 Hz", 1000: "1 kHz", 3000: "3 kHz"}
_MIN_CHART_RANGE_DB = 2.0


class _Display(Operator):
    """Redraws the screen and obeys the keys, between two blocks of sound."""

    present = True

    def __init__(self, meter: BenchVoltmeter, screen: Live, read_keys: Callable[[], str]) -> None:
        self._meter = meter
        self._screen = screen
        self._read_keys = read_keys
        self._drawn_s = 0.0
        self._notice = ""

    def notify(self, event: JobEvent) -> None:
        """Keep the latest notice, to show it under the readings."""
        if isinstance(event, Notice):
            self._notice = event.message

    def waiting(self) -> None:
        """Obey any keys and redraw, if that is due."""
        if time.monotonic() < self._drawn_s + _REDRAW_S:
            return
        self._drawn_s = time.monotonic()
        # A Chinese keyboard gives wide letters.
        for key in unicodedata.normalize("NFKC", self._read_keys()).lower():
            try:
                obey(self._meter, key)
            except InputError as error:
                self._notice = error.message
        view = whole_view(self._meter.state(), self._screen.console.width, self._notice)
        self._screen.update(view, refresh=True)


@contextmanager
def live(meter: BenchVoltmeter) -> Iterator[Operator]:
    """Take over the terminal, and give the operator who keeps it up to date."""
    screen = Live(console=output.console(), screen=True, auto_refresh=False)
    with pressed_keys() as read_keys, screen:
        yield _Display(meter, screen, read_keys)


def obey(meter: BenchVoltmeter, key: str) -> None:
    """Act on one key. "q" ends the reading, as Ctrl-C does."""
    if key == "q":
        raise KeyboardInterrupt
    if key == "r":
        meter.set_relative(on=not meter.is_relative)
    elif key == "p":
        meter.reset_peaks()
    elif key == "m":
        meter.mode = _after(meter.mode, MODES)
    elif key == "u":
        meter.set_unit(_after(meter.unit, meter.units))


def _after(chosen: Any, choices: Sequence[Any]) -> Any:
    return choices[(choices.index(chosen) + 1) % len(choices)]


def whole_view(state: dict[str, Any], width: int, notice: str) -> Group:
    """Lay out all that the voltmeter shows, in 24 rows."""
    columns = min(width - _LABEL_COLUMNS - 1, _MAX_PLOT_COLUMNS)
    now = state["readings"][state["mode"]]["now"]
    warning = state["fault"] or state["log_error"]
    keys = say("m reading, u unit, r relative, p reset the peaks, q end")
    return Group(
        _large(now["relative_text" if state["is_relative"] else "text"], is_faulty=state["fault"]),
        readings_table(state),
        *_spectrum(state, columns),
        *_chart(state, columns),
        Text(say(warning or notice), "bold yellow", no_wrap=True),
        Text(keys, "dim", no_wrap=True),
    )


def readings_table(state: dict[str, Any]) -> Table:
    """The three readings with their peaks, and against the level that was taken as 0 dB."""
    names = {
        "selective": say("Selective, {:.1f} Hz", state["centre_hz"]),
        "band": say("Band, 0.5–3 kHz"),
        "weighted": say("BS.468 quasi-peak"),
    }
    table = Table(box=None, pad_edge=False)
    table.add_column(say("channel {}", state["channel"]))
    for header in (say("Now"), say("Peak")):
        table.add_column(header, justify="right", min_width=14, no_wrap=True)
    if state["is_relative"]:
        table.add_column(say("Against {}", state["zero"]["text"]), justify="right")
    for mode, name in names.items():
        now, peak = state["readings"][mode]["now"], state["readings"][mode]["peak"]
        relative = [now["relative_text"]] if state["is_relative"] else []
        style = "bold" if mode == state["mode"] else None
        table.add_row(name, now["text"], peak["text"], *relative, style=style)
    return table


def _large(reading: str, *, is_faulty: bool) -> Text:
    """Draw a reading's number in large digits, with its unit after them."""
    number, _, unit = reading.replace("> ", ">").replace("–", "--").partition(" ")
    style = "reverse yellow" if is_faulty else "reverse"
    text = Text(no_wrap=True)
    for row in range(_DIGIT_ROWS):
        for character in number:
            for dot in _SHAPES.get(character, _SHAPES["-"]).split()[row] + ".":
                text.append("  ", style if dot == "#" else None)
        text.append("\n" if row < _DIGIT_ROWS - 1 else unit, "bold")
    return text


def _spectrum(state: dict[str, Any], columns: int) -> list[Text]:
    top_db = state["full_scale_db"]
    levels_db = np.add(state["spectrum_dbfs"] or [-np.inf] * columns, top_db)
    highest_db = [part.max() for part in np.array_split(levels_db, columns)]
    caption = say("Spectrum in {}, 50 Hz to 10 kHz", state["scale_unit"])
    ticks = ""
    for hz, text in _TICKS.items():
        column = int(columns * np.log(hz / _LOWEST_HZ) / np.log(_HIGHEST_HZ / _LOWEST_HZ))
        ticks = f"{ticks:{_LABEL_COLUMNS + column}}^{text}"
    plot = _plot(caption, highest_db, top_db - _SPECTRUM_RANGE_DB, top_db)
    return [*plot, Text(ticks, "dim", no_wrap=True)]


def _chart(state: dict[str, Any], columns: int) -> list[Text]:
    highest_db = np.full(columns, -np.inf)
    for ago_s, level_db in state["chart"]:
        column = round((1 + ago_s / state["chart_s"]) * (columns - 1))
        highest_db[column] = max(highest_db[column], level_db)
    known_db = highest_db[np.isfinite(highest_db)]
    top_db = float(np.ceil(known_db.max() + 0.1)) if len(known_db) else state["full_scale_db"]
    bottom_db = float(np.floor(known_db.min(initial=top_db - _MIN_CHART_RANGE_DB)))
    caption = say("The last {:.0f} s, in {}", state["chart_s"], state["scale_unit"])
    return _plot(caption, list(highest_db), bottom_db, top_db)


def _plot(caption: str, levels_db: Sequence[float], bottom_db: float, top_db: float) -> list[Text]:
    """Draw a column for each level, with the upper edge of each row as its label."""
    step_db = (top_db - bottom_db) / _PLOT_ROWS
    lines = [Text(caption, "dim", no_wrap=True)]
    for row in reversed(range(_PLOT_ROWS)):
        edge_db = bottom_db + row * step_db
        # Thirds of a row, in characters that every code page has.
        thirds = np.clip(np.ceil(3 * (np.array(levels_db) - edge_db) / step_db), 0, 3).astype(int)
        line = Text(f"{edge_db + step_db:{_LABEL_COLUMNS - 1}.1f} ", "dim", no_wrap=True)
        lines.append(line.append("".join(" .:|"[each] for each in thirds), "not dim cyan"))
    return lines
