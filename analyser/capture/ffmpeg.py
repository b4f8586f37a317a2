"""Decodes sound through FFmpeg: by PyAV if that is installed, or else by the `ffmpeg` program.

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
from typing import IO, Any, NamedTuple

import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import parse_time_s

FORMAT_CHANGES = Label("its sample rate or its channels change")
_NO_TRACK = Label("it has no sound track")
_SEVERAL_TRACKS = Label("it has more than one sound track")

_BLOCK_SAMPLES = 4096
"""So many samples of each channel are read from `ffmpeg` at a time. It is only a buffer's size."""
_MAX_MISSING_S = 0.15
"""A stated length or a timestamp may be out by this much with no sound lost. Set by trial."""
_AU_HEADER = struct.Struct(">6I")
"""A Sun AU file's magic number, data offset, data size, encoding, sample rate and channels."""
_AU_SAMPLE = np.dtype(">f4")


class DecodedBlock(NamedTuple):
    """Some consecutive samples of a recording."""

    samples: Array
    """`[samples, channels]`."""
    rate_hz: int
    codec: str


DecodedBlocks = Generator[DecodedBlock, None, None]


class Undecodable(Exception):
    """A recording cannot be read, or not all of it. The argument is the cause."""


def check_length(missing_s: float) -> None:
    """Raise Undecodable if the sound falls so far short of its stated length that some is lost."""
    if missing_s > _MAX_MISSING_S:
        raise Undecodable(Message("recording.missing", missing_s=missing_s))


def decode(path: Path, start: int, stop: int) -> DecodedBlocks | None:
    """Decode the sound track in these bytes of a file. None if FFmpeg is not installed.

    Damage raises Undecodable, but only once all that can be read has been given.
    """
    url = f"subfile,,start,{start},end,{stop},,:file:{path}"
    if find_spec("av"):
        return _decode_by_library(url)
    if program := shutil.which("ffmpeg"):
        return _decode_by_program(program, url)
    return None


def _decode_by_library(url: str) -> DecodedBlocks:
    """Decode the first sound track with PyAV, and then raise if it was not all of the sound."""
    import av

    try:
        with av.open(url, metadata_errors="ignore") as container:
            tracks = [track for track in container.streams.audio if track.codec_context]
            if not tracks:
                raise Undecodable(_NO_TRACK)
            decoder = _TrackDecoder(container, tracks[0])
            yield from decoder.blocks()
    except av.FFmpegError as error:
        raise Undecodable(error.strerror) from None
    decoder.check_complete()
    if len(tracks) > 1:
        raise Undecodable(_SEVERAL_TRACKS)


class _TrackDecoder:
    """Decodes one track with PyAV, and keeps account of any sound that is missing from it."""

    def __init__(self, container: Any, track: Any) -> None:
        self._container = container
        self._track = track
        self._format: tuple[str, str, int] | None = None
        """The sample format, channel layout and rate of the last frame. None before the first."""
        self._damage: str | None = None
        self._unread_s = _stated_length_s(container, track)
        self._longest_gap_s = 0.0
        self._next_due_s = math.inf

    def blocks(self) -> DecodedBlocks:
        """Decode all that can be decoded, as floats."""
        import av

        converter = av.AudioResampler("fltp")
        for packet in self._container.demux(self._track):
            try:
                frames = packet.decode()
            except av.FFmpegError as error:
                if self._format:  # not at the start: a broadcast may be recorded from mid-frame
                    self._damage = error.strerror
                continue
            for frame in frames:
                self._account_for(frame)
                frame_format = (frame.format.name, frame.layout.name, frame.rate)
                if frame_format != self._format:
                    self._format = frame_format
                    converter = av.AudioResampler("fltp")
                for converted in converter.resample(frame):
                    codec = self._track.codec_context.name
                    yield DecodedBlock(converted.to_ndarray().T, converted.rate, codec)

    def _account_for(self, frame: Any) -> None:
        """Count a frame's length, and any gap before it. A time of 0 is taken as unknown."""
        duration_s = frame.samples / frame.rate
        start_s = frame.time or 0.0
        self._longest_gap_s = max(self._longest_gap_s, start_s - self._next_due_s)
        self._unread_s -= duration_s
        self._next_due_s = start_s + duration_s if start_s else math.inf

    def check_complete(self) -> None:
        """Raise Undecodable if the track was damaged, empty, short or had a gap."""
        if self._damage:
            raise Undecodable(self._damage)
        if not self._format:
            raise Undecodable(_NO_TRACK)
        check_length(max(self._unread_s, self._longest_gap_s))


