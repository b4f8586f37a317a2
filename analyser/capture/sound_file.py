"""A sound recording, streamed to its last byte: through libsndfile, or else through FFmpeg."""

import os
from collections.abc import Generator
from pathlib import Path

import soundfile

from analyser.capture import ffmpeg
from analyser.capture.file_parts import Part, has_constant_rate, next_mp3, part_spans
from analyser.capture.wav_repair import unfinished_layout
from analyser.core.errors import BenchError, InputError, cause_of
from analyser.core.messages import Label, Message
from analyser.core.signals import Array, AudioBlock

_BLOCK_S = 0.1
_NO_LENGTH_S = 1e6  # a vast length stands for an unknown one
_EXACT = ("PCM", "FLOAT", "DOUBLE", "ALAC", "FLAC", "WAVPACK")


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read. That fails in a FLAC of unknown length, and
        # puts a click into an MP3.
        return False


class SoundRecording:
    """Once all that can be read has been given, `read` raises BenchError if that was not all."""

    live = False

    def __init__(self, path: Path) -> None:
        self.name, self._path = str(path), path
        self.notes: list[str] = []
        self.lossy = self.drops_hiss = False
        self.rate_hz = self._time_s = self._since_s = 0.0
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError.of("recording.cannot-read", path=path, cause=cause_of(error)) from None
        self._size = os.fstat(self._file.fileno()).st_size
        self._pieces = self._all_parts()
        try:
            self._next = next(self._pieces, None)
        except BaseException:
            self.close()
            raise

    def read(self) -> AudioBlock | None:
        while True:
            samples = next(self._pieces, None) if self._next is None else self._next
            if samples is None:
                return None
            self._next, time_s = None, self._time_s
            self._time_s += len(samples) / self.rate_hz
            if len(samples) and time_s >= self._since_s:
                return AudioBlock(samples, self.rate_hz, time_s)

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        self._pieces.close()
        self._file.close()

    def _all_parts(self) -> Generator[Array, None, None]:
        spans, first = part_spans(self._file), None
        while spans:
            start, stop = spans.pop(0)
            try:
                for samples, rate_hz, codec in self._part(start, stop, spans):
                    first = first or (rate_hz, samples.shape[1])
                    if (rate_hz, samples.shape[1]) != first:
                        rest = Message("recording.form-changes", share=1 - start / self._size)
                        raise ffmpeg.Undecodable(rest if start else ffmpeg.FORM_CHANGES)
                    self.rate_hz = float(rate_hz)
                    if not self.lossy and not codec.upper().startswith(_EXACT):
                        self.lossy = True
                        self.notes.append(Message("recording.lossy", name=self._path.name))
                    yield samples
            except ffmpeg.Undecodable as error:
                if not self._time_s:
                    cause = error if self._size else Label("it is empty")
                    raise InputError.of(
                        "recording.not-sound", path=self.name, cause=cause
                    ) from None
                raise BenchError.of(
                    "recording.not-all-read",
                    name=self._path.name,
                    time_s=self._time_s,
                    cause=error,
                ) from None

    def _part(self, start: int, stop: int, later: list[tuple[int, int]]) -> ffmpeg.Pieces:
        try:
            sound, part = self._open(start, stop)
        except soundfile.LibsndfileError as error:
            if (pieces := ffmpeg.decode(self._path, start, stop)) is not None:
                yield from pieces
                return
            cause = Message("recording.needs-ffmpeg", cause=error.error_string.rstrip(". "))
            raise ffmpeg.Undecodable(cause) from None
        with sound:
            count, block = 0, max(round(_BLOCK_S * sound.samplerate), 1)
            try:
                while len(samples := sound.read(block, always_2d=True)) or not count:
                    yield samples, sound.samplerate, sound.subtype
                    count += len(samples) or 1
            except soundfile.LibsndfileError as error:
                if part.unread or not count:
                    raise ffmpeg.Undecodable(error.error_string.rstrip(". ")) from None
                self.notes.append(
                    Message("recording.breaks-off", name=self._path.name, time_s=self._time_s)
                )
            if (missing_s := (sound.frames - count) / sound.samplerate) < _NO_LENGTH_S:
                ffmpeg.check_length(missing_s)
            if sound.format == "MP3" and (more := next_mp3(self._file, stop - part.unread, stop)):
                later.insert(0, (more, stop))

    def _open(self, start: int, stop: int) -> tuple[_Stream, Part]:
        if layout := unfinished_layout(Part(self._file, start, stop)):
            self.notes.append(Message("recording.wrong-length", name=self._path.name))
            part = Part(self._file, start + layout.start, stop)
            rate_hz, channels = layout.rate_hz, layout.channels
            return _Stream(part, "r", rate_hz, channels, layout.subtype, layout.endian, "RAW"), part
        sound = _Stream(part := Part(self._file, start, stop))
        if sound.format == "MP3":
            self._file.seek(max(start, stop - part.unread - 4096))
            opening = self._file.read(min(part.tell(), 4096))
            self.drops_hiss |= not has_constant_rate(self._file.read(16_384))
            if b"Xing" not in opening and b"Info" not in opening:  # which would give the length
                sound.close()
                sound = _Stream(part := Part(self._file, start, stop, endless=True))
        return sound, part
