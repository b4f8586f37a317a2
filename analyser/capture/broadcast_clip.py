"""Encodes the clips that OpenCV cannot: with a tone, almost lossless, or for a browser."""

import io
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from analyser.core.signals import Array

_SOUND_RATE_HZ = 48_000
_MAX_CLIP_RATE_HZ = 120
"""Frames that came in a burst are played no faster than this."""
_MAX_SD_ROWS = 576
"""A TV takes a picture up to this height as standard definition, with BT.601 colours."""
_BT601 = ("ITU601", "bt470bg")
_BT709 = ("ITU709", "bt709")
"""Each matrix of colours by its two names: the scaler's and the encoder's."""
_SD_MUX_RATE_MBIT_S = 4
"""The rate of a transport stream in standard definition."""
_HD_MUX_RATE_MBIT_S = 12
"""The rate of a transport stream in high definition."""
_PAYLOAD_FRACTION = 0.96
"""The rest of a transport stream goes to packets' headers, stuffing and tables."""
_MP2_BIT_S = 320_000
"""At any lower rate, FFmpeg's coder leaves the tone unsteady."""
_QUANTISERS = range(2, 32)
"""MPEG-2's scales, from the finest. At 1, FFmpeg's encoder clips strong edges."""
_SD_BUFFER = "1835k"
_HD_BUFFER = "9781k"
"""A decoder's buffer at MPEG-2's main level and at its high level, in bits."""


def write_faithful(
    path: Path, frames: Iterable[Array], size: tuple[int, int], rate_hz: float
) -> int:
    """Write the frames as H.264, almost without loss, and return their number."""
    with av.open(f"file:{path}", "w") as output:
        options = {"preset": "superfast", "qp": "2", "bf": "0"}
        return _encode_picture(output, frames, size, rate_hz, "libx264", options, _BT601)


def small_clip(frames: Sequence[Array], rate_hz: float) -> bytes:
    """Encode a few frames as an MP4 that a browser plays. Their sides must be even."""
    encoded = io.BytesIO()
    rows, columns = frames[0].shape[:2]
    with av.open(encoded, "w", "mp4") as output:
        options = {"preset": "veryfast", "crf": "22", "threads": "1"}
        rate_hz = min(max(round(rate_hz), 1), _MAX_CLIP_RATE_HZ)
        _encode_picture(output, frames, (columns, rows), rate_hz, "libx264", options, _BT601)
    return encoded.getvalue()


def _encode_picture(
    output: Any,
    frames: Iterable[Array],
    size: tuple[int, int],
    rate_hz: float,
    codec: str,
    options: dict[str, str],
    matrix: tuple[str, str],
) -> int:
    """Add a picture track with these frames to an open container, and return their number."""
    rate = Fraction(rate_hz).limit_denominator(1001)
    stream = output.add_stream(codec, rate, options | {"colorspace": matrix[1]})
    stream.width, stream.height = size
    stream.pix_fmt = "yuv420p"
    count = 0
    for pixels in frames:
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "bgr24")
        frame = frame.reformat(format="yuv420p", dst_colorspace=matrix[0], interpolation="BICUBIC")
        frame.pts = count
        frame.time_base = 1 / rate
        output.mux(stream.encode(frame))
        count += 1
    output.mux(stream.encode(None))
    return count


def write_looped(
    path: Path, second: Sequence[Array], seconds: int, samples_at: Callable[[Array], Array]
) -> None:
    """Write one second of frames over and over, with the same sound on both channels.

    MP4 is H.264 with AAC. MPEG-TS is MPEG-2 with MP2 at a constant rate, for a modulator.
    """
    rows = len(second[0])
    if path.suffix.lower() == ".ts":
        mux_rate_mbit_s = _SD_MUX_RATE_MBIT_S if rows <= _MAX_SD_ROWS else _HD_MUX_RATE_MBIT_S
        loop = _finest_that_fits(second, mux_rate_mbit_s)
        sound_codec, sound_bit_s = "mp2", _MP2_BIT_S
        container_options = {"muxrate": f"{mux_rate_mbit_s}M", "max_delay": "700000"}
    else:
        loop = _one_second(second, "libx264", {"crf": "12", "preset": "veryfast"})
        sound_codec, sound_bit_s = "aac", 192_000
        container_options = {"movflags": "+faststart"}
    with (
        av.open(loop, "r") as source,
        av.open(f"file:{path}", "w", options=container_options) as output,
    ):
        output.metadata["service_name"] = "Bars"
        picture = output.add_stream_from_template(source.streams.video[0])
        sound: Any = output.add_stream(sound_codec, _SOUND_RATE_HZ, layout="stereo")
        sound.bit_rate = sound_bit_s
        packets = [packet for packet in source.demux() if packet.size]
        for start_s in range(seconds):
            for number, packet in enumerate(packets, start_s * len(packets)):
                output.mux(_repeated(packet, picture, number, len(packets)))
            output.mux(sound.encode(_sound_from(start_s, samples_at)))
        output.mux(sound.encode(None))


def _finest_that_fits(second: Sequence[Array], mux_rate_mbit_s: int) -> io.BytesIO:
    """Encode a second as MPEG-2 at one quality throughout: the best that the stream can carry."""
    max_bit_s = round(_PAYLOAD_FRACTION * 1e6 * mux_rate_mbit_s) - _MP2_BIT_S
    buffer = _SD_BUFFER if len(second[0]) <= _MAX_SD_ROWS else _HD_BUFFER
    options = {"b": str(max_bit_s), "maxrate": str(max_bit_s), "bufsize": buffer}
    for quantiser in map(str, _QUANTISERS):
        encoded = _one_second(
            second, "mpeg2video", options | {"qmin": quantiser, "qmax": quantiser}
        )
        if 8 * len(encoded.getbuffer()) <= max_bit_s:
            break
    return encoded


def _one_second(frames: Sequence[Array], codec: str, options: dict[str, str]) -> io.BytesIO:
    """Encode the frames as one group of pictures, which can then be repeated by copying."""
    rows, columns = frames[0].shape[:2]
    matrix = _BT601 if rows <= _MAX_SD_ROWS else _BT709  # which a TV assumes from the size
    options = options | {"bf": "0", "g": str(len(frames))}
    encoded = io.BytesIO()
    with av.open(encoded, "w", "mp4") as output:
        _encode_picture(output, frames, (columns, rows), len(frames), codec, options, matrix)
    encoded.seek(0)
    return encoded


def _repeated(packet: Any, stream: Any, number: int, rate_hz: int) -> Any:
    """A copy of a picture's packet, as the frame of this number in `stream`."""
    copy = av.Packet(bytes(packet))
    copy.stream = stream
    copy.time_base = Fraction(1, rate_hz)
    copy.pts = number
    copy.dts = number
    copy.duration = 1
    copy.is_keyframe = packet.is_keyframe
    return copy


def _sound_from(start_s: int, samples_at: Callable[[Array], Array]) -> Any:
    """One second of the sound, as a frame for the encoder."""
    times_s = start_s + np.arange(_SOUND_RATE_HZ) / _SOUND_RATE_HZ
    samples = samples_at(times_s).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(np.stack((samples, samples)), "fltp", "stereo")
    frame.rate = _SOUND_RATE_HZ
    frame.time_base = Fraction(1, _SOUND_RATE_HZ)
    frame.pts = start_s * _SOUND_RATE_HZ
    return frame
