"""A sound recording, streamed through libsndfile."""

import os
from pathlib import Path

import soundfile

from analyser.capture.wav_repair import Tail, unfinished_layout
from analyser.core.errors import InputError
from analyser.core.messages import Message, word
from analyser.core.signals import AudioBlock

_BLOCK_S = 0.1
_READ_AHEAD_BYTES = 65_536


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read. That fails in a FLAC of unknown length, and
        # puts a click into an MP3.
        return False


class SoundRecording:
    live = False

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError.of("recording.cannot-read", path=path, cause=error.strerror) from None
        self._size = os.fstat(self._file.fileno()).st_size
        try:
            self._sound = self._open()
        except soundfile.LibsndfileError as error:
            self._file.close()
            cause = word("it is empty") if self._size == 0 else error.error_string.rstrip(". ")
            raise InputError.of("recording.not-sound", path=path, cause=cause) from None
        self.rate_hz = float(self._sound.samplerate)
        self._position = 0
        self._since_s = 0.0
        self._ended = False
        if self._sound.format in ("MP3", "OGG"):
            self.notes.append(Message("recording.lossy", name=path.name))

    def _open(self) -> _Stream:
        layout = unfinished_layout(self._file)
        self._file.seek(0)
        if layout is None:
            return _Stream(self._file)
        self.notes.append(Message("recording.wrong-length", name=Path(self.name).name))
        return _Stream(
            Tail(self._file, layout.start),
            format="RAW",
            samplerate=layout.rate_hz,
            channels=layout.channels,
            subtype=layout.subtype,
            endian=layout.endian,
        )

    def read(self) -> AudioBlock | None:
        while not self._ended:
            time_s = self._position / self.rate_hz
            try:
                samples = self._sound.read(max(round(_BLOCK_S * self.rate_hz), 1), always_2d=True)
            except soundfile.LibsndfileError as error:
                self._break_off(time_s, error.error_string.rstrip(". "))
                break
            self._position += len(samples)
            self._ended = len(samples) == 0
            if not self._ended and time_s >= self._since_s:
                return AudioBlock(samples, self.rate_hz, time_s)
        return None

    def _break_off(self, time_s: float, cause: str) -> None:
        self._ended = True
        if self._size - self._file.tell() > _READ_AHEAD_BYTES or time_s == 0:
            raise InputError.of("recording.damaged", name=self.name, time_s=time_s, cause=cause)
        self.notes.append(Message("recording.breaks-off", name=Path(self.name).name, time_s=time_s))

    def skip_to(self, time_s: float) -> None:
        self._since_s = time_s

    def close(self) -> None:
        self._sound.close()
        self._file.close()
