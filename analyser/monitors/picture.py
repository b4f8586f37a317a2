"""The EUT's picture: how visible its change from the clean picture is, through a camera.

OpenCV and the picture's kernels are imported where they are used, since a radio needs neither.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import ReopenableSource
from analyser.capture.sources import open_picture
from analyser.core.clock import Clock
from analyser.core.diagnostics import diagnose, reservations_in
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Message
from analyser.core.protocols import PictureSource, Simulator, Source
from analyser.core.signals import Array, Frame
from analyser.core.units import from_db
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Monitor, Tone, Traits
from analyser.monitors.picture_report import STANDARD_HEIGHTS_AWAY, PictureReport
from analyser.plan.keys import SIMULATOR, Keyword, MonitorSettings, Number, Text
from analyser.standard import marks
from analyser.store import calibration_file
from analyser.tables.toml_file import Table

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

MAX_LOOP_S = 60.0
"""A loop is held in memory, at about 7 MB a second. `picture.bad-loop` quotes this."""
Box = Annotated[list[Number], Field(min_length=4, max_length=4)]
"""Left, top, right and bottom, in pixels of the camera's frame."""


class RegionSettings(Table):
    """One of the `regions` of a plan's [picture] table."""

    name: Text
    check: Annotated[Literal["steady", "changing"], Keyword]
    box: Box


class PictureSettings(MonitorSettings):
    """The keys of a plan's [picture] table. docs/plans.md explains each."""

    corners: Annotated[list[float], Field(min_length=8, max_length=8)] | None = None
    masks: list[Box] = Field(default_factory=list)
    regions: list[RegionSettings] = Field(default_factory=list)
    loop_s: Annotated[Number, Field(gt=0, le=MAX_LOOP_S)] | None = None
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
        learning_s = self.traits.learning_s + (settings.loop_s or 0.0)
        self.traits = replace(
            self.traits, asks_operator=settings.confirm, basis=basis, learning_s=learning_s
        )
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
        motion = reference.motion
        self.learnt.misses_freezes = motion.shortest_freeze_s is None
        return {
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_standard_bars,
            "moving_element": motion.shortest_freeze_s is not None,
            "shortest_freeze_s": motion.shortest_freeze_s,
            "loop_s": motion.loop.period_s if motion.loop else None,
            "moving_share": reference.moving_fraction,
            "judges_faint_faults": reference.judges_faint_faults,
            "regions": [each.model_dump() for each in self.settings.regions],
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
        """Learn the baseline from these frames of the clean picture, which `source` gave.

        It takes only as many as it needs: about a second's, unless the picture moves.
        """
        from analyser.calibration.camera_fit import proof_of, response_of
        from analyser.picture.baseline.reference import PictureReference
        from analyser.picture.motion.regions import Region

        clean = iter(clean)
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
            later=() if self.conditions.pickup else _until_it_ends(clean),
            loop_s=self.settings.loop_s or 0.0,
            regions=[Region(each.name, each.check, each.box) for each in self.settings.regions],
        )
        self._reference = reference
        self.outline = reference.screen.corners
        self.learnt.notes += self._diagnostics_on(reference, shape)
        return reference

    def _diagnostics_on(self, reference: "PictureReference", shape: tuple[int, ...]) -> list[str]:
        """What is to be said of a new baseline, and of how the calibrations fit it."""
        from analyser.picture.judging.reservations import reservations_on

        diagnostics = [*reference.problems, *reservations_on(reference, from_db(-self.offset_db))]
        if self._viewer:
            diagnostics.append(self._viewer.note)
        camera = self._camera
        if camera and camera.frame_px != list(shape[1::-1]):
            columns, rows = camera.frame_px
            diagnostics.append(Message("picture.other-frame-size", columns=columns, rows=rows))
        if camera and camera.proof and not reference.proof:
            code = "picture.proof-in-part" if reference.proved_gains else "picture.proof-outdated"
            diagnostics.append(Message(code))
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
        """Whether the most that a clean picture may read has grown, far over what it does read.

        A picture that the TV has shifted against burn-in has drifted too.
        """
        if any(getattr(each, "code", "") == "picture.pixel-shift" for each in judgement.problems):
            return True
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
        new_reservations = reservations_in(self.learnt.notes[len(notes) :])
        self.learnt.notes = notes
        if again is None or _kind_of_motion(again) != _kind_of_motion(before):  # it may have frozen
            self._reference = before
            return False
        known_codes = {each.code for each in diagnose(notes)}
        notes += [e.message for e in diagnose(new_reservations) if e.code not in known_codes]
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
        """The clean frame, the one that shows the failure, a clip, and any heat map."""
        from analyser.monitors.picture_evidence import evidence_files

        assert self._reference
        return evidence_files(judge.evidence(), self._reference, items[-1].pixels)

    def kept_for_clip(self, item: Frame) -> Array:
        """A small JPEG of the frame."""
        from analyser.monitors.picture_evidence import small_jpeg

        return small_jpeg(item.pixels)

    def clip(self, kept: Sequence[tuple[float, Array]]) -> dict[str, bytes]:
        """A video of the frames around an event, and a still picture of the event itself."""
        from analyser.monitors.picture_evidence import clip_files

        return clip_files(kept)

    def as_set_up(self) -> dict[str, Any]:
        """The key of [picture] that was set on the page: the screen's corners."""
        if self.corners is None:
            return {"corners": None}
        return {"corners": [coordinate for corner in self.corners for coordinate in corner]}

    def choices(self) -> list[str]:
        """The numbers of the cameras, and the simulator."""
        from analyser.capture.camera import cameras

        return [*(str(camera.index) for camera in cameras()), SIMULATOR]


def _until_it_ends(frames: Iterator[Frame]) -> Iterator[Frame]:
    """Give these frames until they end or break off. The baseline has its first ones already."""
    with suppress(AnalyserError):
        yield from frames


def _kind_of_motion(reference: "PictureReference") -> tuple[bool, ...]:
    motion = reference.motion
    return bool(motion.element), bool(motion.loop), bool(motion.scene), motion.area is None
