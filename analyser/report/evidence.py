"""A failure's stored clip, frame and heat map, made small enough for a page."""

import base64
import io
from typing import Any

import numpy as np

from analyser.core.signals import Array

LOW_HZ, HIGH_HZ, BOTTOM_DBFS = 50.0, 10_000.0, -120.0
_BANDS = 220
_WIDTH_PX = 440
_PICTURES = {"png": "png", "jpg": "jpeg", "svg": "svg+xml"}


def data_url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode('ascii')}"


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


def _level_outline(samples: Array, rate_hz: float) -> str:
    """Each step keeps its weakest and its strongest millisecond, so that a short event shows."""
    tick = round(rate_hz / 1000)
    peaks = np.abs(samples[: len(samples) // tick * tick]).reshape(-1, tick, samples.shape[1])
    parts = np.array_split(peaks.max(axis=1), min(_BANDS, len(peaks)))
    low, high = (np.array([end(each) for each in parts]) for end in (np.min, np.max))
    low, high = (np.clip(-20 * np.log10(each + 1e-9), 0, 80) for each in (low, high))
    outline = [*enumerate(high), *reversed([*enumerate(low)])]
    return " ".join(f"{x * _BANDS / len(parts):.0f},{1.5 * db:.1f}" for x, db in outline)


def for_page(files: dict[str, bytes], *, over_time: bool = False) -> dict[str, Any]:
    """The sound is a spectrum, or its level `over_time`. Other pictures are shown as they are."""
    shown: dict[str, Any] = {}
    if "sound.flac" in files:
        import soundfile

        samples, rate_hz = soundfile.read(io.BytesIO(files["sound.flac"]), always_2d=True)
        if over_time:  # both are in a box 220 wide and 120 high
            shown |= {"level": _level_outline(samples, rate_hz), "seconds": len(samples) / rate_hz}
        else:
            levels = spectrum_dbfs(samples[:, 0], rate_hz)
            shown["spectrum"] = " ".join(f"{x + 0.5},{-db:.1f}" for x, db in enumerate(levels))
    if "frame.jpg" in files:
        import cv2

        def decoded(name: str) -> Array:
            return np.asarray(cv2.imdecode(np.frombuffer(files[name], np.uint8), -1))

        shown["frame"] = data_url("jpeg", jpeg(decoded("frame.jpg"), _WIDTH_PX))
        if "heat.png" in files:
            heat = decoded("heat.png") / 100
            shown["heat"] = data_url("jpeg", jpeg(heat_picture(heat), _WIDTH_PX, 90))
            shown["highest_jnd"] = max(float(heat.max()), 2.0)
    own = ("frame.jpg", "heat.png")
    shown["pictures"] = {
        name: data_url(kind, content)
        for name, content in files.items()
        if name not in own and (kind := _PICTURES.get(name.rpartition(".")[2]))
    }
    return shown
