"""Makes the pictures of a report or the page, from a failure's stored evidence and from photos."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.audio_units import DecibelScale, usual_scale
from analyser.core.errors import InputError
from analyser.core.messages import Label, Say
from analyser.core.results import Point, Run
from analyser.core.signals import Array
from analyser.report.content import MIN_HEAT_SCALE_JND, Picture

# The names of the files that the built-in monitors store as evidence
_SOUND_FILE = "sound.flac"
_DESCRIPTIONS = {
    "clean.jpg": Label("With RF off"),
    "frame.jpg": Label("Worst frame"),
    "sequence.jpg": Label("Frames around the failure"),
}
_HEAT_FILE = "heat.png"
_HEAT_COUNTS_PER_JND = 100
"""A heat map is stored in hundredths of a JND, by `monitors/picture.py`."""

_BREAKS = ("mute", "dropout", "click", "burst", "phase-jump")
"""The faults of sound that lie in time."""

_CHART_STEPS = 220
"""Of frequency or of time: about one for every two pixels of a chart."""
_BAND_EDGES_HZ = np.geomspace(50.0, 10_000.0, _CHART_STEPS + 1)
_SPECTRUM_BOTTOM_DBFS = -120.0
"""web/page/charts.js draws its spectrum over these same ranges of frequency and level."""
_ZERO_PADDING = 4
"""With the transform this many times as long, a sine between bins reads within 0.1 dB."""
_MIN_SAMPLES_BEFORE_PADDING = 4096
"""A shorter sound is padded as if it had this many samples."""
_SILENT_AMPLITUDE = 1e-9
"""Added before the logarithm, so that silence reads −180 dBFS and not minus infinity."""

_FRAME_WIDTH_PX = 440
"""The width of a stored frame in a report."""
_MAX_PHOTO_SIZE_PX = 1400
"""A photo's longer side is scaled down to this."""
_REPORT_JPEG_QUALITY = 85
"""For pictures in a report."""
_PAGE_JPEG_QUALITY = 80
"""For pictures on the bench page."""


def evidence_pictures(
    files: dict[str, bytes],
    label: str,
    say: Say,
    sessions: Iterable[dict[str, Any]],
    *,
    over_time: bool = False,
    criterion_dbfs: float | None = None,
) -> Iterator[Picture]:
    """Yield a picture of each file of evidence that can be shown, the sound first.

    The sound is shown as a spectrum with `criterion_dbfs`, or else as its level `over_time`. Each
    caption has `label` as its first line. The level's unit is that of any calibration which all the
    `sessions` have in the facts of their sound.
    """
    if _SOUND_FILE in files:
        scale = _scale_of(sessions)
        yield _sound_picture(files[_SOUND_FILE], label, say, scale, over_time, criterion_dbfs)
    for name, content in files.items():
        if name.endswith((".png", ".jpg")):
            yield _stored_picture(name, content, label, say)


def _scale_of(sessions: Iterable[dict[str, Any]]) -> DecibelScale:
    stored = [(session.get("audio") or {}).get("calibration") or {} for session in sessions]
    scales = {
        usual_scale(AudioCalibration.model_validate({"scale": e.get("scale")})) for e in stored
    }
    return scales.pop() if len(scales) == 1 else DecibelScale()


def is_shown_over_time(run: Run, point: Point) -> bool:
    """Whether a point's sound failed by a break, which its spectrum would not show."""
    sound = point.findings.get("audio")
    has_broken = sound is not None and sound.fault in _BREAKS
    return has_broken or run.outline.mode == "continuity"


def _sound_picture(
    flac: bytes,
    label: str,
    say: Say,
    scale: DecibelScale,
    over_time: bool,
    criterion_dbfs: float | None,
) -> Picture:
    """Chart a stored sound: its level against time if `over_time`, and otherwise its spectrum."""
    import soundfile

    from analyser.report.plots.evidence import level_chart, spectrum_chart  # loads Matplotlib

    samples, rate_hz = soundfile.read(io.BytesIO(flac), always_2d=True)
    if over_time:
        steps_dbfs = _peaks_by_step_dbfs(samples, rate_hz)
        lowest_dbfs = np.array([step.min() for step in steps_dbfs])
        highest_dbfs = np.array([step.max() for step in steps_dbfs])
        chart = level_chart(lowest_dbfs, highest_dbfs, len(samples) / rate_hz, scale.full_scale_db)
        description = say("Level of the sound in {}").format(scale.unit)
    else:
        levels_dbfs = spectrum_dbfs(samples[:, 0], rate_hz)
        chart = spectrum_chart(
            _BAND_EDGES_HZ, levels_dbfs, _SPECTRUM_BOTTOM_DBFS, criterion_dbfs, scale.full_scale_db
        )
        description = say("Spectrum of the sound in {}, with the criterion in red").format(
            scale.unit
        )
    return _encoded(chart, "PNG", f"{label}\n{description}")


