"""Names a fault, by asking which simple change of the clean picture explains the worst frame.

A lost or slipped picture is tried first, then a change of tones. What is left is a texture.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.detector import CHANNELS
from analyser.picture.camera.spectrum import smooth
from analyser.picture.judging.lost_picture import name_lost_picture
from analyser.picture.judging.meter import RectifiedFrame
from analyser.picture.judging.tone_faults import fit_tone_change, name_tone_fault
from analyser.picture.motion.activity import Look
from analyser.picture.screen.grid import COVERED_FRACTION
from analyser.picture.thresholds import ACTIVITY, DETECTOR, SYNC_NAMING, TEXTURE_NAMING, TONE_NAMING

_PEAK_BOX = (3, 3)
_PEAK_REACH = 2
"""The stripes' peak is sought in means over that box, and centred within so many bins each way."""
_LEVEL_DEG = 90.0
"""The angle of level stripes. It also stands for those within half a degree of its negative."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Stripes:
    """The size and the direction of a pattern."""

    cycles_per_degree: float
    cycles_per_height: float
    angle_deg: float
    """Clockwise from upright: 0 is |, 45 is /, and 90 is level."""


class NamedFault(NamedTuple):
    """A fault's name, as docs/picture.md lists them. A "pattern" also has its stripes."""

    name: str
    stripes: Stripes | None = None


class _Bandwidth(NamedTuple):
    """Where in the spectrum most of a texture's power lies."""

    typical_cpd: float
    is_narrow: bool


def name_fault(reference: PictureReference, frame: RectifiedFrame) -> NamedFault:
    """Name the fault that this frame shows."""
    contrasts = reference.contrasts
    response = reference.response
    correction = frame.correction
    light = correction.corrected_light(frame.codes)
    codes = response.codes(light)
    unjudged = ~contrasts.judged
    if frame.zone is not None:
        unjudged |= frame.zone
    if frame.damage and _is_blank(frame):
        return NamedFault("no-picture")
    if unjudged.any():
        codes[unjudged] = contrasts.codes[unjudged]
        light[unjudged] = contrasts.clean[unjudged]
    noise_variance = SYNC_NAMING.noise_margin * reference.noise_codes**2
    is_local = _is_local(codes, contrasts.codes)
    if is_local or (frame.damage and not _has_changed(codes, contrasts.codes).any()):
        is_damage = frame.damage or reference.screen.shows_standard_bars
        return NamedFault("blocking" if is_damage else "content")
    if name := name_lost_picture(codes, contrasts.codes, noise_variance):
        return NamedFault(name)

    light = light - correction.offsets.take(correction.areas, axis=0)
    tone_change = fit_tone_change(light - contrasts.clean, contrasts.codes, contrasts.flat)
    toned = contrasts.clean + tone_change
    # Noise and strong beats also lift the mean light, which is no part of their texture.
    texture_spectra = contrasts.of_light(light - toned)
    texture_energies = _visible_energies(reference, texture_spectra)
    texture_energy = sum(each.sum() for each in texture_energies)
    whole_energy = sum(each.sum() for each in _visible_energies(reference, frame.spectra))
    if texture_energy < TONE_NAMING.max_texture_fraction * whole_energy:
        toned_codes = response.codes(toned)
        return NamedFault(name_tone_fault(toned_codes, contrasts.codes, contrasts.flat, response))
    change = codes - contrasts.codes
    return _name_texture(reference, texture_spectra, texture_energies, change, noise_variance)


def _is_blank(frame: RectifiedFrame) -> bool:
    """Whether nearly all of the screen has one colour."""
    assert frame.cells is not None
    whole = np.ones(frame.cells.shape[:2], bool)
    return Look.of(frame.cells, whole).plain_fraction > ACTIVITY.blank_fraction