def _stated_length_s(container: Any, track: Any) -> float:
    """The track's length as Matroska or MP4 states it. For any other container it is 0."""
    if "DURATION" in track.metadata:  # Matroska's, which counts from time 0
        start_s = float((track.start_time or 0) * (track.time_base or 0))
        return parse_time_s(track.metadata["DURATION"]) - start_s
    if "mp4" in container.format.name and track.duration and track.time_base:
        return float(track.duration * track.time_base)
    return 0.0


def _decode_by_program(program: str, url: str) -> DecodedBlocks:
    """Decode the first sound track with `ffmpeg`, and then raise if it was not all of the sound."""
    command = [program, "-nostdin", "-nostats", "-hide_banner", "-i", url, "-map", "0:a:0"]
    command += ["-af", "asetpts=N/SR/TB", "-c:a", "pcm_f32be", "-f", "au", "-"]
    read_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        log_path = Path(folder, "log.txt")
        with (
            log_path.open("wb") as log_file,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log_file) as process,
        ):
            assert process.stdout
            try:
                for block in _read_au(process.stdout, log_path):
                    read_s += len(block.samples) / block.rate_hz
                    yield block
                exit_status = process.wait()
            finally:
                process.kill()
        log = log_path.read_text("utf-8", "replace")
    _check_log(log, exit_status, read_s)


def _read_au(pipe: IO[bytes], log_path: Path) -> DecodedBlocks:
    """Read the Sun AU stream that `ffmpeg` writes. The original codec is named in its log."""
    header = pipe.read(_AU_HEADER.size)
    if len(header) < _AU_HEADER.size:
        return
    _, data_offset, _, _, rate_hz, channels = _AU_HEADER.unpack(header)
    pipe.read(data_offset - _AU_HEADER.size)
    codec = re.findall(r"Audio: (\w+)", log_path.read_text("utf-8", "replace"))[0]
    while raw := pipe.read(_AU_SAMPLE.itemsize * channels * _BLOCK_SAMPLES):
        samples = np.frombuffer(raw, _AU_SAMPLE).reshape(-1, channels)
        yield DecodedBlock(samples.astype(np.float32), rate_hz, codec)


def _check_log(log: str, exit_status: int, read_s: float) -> None:
    """Raise Undecodable if `ffmpeg` failed, or its log shows that `read_s` was not all."""
    if "matches no streams" in log:
        raise Undecodable(_NO_TRACK)
    damage = re.search(
        "(?:Error while decoding|Error submitting|Decoding error|partial file).*", log
    )
    if exit_status or damage:
        complaint = damage[0] if damage else log.strip()
        raise Undecodable(complaint.rpartition(": ")[2])
    if re.search("frame changed from|audio parameters changed", log):  # which it has mixed down
        raise Undecodable(FORMAT_CHANGES)
    input_description = log.partition("Stream mapping")[0]
    tracks = re.split(r"Stream #.*: Audio: (?!none)", input_description)[1:]
    if len(tracks) > 1:
        raise Undecodable(_SEVERAL_TRACKS)
    track_description = tracks[0].partition("Stream #")[0]
    if stated := re.search(r"DURATION *: *([\d:.]+)", track_description):
        check_length(parse_time_s(stated[1]) - read_s)