def _peaks_by_step_dbfs(samples: Array, rate_hz: float) -> list[Array]:
    """Return each channel's peak in each millisecond, split into equal steps of time.

    A chart keeps the weakest and the strongest of each step, so that a short event shows.
    """
    samples_per_ms = round(rate_hz / 1000)
    duration_ms = len(samples) // samples_per_ms
    amplitudes = np.abs(samples[: duration_ms * samples_per_ms])
    peaks = amplitudes.reshape(-1, samples_per_ms, samples.shape[1]).max(axis=1)
    peaks_dbfs = 20 * np.log10(peaks + _SILENT_AMPLITUDE)
    return np.array_split(peaks_dbfs, min(_CHART_STEPS, duration_ms))


def spectrum_dbfs(samples: Array, rate_hz: float) -> Array:
    """Return the highest line in each of some equal steps of log frequency, 50 Hz to 10 kHz.

    A sine reads its level.
    """
    window = np.hanning(len(samples))
    size = _ZERO_PADDING * max(len(samples), _MIN_SAMPLES_BEFORE_PADDING)
    transform = np.fft.rfft((samples - samples.mean()) * window, size)
    amplitudes = 2 * np.abs(transform) / window.sum()
    edge_bins = (_BAND_EDGES_HZ * size / rate_hz).astype(int)
    # A band above half the sample rate falls on the zero that is appended.
    edge_bins = np.minimum(edge_bins, len(amplitudes))
    highest = np.maximum.reduceat(np.append(amplitudes, 0.0), edge_bins)[:-1]
    return 20 * np.log10(np.maximum(highest, 10 ** (_SPECTRUM_BOTTOM_DBFS / 20)))


def _stored_picture(name: str, content: bytes, label: str, say: Say) -> Picture:
    """Scale a stored image for a report. A heat map is given its colours."""
    image: Image.Image = Image.open(io.BytesIO(content))
    if name == _HEAT_FILE:
        heat_jnd = np.asarray(image) / _HEAT_COUNTS_PER_JND
        image = Image.fromarray(heat_picture(heat_jnd)[..., ::-1])
        template = say("Visibility, from black for 0 to yellow for {:.1f} JND")
        description = template.format(_full_scale_jnd(heat_jnd))
    else:
        description = say(_DESCRIPTIONS.get(name, name))
    height_px = max(_FRAME_WIDTH_PX * image.height // image.width, 1)
    image = image.convert("RGB").resize((_FRAME_WIDTH_PX, height_px))
    return _encoded(image, "JPEG", f"{label}\n{description}")


def heat_picture(heat_jnd: Array) -> Array:
    """Colour a heat map as BGR, from black for 0 to yellow for the top of its scale."""
    import cv2

    scaled = np.clip(heat_jnd * 255 / _full_scale_jnd(heat_jnd), 0, 255).astype(np.uint8)
    return cv2.applyColorMap(scaled, cv2.COLORMAP_INFERNO)


def _full_scale_jnd(heat_jnd: Array) -> float:
    return max(float(heat_jnd.max()), MIN_HEAT_SCALE_JND)


def encode_jpeg(pixels: Array, width_px: int) -> bytes:
    """Encode BGR pixels for the page, shrunk if they are wider than `width_px`."""
    import cv2

    scale = width_px / pixels.shape[1]
    if scale < 1:
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    _, encoded = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, _PAGE_JPEG_QUALITY])
    return encoded.tobytes()


def read_photo(path: Path, caption: str = "") -> Picture:
    """Read a photo or a logo, and make it upright, on white, and small enough for a page.

    A small picture that is not a JPEG becomes a PNG, so that a logo keeps its sharp edges. Raises
    InputError if the file is absent, or is not a picture.
    """
    max_size_px = (_MAX_PHOTO_SIZE_PX, _MAX_PHOTO_SIZE_PX)
    try:
        with Image.open(path) as opened:
            opened.draft(None, max_size_px)  # a large JPEG is then decoded at a smaller size
            is_drawing = opened.format != "JPEG" and max(opened.size) <= _MAX_PHOTO_SIZE_PX
            image = (ImageOps.exif_transpose(opened) or opened).convert("RGBA")
    except FileNotFoundError:
        raise InputError.of("file.absent", what=Label("picture"), path=path) from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError.of("report.not-a-photo", path=path) from None
    image.thumbnail(max_size_px)
    on_white = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
    return _encoded(on_white.convert("RGB"), "PNG" if is_drawing else "JPEG", caption)


def _encoded(image: Image.Image, image_format: str, caption: str) -> Picture:
    content = io.BytesIO()
    image.save(content, image_format, quality=_REPORT_JPEG_QUALITY)
    return Picture(content.getvalue(), image.size, caption)
