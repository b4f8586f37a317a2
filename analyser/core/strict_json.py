"""JSON has no NaN and no infinity."""

import json
import math
from typing import Any


def finite(value: Any) -> Any:
    """The same data, with None for those, and without the noise in a float's last digits."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(finite(content), indent=2, allow_nan=False)
