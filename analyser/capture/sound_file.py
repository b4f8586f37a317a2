"""A sound recording, streamed to its last byte: through libsndfile, or else through PyAV."""

import os
from pathlib import Path

import soundfile

from analyser.capture import mp3
from analyser.capture.decoded import (
    FORMAT_CHANGES,
    DecodedBlock,
    DecodedBlocks,
    StreamDamaged,
    Undecodable,
    check_length,
)
from analyser.capture.file_parts import ByteRange, FilePart, find_parts
from analyser.capture.wav_repair import unfinished_layout
from analyser.core.errors import AnalyserError, BenchError, InputError, cause_of
from analyser.core.messages import Label, Message
from analyser.core.signals import AudioBlock

_BLOCK_S = 0.1
"""The length of the blocks that libsndfile is asked for."""
_UNKNOWN_LENGTH_S = 1e6
"""libsndfile gives a vast length where it knows none. A shortfall over this is of that kind."""
_LOSSLESS_CODECS = ("PCM", "FLOAT", "DOUBLE", "ALAC", "FLAC", "WAVPACK")
"""How their names begin, in libsndfile and in FFmpeg."""
_MP3_OPENING_BYTES = 4096
"""Of what libsndfile has read on opening an MP3, the last so many hold its first frame."""
_MP3_FIRST_FRAMES_BYTES = 16_384
"""Enough frames to tell whether the bit rate is constant."""


class _ForwardOnlySoundFile(soundfile.SoundFile):
    """A sound file that is read straight through."""

    def seekable(self) -> bool:
        """Say no, or else soundfile seeks after every read.

        That fails in a FLAC of unknown length, and puts a click into an MP3.
        """
        return False


