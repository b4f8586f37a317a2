"""The signal levels are those of ITU-R BT.2100 and BT.2408."""

import numpy as np
import pytest

from analyser.capture.hdr import HLG, PQ, to_srgb


def srgb_code(light):
    return 255 * (1.055 * light ** (1 / 2.4) - 0.055)


@pytest.mark.parametrize(
    ("curve", "signal", "light"),
    [(HLG, 0.5, 1 / 12), (HLG, 0.75, 0.265), (HLG, 1, 1), (PQ, 0.5807, 0.203), (PQ, 0.7518, 1)],
)
def test_a_grey_keeps_its_share_of_the_light(curve, signal, light):
    pixels = to_srgb(np.full((2, 2, 3), round(65_535 * signal), np.uint16), curve)
    assert pixels == pytest.approx(srgb_code(light), abs=1)
