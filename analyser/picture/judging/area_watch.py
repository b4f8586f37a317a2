"""Watches a scene that never repeats, and the user's own regions."""

from collections import deque
from collections.abc import Callable

from analyser.core.signals import Array
from analyser.picture.judging.motion_watch import MotionWatch, Sight
from analyser.picture.motion.activity import Activity, ChangeCounter, Scene
from analyser.picture.motion.regions import ChangingRegion, SteadyRegion
from analyser.picture.thresholds import ACTIVITY

CellsOf = Callable[[Sight], Array]


class ActivityWatch(MotionWatch):
    """An area must not stand for much longer than it did in the baseline."""

    def __init__(self, activity: Activity, cells_of: CellsOf, region: str | None = None) -> None:
        super().__init__(region)
        self._activity = activity
        self._cells_of = cells_of
        self._counter: ChangeCounter | None = None
        """Counts from the frame in which it last changed."""
        self._still_frames = 0
        self._stale_frames = 0

    @property
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed."""
        return self._activity.max_still_s

    def awaits_motion(self, now_s: float) -> bool:
        """Whether it stands, and has not yet done so for too long."""
        if self.moved_s is not None and not self._still_frames:
            return False
        return now_s - (self.moved_s or 0.0) <= self._activity.max_still_s

    def is_unproved(self, now_s: float) -> bool:
        """Whether it has never moved, or now stands for longer than it did in the baseline."""
        overdue_s = ACTIVITY.overdue_fraction * self._activity.max_still_s
        return self.moved_s is None or now_s - self.moved_s > overdue_s

    def add(self, sight: Sight) -> None:
        """Take in the next frame."""
        cells = self._cells_of(sight)
        self.stalled_from_s = None
        if self._counter is None or self._counter.count(cells) >= self._activity.min_changed_cells:
            if self._counter:
                self.moved_s = sight.time_s
            self._counter = ChangeCounter(cells, self._activity.area)
            self._still_frames = 0
            self._stale_frames = 0
            return
        self._still_frames += 1
        self._stale_frames += not sight.is_live
        still_from_s = self.moved_s or 0.0
        if sight.time_s - still_from_s > self._activity.max_still_s:
            was_live = self._stale_frames < self._still_frames - 1
            self._freeze_or_stall(still_from_s, sight.time_s, was_live=was_live)


class LookWatch(MotionWatch):
    """An area must not look wrong for `min_frames` within a moment. `fault_in` says how it does."""

    def __init__(
        self, fault_in: Callable[[Sight], str | None], min_frames: int, region: str | None = None
    ) -> None:
        super().__init__(region)
        self.moved_s = 0.0  # it need not move
        self._fault_in = fault_in
        self._min_frames = min_frames
        self._wrong_times_s: deque[float] = deque()
        self._looks_wrong = False

    @property
    def blind_s(self) -> float:
        """It looks for no freeze."""
        return 0.0

    def awaits_motion(self, now_s: float) -> bool:
        """Whether the last frame looked wrong, and the next would confirm that."""
        return self._looks_wrong

    def add(self, sight: Sight) -> None:
        """Take in the next frame."""
        fault = self._fault_in(sight)
        self._looks_wrong = fault is not None
        if fault is None:
            return
        times_s = self._wrong_times_s
        times_s.append(sight.time_s)
        while times_s[0] < sight.time_s - ACTIVITY.fault_window_s:
            times_s.popleft()
        if len(times_s) >= self._min_frames:
            self._fault(fault, times_s[0], sight.time_s)


def scene_watches(scene: Scene) -> list[MotionWatch]:
    """Make the watches for a blank screen or a loss of colour, and for a freeze."""

    def cells_of(sight: Sight) -> Array:
        assert sight.frame.cells is not None
        return sight.frame.cells

    look = LookWatch(lambda sight: scene.fault_in(cells_of(sight)), ACTIVITY.scene_fault_frames)
    return [look, ActivityWatch(scene.activity, cells_of)]


def region_watch(learnt: SteadyRegion | ChangingRegion) -> MotionWatch:
    """Make the watch for one of the user's regions."""

    def cells_of(sight: Sight) -> Array:
        return learnt.region.cells_of(sight.pixels)

    name = learnt.region.name
    if isinstance(learnt, ChangingRegion):
        return ActivityWatch(learnt.activity, cells_of, name)
    return LookWatch(
        lambda sight: "content" if learnt.has_changed(cells_of(sight)) else None,
        ACTIVITY.region_fault_frames,
        name,
    )
