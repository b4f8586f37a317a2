"""Writes strict JSON, which has no NaN and no infinity."""

import json
import math
from typing import Any


def with_finite_floats(value: Any) -> Any:
    """Copy nested dicts and lists, with None in place of NaN and infinity.

    Other floats are rounded to 10 digits, which removes the noise in their last ones.
    """
    if isinstance(value, dict):
        return {key: with_finite_floats(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_finite_floats(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value


def as_json(content: dict[str, Any]) -> str:
    """Format a result as indented, strict JSON."""
    return json.dumps(with_finite_floats(content), indent=2, allow_nan=False)