def _has_changed(codes: Array, clean_codes: Array) -> Array:
    """Mark the pixels that have plainly changed."""
    change_codes = np.abs(cv2.blur(codes - clean_codes, _PEAK_BOX)).max(axis=2)
    return np.asarray(change_codes > TEXTURE_NAMING.plain_change_codes)


def _is_local(codes: Array, clean_codes: Array) -> bool:
    """Whether a plain change lies in few rows and few columns, as no slip of the lines does."""
    has_changed = _has_changed(codes, clean_codes)
    if has_changed.sum() < TEXTURE_NAMING.min_local_px:
        return False
    _, _, width, height = cv2.boundingRect(has_changed.view(np.uint8))
    extent = np.max(np.divide((height, width), has_changed.shape))
    return bool(extent < TEXTURE_NAMING.max_local_fraction)


def _visible_energies(reference: PictureReference, spectra: list[Array]) -> list[Array]:
    """Give each bin's energy for the viewer, less the camera's noise, in each channel."""
    energies = []
    for channel in CHANNELS:
        detector = reference.contrasts.detectors[channel]
        powers = detector.significant_power(spectra[channel], reference.noise[channel], 0.0)
        gains = detector.bin_gains(DETECTOR.assumed_hz) / math.prod(detector.shape)
        energies.append(powers * gains**2)
    return energies


def _name_texture(
    reference: PictureReference,
    spectra: list[Array],
    energies: list[Array],
    change: Array,
    noise_variance: float,
) -> NamedFault:
    """Name a texture from its most visible channel, and from the frame's `change` in codes."""
    channel = int(np.argmax([each.sum() for each in energies]))
    detector = reference.contrasts.detectors[channel]
    noise = reference.noise[channel]
    with_rounding = replace(noise, power=noise.power + noise.rounding_power)
    increase = TEXTURE_NAMING.noise_increase
    powers = detector.significant_power(spectra[channel], with_rounding, increase)
    if not powers.any():  # only a small place stood out
        return NamedFault("blocking")
    bandwidth = _bandwidth(powers, detector.cpd)
    if name := _name_by_edges(reference, change, noise_variance, bandwidth.typical_cpd):
        return NamedFault(name)
    if bandwidth.is_narrow:
        return NamedFault("pattern", _stripes(reference, channel, energies[channel]))
    if bandwidth.typical_cpd < TEXTURE_NAMING.min_noise_cpd:
        return NamedFault("blocking")
    return NamedFault("noise")


def _bandwidth(powers: Array, cpd: Array) -> _Bandwidth:
    """Find a texture's main bins. A beat has few, out of the many that are as coarse or coarser."""
    naming = TEXTURE_NAMING
    flat_powers = powers.ravel()
    filled = np.flatnonzero(powers)
    strongest_first = filled[np.argsort(flat_powers[filled])[::-1]]
    cumulative = np.cumsum(flat_powers[strongest_first], dtype=float)
    main_count = int(np.searchsorted(cumulative, naming.main_power_fraction * cumulative[-1])) + 1
    main = strongest_first[:main_count]
    typical_cpd = float(np.average(cpd.ravel()[main], weights=flat_powers[main]))
    as_coarse_cpd = naming.as_coarse_ratio * typical_cpd + naming.as_coarse_extra_cpd
    as_coarse_count = np.count_nonzero(cpd < as_coarse_cpd)
    is_narrow = len(main) < naming.narrow_fraction * as_coarse_count + naming.narrow_spare_bins
    return _Bandwidth(typical_cpd, bool(is_narrow))


