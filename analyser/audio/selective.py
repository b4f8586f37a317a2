"""The selective reading: one long fit for the level, and a ladder of windows for events."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice

from analyser.audio.events import EventLog, Window
from analyser.audio.frontend import QUICK_TICKS, Slice
from analyser.audio.hum_line import STEADY_WITHIN, Span, worst_case
from analyser.audio.readings import Level, level_between, make_level
from analyser.audio.steady import SteadyTone, Sums
from analyser.audio.tone import CERTAINTY, DETECTION_SIGMAS, Tone, fit_slices, fit_ticks, student
from analyser.audio.tuner import Timing

_RUNGS = (8, 16, 32, 64, 128, 256)  # slices; each is looked at four times in its own length
_SLIGHT = 0.15
_SYLLABLE = 16  # up to this many slices, a harmonic of a voice can be as steady as a tone


@dataclass(frozen=True, slots=True)
class Summary:
    level: Level
    offset_hz: float | None
    stray: float
    blind_s: tuple[float, float] | None


class Selective:
    """`line` is the amplitude of a tone that is there with RF off. It is not in the `level`."""

    def __init__(self, timing: Timing, limit: float, line: float = 0.0) -> None:
        self.log = EventLog(limit + line)
        self._line = line
        self.at_first: Span | None = None
        """The interference without the line as the stream began, if that is known."""
        self.latest: dict[int, Tone] = {}
        self.set_aside_s: float | None = None
        """When something over the limit was first taken for room sound."""
        self._timing = timing
        self._steady = SteadyTone(timing, limit, line)
        self._count = 0
        self._end_s = 0.0
        self._sigmas: deque[float] = deque(maxlen=3)
        self._band_powers: deque[float] = deque(maxlen=_SYLLABLE)
        self._rest_powers: deque[float] = deque(maxlen=200)

    def add(self, piece: Slice) -> None:
        self._steady.add(piece.centre, math.inf if piece.constant else piece.beside_power)
        self._count += 1
        self._end_s = piece.end_s
        self._band_powers.append(piece.band_power)
        self._rest_powers.append(max(piece.band_power - abs(piece.centre) ** 2, 0.0))

        timing, limit = self._timing, self.log.limit
        start_s = piece.end_s - QUICK_TICKS * timing.tick_s - timing.delay_s
        self._look(fit_ticks(piece.recent, timing, limit), 2, start_s, timing.tick_s, 0.0)
        for size in _RUNGS:
            if self._count < size or self._count % (size // 4):
                break
            tone = self.latest[size] = fit_slices(*self._steady.last(size), timing, limit)
            if size == _SYLLABLE:
                self._sigmas.append(tone.sigma)
            lead_s = timing.window_s - timing.hop_s
            start_s = piece.end_s - size * timing.hop_s - lead_s - timing.delay_s
            self._look(tone, size, start_s, timing.hop_s, lead_s / 2)

    def _look(self, tone: Tone, size: int, start_s: float, step_s: float, lead_s: float) -> None:
        certain = student(tone.freedom, CERTAINTY)
        reach = certain * tone.sigma
        low = tone.amplitude - reach if tone.on_pitch else 0.0
        if size == 2 and self._sigmas:
            # To so short a window, a line near the centre looks like a part of the tone.
            wary = tone.amplitude - certain * self.usual_sigma(QUICK_TICKS * step_s)
            low = min(low, wary)
        worst_low = self.log.worst.low if self.log.worst else 0.0
        matters = low > max(min(self.log.limit, worst_low), 0.0)
        if matters and size <= _SYLLABLE and self._came_with_other_sound(tone, size):
            if low > self.log.limit and self.set_aside_s is None:
                self.set_aside_s = start_s
            low = 0.0
        self.log.add(
            Window(
                start_s=start_s,
                end_s=self._end_s,
                amplitude=tone.amplitude,
                spread=student(tone.freedom, 0.025) * tone.sigma,
                low=low,
                high=tone.amplitude + reach,
                present_s=(
                    start_s + lead_s + tone.first * step_s,
                    start_s + lead_s + (tone.last + 1) * step_s,
                ),
            )
        )

    def _came_with_other_sound(self, tone: Tone, size: int) -> bool:
        """Demodulated AM comes alone, bar a weak harmonic. A voice or a knock fills the band."""
        rest = sum(islice(reversed(self._band_powers), size)) / size - tone.amplitude**2
        return rest > 2 * self.usual_rest(size) + (0.1 if size == 2 else 1.0) * tone.amplitude**2

    def usual_rest(self, skipped: int) -> float:
        """The band's power besides the tone, before the last so many slices."""
        earlier = list(self._rest_powers)[:-skipped]
        return sorted(earlier)[len(earlier) // 4] if len(earlier) >= 30 else 0.0

    def usual_sigma(self, duration_s: float) -> float:
        """What recent noise, and lines near the centre, would make of a fit of this length."""
        return min(self._sigmas, default=math.inf) * math.sqrt(
            _SYLLABLE * self._timing.hop_s / duration_s
        )

    def summary(self) -> Summary | None:
        if (sums := self._steady.sums()) is None:
            return None
        level, worst = sums.level, self.log.worst
        # A burst, a drifting pitch or lost samples all lower a long average. A shorter window
        # that is certainly higher is then the honest reading.
        if worst is not None and worst.low > 1.001 * sums.amplitude + sums.spread:
            # A slight excess may as well be a room's sound, which the average is proof against.
            excess = worst.amplitude - sums.amplitude
            spread = max(worst.spread, excess * (excess < _SLIGHT * worst.amplitude))
            level = make_level(worst.amplitude, spread, DETECTION_SIGMAS / 2 * worst.spread)
        if self._line:
            level = level_between(*self._beside_line(sums), self._line)
        return Summary(level, sums.offset_hz, sums.stray, sums.blind_s)

    def _beside_line(self, sums: Sums) -> Span:
        span, line, worst = sums.told_apart, self._line, self.log.worst
        if sums.mixed:
            low, high = worst_case(
                sums.mixed.low, max(sums.mixed.high, worst.low if worst else 0.0), line
            )
            # It has stayed as it began if the sum has kept within their reach.
            if (first := self.at_first) and low <= first.high + STEADY_WITHIN * line:
                reach = max(first.low - line, 0.0) * (1 - STEADY_WITHIN)
                if sums.mixed.low >= reach:
                    low, high = max(low, first.low), min(high, max(first.high, low))
            span = Span(max(span.low, low - 2 * sums.spread), max(span.high, high))
        if worst and worst.low - line > span.high:  # a burst
            return Span(worst.low - line, worst.amplitude + worst.spread + line)
        return span
