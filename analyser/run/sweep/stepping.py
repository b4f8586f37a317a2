"""Steps straight on while points pass. Their verdicts come a few points behind."""

from collections.abc import Callable
from contextlib import suppress

from analyser.run.assessment.assessor import Assessor
from analyser.run.attribution.exposure import Setting
from analyser.run.bench.drive import Unlevelled

FIRST_ALONE = 2
"""So many points must pass with RF off between them before stepping begins, or begins again."""
_REVIEW_AT = 0.7
"""Of each step's time. By then the step before is mostly judged, and there is time to store it."""


def step_through(
    assessor: Assessor,
    take_next: Callable[[], Setting | None],
    review: Callable[[], bool],
    *,
    rf_off_between: bool,
) -> bool:
    """Apply each setting for its time, until there is none left. Returns False at any doubt.

    `review` is called in each dwell, and returns False if a point has shown anything but a pass.
    RF is off when this returns or raises.
    """
    exposer = assessor.exposer
    monitors = assessor.bench.monitors
    began_s = assessor.bench.clock.now_s()

    def is_impaired() -> bool:
        return any(exposer.impairments_since(monitor, began_s) for monitor in monitors)

    def has_failed() -> bool:
        """An error that the rule allows must not cut its dwell short."""
        assert setting
        return exposer.errored_too_often(monitors) if setting.allowed_errors else is_impaired()

    with suppress(Unlevelled), assessor.getting_over_mishap():
        with exposer.rf_scope():
            while setting := take_next():
                if not exposer.begin(monitors, setting, is_stepped=True):
                    return False
                all_passed = exposer.dwell(unless=has_failed, fraction=_REVIEW_AT) and review()
                is_whole = exposer.dwell(unless=has_failed)
                applied = exposer.confirm(is_whole=is_whole)
                is_level = applied.on_target and not applied.lost_db
                if not (all_passed and is_whole and is_level) or is_impaired():
                    return False
                if rf_off_between:
                    exposer.switch_off()
        return True
    return False