def _name_by_edges(
    reference: PictureReference, change: Array, noise_variance: float, typical_cpd: float
) -> str | None:
    """Name a strong change that lies only at the picture's edges, or has the edges of blocks."""
    naming = TEXTURE_NAMING
    squares = cv2.blur(change, (3, 3)) ** 2 @ np.full(3, 1 / 3, np.float32)
    energy = _without_border(squares) - SYNC_NAMING.blurred_noise_fraction * noise_variance
    if energy.mean() <= noise_variance:
        return None
    if _lies_at_edges(reference, energy):
        # Jitter and a mosaic both leave the plain bars alone. Jitter differs from line to line.
        row_differences = change[naming.jitter_rows :] - change[: -naming.jitter_rows]
        row_energy = (row_differences**2).mean() - 2 * noise_variance
        return "sync" if row_energy > naming.min_jitter_fraction * energy.mean() else "blocking"
    flat = reference.contrasts.flat
    if typical_cpd < naming.max_block_cpd and _is_blocky(change, flat, noise_variance):
        return "blocking"
    return None


def _without_border(plane: Array) -> Array:
    border_px = TEXTURE_NAMING.border_px
    return plane[border_px:-border_px, border_px:-border_px]


def _lies_at_edges(reference: PictureReference, energy: Array) -> bool:
    """Whether nearly all the energy lies at the clean picture's edges, if it has plain parts."""
    naming = TEXTURE_NAMING
    is_plain = (reference.contrasts.weights > naming.min_plain_weight).astype(np.uint8)
    distance_deg = (
        cv2.distanceTransform(is_plain, cv2.DIST_L2, 3) / reference.grid.pixels_per_degree
    )
    at_edges = _without_border(distance_deg) < naming.edge_reach_deg
    return bool(
        at_edges.mean() < naming.max_edge_area_fraction
        and energy[at_edges].sum() > naming.min_edge_energy_fraction * energy.sum()
    )


def _is_blocky(change: Array, flat: Array, noise_variance: float) -> bool:
    """Whether the change has few edges, in straight level and upright runs, as flat blocks do."""
    naming = TEXTURE_NAMING
    excesses = []
    for across, along in ((0, 1), (1, 0)):
        steps = change - np.roll(change, naming.step_px, axis=across)
        energies = (steps**2).mean(axis=2)[flat]
        runs = (steps * np.roll(steps, naming.run_px, axis=along)).mean(axis=2)[flat]
        excess = float(energies.mean()) - noise_variance
        if excess < noise_variance:
            return False
        if runs.mean() < naming.min_run_fraction * excess:  # a spark's steps do not run on
            return False
        if np.median(energies) - noise_variance > naming.max_median_fraction * excess:
            return False  # a wave's steps are as large in most places
        excesses.append(excess)
    return min(excesses) > naming.min_direction_ratio * max(excesses)


def _stripes(reference: PictureReference, channel: int, energies: Array) -> Stripes:
    """Measure a pattern at the centre of gravity of its strongest peak."""
    detector = reference.contrasts.detectors[channel]
    row_count, column_count = energies.shape
    peakedness = smooth(energies, _PEAK_BOX) + energies / math.prod(_PEAK_BOX)
    row, column = divmod(int(np.argmax(peakedness)), column_count)
    rows = np.arange(row - _PEAK_REACH, row + _PEAK_REACH + 1) % row_count
    first_column = max(column - _PEAK_REACH, 0)
    columns: Array = np.arange(first_column, min(column + _PEAK_REACH + 1, column_count))
    weights = energies[np.ix_(rows, columns)] + 1e-30
    down_cpd = float(np.average(detector.down_cpd[rows, 0], weights=weights.sum(axis=1)))
    across_cpd = float(np.average(detector.across_cpd[0, columns], weights=weights.sum(axis=0)))
    cpd = math.hypot(down_cpd, across_cpd)
    angle_deg = math.degrees(math.atan2(down_cpd, across_cpd))
    if angle_deg < 0.5 - _LEVEL_DEG:
        angle_deg = _LEVEL_DEG
    return Stripes(
        cycles_per_degree=round(cpd, 2),
        cycles_per_height=round(cpd * reference.grid.size_deg[0] / COVERED_FRACTION, 1),
        angle_deg=round(angle_deg, 1) + 0.0,  # the sum turns -0.0 into 0.0
    )
