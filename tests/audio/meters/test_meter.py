import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from analyser import BenchError, InputError
from analyser.audio import AudioMeter, ReferenceMeter, SelectiveMeter
from analyser.audio.dsp.tone_fit import _goertzel_powers, _nth_smallest
from tests.support import RATE, has_message, hiss, raises, tone


def read(samples, rate=RATE, cuts=(), **options):
    meter = AudioMeter(rate, **options)
    for block in np.split(samples, sorted(cuts)):
        meter.push(block)
    return meter.readings()


def reference(samples):
    meter = ReferenceMeter(RATE)
    meter.push(samples)
    return meter.reference()


@given(
    st.sampled_from([8000, 11_025, 44_100, 48_000, 192_000]),
    st.floats(995, 1005),
    st.floats(-90, -1),
)
def test_a_sine_reads_its_level_and_pitch(rate, hz, dbfs):
    readings = read(tone(dbfs, 0.5, hz, rate), rate)
    assert readings.selective.dbfs == approx(dbfs, abs=0.01)
    assert readings.tone_hz == approx(hz, abs=0.01)


@given(st.floats(100, 3000), st.floats(-5, 5))
@example(500, 0)  # the image aliases onto the tone
@example(484, 5)
def test_any_centre_reads_true_across_the_tracking_range_beside_dc(centre_hz, off_hz):
    readings = read(0.1 + tone(-40, 0.5, centre_hz + off_hz), centre_hz=centre_hz)
    assert readings.selective.dbfs == approx(-40, abs=0.01)


@given(st.lists(st.integers(0, 57_600), max_size=30))
def test_cutting_the_stream_changes_nothing(cuts):
    samples = tone(-50, 1.2, 1002) + hiss(-50, 1.2)
    whole, cut = read(samples), read(samples, cuts=cuts)
    for mode in ("selective", "band", "weighted"):
        assert getattr(cut, mode).dbfs == approx(getattr(whole, mode).dbfs, abs=1e-9)


def test_error_and_uncertainty_follow_the_cramer_rao_bound():
    levels = [
        read(tone(-50, 1, 997 + seed / 50, 8000) + hiss(-45, 1, 8000, seed), 8000).selective
        for seed in range(300)
    ]
    bound_db = 20 / np.log(10) * 10 ** (5 / 20) / np.sqrt(8000)
    assert np.sqrt(np.mean([(level.dbfs + 50) ** 2 for level in levels])) < 1.2 * bound_db
    assert 0.91 < np.mean([abs(level.dbfs + 50) <= level.uncertainty_db for level in levels]) < 0.99


@pytest.mark.parametrize("mains_hz", [49.95, 60.03])
def test_hum_does_not_move_the_reading(mains_hz):
    orders = [n for n in range(2, 50) if abs(n * mains_hz - 1000) > 30]
    hum = tone(-10, hz=mains_hz) + sum(tone(-40, hz=n * mains_hz, phase=n * n) for n in orders)
    assert read(tone(-50) + hum).selective.dbfs == approx(-50, abs=0.1)


def test_a_tone_under_the_floor_gives_a_true_bound():
    level = read(tone(-100) + hiss(-40)).selective
    assert level.is_bound
    assert -100 < level.dbfs < -65


def test_integers_channels_and_other_centres():
    stereo = np.column_stack((hiss(-60), tone(-6, hz=400)))
    readings = read((stereo * 32_768).astype(np.int16), centre_hz=400, channel=2)
    assert readings.selective.dbfs == approx(-6, abs=0.01)
    assert has_message(read(stereo, centre_hz=400).notes[0], "sound.tone-on-other-channel", other=2)
    with raises(InputError, "sound.block-transposed"):
        read(stereo.T)


def test_a_reference_is_found_between_silences():
    padded = np.concatenate((np.zeros(RATE), tone(-12, 0.7, 1003), np.zeros(3 * RATE)))
    assert reference(padded).level.dbfs == approx(-12, abs=0.01)


@pytest.mark.parametrize(
    ("samples", "code", "values"),
    [
        (hiss(-40, 2), "reference.absent", {"centre": "1000 Hz"}),
        (np.zeros(RATE), "reference.absent", {"centre": "1000 Hz"}),
        (tone(-10, 2, 1088), "reference.off-pitch", {"hz": approx(1088, abs=0.5)}),
        (tone(-10, 2) * np.geomspace(1, 0.2, 2 * RATE), "reference.unsteady", {"how": "fell"}),
        (np.clip(tone(2, 2), -1, 1), "reference.clipping", {}),
        (np.clip(tone(-6, 2), -0.3, 0.3), "reference.clipping", {}),
    ],
)
def test_a_bad_reference_is_refused(samples, code, values):
    with raises(BenchError, code, **values):
        reference(samples)


@given(
    st.sampled_from([8000, 44_100, 48_000]),
    st.lists(st.integers(0, 75_000), max_size=20),
    st.sampled_from([400, 1000]),
)
def test_the_selective_meter_alone_reads_as_the_whole_one(rate, cuts, centre_hz):
    samples = tone(-50, 9, centre_hz + 3, rate) + hiss(-80, 9, rate)
    meter = SelectiveMeter(rate, centre_hz=centre_hz)
    for block in np.split(samples, sorted(cuts)):
        meter.push(block)
    assert meter.level().dbfs == approx(-50, abs=0.005)
    whole = read(samples, rate, centre_hz=centre_hz).selective
    assert meter.level().dbfs == approx(whole.dbfs, abs=1e-6)


def test_the_selective_meter_leaves_out_silence_and_refuses_damage():
    meter = SelectiveMeter(RATE)
    meter.push(np.zeros(RATE))
    assert meter.level() is None
    meter.push(tone(-30, 1) + hiss(-80, 1))
    assert meter.level().dbfs == approx(-30, abs=0.15)  # 3 of 100 windows are half empty
    with raises(InputError, "sound.recording-damaged"):
        meter.push(np.full(RATE, np.nan))


@given(st.integers(2, 23), st.floats(-5, 5), st.sampled_from([44_100, 48_000]))
def test_a_harmonic_80_db_stronger_does_not_alias_onto_the_tone(order, off_hz, rate):
    tick_hz = rate / round(rate / 1000)
    alias_hz = 1000 + (order - 1) * tick_hz + off_hz
    samples = tone(-86, 0.5, rate=rate) + tone(-6, 0.5, alias_hz, rate)
    assert read(samples, rate).selective.dbfs == approx(-86, abs=0.03)


@given(st.integers(0, 999), st.integers(1, 300), st.integers(1, 70))
def test_the_fits_spectrum_and_ranks_are_numpys(seed, size, count):
    random = np.random.default_rng(seed)
    values = random.normal(size=size) + 1j * random.normal(size=size)
    cycles = 0.003 + 0.004 * np.arange(count)
    waves = np.exp(-2j * np.pi * np.outer([*cycles, *-cycles], np.arange(size)))
    assert _goertzel_powers(values, 0.003, 0.004, count) == approx(np.abs(waves @ values) ** 2)
    tied = values.real.round(1)
    assert _nth_smallest(tied, seed % size) == np.sort(tied)[seed % size]
