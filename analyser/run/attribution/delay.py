"""How late a monitor's input may show the EUT's response."""

from dataclasses import dataclass, replace
from typing import Self

from analyser.monitors.base import LONGEST_DELAY_S, MonitorInput
from analyser.run.attribution.exposure import Exposure, Setting

_SPARE_S = 0.1
"""A measured delay varies by a frame, a block and the generator's own time."""
_MAX_MISTAKES = 2
"""A delay that has proved too short so often is not steady, and is not measured again."""


@dataclass(frozen=True, slots=True)
class ClickLag:
    """How long after the switching of RF its click shows on an input."""

    lag_s: float
    """From the command that switches the output to the click's stamp."""
    output_takes_s: float
    """The most of that which can be the generator's own time."""
    from_number: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Delay:
    """The response to an event bears a stamp from `early_s` before it to `greatest_s` after it."""

    early_s: float
    longest_s: float
    """What the plan states, or else the most that any input may take."""
    greatest_s: float
    """The greatest delay that is allowed for: `longest_s`, until failures show a quicker input."""
    usual_s: float = 0.0
    is_stated: bool = False
    shown_by: Setting | None = None
    """The failure that gave `greatest_s`. It is applied again to check that."""
    measured_from: int = 0
    """Exposures before this number say nothing of it, since it has changed."""
    mistakes: int = 0
    click_lags: tuple[ClickLag, ...] = ()
    """For an EUT that clicks when RF is switched. There is one more each time the delay changes."""

    @classmethod
    def of(cls, source: MonitorInput) -> Self:
        """Make the range that holds for this input before anything has been measured."""
        stated_s = source.stated_delay_s
        longest_s = LONGEST_DELAY_S if stated_s is None else stated_s
        return cls(
            early_s=source.early_s,
            longest_s=longest_s,
            greatest_s=longest_s,
            usual_s=source.usual_delay_s,
            is_stated=stated_s is not None,
        )

    @property
    def is_known(self) -> bool:
        """Whether the plan states it, or a failure has shown it."""
        return self.is_stated or self.shown_by is not None

    @property
    def expected_s(self) -> float:
        """How long the run waits for a response before it goes on. The verdict waits for all."""
        return self.greatest_s if self.is_known else self.usual_s

    def window(self, exposure: Exposure, *, widest: bool = False) -> tuple[float, float]:
        """The exposure's response window: all the stamps that its response could bear."""
        late_s = self.longest_s if widest else self.greatest_s
        return exposure.start_s - self.early_s, exposure.off_s + late_s

    def narrowed(self, shown_after_s: float, setting: Setting) -> Self:
        """Take in a failure that showed so soon after its RF.

        An EUT may take its time to fail, so the input may be quicker still. It cannot be slower.
        """
        greatest_s = max(shown_after_s, 0.0) + _SPARE_S
        if self.is_stated or self.mistakes >= _MAX_MISTAKES or greatest_s >= self.greatest_s:
            return self
        return replace(self, greatest_s=greatest_s, shown_by=setting)

    def click_lag(self, exposure: Exposure) -> ClickLag | None:
        """The lag of clicks that held when this exposure was made, if any is known."""
        lags = [each for each in self.click_lags[1:] if each.from_number <= exposure.number]
        return [*self.click_lags[:1], *lags][-1] if self.click_lags else None

    def possible_click_lags(self, exposure: Exposure) -> tuple[ClickLag, ...]:
        """The lag of clicks at this exposure, and each since: a change is noticed only late."""
        lag = self.click_lag(exposure)
        return self.click_lags[self.click_lags.index(lag) :] if lag else ()

    def with_click(self, lag_s: float, exposure: Exposure) -> Self:
        """Take in the lag that clicks have shown, from this exposure on."""
        takes_s = max(exposure.on_s - exposure.switched_s, exposure.off_s - exposure.held_until_s)
        lag = ClickLag(lag_s, takes_s, exposure.number)
        return replace(self, click_lags=(*self.click_lags, lag))

    def forgotten(self, from_number: int) -> Self:
        """Go back to the whole range, since what was measured no longer holds."""
        return replace(
            self,
            greatest_s=self.longest_s,
            shown_by=None,
            measured_from=from_number,
            mistakes=self.mistakes + 1,
        )
