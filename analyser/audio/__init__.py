"""Sound: levels, S/I and the verdict, from NumPy blocks. See docs/python.md."""

from analyser.audio.judge import SoundJudge
from analyser.audio.judgement import SoundJudgement
from analyser.audio.meter import AudioMeter, SelectiveMeter
from analyser.audio.readings import Level, Readings
from analyser.audio.reference import Reference, ReferenceMeter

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
