"""Which test was made, on which port or face of the EUT, and in which operating mode."""

import unicodedata
from typing import NamedTuple

from analyser.core.messages import Label
from analyser.core.names import as_name


class Configuration(NamedTuple):
    """One row of a sample's list of tests. An empty field is not stated, or does not apply."""

    test: str = ""
    """The name of a limit, or of a transient test."""
    port: str = ""
    mode: str = ""
    """The EUT's operating mode, such as "DTMB reception"."""
    face: str = ""
    """The side of the EUT that faces the antenna."""
    polarisation: str = ""

    def comparable(self) -> "Configuration":
        """Give the same in a spelling that makes "HDMI 1" equal to "hdmi1"."""
        return Configuration(*map(comparable_name, self))

    def details(self) -> list[str]:
        """List what is stated besides the test. The port and the mode are the user's own words."""
        labels = [Label(each) for each in (self.face, self.polarisation) if each]
        return [*filter(None, (self.port, self.mode)), *labels]


def comparable_name(typed: str) -> str:
    """Spell a name without its case, its spaces and its hyphens, in half-width characters."""
    return as_name(unicodedata.normalize("NFKC", typed)).replace("-", "")
