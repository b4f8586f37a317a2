"""External immunity: Tables 1 to 9, and the levels of the successor, GB/T 9254.2 (CISPR 35).

A span is from MHz, to MHz, and the limit; with two limits it slopes from one to the other. The
exception bands of Tables 2 and 3 depend on the tuning, and are in `tuning.py`.
"""

from analyser.core.units import to_db
from analyser.standard.lines import Span

# Fields, in dBµV/m

_ABOVE_150_MHZ = Span(150, 1000, None)
"""Clause 4.1.2: under consideration."""
TABLE_1 = (Span(0.15, 150, 125), _ABOVE_150_MHZ)
"""The audio function."""
TABLE_2 = TABLE_1
"""FM reception."""
TABLE_3 = (Span(0.15, 48.5, 125), Span(48.5, 92, 109), Span(92, 150, 125), _ABOVE_150_MHZ)
"""TV reception."""
TABLE_4 = (
    Span(0.15, 2.5, 125),
    Span(2.5, 4.25, 120),
    Span(4.25, 6.25, 115),
    Span(6.25, 10, 120),
    Span(10, 150, 125),
    _ABOVE_150_MHZ,
)
"""Video recorders and disc players, in playback."""

# Induced currents, in dBµV e.m.f.

TABLE_5 = (Span(0.15, 150, None),)
"""Mains, loudspeaker and headphone ports."""
TABLE_6 = (Span(0.15, 26, None), Span(26, 30, 126), Span(30, 150, None))
"""The antenna port."""
TABLE_7 = TABLE_5
"""Other audio ports."""

# Induced voltages, in dBµV e.m.f.

TABLE_8 = (Span(0.15, 30, 130), Span(30, 100, 120), Span(100, 150, 120, 110))
"""Mains, loudspeaker and headphone ports."""
TABLE_9 = (
    Span(0.15, 1.6, 80, 90),
    Span(1.6, 20, 90, 120),
    Span(20, 100, 120),
    Span(100, 150, 120, 110),
)
"""Other audio ports."""

# The successor. No clause of it was at hand, so these are from laboratories' reports, and are
# marked as `marks.SUCCESSOR`.

_THREE_VOLTS_DBUV = to_db(3e6)
_ONE_VOLT_DBUV = to_db(1e6)
SUCCESSOR_CONDUCTED = (
    Span(0.15, 10, _THREE_VOLTS_DBUV),
    Span(10, 30, _THREE_VOLTS_DBUV, _ONE_VOLT_DBUV, slopes_in_volts=True),
    Span(30, 80, _ONE_VOLT_DBUV),
)
"""In dBµV e.m.f."""
_SPOT_FREQUENCIES_MHZ = (1800, 2600, 3500, 5000)
SUCCESSOR_RADIATED = (
    Span(80, 1000, _THREE_VOLTS_DBUV),
    *(Span(mhz, mhz, _THREE_VOLTS_DBUV) for mhz in _SPOT_FREQUENCIES_MHZ),
)
"""3 V/m, in dBµV/m."""
