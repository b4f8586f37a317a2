"""Checks for what a capture device does to the sound, as far as the sound itself shows it."""

import math

import numpy as np
from scipy import fft

from analyser.audio.baseline.background import BIN_COUNT, band_weights, low_bins
from analyser.audio.checks.evidence import CheckResult, Evidence, close_call
from analyser.audio.checks.in_band import band_margin
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.readings import highest
from analyser.audio.thresholds import CAPTURE
from analyser.core.messages import Message
from analyser.core.signals import INTERLEAVED_RATE_HZ, Array

_TREND_PIECES = 16
"""The spectrum's slow slope is fitted to the medians of so many pieces."""
_ZERO_PADDING = 16
"""This finds a comb's spacing so finely that its last notch is placed to 1/32 of it."""
_MEDIAN_SCATTER_DB = 8.5
"""The median of n bins under a Hann window scatters by this, divided by √n."""
_TINY_POWER = 1e-30


def check_raised_gain(evidence: Evidence) -> CheckResult | None:
    """A gain that has risen since the reference must not be enough to explain a failure."""
    margin = band_margin(evidence) or evidence.margin
    margins_db = [event.margin_db for event in evidence.events]
    if margin and margin.is_failure:
        margins_db.append(margin.db)
    if not margins_db:
        return None
    over_db = -min(margins_db)
    rise_db = evidence.hum_and_hiss.rise_db()
    if rise_db > CAPTURE.min_rise_db and over_db < rise_db + CAPTURE.rise_error_db:
        return close_call(Message("sound.gain-raised", rise_db=rise_db))
    rise_db = evidence.pilot.uncredited_rise_db if evidence.pilot else 0.0
    if rise_db > CAPTURE.rise_error_db and over_db < rise_db:
        return close_call(Message("pilot.rise-not-credited", rise_db=rise_db))
    return None


def check_interleaved(evidence: Evidence) -> CheckResult | None:
    """Two channels that take turns in one are read as their mean, which may hide one's failure.

    Half of their difference then lies as far under half the sample rate as the sound is over 0 Hz.
    """
    analysis = evidence.analysis
    level = getattr(evidence.readings, evidence.mode)
    if analysis.rate_hz != INTERLEAVED_RATE_HZ or analysis.channel_count != 1 or not level:
        return None
    powers = analysis.spectrum.powers()
    is_line = powers > CAPTURE.line_over_floor * analysis.spectrum.floor()
    difference = math.sqrt(low_bins((powers * is_line)[::-1]) @ band_weights(analysis.rate_hz))
    limit = evidence.criterion.limit
    if difference > CAPTURE.slight_fraction * limit and highest(level) + difference > limit:
        return CheckResult((Message("sound.interleaved"),))
    return None


def check_notch(evidence: Evidence) -> CheckResult | None:
    """The hiss must have no new notch on the centre, for interference would be cut by it too.

    A card that mixes its own output into its input makes a comb of them. A room has combs of its
    own, and a codec or a digital output has no steady hiss.
    """
    options = evidence.options
    spectrum = evidence.analysis.spectrum
    if options.microphone or options.lossy or options.digital or not spectrum.segment_count:
        return None
    max_hz = min(BIN_COUNT * BIN_HZ, CAPTURE.flat_rate_fraction * evidence.analysis.rate_hz)
    bins = np.arange(round(CAPTURE.min_hiss_hz / BIN_HZ), round(max_hz / BIN_HZ))
    now_db = 10 * np.log10(spectrum.powers()[bins] + _TINY_POWER)
    now_ripple_db = _ripple_db(now_db, bins)
    from_centre_hz = bins * BIN_HZ - options.centre_hz
    for places in (_on_the_comb(now_ripple_db, from_centre_hz), _beside(from_centre_hz)):
        if not places.any():
            continue
        scatter_db = _MEDIAN_SCATTER_DB / math.sqrt(places.sum() * spectrum.segment_count)
        chance_db = CAPTURE.notch_sigmas * scatter_db
        depth_db = -float(np.median(now_ripple_db[places]))
        if depth_db - chance_db < CAPTURE.min_notch_db:
            continue
        if _is_new(evidence, bins, places, now_db, depth_db - chance_db):
            reason = Message("sound.notched", depth_db=depth_db, centre_hz=options.centre_hz)
            return CheckResult((reason,))
    return None


def _ripple_db(levels_db: Array, bins: Array) -> Array:
    """Take the slow slope out of a spectrum, so that its median is 0 dB, and cut its lines down."""
    positions = np.log(bins)
    whole = len(bins) // _TREND_PIECES * _TREND_PIECES
    middles = positions[:whole].reshape(_TREND_PIECES, -1).mean(axis=1)
    medians_db = np.median(levels_db[:whole].reshape(_TREND_PIECES, -1), axis=1)
    ripple_db = levels_db - np.polyval(np.polyfit(middles, medians_db, 2), positions)
    return np.asarray(np.minimum(ripple_db - np.median(ripple_db), CAPTURE.comb_peak_db))


def _on_the_comb(ripple_db: Array, from_centre_hz: Array) -> Array:
    """Mark the bins that the ripple's strongest period treats as it treats the centre."""
    size = fft.next_fast_len(_ZERO_PADDING * len(ripple_db), real=True)
    strengths = np.abs(fft.rfft(ripple_db - ripple_db.mean(), size))
    delays_s = fft.rfftfreq(size, BIN_HZ)
    delay_s = delays_s[np.argmax(strengths * (delays_s > CAPTURE.min_loop_delay_s))]
    turns = from_centre_hz * delay_s
    return np.asarray(np.abs(turns - np.round(turns)) < CAPTURE.comb_tooth_turns)


def _beside(from_centre_hz: Array) -> Array:
    """Mark the bins next to the centre that a tone on it leaves clear."""
    nearest_hz, farthest_hz = CAPTURE.beside_centre_hz
    return np.asarray(
        (np.abs(from_centre_hz) > nearest_hz) & (np.abs(from_centre_hz) < farthest_hz)
    )


def _is_new(evidence: Evidence, bins: Array, places: Array, now_db: Array, depth_db: float) -> bool:
    """Whether the hiss in these places is lower than was learnt, while the rest is much the same.

    Interference can raise the hiss between them, but cannot lower it.
    """
    learnt = evidence.hum_and_hiss.first_background
    if learnt is None:
        is_hiss = np.median(now_db) > CAPTURE.min_hiss_db
        return bool(is_hiss and depth_db > CAPTURE.min_unlearnt_notch_db)
    learnt_db = 10 * np.log10(np.array(learnt.powers)[bins] + _TINY_POWER)
    change_db = now_db - learnt_db
    learnt_depth_db = max(-float(np.median(_ripple_db(learnt_db, bins)[places])), 0.0)
    has_deepened = depth_db - learnt_depth_db > CAPTURE.min_notch_db
    has_fallen = -np.median(change_db[places]) > CAPTURE.min_notch_db
    is_same_hiss = np.median(change_db) > -CAPTURE.max_hiss_fall_db
    return bool(has_deepened and has_fallen and is_same_hiss)
