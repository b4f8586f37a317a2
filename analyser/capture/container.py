"""Reads one track of any container through PyAV, and keeps account of what is missing from it.

A transport stream is taken to be as a receiver left it. Its holes and damage are then the result of
the test, and it may begin and end in the middle of a frame. In any other container they are a
fault of the recording.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal

import av

from analyser.capture.decoded import Undecodable, check_length
from analyser.core.messages import Label, Message
from analyser.core.units import parse_time_s

_MAX_TRACK_OFFSET_S = 1.0
"""MPEG-2 lets a transport stream carry one track this far ahead of another."""
_MAX_WAKING_S = 2.0
"""A recorder's camera and sound card may start, or stop, this far apart. Set by trial."""
_TAIL_STEPS = 3
"""After its last known packet, a transport stream may go on for so many of its longest steps."""
_TAIL_BYTES = 65_536
"""And for so many bytes more, for tables and padding."""
_ABSENT = {"audio": Label("it has no sound track"), "video": Label("it has no picture")}
_SEVERAL = {
    "audio": Label("it has more than one sound track"),
    "video": Label("it has more than one picture track"),
}


class Track:
    """The first sound track or picture track of a file. It is open until `close`."""

    def __init__(self, url: str, kind: Literal["audio", "video"]) -> None:
        """Open the file. Raises Undecodable if it is no container, or has no such track."""
        try:
            # A playlist could otherwise lead to the network.
            options = {"protocol_whitelist": "file,subfile"}
            self._container = av.open(url, metadata_errors="ignore", options=options)
        except av.FFmpegError as error:
            raise Undecodable(error.strerror) from None
        self._kind = kind
        self._tracks = [each for each in self._container.streams if _is_track_of(each, kind)]
        if not self._tracks:
            self.close()
            raise Undecodable(_ABSENT[kind])
        self.stream: Any = self._tracks[0]
        self.is_received = self._container.format.name == "mpegts"
        self.is_at_cut = False
        """The frames now given are from a received stream's last packet, which may be cut."""
        self.damage: str | None = None
        """What the decoder said of a packet that it could not decode."""
        self._has_frames = False
        self._start_s_by_stream: dict[int, float] = {}
        self._end_s_by_stream: dict[int, float] = {}
        self._last_position = 0
        self._longest_step_bytes = 0

    def frames(self) -> Iterator[Any]:
        """Decode all that can be decoded."""
        waiting = None
        for packet in self._packets():
            if waiting is not None:
                yield from self._decode(waiting)
            waiting = packet
        self.is_at_cut = self.is_received
        if waiting is not None:
            yield from self._decode(waiting)
            yield from self._decode(None)  # what the decoder still holds

    def _packets(self) -> Iterator[Any]:
        """Give this track's packets, and note how far every track has got."""
        try:
            # PyAV raises IndexError at the end, if a stream has appeared since the file was opened.
            with suppress(IndexError):
                for packet in self._container.demux():
                    if packet.size:
                        self._account_for(packet)
                        if packet.stream.index == self.stream.index:
                            yield packet
        except av.FFmpegError as error:
            self.damage = error.strerror

    def _account_for(self, packet: Any) -> None:
        index = packet.stream.index
        if packet.pts is not None and _is_sound_or_picture(packet.stream):
            self._start_s_by_stream.setdefault(index, float(packet.pts * packet.time_base))
            end_s = float((packet.pts + (packet.duration or 0)) * packet.time_base)
            # A stream's stamps can start again, and a file's are out of order with B-frames.
            earlier_s = 0.0 if self.is_received else self._end_s_by_stream.get(index, 0.0)
            self._end_s_by_stream[index] = max(end_s, earlier_s)
        else:
            self._end_s_by_stream.setdefault(index, 0.0)
        if (step_bytes := (packet.pos or 0) - self._last_position) > 0:
            self._longest_step_bytes = max(self._longest_step_bytes, step_bytes, packet.size)
            self._last_position = packet.pos

    def _decode(self, packet: Any) -> Iterator[Any]:
        try:
            frames = self.stream.codec_context.decode(packet)
        except av.FFmpegError as error:
            if self._has_frames and not self.is_at_cut:  # a broadcast may be begun in mid-frame
                self.damage = error.strerror
            return
        for frame in frames:
            self._has_frames = True
            yield frame

    def time_of(self, frame: Any) -> float | None:
        """A frame's time stamp in seconds, if it has one."""
        # AVI has no times of display. With B-frames, those that FFmpeg makes up are out of order.
        is_avi_picture = self._kind == "video" and self._container.format.name == "avi"
        stamp = frame.dts if is_avi_picture else frame.pts
        return None if stamp is None else float(stamp * self.stream.time_base)

    def check_read_to_end(self) -> None:
        """After `frames`: raise Undecodable if the file holds, or claims, more than was given."""
        if not self._has_frames:
            raise Undecodable(self.damage or _ABSENT[self._kind])
        if any(each.index in self._end_s_by_stream for each in self._tracks[1:]):
            raise Undecodable(_SEVERAL[self._kind])
        end_s = self._end_s_by_stream[self.stream.index]
        outlasted_s = max(self._end_s_by_stream.values()) - end_s
        starts_s = self._start_s_by_stream
        first_s = min(starts_s.values(), default=0.0)
        late_s = starts_s.get(self.stream.index, first_s) - first_s
        if late_s > _MAX_WAKING_S:
            raise Undecodable(Message("recording.track-late", late_s=late_s))
        if not self.is_received:
            check_length(self._stated_end_s() - end_s)
            if outlasted_s > _MAX_WAKING_S:
                raise Undecodable(Message("recording.track-short", early_s=outlasted_s))
            return
        # PyAV gives nothing of a stream that begins later, as when a track moves to another PID.
        max_tail_bytes = _TAIL_STEPS * self._longest_step_bytes + _TAIL_BYTES
        has_unread_tail = (self._container.size or 0) - self._last_position > max_tail_bytes
        if has_unread_tail or outlasted_s > _MAX_TRACK_OFFSET_S:
            raise Undecodable(Message("recording.track-ends"))

    def _stated_end_s(self) -> float:
        """When the track ends, as Matroska, MP4 or AVI states it. For any other it is 0."""
        stream = self.stream
        format_name = self._container.format.name
        if "DURATION" in stream.metadata:  # Matroska's, which counts from time 0
            with suppress(ValueError):
                return parse_time_s(stream.metadata["DURATION"])
        if "mp4" in format_name and stream.duration:
            return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
        if format_name == "avi":  # its duration would be guessed from the file's size
            return float(stream.frames * stream.time_base)
        return 0.0

    def close(self) -> None:
        """Close the file."""
        self._container.close()


def _is_sound_or_picture(stream: Any) -> bool:
    """Whether a stream is a track of either kind. A cover picture is no track."""
    is_cover = bool(stream.disposition & av.stream.Disposition.attached_pic)
    return stream.type in ("audio", "video") and not is_cover


def _is_track_of(stream: Any, kind: str) -> bool:
    """Whether a stream is a track of this kind, and can be decoded."""
    return _is_sound_or_picture(stream) and stream.type == kind and stream.codec_context is not None
