"""Sound: levels, S/I and the verdict, from NumPy blocks. See docs/python.md.

"The room" is any sound other than the EUT's that a microphone hears, such as voices, knocks and
fans. `analyser.audio.dsp` explains the words of the signal processing.
"""

from analyser.audio.meters.meter import AudioMeter, SelectiveMeter
from analyser.audio.meters.readings import Level, Readings
from analyser.audio.meters.reference import Reference, ReferenceMeter
from analyser.audio.si.judge import SoundJudge
from analyser.audio.si.judgement import SoundJudgement

__all__ = [
    "AudioMeter",
    "Level",
    "Readings",
    "Reference",
    "ReferenceMeter",
    "SelectiveMeter",
    "SoundJudge",
    "SoundJudgement",
]
