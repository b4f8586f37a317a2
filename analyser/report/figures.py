"""What every plot shares: its look, and how it is saved."""

import io
import warnings
from pathlib import Path

from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure

from analyser.core.errors import InputError
from analyser.core.files import check_writable, write_whole

# These three stay apart for colour-blind readers.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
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


def as_svg(figure: Figure) -> bytes:
    """Its text stays text, so the reader's browser supplies the Chinese font."""
    content = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return content.getvalue()


def save(figure: Figure, path: Path) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no Chinese font is installed
        figure.savefig(content, format=path.suffix.lower().removeprefix("."))
    write_whole(path, content.getvalue())
