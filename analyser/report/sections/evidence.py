"""A failure's stored clip, frame and heat map, and photos, made small enough for a page."""

import io
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.signals import Array
from analyser.report.content import Picture

LOW_HZ, HIGH_HZ, BOTTOM_DBFS = 50.0, 10_000.0, -120.0
_BANDS, _BLUE = 220, "#0072b2"
_WIDTH_PX, _PHOTO_PX = 440, 1400


def spectrum_dbfs(samples: Array, rate_hz: float) -> Array:
    """The highest line in each of some equal steps of log frequency. A sine reads its level."""
    window = np.hanning(len(samples))
    size = 4 * max(len(samples), 4096)
    amplitudes = 2 * np.abs(np.fft.rfft((samples - samples.mean()) * window, size)) / window.sum()
    edges = np.geomspace(LOW_HZ, HIGH_HZ, _BANDS + 1) * size / rate_hz
    starts = np.minimum(edges.astype(int), len(amplitudes))
    highest = np.maximum.reduceat(np.append(amplitudes, 0.0), starts)[:-1]
    return 20 * np.log10(np.maximum(highest, 10 ** (BOTTOM_DBFS / 20)))


def heat_picture(heat: Array) -> Array:
    """BGR, from black for 0 to yellow for the highest value, or for 2 JND if that is more."""
    import cv2

    scaled = np.clip(heat * 255 / max(float(heat.max()), 2.0), 0, 255).astype(np.uint8)
    return cv2.applyColorMap(scaled, cv2.COLORMAP_INFERNO)


def jpeg(pixels: Array, width_px: int, quality: int = 80) -> bytes:
    import cv2

    if (scale := width_px / pixels.shape[1]) < 1:
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def photo(path: Path, caption: str = "") -> Picture:
    """Upright, and small enough for a page. A logo keeps its sharp edges and clear ground."""
    try:
        with Image.open(path) as opened:
            opened.draft(None, (_PHOTO_PX, _PHOTO_PX))
            drawn = opened.format != "JPEG" and max(opened.size) <= _PHOTO_PX
            image = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except FileNotFoundError:
        raise InputError.of("file.absent", what=Label("picture"), path=path) from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError.of("report.not-a-photo", path=path) from None
    image.thumbnail((_PHOTO_PX, _PHOTO_PX))
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
    return _saved(flat.convert("RGB"), "PNG" if drawn else "JPEG", caption)


def _saved(image: Image.Image, form: str, caption: str) -> Picture:
    content = io.BytesIO()
    image.save(content, form, quality=85)
    return Picture(content.getvalue(), image.size, caption)


class _Chart:
    """Matplotlib would take a tenth of a second for each, and a report may have 120."""

    def __init__(self, lowest_db: float, marks: dict[float, str]) -> None:
        """`marks` name shares of the width."""
        self.image, self._lowest_db = Image.new("RGB", (500, 280), "white"), lowest_db
        self.pen, font = ImageDraw.Draw(self.image), ImageFont.load_default(19)
        for db in np.arange(0, lowest_db - 1, -40):
            self.pen.line([self.at(0, db), self.at(1, db)], "#cccccc")
            self.pen.text((46, self.at(0, db)[1]), f"{db:.0f}", "black", font, "rm")
        for share, text in {0.0: "", **marks}.items():
            self.pen.line([self.at(share, 0), self.at(share, lowest_db)], "#cccccc")
            anchor = "rt" if share == 1 else "mt"
            self.pen.text((self.at(share, 0)[0], 258), text, "black", font, anchor)

    def at(self, share: float, db: float) -> tuple[float, float]:
        return 52 + 444 * share, 12 + 240 * min(max(db / self._lowest_db, 0), 1)


def _spectrum(samples: Array, rate_hz: float, criterion_dbfs: float | None) -> Image.Image:
    names = {100: "100 Hz", 1000: "1 kHz", HIGH_HZ: "10 kHz"}
    marks = {math.log(hz / LOW_HZ) / math.log(HIGH_HZ / LOW_HZ): name for hz, name in names.items()}
    chart, levels = _Chart(BOTTOM_DBFS, marks), spectrum_dbfs(samples[:, 0], rate_hz)
    if criterion_dbfs is not None:
        chart.pen.line([chart.at(0, criterion_dbfs), chart.at(1, criterion_dbfs)], "#b00020", 2)
    chart.pen.line([chart.at((x + 0.5) / _BANDS, db) for x, db in enumerate(levels)], _BLUE, 2)
    return chart.image


def _level(samples: Array, rate_hz: float) -> Image.Image:
    """Each step keeps its weakest and its strongest millisecond, so that a short event shows."""
    tick, chart = round(rate_hz / 1000), _Chart(-80, {1.0: f"{len(samples) / rate_hz:.1f} s"})
    peaks = np.abs(samples[: len(samples) // tick * tick]).reshape(-1, tick, samples.shape[1])
    parts = np.array_split(20 * np.log10(peaks.max(axis=1) + 1e-9), min(_BANDS, len(peaks)))
    for number, part in enumerate(parts):
        left, top = chart.at(number / len(parts), part.max())
        right, bottom = chart.at((number + 1) / len(parts), part.min())
        chart.pen.rectangle((left, top - 1, right, bottom), _BLUE)
    return chart.image


def exhibits(
    files: dict[str, bytes],
    label: str,
    say: Callable[[str], str],
    *,
    over_time: bool = False,
    criterion_dbfs: float | None = None,
) -> Iterator[Picture]:
    """The sound is a spectrum, or its level `over_time`. Other pictures are shown as they are."""
    for name, content in sorted(files.items(), key=lambda file: file[0] != "sound.flac"):
        if name == "sound.flac":
            import soundfile

            samples, rate_hz = soundfile.read(io.BytesIO(content), always_2d=True)
            image = (
                _level(samples, rate_hz)
                if over_time
                else _spectrum(samples, rate_hz, criterion_dbfs)
            )
            what = say("Spectrum of the sound in dBFS, with the criterion in red")
            what = say("Level of the sound in dBFS") if over_time else what
            yield _saved(image, "PNG", f"{label}\n{what}")
        elif name.endswith((".png", ".jpg")):
            image, what = Image.open(io.BytesIO(content)), name
            if name == "heat.png":
                heat = np.asarray(image) / 100
                image = Image.fromarray(heat_picture(heat)[..., ::-1])
                what = say("Visibility, from black for 0 to yellow for {:.1f} JND")
                what = what.format(max(float(heat.max()), 2.0))
            image = image.convert("RGB")
            image = image.resize((_WIDTH_PX, max(_WIDTH_PX * image.height // image.width, 1)))
            what = say("Worst frame") if name == "frame.jpg" else what
            yield _saved(image, "JPEG", f"{label}\n{what}")
