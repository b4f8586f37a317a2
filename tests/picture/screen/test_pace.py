"""Counting frames from places alone. The truth is which picture the screen showed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analyser.picture.screen.pace import Pace, PictureCounter

RATES = st.sampled_from([(25, 25), (25, 30), (25, 60), (30, 25), (50, 60), (25, 15)])
SPOILT = {
    "freeze": lambda number, at, count: at if 0 <= number - at <= count else number,
    "repeat": lambda number, at, count: min(number, max(at, number - count)),
    "skip": lambda number, at, count: number + count * (number > at),
}


def slips(place, rates, phase, shown=lambda number: number, seconds=4):
    screen_hz, camera_hz = rates
    numbers = [int(frame * screen_hz / camera_hz + phase) for frame in range(seconds * camera_hz)]
    pace = Pace.learn([place(n / screen_hz) for n in numbers[: max(camera_hz, 32)]], 1 / camera_hz)
    keeper = pace and PictureCounter(pace)
    places = [place(shown(number) / screen_hz) for number in numbers] if keeper else []
    return list(filter(None, (keeper.add(each, k / camera_hz) for k, each in enumerate(places))))


def straight(time_s):
    return np.array([90 * time_s, 40 * time_s])


@given(RATES, st.floats(0, 1), st.sampled_from(list(SPOILT)), st.integers(4, 12))
def test_frames_are_counted_whatever_the_rates(rates, phase, kind, count):
    at = round(2.6 * rates[0])
    (slip,) = slips(straight, rates, phase, lambda number: SPOILT[kind](number, at, count))
    assert slip.kind == kind
    assert abs(slip.frames - count) <= max(rates[0] / rates[1], 1)


@given(RATES, st.floats(0, 1), st.floats(0.7, 5))
def test_a_bounce_a_pendulum_and_a_sweep_that_starts_again_are_no_slip(rates, phase, period_s):
    for along in (
        lambda share: abs(2 * (share % 1) - 1),
        lambda share: np.sin(2 * np.pi * share),
        lambda share: share % 1,
    ):
        assert not slips(lambda t, f=along: np.array([200 * f(t / period_s), 0]), rates, phase)


@pytest.mark.parametrize("camera_hz", [25, 30])
def test_one_lost_picture_is_counted(camera_hz):
    (slip,) = slips(straight, (25, camera_hz), 0.5, lambda number: number - (number == 70))
    assert (slip.kind, slip.frames) == ("freeze", 1)


@given(st.floats(0, 1), st.sampled_from([24.9, 25.1, 29.97]))
def test_the_uneven_beat_of_a_60_hz_panel_is_no_slip(phase, camera_hz):
    places = [
        straight(int(int(60 * (frame + phase) / camera_hz) * 25 / 60) / 25) for frame in range(400)
    ]
    keeper = PictureCounter(Pace.learn(places[:32], 1 / camera_hz))
    assert not any(map(keeper.add, places, np.arange(400) / camera_hz))


@pytest.mark.parametrize("late_s", [0.08, 0.2])
def test_frames_that_come_in_a_burst_or_are_dropped_are_no_slip(late_s):
    keeper = PictureCounter(Pace.learn([straight(k / 25) for k in range(32)], 0.04))
    taken_s = [each for each in np.arange(50) / 25 if not 1.4 < each < 1.4 + late_s]
    arrived_s = [0.5 + late_s if 0.5 < each < 0.5 + late_s else each for each in taken_s]
    assert not any(map(keeper.add, map(straight, taken_s), arrived_s))
