"""Marks each figure that is not simply in the standard's text with what it rests on.

The text at hand is a damaged scan that stops in clause 5.1.4. Reports list the marks that apply.
What each one covers is its sentence in `core/catalogue/messages.pot`.
"""

from dataclasses import dataclass
from typing import Literal

from analyser.core.messages import Message

Mark = Literal["repaired", "practice", "unverified", "user"]


@dataclass(frozen=True, slots=True)
class Basis:
    """A figure that is not simply in the standard's text, and how far it can be trusted.

    `repaired`: the likely reading of a damaged passage. `practice`: from laboratories' reports or
    other public sources. `unverified`: believed, with no source at hand. `user`: the user's own.
    """

    mark: Mark
    what: str
    """The figure, in a sentence."""


# Limits and channels
OSCILLATOR = Basis("repaired", Message("basis.oscillator"))
TV_BANDS = Basis("repaired", Message("basis.tv-bands"))
PAL_D = Basis("practice", Message("basis.pal-d"))
CHANNELS = Basis("practice", Message("basis.channels"))
AM_TUNED = Basis("unverified", Message("basis.am-tuned"))
TABLE_10 = Basis("repaired", Message("basis.table-10"))
NEIGHBOURS = Basis("unverified", Message("basis.neighbours"))
SECOND_SOUND = Basis("unverified", Message("basis.second-sound"))
TABLE_11 = Basis("repaired", Message("basis.table-11"))
TABLE_12 = Basis("unverified", Message("basis.table-12"))
TABLE_13 = Basis("unverified", Message("basis.table-13"))
SCREENING = Basis("unverified", Message("basis.screening"))
SUCCESSOR = Basis("unverified", Message("basis.successor"))
TRANSIENTS = Basis("practice", Message("basis.transients"))

# Methods and criteria
STEPS = Basis("practice", Message("basis.steps"))
DWELL = Basis("unverified", Message("basis.dwell"))
BAND_PASS = Basis("practice", Message("basis.band-pass"))
WEIGHTING = Basis("unverified", Message("basis.weighting"))
EUT_NOISE = Basis("unverified", Message("basis.own-noise"))
PRODUCTION = Basis("practice", Message("basis.production"))
PRODUCTION_FIGURES = Basis("unverified", Message("basis.production-figures"))
CONTINUITY = Basis("unverified", Message("basis.continuity"))
PILOT = Basis("unverified", Message("basis.pilot"))
ESR5 = Basis("unverified", Message("basis.esr5"))
CRITERIA = Basis("practice", Message("basis.criteria"))

# The user's own choices
USER_LINE = Basis("user", Message("basis.own-line"))
USER_CRITERION = Basis("user", Message("basis.own-criterion"))
USER_DISTANCE = Basis("user", Message("basis.own-distance"))


def name_of(what: str) -> str:
    """Give the name by which a laboratory confirms the figure of this sentence, as "dwell"."""
    return what.code.removeprefix("basis.") if isinstance(what, Message) else ""


CONFIRMABLE = [
    name_of(each.what)
    for each in list(globals().values())
    if isinstance(each, Basis) and each.mark != "user"
]
"""The names of the figures that a laboratory can compare with its own copy of the standard."""
