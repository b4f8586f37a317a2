"""The EUT's picture: how visible its change from the clean picture is, through a camera.

OpenCV and the picture's kernels are imported where they are used, since a radio needs neither.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import ReopenableSource
from analyser.capture.sources import open_picture
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Message
from analyser.core.protocols import PictureSource, Simulator, Source
from analyser.core.signals import Array, Frame
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Monitor, Tone, Traits
from analyser.monitors.picture_report import STANDARD_HEIGHTS_AWAY, PictureReport
from analyser.plan.keys import SIMULATOR, MonitorSettings, Number, Text
from analyser.standard import marks
from analyser.store import calibration_file

if TYPE_CHECKING:
    from analyser.picture.baseline.reference import PictureReference
    from analyser.picture.judging.judge import PictureJudge

# Learning the baseline. These were set by trial on simulated cameras.
_BASELINE_FRAMES = 32
"""A baseline usually has at least so many frames. Set by trial."""
_BASELINE_S = 1.0
"""A baseline usually lasts longer than this."""
_MAX_BASELINE_FRAMES = 2 * _BASELINE_FRAMES
"""A fast camera's ends here, however brief it is."""
_MAX_BASELINE_BYTES = 120_000_000
"""A baseline of large frames ends once it is over this size, to bound the memory. That is 20 frames
of 1080p."""
_MIN_BASELINE_FRAMES = 8
"""A baseline has at least so many frames, however large they are."""
_STALE_JND = 0.55
"""A picture that may read this much is learnt again, well before 1 JND forbids a pass."""
_DRIFT_JND = 0.2
"""The picture is not learnt again until what it may read has risen so far since it was last
learnt."""
_FRESH_DWELL_S = 0.3
"""A picture that has just been learnt again is judged for this long, to see what it may read."""

# The page
_PREVIEW_INTERVAL_S = 0.1
"""The pause after each frame of the preview, which keeps it to at most ten frames a second."""
_DEFAULT_OUTLINE = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))
"""Something to drag if no screen is found, in fractions of the frame's width and height."""

# Evidence and clips
_MAX_EVIDENCE_ROWS = 600
"""A taller picture of evidence is scaled down to this, so that a run file stays small."""
_EVIDENCE_JPEG_QUALITY = 90
"""The JPEG quality of evidence, out of 100. It is high, so that a faint pattern still shows."""
_HEIGHTS_PER_BORDER = 25
"""The evidence shows a border around the screen, of its height divided by this."""
_MAX_CLIP_ROWS = 480
"""A taller frame is scaled down to this for a clip, since some seconds of them are held in
memory."""
_CLIP_JPEG_QUALITY = 85
"""The JPEG quality of the frames that are held for a clip, out of 100."""
_MIN_CLIP_S = 1e-3
"""Keeps a clip of one frame from a division by zero."""
_STILL_AFTER_S = 0.06
"""A clip's still picture is from this long after the start of its event."""


class PictureSettings(MonitorSettings):
    """The keys of a plan's [picture] table. docs/plans.md explains each."""

    corners: Annotated[list[float], Field(min_length=8, max_length=8)] | None = None
    masks: list[Annotated[list[Number], Field(min_length=4, max_length=4)]] = Field(
        default_factory=list
    )
    heights_away: Annotated[Number, Field(ge=1, le=20)] = STANDARD_HEIGHTS_AWAY
    calibration: Text | None = None
    viewer: Text | None = None
    confirm: bool = False


def clean_frames(frames: Iterable[Frame]) -> list[Frame]:
    """Take as many of these frames as a baseline needs, and leave the rest unread."""
    taken: list[Frame] = []
    for frame in frames:
        taken.append(frame)
        count = len(taken)
        is_full = (
            count * frame.pixels.nbytes > _MAX_BASELINE_BYTES and count >= _MIN_BASELINE_FRAMES
        )
        is_enough = count >= _BASELINE_FRAMES and frame.time_s - taken[0].time_s > _BASELINE_S
        if is_full or is_enough or count == _MAX_BASELINE_FRAMES:
            break
    return taken


