"""Prepares the picture for a run: finds the screen, and learns it with RF off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.calibration.camera_fit import response_of
from analyser.core.protocols import PictureSource
from analyser.core.signals import Frame
from analyser.picture.judge import PictureJudge
from analyser.picture.reference import PictureReference
from analyser.procedure.bench import Bench
from analyser.procedure.plan import USUAL_CAMERA_DELAY_S, Picture
from analyser.procedure.watch import Watch

_MOST_FRAMES = 32
_MOST_BYTES, _FEWEST_FRAMES = 120_000_000, 8
_EVIDENCE_ROWS = 600


def clean_frames(source: PictureSource) -> list[Frame]:
    frames: list[Frame] = []
    while len(frames) < _MOST_FRAMES and (frame := source.read()) is not None:
        frames.append(frame)
        if len(frames) * frame.pixels.nbytes > _MOST_BYTES and len(frames) >= _FEWEST_FRAMES:
            break
    return frames


@dataclass(frozen=True, slots=True, kw_only=True)
class Viewing:
    """How a picture is to be looked at."""

    corners: Sequence[float] | None = None
    heights_away: float = 6.0
    camera: CameraCalibration | None = None
    viewer: ViewerCalibration | None = None
    anything: bool = False
    """There is no picture, so the whole view is judged."""

    @staticmethod
    def planned(
        settings: Picture, camera: CameraCalibration | None, viewer: ViewerCalibration | None
    ) -> "Viewing":
        return Viewing(
            corners=settings.corners,
            heights_away=settings.heights_away,
            camera=camera,
            viewer=viewer,
        )

    @property
    def points(self) -> list[tuple[float, float]] | None:
        flat = self.corners
        return list(zip(flat[::2], flat[1::2], strict=True)) if flat else None

    def learn(self, source: PictureSource) -> PictureReference:
        frames = clean_frames(source)
        shape = frames[0].pixels.shape if frames else ()
        corners = self.points
        if self.anything and frames:
            rows, columns = shape[:2]
            corners = [(0, 0), (columns - 1, 0), (columns - 1, rows - 1), (0, rows - 1)]
        reference = PictureReference(
            frames,
            corners=corners,
            response=response_of(self.camera, shape, exposure_locked="exposure" in source.locked),
            heights_away=self.heights_away,
        )
        if getattr(source, "live", False):
            _load_kernels(reference)
        return reference

    @property
    def offset_db(self) -> float:
        return self.viewer.offset_db if self.viewer else 0.0

    def notes(self, reference: PictureReference) -> list[str]:
        found = [*reference.problems, *([self.viewer.note] if self.viewer else [])]
        if self.camera and self.camera.frame_px != list(reference.pixels.shape[1::-1]):
            found.append(
                "The camera was calibrated at {} × {} pixels, and now gives another size. Check "
                "that it is the same camera.".format(*self.camera.frame_px)
            )
        return found


def _load_kernels(reference: PictureReference) -> None:
    """Some are first needed by a failure, and frames would be dropped while they compile."""
    judge = PictureJudge(reference)
    for number in range(2):
        judge.feed(Frame(cv2.convertScaleAbs(reference.pixels, alpha=0.5), number / 25))


def watch_picture(settings: Picture, bench: Bench, *, pickup: bool = False) -> Watch:
    source, camera, viewer = bench.camera, bench.camera_calibration, bench.viewer
    assert source
    viewing = replace(Viewing.planned(settings, camera, viewer), anything=pickup)
    known_s = [s for s in (settings.delay_s, camera.delay_s if camera else None) if s is not None]
    known_s += [0.0] if bench.simulated else []
    delay_s = max(known_s, default=USUAL_CAMERA_DELAY_S)
    source.skip_to(bench.clock.now_s() + delay_s)
    reference = viewing.learn(source)
    return Watch(
        name="picture",
        source=source,
        new_judge=lambda dwell_s: PictureJudge(
            reference, dwell_s=dwell_s, offset_db=viewing.offset_db
        ),
        evidence=lambda judge, frames: _evidence(reference, judge, frames[-1]),
        slope=1.0,  # a beat
        resolution_db=0.5,
        delay_s=delay_s,
        delay_known=bool(known_s),
        facts={
            "source": source.name,
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_bars,
            "moving_element": reference.motion is not None,
            "heights_away": settings.heights_away,
            "floor_jnd": reference.floor_jnd,
            "resolved_cycles_per_degree": reference.resolved_cpd,
            "delay_s": delay_s,
            "locked": list(source.locked),
            "calibration": camera.model_dump(mode="json") if camera else None,
            "viewer": viewer.model_dump(mode="json") if viewer else None,
        },
        notes=(*source.notes, *viewing.notes(reference)),
    )


def _evidence(reference: PictureReference, judge: PictureJudge, last: Frame) -> dict[str, bytes]:
    """The screen's part of the worst frame, and its heat map in hundredths of a JND."""
    evidence = judge.evidence()
    pixels = evidence.pixels if evidence else last.pixels
    left, top, width, height = cv2.boundingRect(np.array(reference.screen.corners, np.float32))
    margin = height // 25
    part = pixels[
        max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin
    ]
    part = part if part.size else pixels
    if (scale := _EVIDENCE_ROWS / len(part)) < 1:
        part = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    files = {"frame.jpg": cv2.imencode(".jpg", part, [cv2.IMWRITE_JPEG_QUALITY, 90])[1].tobytes()}
    if evidence:
        hundredths = np.minimum(100 * evidence.heat, 65_535).astype(np.uint16)
        files["heat.png"] = cv2.imencode(".png", hundredths)[1].tobytes()
    return files
