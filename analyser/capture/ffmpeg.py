"""Sound through FFmpeg: by PyAV if that is installed, or else by the `ffmpeg` program.

PyAV's wheels bundle GPL encoders, so it is an extra and never a dependency.
"""

import math
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Generator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import seconds_of

Pieces = Generator[tuple[Array, int, str], None, None]
"""`[samples, channels]`, their rate, and the name of their codec."""
FORM_CHANGES = Label("its sample rate or its channels change")
_PIECE = 4096
_JITTER_S = 0.15


class Undecodable(Exception):
    """Its argument is the cause."""


def check_length(missing_s: float) -> None:
    if missing_s > _JITTER_S:
        raise Undecodable(Message("recording.missing", missing_s=missing_s))


def decode(path: Path, start: int, stop: int) -> Pieces | None:
    """The sound track in these bytes of a file, or None without FFmpeg.

    Damage raises only once all that can be read has been given.
    """
    name = f"subfile,,start,{start},end,{stop},,:file:{path}"
    if find_spec("av"):
        return _by_library(name)
    return _by_program(program, name) if (program := shutil.which("ffmpeg")) else None


def _by_library(name: str) -> Pieces:
    import av

    converter, form, due_s = av.AudioResampler("fltp"), None, math.inf
    damage: str | None = None
    missing_s = gap_s = 0.0
    try:
        with av.open(name, metadata_errors="ignore") as container:
            if not (tracks := [each for each in container.streams.audio if each.codec_context]):
                raise Undecodable(Label("it has no sound track"))
            track = tracks[0]
            if "DURATION" in track.metadata:  # Matroska's
                missing_s = seconds_of(track.metadata["DURATION"]) - float(
                    (track.start_time or 0) * (track.time_base or 0)
                )
            elif "mp4" in container.format.name and track.duration and track.time_base:
                missing_s = float(track.duration * track.time_base)
            for packet in container.demux(track):
                try:
                    frames = packet.decode()
                except av.FFmpegError as error:  # a broadcast may be recorded from mid-frame
                    frames, damage = [], error.strerror if form else None
                for frame in frames:
                    gap_s = max(gap_s, (frame.time or 0.0) - due_s)
                    missing_s -= frame.samples / frame.rate
                    due_s = (frame.time or math.inf) + frame.samples / frame.rate
                    if form != (form := (frame.format.name, frame.layout.name, frame.rate)):
                        converter = av.AudioResampler("fltp")
                    for each in converter.resample(frame):
                        yield each.to_ndarray().T, each.rate, track.codec_context.name
    except av.FFmpegError as error:
        damage = error.strerror
    if damage or not form:
        raise Undecodable(damage or Label("it has no sound track"))
    check_length(max(missing_s, gap_s))
    if len(tracks) > 1:
        raise Undecodable(Label("it has more than one sound track"))


def _by_program(program: str, name: str) -> Pieces:
    command = [program, "-nostdin", "-nostats", "-hide_banner", "-i", name, "-map", "0:a:0"]
    command += ["-af", "asetpts=N/SR/TB", "-c:a", "pcm_f32be", "-f", "au", "-"]
    read_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.txt")
        with (
            log.open("wb") as errors,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process,
        ):
            assert process.stdout
            try:
                if len(header := process.stdout.read(24)) == 24:
                    _, start, _, _, rate_hz, channels = struct.unpack(">6I", header)
                    process.stdout.read(start - 24)
                    codec = re.findall(r"Audio: (\w+)", log.read_text("utf-8", "replace"))[0]
                    while raw := process.stdout.read(4 * channels * _PIECE):
                        samples = np.frombuffer(raw, ">f4").reshape(-1, channels)
                        read_s += len(samples) / rate_hz
                        yield samples.astype(np.float32), rate_hz, codec
                status = process.wait()
            finally:
                process.kill()
        said = log.read_text("utf-8", "replace")
    if "matches no streams" in said:
        raise Undecodable(Label("it has no sound track"))
    damage = re.findall(
        "(?:Error while decoding|Error submitting|Decoding error|partial file).*", said
    )
    if status or damage:
        raise Undecodable((damage or [said.strip()])[0].rpartition(": ")[2])
    if re.search("frame changed from|audio parameters changed", said):  # which it has mixed down
        raise Undecodable(FORM_CHANGES)
    tracks = re.split(r"Stream #.*: Audio: (?!none)", said.partition("Stream mapping")[0])[1:]
    if len(tracks) > 1:
        raise Undecodable(Label("it has more than one sound track"))
    if stated := re.search(r"DURATION *: *([\d:.]+)", tracks[0].partition("Stream #")[0]):
        check_length(seconds_of(stated[1]) - read_s)
