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

from analyser.core.messages import Message, word
from analyser.core.signals import Array

Pieces = Generator[tuple[Array, int, str], None, None]
"""`[samples, channels]`, their rate, and the name of their codec."""
_PIECE = 4096
_JITTER_S = 0.1


class Undecodable(Exception):
    """Its argument is the cause."""


def decode(path: Path, start: int, stop: int) -> Pieces | None:
    """The first sound track in these bytes of a file, or None without FFmpeg.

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
    try:
        with av.open(name, metadata_errors="ignore") as container:
            if not container.streams.audio:
                raise Undecodable(word("it has no sound track"))
            track = container.streams.audio[0]
            for packet in container.demux(track):
                try:
                    frames = packet.decode()
                except av.FFmpegError as error:  # a broadcast may be recorded from mid-frame
                    frames, damage = [], error.strerror if form else None
                for frame in frames:
                    if (missing_s := (frame.time or 0.0) - due_s) > _JITTER_S:
                        damage = Message("recording.missing", missing_s=missing_s)
                    due_s = (frame.time or math.inf) + frame.samples / frame.rate
                    if form != (form := (frame.format.name, frame.layout.name, frame.rate)):
                        converter = av.AudioResampler("fltp")
                    for each in converter.resample(frame):
                        yield each.to_ndarray().T, each.rate, track.codec_context.name
    except av.FFmpegError as error:
        damage = error.strerror
    if damage or not form:
        raise Undecodable(damage or word("it has no sound track"))


def _by_program(program: str, name: str) -> Pieces:
    command = [program, "-nostdin", "-nostats", "-hide_banner", "-i", name, "-map", "0:a:0"]
    command += ["-af", "asetpts=N/SR/TB", "-c:a", "pcm_f32be", "-f", "au", "-"]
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
                        yield samples.astype(np.float32), rate_hz, codec
                status = process.wait()
            finally:
                process.kill()
        said = log.read_text("utf-8", "replace")
    if "matches no streams" in said:
        raise Undecodable(word("it has no sound track"))
    damage = re.findall("(?:Error while decoding|Error submitting|Decoding error).*", said)
    if status or damage:
        raise Undecodable((damage or [said.strip()])[0].rpartition(": ")[2])
