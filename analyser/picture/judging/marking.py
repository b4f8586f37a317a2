"""Draws on a frame the parts of the screen that were not judged."""

import cv2
import numpy as np

from analyser.core.signals import Array

COLOURS = {"masked": (255, 160, 0), "clipped": (255, 0, 160), "element": (0, 200, 255)}
"""As RGB."""


def marked(pixels: Array, unjudged: dict[str, list[Array]]) -> Array:
    """Each part is outlined, and hatched unless it is the element, which is worth seeing."""
    pixels, width = pixels.copy(), max(len(pixels) // 500, 1)
    down, across = np.ogrid[: pixels.shape[0], : pixels.shape[1]]
    for name, outlines in unjudged.items():
        points, colour = [each.round().astype(np.int32) for each in outlines], COLOURS[name][::-1]
        inside = cv2.fillPoly(
            np.zeros(pixels.shape[:2], np.uint8), points, (int(name != "element"),)
        )
        pixels[(inside > 0) & ((down + across) % (12 * width) < 2 * width)] = colour
        cv2.polylines(pixels, points, True, (0, 0, 0), 4 * width)
        cv2.polylines(pixels, points, True, colour, 2 * width)
    return pixels
