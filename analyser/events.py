"""The events and prompts that an `Operator` is sent.

Later releases add kinds of event, so ignore any that you do not know.
"""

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
