"""Reads the flags that the picture commands share: corners, masks, regions and calibrations."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.jobs.sources import FilePath
from analyser.monitors.base import Conditions
from analyser.monitors.picture import MAX_LOOP_S, PictureMonitor, PictureSettings, RegionSettings
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.locate import find_screen, given_screen

Coordinates = str | Sequence[float] | Sequence[Sequence[float]]
"""Positions in pixels: as typed, as a flat list, or as pairs of x and y."""
Masks = Sequence[str | Sequence[float]]
"""Boxes of left, top, right and bottom, in pixels."""
Regions = str | Sequence[str | Sequence[str | float]]
"""Each is a name, a check and a box: as typed, or as a list of six."""

_REGION_PATTERN = r"(?is)\s*(.*?)[\s,;:=，；：]*\b(steady|changing)\b[\s,;:=，；：]*([-\d\W]*)"
DEFAULT_HEIGHTS_AWAY = 6.0
"""GB/T 9383 has the picture viewed from six times its height."""
_NUMBERS_IN_CORNERS = 8
"""An x and a y for each of the four corners."""
_NUMBERS_IN_BOX = 4
"""A rectangle is typed as four numbers."""


def picture_monitor(
    corners: Coordinates | None,
    calibration: FilePath | None = None,
    viewer: FilePath | None = None,
    heights_away: float = DEFAULT_HEIGHTS_AWAY,
    source: str = "",
    mask: Masks | None = None,
    region: Regions | None = None,
    loop_s: float | None = None,
) -> PictureMonitor:
    """Make a picture monitor from flags, so that an error names the flag and not a plan's key."""
    if loop_s is not None and not 0 < loop_s <= MAX_LOOP_S:
        raise InputError.of("picture.bad-loop", loop_s=loop_s)
    regions = [region] if isinstance(region, str) else region or []
    settings = PictureSettings.model_construct(
        source=source,
        corners=None if corners is None else _parse_corners(corners),
        masks=[_parse_box(box) for box in _boxes_in(mask)],
        regions=[_parse_region(each) for each in regions],
        loop_s=loop_s,
        heights_away=heights_away,
        calibration=str(calibration) if calibration else calibration,
        viewer=str(viewer) if viewer else viewer,
    )
    return PictureMonitor(settings, Conditions())


def screen_in(pixels: Array, corners: Any) -> Screen:
    """Give the screen at a monitor's corners, or without any search the frame for it."""
    return given_screen(pixels, corners) if corners else find_screen(pixels)


def _parse_numbers(given: Coordinates) -> list[float]:
    """Read a list of finite numbers. It is empty if anything else is there.

    It takes what `locate` prints, its JSON, and a Chinese keyboard's commas.
    """
    try:
        text = given if isinstance(given, str) else str(np.ravel(given).tolist())
        numbers = [float(part) for part in re.split(r"[\s,;，；()\[\]]+", text) if part]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _parse_corners(corners: Coordinates) -> list[float]:
    numbers = _parse_numbers(corners)
    if len(numbers) != _NUMBERS_IN_CORNERS:
        raise InputError.of("corners.not-eight-typed", corners=corners)
    return numbers


def _boxes_in(masks: Any) -> list[Any]:
    """List the boxes. A single one may be given without a list around it."""
    if isinstance(masks, str):
        return [masks]
    if not masks:
        return []
    is_single_box = isinstance(masks[0], int | float)
    return [masks] if is_single_box else list(masks)


def _parse_box(mask: Coordinates) -> list[float]:
    numbers = _parse_numbers(mask)
    if len(numbers) != _NUMBERS_IN_BOX:
        raise InputError.of("picture.mask-not-four", mask=mask)
    return numbers


def _parse_region(region: str | Sequence[str | float]) -> RegionSettings:
    """Read "Power lamp,steady,610,650,640,675". One with no name goes by its check."""
    typed = region if isinstance(region, str) else ",".join(map(str, region))
    match = re.fullmatch(_REGION_PATTERN, typed)
    numbers = _parse_numbers(match[3]) if match else []
    if not match or len(numbers) != _NUMBERS_IN_BOX:
        raise InputError.of("picture.region-typed", region=typed)
    check = match[2].lower()
    return RegionSettings.model_validate(
        {"name": match[1] or check, "check": check, "box": numbers}
    )
