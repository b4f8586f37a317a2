"""What every plot shares: its look, and how it is saved."""

import io
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from matplotlib import font_manager
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole
from analyser.report.content import Picture

# These three stay apart for colour-blind readers.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
_SIGNS = {"o": "●", ".": "•", "s": "■", "^": "△", "v": "▽", "x": "×", "+": "+", "D": "◆"}
_REPORT_DPI = 150
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_CHINESE_FONTS = (
    "Microsoft YaHei",
    "SimHei",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
)


def check_plot_path(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower().removeprefix(".") not in _FORMATS:
        raise InputError.of("report.not-a-picture", path=path)


def new_figure(title: str, height_in: float, width_in: float = 9) -> Figure:
    figure = Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")
    installed = {font.name for font in font_manager.fontManager.ttflist}
    family = ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed)]
    figure.suptitle(title, parse_math=False, family=family, wrap=False)
    return figure


def as_picture(figure: Figure, caption: str) -> Picture:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_REPORT_DPI, metadata={"Software": None})
    width, height = (round(_REPORT_DPI * inches) for inches in figure.get_size_inches())
    return Picture(content.getvalue(), (width, height), caption)


def legend_of(figures: Iterable[Figure], say: Callable[[str], str]) -> list[tuple[str, str, str]]:
    """What these plots' marks mean, for a report to set as text."""
    entries = {}
    for axes in (axes for figure in figures for axes in figure.axes):
        for mark, label in zip(*axes.get_legend_handles_labels(), strict=True):
            if isinstance(mark, Line2D):
                entries[label] = (_SIGNS.get(str(mark.get_marker()), "—"), to_hex(mark.get_color()))
            else:
                entries[label] = ("▒", "#999999")
    return [(*entry, say(label)) for label, entry in entries.items()]


def save(figure: Figure, path: Path) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no Chinese font is installed
        figure.savefig(content, format=path.suffix.lower().removeprefix("."))
    write_whole(path, content.getvalue())
