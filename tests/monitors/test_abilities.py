"""An ability goes by its methods' names, so a slip in one would switch a check off in silence."""

import pytest

from analyser.monitors import abilities
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound_continuity import ContinuityMonitor
from analyser.monitors.sound_ratio import RatioMonitor

OF_ALL = ("Simulated", "MakesClips", "SetUpOnPage")


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (RatioMonitor, ("SharesTable", "ChecksAlive", "ChecksResuming", "Primed", "JudgesChanges")),
        (ContinuityMonitor, ("SharesTable",)),
        (PictureMonitor, ("Drifts", "JudgesChanges")),
    ],
)
def test_each_built_in_monitor_has_the_methods_of_its_abilities(kind, names):
    for name in (*OF_ALL, *names):
        members = [each for each in vars(getattr(abilities, name)) if not each.startswith("_")]
        assert members
        assert [each for each in members if not hasattr(kind, each)] == [], name
