"""Sound and picture in the one shape that the sweep knows, and running them side by side."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from analyser.core.errors import BenchError
from analyser.core.protocols import Judge, Source
from analyser.core.verdict import Judgement, Verdict
from analyser.procedure.bench import Bench

_KEPT_ITEMS = {"audio": 100, "picture": 1}
_SHORTEST_CLIP_S = 0.25  # a sound failure is known sooner, but its size and its clip are not


@dataclass(slots=True, kw_only=True, eq=False)
class Watch:
    name: str
    source: Source[Any]
    new_judge: Callable[[float], Judge[Any]]
    """Makes a judge for a dwell in seconds."""
    evidence: Callable[[Any, Sequence[Any]], dict[str, bytes]]
    """Makes files from a judge and the last items that it was fed."""
    slope: float
    """The margin usually lost for each dB of RF."""
    resolution_db: float
    delay_s: float
    """How long after the event its samples or frames are stamped."""
    delay_known: bool = True
    recheck: Callable[[], str | None] = lambda: None
    """With RF off: what has changed since the clean set was learnt, if anything."""
    floor_change_db: Callable[[Any], float] = lambda judgement: 0.0
    """How far the quietest moment of a judgement lay from the baseline's."""
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def word(self) -> str:
        return "sound" if self.name == "audio" else self.name


@dataclass(slots=True, kw_only=True)
class Sighting:
    judge: Judge[Any]
    items: deque[Any]
    judgement: Judgement = field(default_factory=lambda: Judgement(verdict=Verdict.INVALID))
    first_s: float | None = None
    lost: bool = False


def observe(
    watches: Sequence[Watch], since_s: float, dwell_s: float, bench: Bench
) -> dict[Watch, Sighting]:
    """Judge what was captured after `since_s`, always reading from the source that lags."""
    operator = bench.operator
    sightings = {
        watch: Sighting(judge=watch.new_judge(dwell_s), items=deque(maxlen=_KEPT_ITEMS[watch.name]))
        for watch in watches
    }
    reached_s = {watch: since_s + watch.delay_s for watch in watches}
    for watch in watches:
        watch.source.skip_to(reached_s[watch])
    while reached_s:
        watch = min(reached_s, key=reached_s.__getitem__)
        sighting = sightings[watch]
        while sighting.first_s is None and reached_s[watch] > bench.clock.now_s() + 0.3:
            bench.clock.sleep(0.1)
            operator.waiting()
        try:
            item = watch.source.read()
        except BenchError as error:  # return at once, so that RF goes off
            for each in reached_s:
                sightings[each].judgement = Judgement(
                    verdict=Verdict.INVALID, problems=(str(error),)
                )
            sighting.lost = True
            break
        judgement = sighting.judge.conclude() if item is None else _feed(watch, sighting, item)
        if item is not None:
            reached_s[watch] = item.time_s
            operator.saw(watch.name, item, sighting.judge)
        if judgement is not None:
            sighting.judgement = judgement
            operator.judged(watch.name, judgement)
            del reached_s[watch]
    return sightings


def _feed(watch: Watch, sighting: Sighting, item: Any) -> Judgement | None:
    if sighting.first_s is None:
        sighting.first_s = item.time_s
    sighting.items.append(item)
    sighting.judge.feed(item)
    judgement = sighting.judge.decision()
    brief = watch.name == "audio" and item.time_s - sighting.first_s < _SHORTEST_CLIP_S
    return None if judgement and brief and judgement.verdict is Verdict.FAIL else judgement