class PictureMonitor(Monitor):
    """Judges the EUT's picture against a baseline of the clean one."""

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
        report=PictureReport(),
    )

    def __init__(self, settings: PictureSettings, conditions: Conditions) -> None:
        """Load any calibrations of the camera and the viewer, and apply their delay and offset."""
        super().__init__(settings, conditions)
        basis = () if settings.heights_away == STANDARD_HEIGHTS_AWAY else (marks.USER_DISTANCE,)
        self.traits = replace(self.traits, asks_operator=settings.confirm, basis=basis)
        folder = conditions.folder
        camera = None
        viewer = None
        if settings.calibration:
            camera = calibration_file.load(
                CameraCalibration, resolve_typed_path(folder, settings.calibration)
            )
        if settings.viewer:
            viewer = calibration_file.load(
                ViewerCalibration, resolve_typed_path(folder, settings.viewer)
            )
        self._camera = None if conditions.simulated else camera
        self._viewer = viewer
        self.offset_db = viewer.offset_db if viewer else 0.0
        """How far over the model's 1 JND the laboratory's criterion lies."""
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
        """Open a camera or a stream, which can be opened again if it is lost."""
        return ReopenableSource(lambda: open_picture(name, clock))

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        """The simulated EUT's picture, as a camera would film it."""
        return simulator.video()

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """Learn the clean picture from the live input, and return facts for the run file."""
        from analyser.picture.viewer.sensitivity import ERROR_DB

        source = self.input.source
        self.learnt.notes += source.notes
        self._fresh_jnd = 0.0
        reference = self.learn_from(self.input.fresh_items(), source)
        element = reference.element
        self.learnt.misses_freezes = element is None
        return {
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_standard_bars,
            "moving_element": element is not None,
            "shortest_freeze_s": element.shortest_freeze_s if element else None,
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
        """Learn the baseline from these frames of the clean picture, which `source` gave."""
        from analyser.calibration.camera_fit import proof_of, response_of
        from analyser.picture.baseline.reference import PictureReference

        frames = clean_frames(clean)
        corners = self.corners
        camera = self._camera
        shape = frames[0].pixels.shape if frames else ()
        if self.conditions.pickup and frames:  # there is no picture, so the whole view is judged
            rows, columns = shape[:2]
            corners = [(0, 0), (columns - 1, 0), (columns - 1, rows - 1), (0, rows - 1)]
        reference = PictureReference(
            frames,
            corners=corners,
            response=response_of(camera, shape, source),
            masks=self.settings.masks,
            proof=proof_of(camera.proof if camera else None),
            heights_away=self.settings.heights_away,
        )
        self._reference = reference
        self.outline = reference.screen.corners
        self.learnt.notes += self._diagnostics_on(reference, shape)
        return reference

    def _diagnostics_on(self, reference: "PictureReference", shape: tuple[int, ...]) -> list[str]:
        """What is to be said of a new baseline, and of how the calibrations fit it."""
        diagnostics = list(reference.problems)
        if self._viewer:
            diagnostics.append(self._viewer.note)
        camera = self._camera
        if camera and camera.frame_px != list(shape[1::-1]):
            columns, rows = camera.frame_px
            diagnostics.append(Message("picture.other-frame-size", columns=columns, rows=rows))
        if camera and camera.proof and not reference.proof:
            diagnostics.append(Message("picture.proof-outdated"))
        return diagnostics

    def new_judge(self, dwell_s: float) -> "PictureJudge":
        """Make a judge that compares the picture with the baseline."""
        return self._judge(dwell_s, assisted=False)

    def new_change_judge(self, dwell_s: float) -> "PictureJudge":
        """Make the same judge for a run's timeline.

        Where the operator decides what the camera cannot, its detection limits refuse nothing.
        """
        return self._judge(dwell_s, assisted=self.traits.asks_operator)

    def _judge(self, dwell_s: float, *, assisted: bool) -> "PictureJudge":
        from analyser.picture.judging.judge import PictureJudge
        from analyser.picture.judging.options import PictureOptions

        assert self._reference
        options = PictureOptions(dwell_s=dwell_s, offset_db=self.offset_db, assisted=assisted)
        return PictureJudge(self._reference, options)

    def has_drifted(self, judgement: Judgement) -> bool:
        """Whether the most that a clean picture may read has grown, far over what it does read."""
        jnd = getattr(judgement, "jnd", None) or 0.0
        max_jnd = getattr(judgement, "most_jnd", None) or 0.0
        stale_jnd = max(_STALE_JND, self._fresh_jnd + _DRIFT_JND, 2 * jnd)
        return max_jnd > stale_jnd and not judgement.events

    def learn_again(self) -> bool:
        """Learn a new baseline with RF off. Returns False, and keeps the old, if it is unfit."""
        before = self._reference
        assert before
        notes = list(self.learnt.notes)
        try:
            again = self.learn_from(self.input.fresh_items(), self.input.source)
            self._fresh_jnd = self._max_jnd_now()
        except AnalyserError:
            again = None
        self.learnt.notes = notes
        if again is None or bool(again.element) != bool(before.element):  # it may have frozen
            self._reference = before
            return False
        return True

    def _max_jnd_now(self) -> float:
        """Judge the live picture briefly, and return the most that it may read."""
        judge = self.new_judge(_FRESH_DWELL_S)
        for _ in self.input.fresh_items(judge):
            if judge.decision():
                break
        return judge.conclude().most_jnd or 0.0

    def forget(self) -> None:
        """Drop the screen's outline, so that it is looked for again."""
        self.outline = None

    def preview(self) -> Sequence[str]:
        """Read one frame for the page, and find the screen in the first. Returns any problem."""
        from analyser.picture.screen.locate import find_screen
        from analyser.picture.screen.outline import propose_outline

        pixels = next(self.input.fresh_items()).pixels
        if self.outline is None:
            rows, columns = pixels.shape[:2]
            self.outline = [(x * columns, y * rows) for x, y in _DEFAULT_OUTLINE]
            try:
                self.outline = self.corners or find_screen(pixels).corners
            except BenchError as error:
                self.outline = propose_outline(pixels) or self.outline
                return [error.message]
        self.input.clock.sleep(_PREVIEW_INTERVAL_S)
        return ()

    def evidence(self, judge: "PictureJudge", items: Sequence[Frame]) -> dict[str, bytes]:
        """The screen's part of the worst frame, and its heat map in hundredths of a JND."""
        import cv2

        from analyser.picture.judging.marking import mark_unjudged

        evidence = judge.evidence()
        pixels = mark_unjudged(evidence.pixels, evidence.unjudged) if evidence else items[-1].pixels
        screen = self._crop_to_screen(pixels)
        scale = _MAX_EVIDENCE_ROWS / len(screen)
        if scale < 1:
            screen = cv2.resize(screen, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        files = {"frame.jpg": _jpeg(screen, _EVIDENCE_JPEG_QUALITY).tobytes()}
        if evidence:
            hundredths = np.minimum(100 * evidence.heat, np.iinfo(np.uint16).max).astype(np.uint16)
            files["heat.png"] = cv2.imencode(".png", hundredths)[1].tobytes()
        return files

    def _crop_to_screen(self, pixels: Array) -> Array:
        """The screen with a narrow border, or the whole frame if the screen lies outside it."""
        import cv2

        left, top, width, height = cv2.boundingRect(np.array(self.outline, np.float32))
        border_px = height // _HEIGHTS_PER_BORDER
        rows = slice(max(top - border_px, 0), top + height + border_px)
        columns = slice(max(left - border_px, 0), left + width + border_px)
        screen = pixels[rows, columns]
        return screen if screen.size else pixels

    def kept_for_clip(self, item: Frame) -> Array:
        """A small JPEG of the frame, with an even width and height."""
        import cv2

        rows, columns = item.pixels.shape[:2]
        scale = min(_MAX_CLIP_ROWS / rows, 1.0)
        width_px = 2 * round(scale * columns / 2)
        height_px = 2 * round(scale * rows / 2)
        return _jpeg(cv2.resize(item.pixels, (width_px, height_px)), _CLIP_JPEG_QUALITY)

    def clip(self, kept: Sequence[tuple[float, Array]]) -> dict[str, bytes]:
        """A video of the frames around an event, and a still picture of the event itself."""
        import cv2

        from analyser.capture.video_out import video_bytes

        times_s = [time_s for time_s, _ in kept]
        rate_hz = (len(kept) - 1) / max(times_s[-1] - times_s[0], _MIN_CLIP_S)
        frames = (np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_COLOR)) for _, jpeg in kept)
        still_s = min(times_s, key=lambda time_s: abs(time_s - _STILL_AFTER_S))
        _, still = kept[times_s.index(still_s)]
        return {"picture.avi": video_bytes(frames, rate_hz), "frame.jpg": still.tobytes()}

    def as_set_up(self) -> dict[str, Any]:
        """The key of [picture] that was set on the page: the screen's corners."""
        if self.corners is None:
            return {"corners": None}
        return {"corners": [coordinate for corner in self.corners for coordinate in corner]}

    def choices(self) -> list[str]:
        """The numbers of the cameras, and the simulator."""
        from analyser.capture.camera import cameras

        return [*(str(camera.index) for camera in cameras()), SIMULATOR]


def _jpeg(pixels: Array, quality: int) -> Array:
    import cv2

    _, encoded = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])
    return encoded
