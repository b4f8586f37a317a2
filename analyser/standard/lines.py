"""A limit as a line over frequency. Frequencies are compared in whole hertz."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import log

from analyser.core.units import from_db, to_db

_CURVED_SEGMENTS = 8
"""A span that is curved on a plot of dB against log frequency is drawn in so many pieces."""


def hz(mhz: float) -> int:
    """Convert MHz to whole hertz."""
    return round(mhz * 1e6)


@dataclass(frozen=True, slots=True)
class Span:
    """One range of a limit line. Between its ends, the level is linear in log frequency."""

    from_mhz: float
    to_mhz: float
    from_db: float | None
    """None is the standard's "under consideration": measure, and give no verdict."""
    to_db: float | None = None
    """None if the level is flat."""
    slopes_in_volts: bool = False
    """The amplitude, rather than its decibels, is linear in log frequency."""

    def holds(self, frequency_hz: float) -> bool:
        """Whether this frequency lies in the span, including its ends."""
        return hz(self.from_mhz) <= round(frequency_hz) <= hz(self.to_mhz)

    def at(self, frequency_hz: float) -> float | None:
        """The level at a frequency in the span."""
        if self.from_db is None or self.to_db is None:
            return self.from_db
        fraction = log(frequency_hz / 1e6 / self.from_mhz) / log(self.to_mhz / self.from_mhz)
        if self.slopes_in_volts:
            return to_db((1 - fraction) * from_db(self.from_db) + fraction * from_db(self.to_db))
        return self.from_db + fraction * (self.to_db - self.from_db)


@dataclass(frozen=True, slots=True)
class Band:
    """An exception band, whose level replaces the line's. Its fields are keys in the run file.

    At its two ends the stricter limit, which is the line's, holds.
    """

    from_mhz: float
    to_mhz: float
    level: float | None
    """None if there is no limit in it."""
    name: str
    left_out: bool = False
    """The test does not cover it at all."""

    def encloses(self, frequency_hz: float) -> bool:
        """Whether this frequency lies in the band, excluding its ends."""
        return hz(self.from_mhz) < round(frequency_hz) < hz(self.to_mhz)


@dataclass(frozen=True, slots=True)
class Line:
    """A whole limit line for one tuning: its spans, and its exception bands."""

    spans: tuple[Span, ...]
    bands: tuple[Band, ...] = ()

    def covers(self, frequency_hz: float) -> bool:
        """Whether the table has this frequency, with or without a limit."""
        return any(span.holds(frequency_hz) for span in self.spans)

    def band_at(self, frequency_hz: float) -> Band | None:
        """The first exception band that encloses this frequency, or None."""
        return next((band for band in self.bands if band.encloses(frequency_hz)), None)

    def level(self, frequency_hz: float) -> float | None:
        """The limit at this frequency, or None where there is none.

        Where two ranges meet, the stricter (higher) one holds, by clause 4.
        """
        span_levels = [span.at(frequency_hz) for span in self.spans if span.holds(frequency_hz)]
        limits = [level for level in span_levels if level is not None]
        if not limits:
            return None
        if band := self.band_at(frequency_hz):
            return band.level
        return max(limits)

    def edges_hz(self) -> list[int]:
        """The ends of all spans and bands that lie on the line, in rising order."""
        parts: tuple[Span | Band, ...] = (*self.spans, *self.bands)
        ends_hz = {hz(end_mhz) for part in parts for end_mhz in (part.from_mhz, part.to_mhz)}
        return sorted(end_hz for end_hz in ends_hz if self.covers(end_hz))

    def curve(self) -> list[tuple[float, float | None]]:
        """The corners for drawing, as MHz and level. The level is None where the line breaks."""
        corners: list[tuple[float, float | None]] = []
        for low_hz, high_hz in pairwise(self.edges_hz()):
            for corner_hz in self._corners_between_hz(low_hz, high_hz):
                corners.append((corner_hz / 1e6, self.level(corner_hz)))
        for span in self.spans:
            if span.from_mhz == span.to_mhz:  # a spot frequency, which is joined to nothing
                corners += [(span.from_mhz, None), (span.from_mhz, span.from_db)]
        return corners

    def _corners_between_hz(self, low_hz: int, high_hz: int) -> Iterator[float]:
        """The frequencies to draw between two edges. They keep 1 Hz inside, clear of any step."""
        is_curved = any(span.slopes_in_volts and span.holds(low_hz + 1) for span in self.spans)
        segments = _CURVED_SEGMENTS if is_curved else 1
        for index in range(segments + 1):
            corner_hz = low_hz * (high_hz / low_hz) ** (index / segments)
            yield min(max(corner_hz, low_hz + 1), high_hz - 1)
