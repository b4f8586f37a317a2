"""What a screen shows besides the bars: loops, scenes that never repeat, and their damage."""

from functools import cache, lru_cache

import cv2
import numpy as np

from analyser.picture.pattern import draw_mosaic
from tests.rigs.screens import COLUMNS, ROWS, painted


def _lit(levels):
    return (2 + 78 * levels**2.2).astype(np.float32)


def _pictures(rate_hz):
    """Turn a function of the picture's number into one of the time."""

    def decorate(draw):
        cached = lru_cache(4)(draw)
        return lambda time_s: cached(int(np.floor(rate_hz * time_s + 0.45)))

    return decorate


@cache
def landscape(seed=0):
    """Coloured shapes of every size, twice as wide as the screen, that join up at the ends."""
    random = np.random.default_rng(seed)
    coarse = random.uniform(0.15, 0.9, (6, 8, 3)).astype(np.float32)
    levels = cv2.resize(coarse, (COLUMNS, ROWS), interpolation=cv2.INTER_CUBIC).clip(0, 1)
    for _ in range(120):
        centre, radius = random.integers((COLUMNS, ROWS)).tolist(), int(4 * 12 ** random.random())
        cv2.circle(levels, centre, radius, random.uniform(0.05, 0.95, 3).tolist(), -1)
    return _lit(np.tile(cv2.GaussianBlur(levels, (0, 0), 1), (1, 2, 1)))


@cache
def still_menu(digit="7"):
    levels = np.full((ROWS, COLUMNS, 3), (0.15, 0.25, 0.55), np.float32)
    levels[:70] = (0.8, 0.8, 0.85)
    letters = np.zeros((ROWS, COLUMNS), np.uint8)
    for row, text in enumerate(("Picture", "Sound", f"Channel {digit}", "Network", "Timer")):
        cv2.putText(letters, text, (70, 150 + 80 * row), cv2.FONT_HERSHEY_SIMPLEX, 1.3, 255, 3)
    levels[letters > 127] = 0.9
    levels[420:500, 620:700] = (0.9, 0.6, 0.1)
    return _lit(cv2.GaussianBlur(levels, (0, 0), 0.6))


@_pictures(25)
def mosaic(number):
    return _lit(draw_mosaic(ROWS, COLUMNS, number % 25, 25, 0.75))


@_pictures(50)
def menu(number):
    """In 2 s a marker glides down and up beside the text, and a spinner turns twice."""
    top = round(110 + 160 * (1 - np.cos(2 * np.pi * number / 100)))
    light = painted(still_menu(), top, 24, 44, 26, (70, 50, 4))
    turn = 2 * np.pi * number / 50
    centre = (round(600 + 50 * np.cos(turn)), round(220 + 50 * np.sin(turn)))
    return cv2.circle(light, centre, 16, (70, 70, 70), -1)


@_pictures(25)
def pan(number):
    """The whole picture slides along, and comes round after 64 pictures."""
    left = 12 * number % COLUMNS
    return np.ascontiguousarray(landscape()[:, left : left + COLUMNS])


@_pictures(25)
def programme(number):
    """It pans, with a cut to another scene every 30 pictures, and never repeats."""
    left = 5 * number % COLUMNS
    return np.ascontiguousarray(landscape(1 + number // 30)[:, left : left + COLUMNS])


@_pictures(25)
def menu_with_window(number):
    light = still_menu().copy()
    light[110:320, 420:700] = cv2.resize(programme(number / 25), (280, 210))
    return light


def during(scene, start_s, length_s, spoil):
    """The scene, which for a time is passed through `spoil(light, time_s)`."""
    return lambda t: spoil(scene(t), t) if start_s <= t < start_s + length_s else scene(t)


def without_colour(light, time_s):
    return np.repeat((light @ np.float32([0.2126, 0.7152, 0.0722]))[..., None], 3, axis=2)


def blank(light, time_s):
    return np.full_like(light, (2, 2, 30))
