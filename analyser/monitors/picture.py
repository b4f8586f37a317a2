"""The set's picture: how visible its change from the clean picture is, through a camera.

OpenCV and the picture's kernels are imported where they are used, since a radio needs neither.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import Reopening
from analyser.capture.sources import open_picture
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.files import beside
from analyser.core.messages import Message
from analyser.core.protocols import PictureSource, Simulator, Source
from analyser.core.signals import Array, Frame
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Monitor, Tone, Traits
from analyser.monitors.picture_report import PictureAccount
from analyser.plan.keys import SIMULATOR, MonitorSettings, Number, Text
from analyser.standard import marks
from analyser.store import calibration_file

if TYPE_CHECKING:
    from analyser.picture.baseline.reference import PictureReference
    from analyser.picture.judging.judge import PictureJudge

_USUAL_FRAMES, _LEAST_S = 32, 1.0
_MOST_BYTES, _FEWEST_FRAMES = 120_000_000, 8
_EVIDENCE_ROWS, _CLIP_ROWS = 600, 480
_STALE_JND = 0.55
"""A picture that may read this much is learnt again, well before 1 JND forbids a pass."""
_DRIFT_JND = 0.2
"""But not until it has risen so far over what it read when it was fresh."""
_FRESH_S = 0.3
_PREVIEW_S = 0.1
_INSET = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))


class PictureSettings(MonitorSettings):
    corners: Annotated[list[float], Field(min_length=8, max_length=8)] | None = None
    masks: list[Annotated[list[Number], Field(min_length=4, max_length=4)]] = Field(
        default_factory=list
    )
    heights_away: Annotated[Number, Field(ge=1, le=20)] = 6.0
    calibration: Text | None = None
    viewer: Text | None = None
    confirm: bool = False


def clean_frames(frames: Iterable[Frame]) -> list[Frame]:
    taken: list[Frame] = []
    for frame in frames:
        taken.append(frame)
        heavy = len(taken) * frame.pixels.nbytes > _MOST_BYTES and len(taken) >= _FEWEST_FRAMES
        enough = len(taken) >= _USUAL_FRAMES and frame.time_s - taken[0].time_s > _LEAST_S
        if heavy or enough or len(taken) == 2 * _USUAL_FRAMES:
            break
    return taken


class PictureMonitor(Monitor):
    name = "picture"
    Settings = PictureSettings
    settings: PictureSettings
    traits = Traits(
        title="Picture",
        input_title="Camera",
        file_keys=("calibration", "viewer"),
        kernels=("analyser.picture.judging.judge",),
        by_eye=True,
        averages=False,
        shortest_window_s=0.25,  # the viewer's memory
        poll_s=0.25,  # naming a fault takes as long as judging several frames
        usual_delay_s=0.25,
        learning_s=2.5,
        account=PictureAccount(),
    )

    def __init__(self, settings: PictureSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        basis = () if settings.heights_away == 6 else (marks.OWN_DISTANCE,)
        self.traits = replace(self.traits, asks_operator=settings.confirm, basis=basis)
        folder = conditions.folder
        camera = viewer = None
        if settings.calibration:
            camera = calibration_file.load(CameraCalibration, beside(folder, settings.calibration))
        if settings.viewer:
            viewer = calibration_file.load(ViewerCalibration, beside(folder, settings.viewer))
        self._camera, self._viewer = None if conditions.simulated else camera, viewer
        self.offset_db = viewer.offset_db if viewer else 0.0
        if self._camera and self._camera.delay_s is not None:
            self.input.stated_delay_s = max(settings.delay_s or 0, self._camera.delay_s)
        flat = settings.corners
        self.corners = list(zip(flat[::2], flat[1::2], strict=True)) if flat else None
        """As the user gave them. With None, the bars are looked for."""
        self.outline: Sequence[Sequence[float]] | None = None
        """Where the screen is taken to be, for the page to draw."""
        self._reference: PictureReference | None = None
        self._fresh_jnd = 0.0
        """The most that the picture could read just after it was learnt again."""

    def open(self, name: str, clock: Clock) -> Source[Any]:
        return Reopening(lambda: open_picture(name, clock))

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        return simulator.video()

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        from analyser.picture.viewer.sensitivity import ERROR_DB

        source = self.input.source
        self.learnt.notes += source.notes
        self._fresh_jnd = 0.0
        reference = self.learn_from(self.input.fresh_items(), source)
        self.learnt.misses_freezes = reference.element is None
        return {
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_bars,
            "moving_element": reference.element is not None,
            "shortest_freeze_s": reference.element and reference.element.shortest_freeze_s,
            "heights_away": self.settings.heights_away,
            "floor_jnd": reference.floor_jnd,
            "resolved_cycles_per_degree": reference.resolved_cpd,
            "floors_jnd": asdict(reference.limits.floors),
            "floors_measured": reference.proof is not None,
            "masks": self.settings.masks,
            "masked_share": float(reference.masked.mean()),
            "covered_share": float(reference.covered.mean()),
            "clipped_share": float(reference.clipped.mean()),
            "model_error_db": ERROR_DB,
            "delay_s": self.input.delay_s,
            "locked": list(source.locked),
            "calibration": self._camera.model_dump(mode="json") if self._camera else None,
            "viewer": self._viewer.model_dump(mode="json") if self._viewer else None,
        }

    def learn_from(self, clean: Iterable[Frame], source: PictureSource) -> "PictureReference":
        from analyser.calibration.camera_fit import proof_of, response_of
        from analyser.picture.baseline.reference import PictureReference

        frames, corners, camera = clean_frames(clean), self.corners, self._camera
        shape = frames[0].pixels.shape if frames else ()
        if self.conditions.pickup and frames:  # there is no picture, so the whole view is judged
            rows, columns = shape[:2]
            corners = [(0, 0), (columns - 1, 0), (columns - 1, rows - 1), (0, rows - 1)]
        self._reference = reference = PictureReference(
            frames,
            corners=corners,
            response=response_of(camera, shape, source),
            masks=self.settings.masks,
            proof=proof_of(camera.proof if camera else None),
            heights_away=self.settings.heights_away,
        )
        self.outline = reference.screen.corners
        self.learnt.notes += [*reference.problems, *([self._viewer.note] if self._viewer else [])]
        if camera and camera.frame_px != list(shape[1::-1]):
            columns, rows = camera.frame_px
            self.learnt.notes.append(
                Message("picture.other-frame-size", columns=columns, rows=rows)
            )
        if camera and camera.proof and not reference.proof:
            self.learnt.notes.append(Message("picture.proof-outdated"))
        return reference

    def new_judge(self, dwell_s: float) -> "PictureJudge":
        return self._judge(dwell_s, assisted=False)

    def new_change_judge(self, dwell_s: float) -> "PictureJudge":
        """Where the operator decides what the camera cannot, its blind spots refuse nothing."""
        return self._judge(dwell_s, assisted=self.traits.asks_operator)

    def _judge(self, dwell_s: float, *, assisted: bool) -> "PictureJudge":
        from analyser.picture.judging.judge import PictureJudge
        from analyser.picture.judging.options import PictureOptions

        assert self._reference
        options = PictureOptions(dwell_s=dwell_s, offset_db=self.offset_db, assisted=assisted)
        return PictureJudge(self._reference, options)

    def has_drifted(self, judgement: Judgement) -> bool:
        jnd = getattr(judgement, "jnd", None) or 0.0
        most_jnd = getattr(judgement, "most_jnd", None) or 0.0
        stale_jnd = max(_STALE_JND, self._fresh_jnd + _DRIFT_JND, 2 * jnd)
        return most_jnd > stale_jnd and not judgement.events

    def learn_again(self) -> bool:
        before = self._reference
        assert before
        notes = list(self.learnt.notes)
        try:
            again = self.learn_from(self.input.fresh_items(), self.input.source)
            self._fresh_jnd = self._most_jnd_now()
        except AnalyserError:
            again = None
        self.learnt.notes = notes
        if again is None or bool(again.element) != bool(before.element):  # it may have frozen
            self._reference = before
            return False
        return True

    def _most_jnd_now(self) -> float:
        judge = self.new_judge(_FRESH_S)
        for _ in self.input.fresh_items(judge):
            if judge.decision():
                break
        return judge.conclude().most_jnd or 0.0

    def forget(self) -> None:
        self.outline = None

    def preview(self) -> Sequence[str]:
        from analyser.picture.screen.locate import find_screen
        from analyser.picture.screen.outline import propose_outline

        pixels = next(self.input.fresh_items()).pixels
        if self.outline is None:
            # Something to drag, if no bars are found.
            self.outline = [(x * pixels.shape[1], y * pixels.shape[0]) for x, y in _INSET]
            try:
                self.outline = self.corners or find_screen(pixels).corners
            except BenchError as error:
                self.outline = propose_outline(pixels) or self.outline
                return [error.message]
        self.input.clock.sleep(_PREVIEW_S)
        return ()

    def evidence(self, judge: "PictureJudge", items: Sequence[Frame]) -> dict[str, bytes]:
        """The screen's part of the worst frame, and its heat map in hundredths of a JND."""
        import cv2

        from analyser.picture.judging.marking import marked

        evidence = judge.evidence()
        pixels = evidence.pixels if evidence else items[-1].pixels
        pixels = marked(pixels, evidence.unjudged) if evidence else pixels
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

    def kept_for_clip(self, item: Frame) -> Array:
        import cv2

        scale = min(_CLIP_ROWS / len(item.pixels), 1.0)
        size = (
            2 * round(scale * item.pixels.shape[1] / 2),
            2 * round(scale * len(item.pixels) / 2),
        )
        return cv2.imencode(".jpg", cv2.resize(item.pixels, size), [cv2.IMWRITE_JPEG_QUALITY, 85])[
            1
        ]

    def clip(self, kept: Sequence[tuple[float, Array]]) -> dict[str, bytes]:
        import cv2

        from analyser.capture.video_out import video_bytes

        rate_hz = (len(kept) - 1) / max(kept[-1][0] - kept[0][0], 1e-3)
        frames = (np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)) for _, jpeg in kept)
        still = min(kept, key=lambda each: abs(each[0] - 0.06))[1]
        return {"picture.avi": video_bytes(frames, rate_hz), "frame.jpg": still.tobytes()}

    def as_set_up(self) -> dict[str, Any]:
        return {"corners": self.corners and [value for each in self.corners for value in each]}

    def choices(self) -> list[str]:
        from analyser.capture.camera import cameras

        return [*(str(camera.index) for camera in cameras()), SIMULATOR]
