"""What an `Operator` is told and asked. Later releases add kinds, so ignore unknown ones."""

from analyser.core.events import (
    Judged,
    Notice,
    PointStored,
    ProbeBegun,
    Progress,
    Prompt,
    RfChanged,
)

__all__ = ["Judged", "Notice", "PointStored", "ProbeBegun", "Progress", "Prompt", "RfChanged"]
