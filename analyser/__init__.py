"""Immunity testing of radios and TV sets with a sound card and a camera.

The public interface is what `__all__` lists here and in `analyser.audio`, `analyser.picture`,
`analyser.search` and `analyser.events`. See docs/python.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.verdict import Event, Judgement, Verdict
from analyser.core.version import VERSION

if TYPE_CHECKING:
    from analyser.core.operator import Operator
    from analyser.jobs.measure.run import run_plan
    from analyser.jobs.picture.judge import judge_picture
    from analyser.jobs.sound.judge import judge_sound
    from analyser.jobs.stored.reports import read_run

__version__ = VERSION
__all__ = [
    "AnalyserError",
    "BenchError",
    "Event",
    "InputError",
    "Judgement",
    "Operator",
    "Verdict",
    "judge_picture",
    "judge_sound",
    "read_run",
    "run_plan",
]
_LOADED_ON_USE = {
    "Operator": "core.operator",
    "judge_picture": "jobs.picture.judge",
    "judge_sound": "jobs.sound.judge",
    "read_run": "jobs.stored.reports",
    "run_plan": "jobs.measure.run",
}
"""The module of each public name that is imported only when it is first used."""


def __getattr__(name: str) -> Any:
    """Import a public name on first use.

    The jobs load numba and OpenCV, for which `analyser --help` should not wait.
    """
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'analyser' has no attribute {name!r}")
    module = import_module(f"analyser.{_LOADED_ON_USE[name]}")
    return getattr(module, name)