class SoundRecording:
    """A `SoundSource` that reads a file, which may hold several recordings end to end.

    Once all that can be read has been given, `read` raises BenchError if that was not all.
    """

    live = False

    def __init__(self, path: Path) -> None:
        """Open the file and decode its first block. Raise InputError if it is not sound."""
        self.name = str(path)
        self.notes: list[str] = []
        self.rate_hz = 0.0
        self.lossy = False
        """Some of it has been through a lossy codec."""
        self.drops_hiss = False
        """Some of it is an MP3 of variable bit rate, whose encoder can leave faint hiss out."""
        self._path = path
        self._time_s = 0.0
        self._since_s = 0.0
        self._channels: int | None = None
        """None until the first block."""
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError.of("recording.cannot-read", path=path, cause=cause_of(error)) from None
        self._size = os.fstat(self._file.fileno()).st_size
        self._waiting_parts: list[ByteRange] = []
        self._is_new_part = False
        self._blocks = self._decode_all_parts()
        try:
            self._first_block = next(self._blocks, None)
        except BaseException:
            self.close()
            raise

    def read(self) -> AudioBlock | None:
        """The next block, or None at the end of the file."""
        while (block := self._next_block()) is not None:
            time_s = self._time_s + block.lost_s
            self._time_s = time_s + len(block.samples) / self.rate_hz
            if len(block.samples) and time_s >= self._since_s:
                after_joint = self._is_new_part and time_s > 0
                self._is_new_part = False
                return AudioBlock(
                    block.samples,
                    self.rate_hz,
                    time_s,
                    after_gap=block.lost_s > 0 and not block.fills_hole,
                    fills_hole=block.fills_hole,
                    after_joint=after_joint,
                )
        return None

    def _next_block(self) -> DecodedBlock | None:
        """Give the next block, or None at the end of the file."""
        if self._first_block is None:
            return next(self._blocks, None)
        block = self._first_block
        self._first_block = None
        return block

    def skip_to(self, time_s: float) -> None:
        """Leave out every block that begins before this time."""
        self._since_s = time_s

    def close(self) -> None:
        """Stop any decoder, and close the file."""
        self._blocks.close()
        self._file.close()

    def _decode_all_parts(self) -> DecodedBlocks:
        """Give the samples of each recording in the file, in order."""
        self._waiting_parts = find_parts(self._file)
        while self._waiting_parts:
            start, stop = self._waiting_parts.pop(0)
            self._is_new_part = True
            try:
                for block in self._decode_part(start, stop):
                    self._check_format(block, start)
                    self._note_if_lossy(block.codec)
                    yield block
            except Undecodable as error:
                raise self._error_for(error) from None

    def _check_format(self, block: DecodedBlock, part_start: int) -> None:
        """Take the rate and channels from the first block. Raise Undecodable if they change."""
        channels = block.samples.shape[1]
        if self._channels is None:
            self._channels = channels
            self.rate_hz = float(block.rate_hz)
        if block.rate_hz == self.rate_hz and channels == self._channels:
            return
        if part_start == 0:
            raise Undecodable(FORMAT_CHANGES)
        raise Undecodable(Message("recording.form-changes", share=1 - part_start / self._size))

    def _note_if_lossy(self, codec: str) -> None:
        """Add the diagnostic for a lossy codec, the first time that one is met."""
        if not self.lossy and not codec.upper().startswith(_LOSSLESS_CODECS):
            self.lossy = True
            self.notes.append(Message("recording.lossy", name=self._path.name))

    def _error_for(self, error: Undecodable) -> AnalyserError:
        """An InputError if no sound could be read, and a BenchError if only some could."""
        if isinstance(error, StreamDamaged):
            return BenchError.of("recording.stream-damaged", name=self.name)
        if self._time_s:
            return BenchError.of(
                "recording.not-all-read", name=self._path.name, time_s=self._time_s, cause=error
            )
        cause = error if self._size else Label("it is empty")
        return InputError.of("recording.not-sound", path=self.name, cause=cause)

    def _decode_part(self, start: int, stop: int) -> DecodedBlocks:
        """Decode the recording in these bytes: by libsndfile if it can, and otherwise by PyAV."""
        try:
            sound, part = self._open_part(start, stop)
        except soundfile.LibsndfileError:
            from analyser.capture import sound_track  # PyAV takes long to load

            yield from sound_track.decode(self._path, start, stop)
            return
        with sound:
            yield from self._decode_by_libsndfile(sound, part)
            if sound.format == "MP3":  # only decoding shows where an MP3 ends
                next_start = mp3.find_next_recording(self._file, stop - part.unread_bytes, stop)
                if next_start:
                    self._waiting_parts.insert(0, ByteRange(next_start, stop))

    def _decode_by_libsndfile(self, sound: _ForwardOnlySoundFile, part: FilePart) -> DecodedBlocks:
        """Read an open recording to its end, and raise Undecodable if some of it is missing.

        One with no samples gives an empty block, so that its rate is still known.
        """
        block_samples = max(round(_BLOCK_S * sound.samplerate), 1)
        samples_read = 0
        try:
            while len(samples := sound.read(block_samples, always_2d=True)) or not samples_read:
                yield DecodedBlock(samples, sound.samplerate, sound.subtype)
                samples_read += max(len(samples), 1)
        except soundfile.LibsndfileError as error:
            if part.unread_bytes or not samples_read:
                raise Undecodable(_describe(error)) from None
            # The error is in the very last bytes, as after an interrupted recording.
            self.notes.append(
                Message("recording.breaks-off", name=self._path.name, time_s=self._time_s)
            )
        missing_s = (sound.frames - samples_read) / sound.samplerate
        if missing_s < _UNKNOWN_LENGTH_S:
            check_length(missing_s)

    def _open_part(self, start: int, stop: int) -> tuple[_ForwardOnlySoundFile, FilePart]:
        """Open these bytes with libsndfile, so that it reads past a wrong or guessed length."""
        if layout := unfinished_layout(FilePart(self._file, start, stop)):
            self.notes.append(Message("recording.wrong-length", name=self._path.name))
            part = FilePart(self._file, start + layout.start, stop)
            sound = _ForwardOnlySoundFile(
                part, "r", layout.rate_hz, layout.channels, layout.subtype, layout.endian, "RAW"
            )
            return sound, part
        part = FilePart(self._file, start, stop)
        sound = _ForwardOnlySoundFile(part)
        if sound.format != "MP3":
            return sound, part
        opening_bytes = min(part.tell(), _MP3_OPENING_BYTES)
        self._file.seek(start + part.tell() - opening_bytes)
        opening = self._file.read(opening_bytes)
        if not mp3.has_constant_rate(self._file.read(_MP3_FIRST_FRAMES_BYTES)):
            self.drops_hiss = True
        if not mp3.states_length(opening):
            sound.close()
            part = FilePart(self._file, start, stop, is_endless=True)
            sound = _ForwardOnlySoundFile(part)
        return sound, part


def _describe(error: soundfile.LibsndfileError) -> str:
    """Give libsndfile's words for an error, without their full stop."""
    return str(error.error_string).rstrip(". ")
