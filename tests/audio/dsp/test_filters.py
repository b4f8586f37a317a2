import numpy as np
import pytest
from pytest import approx
from scipy import signal

from analyser.audio import AudioMeter
from analyser.audio.dsp.filters import band_gain
from analyser.audio.dsp.frontend import FrontEnd
from tests.support import RATE, tone

# ITU-R BS.468-4. Hz: (dB, tolerance). 6.3 kHz is the curve's anchor, given to 0.1 dB.
WEIGHTING = {
    **{31.5: (-29.9, 2), 63: (-23.9, 1.4), 100: (-19.8, 1), 200: (-13.8, 0.85), 400: (-7.8, 0.7)},
    **{800: (-1.9, 0.55), 1000: (0, 0.5), 2000: (5.6, 0.5), 3150: (9, 0.5), 4000: (10.5, 0.5)},
    **{5000: (11.7, 0.5), 6300: (12.2, 0.05), 7100: (12, 0.2), 8000: (11.4, 0.4)},
    **{9000: (10.1, 0.6), 10_000: (8.1, 0.8), 12_500: (0, 1.2), 14_000: (-5.3, 1.4)},
    **{16_000: (-11.7, 1.6), 20_000: (-22.2, 2)},
}
# Its limits for the needle, in per cent of the steady reading: one 5 kHz burst of so many ms.
BURSTS = {
    **{1: (13.5, 21.4), 2: (22.4, 31.6), 5: (34, 46), 10: (41, 55)},
    **{20: (44, 60), 50: (50, 68), 100: (58, 78), 200: (68, 92)},
}


def gain_db(mode, hz, rate):
    meter = AudioMeter(rate)
    meter.push(tone(-20, 1.5, hz, rate))
    return getattr(meter.readings(), mode).dbfs + 20


def needle_percent(gate):
    steady = tone(-20, len(gate) / RATE, 5000, phase=0)
    top, full = (
        FrontEnd(RATE, 1000).push(samples.astype(np.float32))[1].quasi_peaks.max()
        for samples in (steady * gate, steady)
    )
    return 100 * top / full


@pytest.mark.parametrize("rate", [8000, 16_000, 44_100, 48_000, 192_000])
def test_band_mask(rate):
    assert gain_db("band", 1000, rate) == approx(0, abs=0.5)
    assert all(-5 <= gain_db("band", hz, rate) <= 0 for hz in (500, 3000))
    assert all(gain_db("band", hz, rate) <= -25 for hz in (100, 10_000) if hz < rate / 2)


@pytest.mark.parametrize("rate", [8000, 48_000, 192_000])
def test_the_band_filter_is_scipys_butterworth(rate):
    hz = np.geomspace(20, 0.49 * rate, 50)
    sections = signal.butter(4, (500, 3000), "bandpass", fs=rate, output="sos")
    assert band_gain(hz, rate) == approx(np.abs(signal.sosfreqz(sections, hz, fs=rate)[1]))


@pytest.mark.parametrize("rate", [8000, 44_100, 48_000, 96_000, 192_000])
def test_weighting_mask(rate):
    for hz, (wanted, tolerance) in WEIGHTING.items():
        if hz < 0.46 * rate:
            assert gain_db("weighted", hz, rate) == approx(wanted, abs=tolerance), hz


@pytest.mark.parametrize("ms", BURSTS)
def test_quasi_peak_of_one_burst(ms):
    times_ms = np.arange(2 * RATE) * 1000 / RATE
    lowest, highest = BURSTS[ms]
    assert lowest <= needle_percent((times_ms >= 100) & (times_ms < 100 + ms)) <= highest


@pytest.mark.parametrize(
    ("per_s", "lowest", "highest"), [(2, 43, 53), (10, 72, 82), (100, 94, 100)]
)
def test_quasi_peak_of_repeated_bursts(per_s, lowest, highest):
    gate = np.arange(4 * RATE) % (RATE // per_s) < 0.005 * RATE
    assert lowest <= needle_percent(gate) <= highest
