"""How the picture is to be judged."""

from dataclasses import dataclass

from analyser.core.units import from_db


@dataclass(frozen=True, slots=True, kw_only=True)
class PictureOptions:
    """The options of a `PictureJudge`."""

    dwell_s: float = 0.5
    """How long a pass must have been watched."""
    offset_db: float = 0.0
    """A laboratory's own criterion: how much more than the model's viewer it takes."""
    assisted: bool = False
    """A person decides what the camera cannot, so its detection limits refuse nothing."""

    @property
    def scale(self) -> float:
        """The factor from the model's JND to the laboratory's."""
        return from_db(-self.offset_db)
