"""The numbers by which the picture is judged, other than the viewer model's: a class per topic.

They were set by trial on simulated cameras, and never on a real one. `benchmarks/cameras.py` shows
what a change does to wrong passes and to refusals. A number that follows from mathematics, or that
a numba kernel needs, is a constant beside its code.

The docstring of `analyser.picture` explains codes, room, rim, snow, grain and fresh noise.
"""

from analyser.picture.thresholds.brightness import BANDS, COLOUR, EXPOSURE, PHOTOMETER, ROOM
from analyser.picture.thresholds.detection import DETECTOR, LOCAL, MOVEMENT
from analyser.picture.thresholds.detection_limits import DETECTION_LIMITS, PROOF
from analyser.picture.thresholds.fault_names import SYNC_NAMING, TEXTURE_NAMING, TONE_NAMING
from analyser.picture.thresholds.judge import JUDGE, METER, PIXEL_SHIFT
from analyser.picture.thresholds.losses import AVERAGING, CODEC
from analyser.picture.thresholds.motion import ACTIVITY, LOOP, MOTION
from analyser.picture.thresholds.noise import CADENCE, LIVENESS, MOIRE, NOISE
from analyser.picture.thresholds.optics import BLUR, CONTRAST
from analyser.picture.thresholds.profile import PROFILE
from analyser.picture.thresholds.reference import ADVICE, REFERENCE

__all__ = [
    "ACTIVITY",
    "ADVICE",
    "AVERAGING",
    "BANDS",
    "BLUR",
    "CADENCE",
    "CODEC",
    "COLOUR",
    "CONTRAST",
    "DETECTION_LIMITS",
    "DETECTOR",
    "EXPOSURE",
    "JUDGE",
    "LIVENESS",
    "LOCAL",
    "LOOP",
    "METER",
    "MOIRE",
    "MOTION",
    "MOVEMENT",
    "NOISE",
    "PHOTOMETER",
    "PIXEL_SHIFT",
    "PROFILE",
    "PROOF",
    "REFERENCE",
    "ROOM",
    "SYNC_NAMING",
    "TEXTURE_NAMING",
    "TONE_NAMING",
]
