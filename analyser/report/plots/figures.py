"""What every plot shares: its colours and fonts, its legend, and how it is saved."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.core.messages import Say
from analyser.report.content import LegendEntry, Picture

# These three stay apart for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
GRID_ALPHA = 0.25
"""The opacity of grid lines."""

_SYMBOL_BY_MARKER = {"o": "●", ".": "•", "s": "■", "^": "△", "v": "▽", "x": "×", "+": "+", "D": "◆"}
_USUAL_WIDTH_IN = 9
"""A figure's default width."""
_FILE_DPI = 110
"""The resolution of a plot that is saved as a file."""
_REPORT_DPI = 150
"""The resolution of a plot in a report."""
_FILE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_CHINESE_FONTS = (
    "Microsoft YaHei",
    "SimHei",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
)


def check_plot_path(path: Path) -> None:
    """Raise InputError unless a plot can be saved at this path, in the format of its suffix."""
    check_writable(path)
    if _format_of(path) not in _FILE_FORMATS:
        raise InputError.of("report.not-a-picture", path=path)


def new_figure(title: str, height_in: float, width_in: float = _USUAL_WIDTH_IN) -> Figure:
    """Return an empty figure, of a size in inches. Its title may hold Chinese, or be empty."""
    figure = Figure(figsize=(width_in, height_in), dpi=_FILE_DPI, layout="constrained")
    installed = {font.name for font in font_manager.fontManager.ttflist}
    family = ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed)]
    figure.suptitle(title, parse_math=False, family=family, wrap=False)
    return figure


def as_picture(figure: Figure, caption: str) -> Picture:
    """Return a figure as a PNG for a report."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_REPORT_DPI, metadata={"Software": None})
    width_px, height_px = (round(_REPORT_DPI * inches) for inches in figure.get_size_inches())
    return Picture(content.getvalue(), (width_px, height_px), caption)


def legend_of(figures: Iterable[Figure], say: Say) -> list[LegendEntry]:
    """Return one translated legend for all these figures, which a report sets as text."""
    artist_by_label: dict[str, Artist] = {}
    for figure in figures:
        for axes in figure.axes:
            artists, labels = axes.get_legend_handles_labels()
            artist_by_label.update(zip(labels, artists, strict=True))
    return [_legend_entry(artist, say(label)) for label, artist in artist_by_label.items()]


def _legend_entry(artist: Artist, meaning: str) -> LegendEntry:
    if not isinstance(artist, Line2D):  # a shaded band
        return LegendEntry("▒", "#999999", meaning)
    symbol = _SYMBOL_BY_MARKER.get(str(artist.get_marker()), "—")
    return LegendEntry(symbol, to_hex(artist.get_color()), meaning)


def save(figure: Figure, path: Path) -> None:
    """Write a figure to a file, in the format of its suffix."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no Chinese font is installed
        figure.savefig(content, format=_format_of(path))
    write_whole(path, content.getvalue())


def _format_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
