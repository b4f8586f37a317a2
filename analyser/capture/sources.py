"""Opens the source that the user typed: a file, a device's name or index, or a URL."""

import os
import re
from pathlib import Path

from analyser.capture.reopening import ReopenableSource
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, InputError
from analyser.core.protocols import PictureSource, SoundSource
from analyser.core.signals import AudioBlock

_SOUND_FILE = re.compile(
    r"\.(wav|rf64|w64|flac|og[ga]|opus|mp[34]|aiff?|caf|m4a|aac|webm|mkv|mov|avi|ts)$",
    re.IGNORECASE,
)
_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
_LIVE_URL = re.compile(r"(rtsp|rtmp|http|mms)[a-z]?://|(udp|tcp|s?rtp|srt|rist)://", re.IGNORECASE)
# Plans written on Windows may say "Camera 0", as earlier releases listed it.
_CAMERA_INDEX = re.compile(r"(?:/dev/video|camera )?(\d{1,3})", re.IGNORECASE)


def is_recording(source: str) -> bool:
    """Whether a file of this name exists. A bare number is always a device's index."""
    return not source.isdecimal() and os.path.isfile(source)  # noqa: PTH113 (never raises)


def check_live(source: str) -> None:
    """Refuse a recording, for a job that needs a live input."""
    is_url_of_recording = _URL.match(source) and not _LIVE_URL.match(source)
    if is_recording(source) or is_url_of_recording:
        raise InputError.of("source.is-recording", source=source)


def _check_not_blank(source: str) -> None:
    if not source.strip():
        raise InputError.of("source.empty")


def open_sound(source: str, channel: int, clock: Clock) -> SoundSource:
    """Open a sound file, or else a sound card that has this channel."""
    _check_not_blank(source)
    if is_recording(source):
        from analyser.capture.sound_file import SoundRecording

        return SoundRecording(Path(source))
    if _URL.match(source):
        raise InputError.of("source.sound-from-url")
    if _SOUND_FILE.search(source) or source.startswith(("/", "./", "../", ".\\")):
        raise InputError.of("source.no-file", source=source)
    from analyser.capture.card import SoundCard

    return SoundCard(source, channel, clock)


def open_picture(source: str, clock: Clock) -> PictureSource:
    """Open a video or picture file, a stream's URL, or a camera by its index or name."""
    _check_not_blank(source)
    if is_recording(source):
        from analyser.capture.video_file import open_picture_file

        return open_picture_file(Path(source))
    from analyser.capture.camera import Camera, cameras

    if _URL.match(source):
        return Camera(source, clock)
    if index := _CAMERA_INDEX.fullmatch(source):
        return Camera(int(index[1]), clock)
    if Path(source).suffix or "/" in source or "\\" in source:
        raise InputError.of("source.no-file", source=source)
    matches = [camera for camera in cameras() if source.casefold() in camera.name.casefold()]
    if len({camera.name for camera in matches}) != 1:
        raise InputError.of("source.unknown-camera", source=source)
    return Camera(matches[0].index, clock)


def reopening_card(source: str, channel: int, clock: Clock) -> ReopenableSource[AudioBlock]:
    """Open a sound card that can be opened afresh after it was unplugged."""
    card_name: str | None = None

    def open_card() -> SoundSource:
        """After the first time, go by its name: once replugged, its index may be another's."""
        nonlocal card_name
        if card_name is None:
            card = open_sound(source, channel, clock)
            card_name = card.name
            return card
        try:
            return open_sound(card_name, channel, clock)
        except AnalyserError:
            from analyser.capture.portaudio import rescan

            rescan()
            return open_sound(card_name, channel, clock)

    return ReopenableSource(open_card)
