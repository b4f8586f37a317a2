"""The set's picture: how visible its change from the clean picture is, through a camera.

OpenCV and the picture's kernels are imported where they are used, since a radio needs neither.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.capture.reopening import Reopening
from analyser.capture.sources import open_picture
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError
from analyser.core.files import beside
from analyser.core.messages import Message, Say
from analyser.core.protocols import PictureSource, Simulator, Source
from analyser.core.signals import Array, Frame
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Monitor, Row, Tone
from analyser.plan.keys import SIMULATOR, MonitorSettings, Number, Text
from analyser.standard import marks
from analyser.standard.marks import Basis
from analyser.store import calibration_file

if TYPE_CHECKING:
    from analyser.picture.judge import PictureJudge
    from analyser.picture.reference import PictureReference

_USUAL_FRAMES, _LEAST_S = 32, 1.0
_MOST_BYTES, _FEWEST_FRAMES = 120_000_000, 8
_EVIDENCE_ROWS, _CLIP_ROWS = 600, 480
_IDLE_S, _GLANCE_S, _STALE_JND = 10.0, 0.3, 0.55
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
    name, title, input_title = "picture", "Picture", "Camera"
    Settings, file_keys, by_eye = PictureSettings, ("calibration", "viewer"), True
    settings: PictureSettings
    usual_delay_s, averages, learning_s = 0.25, False, 2.5
    kernels = ("analyser.picture.judge",)

    def __init__(self, settings: PictureSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        folder, self.asks_operator = conditions.folder, settings.confirm
        camera = viewer = None
        if settings.calibration:
            camera = calibration_file.load(CameraCalibration, beside(folder, settings.calibration))
        if settings.viewer:
            viewer = calibration_file.load(ViewerCalibration, beside(folder, settings.viewer))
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
        self._looked: tuple[PictureJudge, float] | None = None
        """The last look of a run, and when it began."""
        self._fresh_jnd = 0.0

    def open(self, name: str, clock: Clock) -> Source[Any]:
        return Reopening(lambda: open_picture(name, clock))

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        return simulator.video()

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        from analyser.picture.viewer.sensitivity import ERROR_DB

        self.notes += self.source.notes
        self._looked, self._fresh_jnd = None, 0.0
        reference = self.learn_from(self.fresh_items(), self.source)
        return {
            "corners": reference.screen.corners,
            "standard_bars": reference.screen.shows_bars,
            "moving_element": reference.element is not None,
            "shortest_freeze_s": reference.element and reference.element.shortest_freeze_s,
            "heights_away": self.settings.heights_away,
            "floor_jnd": reference.floor_jnd,
            "resolved_cycles_per_degree": reference.resolved_cpd,
            "floors_jnd": asdict(reference.sight.floors),
            "floors_measured": reference.proof is not None,
            "masks": self.settings.masks,
            "masked_share": float(reference.masked.mean()),
            "covered_share": float(reference.covered.mean()),
            "clipped_share": float(reference.clipped.mean()),
            "model_error_db": ERROR_DB,
            "delay_s": self.delay_s,
            "locked": list(self.source.locked),
            "calibration": self._camera.model_dump(mode="json") if self._camera else None,
            "viewer": self._viewer.model_dump(mode="json") if self._viewer else None,
        }

    def learn_from(self, clean: Iterable[Frame], source: PictureSource) -> "PictureReference":
        from analyser.calibration.camera_fit import proof_of, response_of
        from analyser.picture.reference import PictureReference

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
        self.notes += [*reference.problems, *([self._viewer.note] if self._viewer else [])]
        if camera and camera.frame_px != list(shape[1::-1]):
            columns, rows = camera.frame_px
            self.notes.append(Message("picture.other-frame-size", columns=columns, rows=rows))
        if camera and camera.proof and not reference.proof:
            self.notes.append(Message("picture.proof-outdated"))
        return reference

    def before_rf(self, settle_s: float) -> str | None:
        """Learns the clean picture again if the camera has drifted, as it has with RF off too."""
        judge, began_s = self._looked or (None, self.clock.now_s())
        idle = self.clock.now_s() - began_s > _IDLE_S
        if judge and (idle or self._drifted(judge.conclude())):
            self.clock.sleep(settle_s)
            with suppress(BenchError):  # the probe will find a lost camera, and open it again
                if self.renew(self.measure(_GLANCE_S)):
                    return Message("picture.learnt-again")
        return None

    @property
    def steps(self) -> bool:
        return True

    def reading_s(self, dwell_s: float) -> float:
        from analyser.picture.doubt import FEWEST_FRAMES
        from analyser.picture.viewer.sensitivity import MEMORY_S

        interval_s = self._reference.interval_s if self._reference else 0.0
        return max(dwell_s, MEMORY_S, FEWEST_FRAMES * interval_s)

    def is_plain(self, judge: "PictureJudge", passed: Judgement) -> bool:
        """Motion that comes only after a long wait may be the next point's, after a freeze."""
        self._looked = (judge, self.clock.now_s())
        return not self._drifted(passed) and judge.unmoved_s < _GLANCE_S

    def _drifted(self, seen: Judgement) -> bool:
        """It may be the camera's, and is on the way to forbidding a pass."""
        jnd, most_jnd = (getattr(seen, name, None) or 0.0 for name in ("jnd", "most_jnd"))
        return most_jnd > max(_STALE_JND, self._fresh_jnd + 0.2, 2 * jnd) and not seen.events

    def renew(self, with_rf_off: Judgement) -> bool:
        if not self._drifted(with_rf_off):
            return False
        before, notes = self._reference, list(self.notes)
        try:
            again = self.learn_from(self.fresh_items(), self.source)
            self._fresh_jnd = getattr(self.measure(_GLANCE_S), "most_jnd", None) or 0.0
        except AnalyserError:
            again = None
        self.notes = notes
        assert before
        if again is None or bool(again.element) != bool(before.element):  # it may have frozen
            self._reference = before
            return False
        return True

    def begin_look(self, dwell_s: float, from_s: float, *, rf_on: bool) -> "PictureJudge":
        self.source.skip_to(from_s)
        judge = self.new_judge(dwell_s, assisted=self.asks_operator and not rf_on)
        self._looked = (judge, from_s)
        return judge

    def forget(self) -> None:
        super().forget()
        self.outline = None

    def new_judge(self, dwell_s: float, *, assisted: bool = False) -> "PictureJudge":
        from analyser.picture.judge import PictureJudge

        assert self._reference
        return PictureJudge(
            self._reference, dwell_s=dwell_s, offset_db=self.offset_db, assisted=assisted
        )

    def stalled(self, failure: Judgement) -> bool:
        return any(
            getattr(each, "code", "") == "picture.camera-stalled" for each in failure.problems
        )

    def glance(self) -> Sequence[str]:
        from analyser.picture.screen.locate import find_screen
        from analyser.picture.screen.outline import propose_outline

        if self.outline is None:
            pixels = next(self.fresh_items()).pixels
            # Something to drag, if no bars are found.
            self.outline = [(x * pixels.shape[1], y * pixels.shape[0]) for x, y in _INSET]
            try:
                self.outline = self.corners or find_screen(pixels).corners
            except BenchError as error:
                self.outline = propose_outline(pixels) or self.outline
                return [error.message]
        return super().glance()

    def evidence(self, judge: "PictureJudge", items: Sequence[Frame]) -> dict[str, bytes]:
        """The screen's part of the worst frame, and its heat map in hundredths of a JND."""
        import cv2

        from analyser.picture.marking import marked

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

    @property
    def misses_freezes(self) -> bool:
        return self._reference is not None and self._reference.element is None

    def basis(self) -> list[Basis]:
        return [marks.OWN_DISTANCE] * (self.settings.heights_away != 6)

    def as_set_up(self) -> dict[str, Any]:
        return {"corners": self.corners and [value for each in self.corners for value in each]}

    @classmethod
    def missed(cls, conditions: Conditions) -> str | None:
        sound_only = conditions.limit and conditions.limit.name == "field-audio"
        needed = conditions.device.has_picture and not sound_only
        return Message("picture.not-judged") if needed else None

    @classmethod
    def eased(
        cls, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        heights = table.get("heights_away", 6)
        offset_db = max(((f.get("viewer") or {}).get("offset_db", 0) for f in learnt), default=0)
        masked = max((facts.get("masked_share", 0) for facts in learnt), default=0)
        cases = {
            Message("scope.eased-distance", heights=heights): heights > 6,
            Message("scope.eased-viewer", offset_db=offset_db): offset_db > 0,
            Message("scope.masked", share=masked): masked > 0,
        }
        return [message for message, holds in cases.items() if holds]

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
        if freeze_s := facts.get("shortest_freeze_s"):
            yield "Shortest freeze that the camera sees", f"{1000 * freeze_s:.0f} ms"
        yield "Picture criterion", criterion.format(f"{facts['heights_away']:g}")
        yield "Camera's floor", f"{facts['floor_jnd']:.2f} JND"
        if floors := facts.get("floors_jnd"):
            how = (
                say("Measured with the proof clip")
                if facts["floors_measured"]
                else say("Estimated")
            )
            sizes = say(
                "Fine pattern {fine:.1f}, fast pattern {fast:.1f}, snow {snow:.1f}, spot {spot:.1f}"
            )
            yield "What the camera sees, in JND", f"{sizes.format(**floors)} ({how})"
            unjudged = say("{:.1%} masked, {:.1%} overexposed, {:.1%} behind the moving element")
            yield (
                "Picture not judged",
                unjudged.format(
                    facts["masked_share"], facts["clipped_share"], facts["covered_share"]
                ),
            )
            yield "Viewer model's error", f"{facts['model_error_db']:g} dB RMS"
        yield "Camera calibration", calibration_file.in_brief(facts["calibration"])
        yield "Viewer offset", calibration_file.in_brief(facts["viewer"])
