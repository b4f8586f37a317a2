"""The set's picture: how visible its change from the clean picture is, through a camera.

OpenCV and the picture's kernels are imported where they are used, since a radio needs neither.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import Reopening
from analyser.capture.sources import open_picture
from analyser.core.clock import Clock
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.protocols import PictureSource, Simulator, Source
from analyser.core.signals import Array, Frame
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Monitor, Row, Say, Tone
from analyser.plan.keys import SIMULATOR, MonitorSettings, Number, Text
from analyser.standard import marks
from analyser.standard.marks import Basis
from analyser.store import calibration_file

if TYPE_CHECKING:
    from analyser.picture.judge import PictureJudge
    from analyser.picture.reference import PictureReference

_MOST_FRAMES = 32
_MOST_BYTES, _FEWEST_FRAMES = 120_000_000, 8
_EVIDENCE_ROWS = 600
_INSET = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))


class PictureSettings(MonitorSettings):
    corners: Annotated[list[float], Field(min_length=8, max_length=8)] | None = None
    heights_away: Annotated[Number, Field(ge=1, le=20)] = 6.0
    calibration: Text | None = None
    viewer: Text | None = None
    confirm: bool = False


def clean_frames(frames: Iterable[Frame]) -> list[Frame]:
    taken: list[Frame] = []
    for frame in frames:
        taken.append(frame)
        heavy = len(taken) * frame.pixels.nbytes > _MOST_BYTES and len(taken) >= _FEWEST_FRAMES
        if heavy or len(taken) == _MOST_FRAMES:
            break
    return taken


class PictureMonitor(Monitor):
    name, title, input_title = "picture", "Picture", "Camera"
    Settings, file_keys, by_eye = PictureSettings, ("calibration", "viewer"), True
    settings: PictureSettings
    usual_delay_s = 0.25

    def __init__(self, settings: PictureSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        folder, self.asks_operator = conditions.folder, settings.confirm
        camera = viewer = None
        if settings.calibration:
            camera = calibration_file.load(CameraCalibration, folder / settings.calibration)
        if settings.viewer:
            viewer = calibration_file.load(ViewerCalibration, folder / settings.viewer)
        self._camera, self._viewer = None if conditions.simulated else camera, viewer
        self.offset_db = viewer.offset_db if viewer else 0.0
        if self._camera and self._camera.delay_s is not None:
            self.delay_s, self.delay_known = max(settings.delay_s or 0, self._camera.delay_s), True
        flat = settings.corners
        self.corners = list(zip(flat[::2], flat[1::2], strict=True)) if flat else None
        """As the user gave them. With None, the bars are looked for."""
        self.outline: Sequence[Sequence[float]] | None = None
        """Where the screen is taken to be, for the page to draw."""
        self._reference: PictureReference | None = None

    def open(self, name: str, clock: Clock) -> Source[Any]:
        return Reopening(lambda: open_picture(name, clock))

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        return simulator.video()

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        self.notes += self.source.notes
        reference = self.learn_from(self.fresh_items(), self.source)
        return {
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_bars,
            "moving_element": reference.motion is not None,
            "heights_away": self.settings.heights_away,
            "floor_jnd": reference.floor_jnd,
            "resolved_cycles_per_degree": reference.resolved_cpd,
            "delay_s": self.delay_s,
            "locked": list(self.source.locked),
            "calibration": self._camera.model_dump(mode="json") if self._camera else None,
            "viewer": self._viewer.model_dump(mode="json") if self._viewer else None,
        }

    def learn_from(self, clean: Iterable[Frame], source: PictureSource) -> "PictureReference":
        from analyser.calibration.camera_fit import response_of
        from analyser.picture.reference import PictureReference

        frames, corners, camera = clean_frames(clean), self.corners, self._camera
        shape = frames[0].pixels.shape if frames else ()
        if self.conditions.pickup and frames:  # there is no picture, so the whole view is judged
            rows, columns = shape[:2]
            corners = [(0, 0), (columns - 1, 0), (columns - 1, rows - 1), (0, rows - 1)]
        self._reference = reference = PictureReference(
            frames,
            corners=corners,
            response=response_of(camera, shape, exposure_locked="exposure" in source.locked),
            heights_away=self.settings.heights_away,
        )
        self.outline = reference.screen.corners
        if source.live:
            self._load_kernels(reference.pixels)
        self.notes += [*reference.problems, *([self._viewer.note] if self._viewer else [])]
        if camera and camera.frame_px != list(shape[1::-1]):
            columns, rows = camera.frame_px
            self.notes.append(Message("picture.other-frame-size", columns=columns, rows=rows))
        return reference

    def _load_kernels(self, pixels: Array) -> None:
        """Some are first needed by a failure, and frames would be dropped while they compile."""
        judge = self.new_judge(0.5)
        for number in range(2):
            judge.feed(Frame(pixels // 2, number / 25))

    def forget(self) -> None:
        super().forget()
        self.outline = None

    def new_judge(self, dwell_s: float) -> "PictureJudge":
        from analyser.picture.judge import PictureJudge

        assert self._reference
        return PictureJudge(self._reference, dwell_s=dwell_s, offset_db=self.offset_db)

    def stalled(self, failure: Judgement) -> bool:
        return any(
            getattr(each, "code", "") == "picture.camera-stalled" for each in failure.problems
        )

    def glance(self) -> Sequence[str]:
        from analyser.picture.screen.locate import find_screen

        if self.outline is None:
            pixels = next(self.fresh_items()).pixels
            # Something to drag, if no bars are found.
            self.outline = [(x * pixels.shape[1], y * pixels.shape[0]) for x, y in _INSET]
            try:
                self.outline = self.corners or find_screen(pixels).corners
            except BenchError as error:
                return [error.message]
        return super().glance()

    def evidence(self, judge: "PictureJudge", items: Sequence[Frame]) -> dict[str, bytes]:
        """The screen's part of the worst frame, and its heat map in hundredths of a JND."""
        import cv2

        evidence = judge.evidence()
        pixels = evidence.pixels if evidence else items[-1].pixels
        left, top, width, height = cv2.boundingRect(np.array(self.outline, np.float32))
        margin = height // 25
        part = pixels[
            max(top - margin, 0) : top + height + margin,
            max(left - margin, 0) : left + width + margin,
        ]
        part = part if part.size else pixels
        if (scale := _EVIDENCE_ROWS / len(part)) < 1:
            part = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        jpeg = cv2.imencode(".jpg", part, [cv2.IMWRITE_JPEG_QUALITY, 90])[1]
        files = {"frame.jpg": jpeg.tobytes()}
        if evidence:
            hundredths = np.minimum(100 * evidence.heat, 65_535).astype(np.uint16)
            files["heat.png"] = cv2.imencode(".png", hundredths)[1].tobytes()
        return files

    def basis(self) -> list[Basis]:
        return [marks.OWN_DISTANCE] * (self.settings.heights_away != 6)

    def as_set_up(self) -> dict[str, Any]:
        return {"corners": self.corners and [value for each in self.corners for value in each]}

    @classmethod
    def missed(cls, conditions: Conditions) -> str | None:
        return Message("picture.not-judged") if conditions.device.has_picture else None

    @classmethod
    def choices(cls) -> list[str]:
        from analyser.capture.camera import cameras

        return [*(str(camera.index) for camera in cameras()), SIMULATOR]

    @classmethod
    def describe(cls, facts: dict[str, Any], sitting: dict[str, Any], say: Say) -> Iterator[Row]:
        special = say("A special pattern, not the standard colour bars")
        pattern = say("Standard colour bars") if facts["standard_bars"] else special
        criterion = say("Just perceptible (1 JND), from {} picture heights")
        yield "Camera", say(facts["source"])
        moving = f", {say('with a moving element')}" if facts["moving_element"] else ""
        yield "Test pattern", pattern + moving
        yield "Picture criterion", criterion.format(f"{facts['heights_away']:g}")
        yield "Camera's floor", f"{facts['floor_jnd']:.2f} JND"
        yield "Camera calibration", calibration_file.in_brief(facts["calibration"])
        yield "Viewer offset", calibration_file.in_brief(facts["viewer"])
