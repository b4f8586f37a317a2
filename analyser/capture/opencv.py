"""Imports OpenCV with its logging off, so that the user reads our message and not a decoder's."""

import os

os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
# If a stream's sound is taken too, FFmpeg moves the timestamps at each RTCP report to match it.
os.environ.setdefault(
    "OPENCV_FFMPEG_CAPTURE_OPTIONS", "rtsp_flags;prefer_tcp|allowed_media_types;video"
)

import cv2

from analyser.core.errors import InputError

__all__ = ["check_size", "cv2"]
_MAX_SIDE_PIXELS = 8192
"""The width of 8K video. A longer side gives `video.too-large`."""
_MAX_PIXELS = _MAX_SIDE_PIXELS * 4320
"""The size of 8K video."""

if os.environ["OPENCV_LOG_LEVEL"] == "SILENT":
    cv2.utils.logging.setLogLevel(0)  # for when something else imported OpenCV first


def check_size(name: str, columns: float, rows: float) -> None:
    """Refuse a picture that is larger than 8K."""
    if columns * rows > _MAX_PIXELS or max(columns, rows) > _MAX_SIDE_PIXELS:
        raise InputError.of("video.too-large", name=name, columns=columns, rows=rows)
