"""Names a fault, by asking which simple change of the clean picture explains the worst frame."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.detector import smooth
from analyser.picture.camera.response import TO_YCC
from analyser.picture.judging.meter import RectifiedFrame
from analyser.picture.screen.grid import INSET, shrink

_LUMA = TO_YCC[0].astype(np.float32)  # of B', G' and R'


@dataclass(frozen=True, slots=True, kw_only=True)
class Stripes:
    cycles_per_degree: float
    cycles_per_height: float
    angle_deg: float
    """Clockwise from upright: 0 is |, 45 is /, and 90 is level."""


def name_fault(reference: PictureReference, look: RectifiedFrame) -> tuple[str, Stripes | None]:
    contrasts = reference.contrasts
    exposed = look.correction.exposed(look.codes)
    clean = contrasts.codes
    seen = reference.response.codes(exposed)
    left_out = ~contrasts.judged | (look.element.zone if look.element else False)
    if left_out.any():
        seen[left_out], exposed[left_out] = clean[left_out], contrasts.clean[left_out]
    noise = 1.5 * reference.noise_codes**2
    if gross := _lost_or_slipped(seen, clean, noise):
        return gross, None
    visible = _visible(reference, look.spectra)
    light = exposed - look.correction.offsets.take(look.correction.areas, axis=0)
    toned = contrasts.clean + _tone_fit(light - contrasts.clean, clean, contrasts.flat)
    # Noise and strong beats also lift the mean light, which is no part of their texture.
    texture = contrasts.of_light(light - toned)
    rest = _visible(reference, texture)
    if sum(each.sum() for each in rest) < 0.35 * sum(each.sum() for each in visible):
        return _tone_fault(reference.response.codes(toned), clean, contrasts.flat, reference), None
    return _texture_fault(reference, texture, seen - clean, noise, rest)


def _visible(reference: PictureReference, spectra: list[Array]) -> list[Array]:
    """Each bin's energy for the viewer, less the camera's noise."""
    return [
        detector.kept(spectrum, noise, 0.0) * (detector.gain(2.0) / math.prod(detector.shape)) ** 2
        for detector, noise, spectrum in zip(
            reference.contrasts.detectors, reference.noise, spectra, strict=True
        )
    ]


def _lost_or_slipped(seen: Array, clean: Array, noise: float) -> str | None:
    seen, clean = (cv2.blur(each, (3, 3)) for each in (seen, clean))
    step = max(len(seen) // 240, 1)
    seen, clean = seen[::step], clean[::step]
    total = float(((seen - clean) ** 2).mean()) - noise / 4
    if total <= 0:
        return None
    if _rolled(seen, clean) < 0.3 * total:
        return "sync"
    # As [rows, colours, columns], every sum below runs along memory.
    seen, clean = (np.ascontiguousarray(each.transpose(0, 2, 1)) for each in (seen, clean))
    columns = seen.shape[2]
    now, then = (each - each.mean(axis=2, keepdims=True) for each in (seen, clean))
    by_shift = fft.irfft((fft.rfft(now) * fft.rfft(then).conj()).sum(axis=1), columns)
    now_power, then_power = (_row_dots(each, each) + 1e-6 for each in (now, then))
    telling = then_power > 0.1 * then_power.mean()
    contrast = by_shift.max(axis=1) / then_power
    gone = telling & ((contrast < 0.12) | (contrast**2 * then_power < 0.1 * now_power))
    if gone.sum() > 0.7 * telling.sum() > 0:
        return "no-picture"
    shifts = (by_shift.argmax(axis=1) + columns // 2) % columns - columns // 2
    # The judged area is not the whole line, so what wraps round is unknown, and is left out.
    places = np.arange(columns) - shifts[:, None]
    known = ((places >= 0) & (places < columns))[:, None]
    moved = clean.copy()
    for row in np.flatnonzero(shifts):
        moved[row] = np.roll(clean[row], shifts[row], axis=1)
    slopes = np.gradient(moved, axis=2) * known
    misses = (seen - moved) * known
    fine = _row_dots(misses, slopes) / (_row_dots(slopes, slopes) + 1e-6)
    misses -= np.clip(fine, -2, 2)[:, None, None] * slopes
    misses[gone & (seen.mean(axis=(1, 2)) < 0.5 * clean.mean())] = 0  # the field blanking
    left = float((misses**2).mean()) - noise / 4
    return "sync" if left < 0.7 * total and total > 0.1 * noise else None


def _row_dots(one: Array, other: Array) -> Array:
    return np.einsum("rcx,rcx->r", one, other)


def _rolled(seen: Array, clean: Array) -> float:
    """The mean square error left by the best vertical roll of a pattern that has rows to tell."""
    small, before = shrink(seen, 4), shrink(clean, 4)
    twice, rows = np.concatenate((before, before)), len(small)
    errors = [cv2.norm(small, twice[k : k + rows], cv2.NORM_L2SQR) for k in range(rows)]
    whole = cv2.norm(seen, clean, cv2.NORM_L2SQR) / seen.size
    return whole * min(errors) / (errors[0] + 1e-6 * small.size)


def _tone_fit(change: Array, clean: Array, flat: Array) -> Array:
    """The change as a smooth function of the clean picture's colours alone."""
    blue, green, red = cv2.split(cv2.blur(clean, (3, 3)) / 128 - 1)
    pairs = (blue * green, green * red, red * blue)
    higher = (blue * green * red, blue**2 + green**2 + red**2)
    terms = np.reshape((np.ones_like(red), blue, green, red, *pairs, *higher), (9, -1))
    where = np.flatnonzero(flat if flat.mean() > 0.2 else np.ones_like(flat))[::7]
    some, changes = terms[:, where].astype(float), change.reshape(-1, 3)[where]
    fit = np.linalg.solve(some @ some.T + 1e-4 * len(where) * np.eye(9), some @ changes)
    return (terms.T @ fit.astype(terms.dtype)).astype(np.float32).reshape(change.shape)


def _tone_fault(toned: Array, clean: Array, flat: Array, reference: PictureReference) -> str:
    """A change of brightness or contrast bends the three channels alike."""
    where = flat if flat.mean() > 0.2 else np.ones_like(flat)
    now, then = toned[where][::31].astype(float), clean[where][::31].astype(float)
    linear, codes = reference.response.linear, reference.response.codes
    guesses = [
        np.polyval(np.polyfit(then.ravel(), now.ravel(), 1), then),
        codes(np.polyval(np.polyfit(linear(then).ravel(), linear(now).ravel(), 1), linear(then))),
    ]
    luma = then @ _LUMA  # or it moves the luma and leaves the chroma, as a video amplifier does
    guesses.append(then + np.polyval(np.polyfit(luma, (now - then) @ _LUMA, 1), luma)[:, None])
    left = min(float(((now - np.clip(guess, 0, 255)) ** 2).mean()) for guess in guesses)
    return "luminance" if left < 0.2 * float(((now - then) ** 2).mean()) else "colour"


def _texture_fault(
    reference: PictureReference,
    spectra: list[Array],
    change: Array,
    noise: float,
    visible: list[Array],
) -> tuple[str, Stripes | None]:
    kind = int(np.argmax([each.sum() for each in visible]))
    detector, floor = reference.contrasts.detectors[kind], reference.noise[kind]
    powers = detector.kept(spectra[kind], replace(floor, power=floor.power + floor.rounding), 0.1)
    if not powers.any():  # only a small place stood out
        return "blocking", None
    # A beat's power lies in a few bins, out of the many that are as coarse as it or coarser.
    kept = np.flatnonzero(powers)
    order = kept[np.argsort(powers.ravel()[kept])[::-1]]
    shares = np.cumsum(powers.ravel()[order], dtype=float)
    top = order[: int(np.searchsorted(shares, 0.6 * shares[-1])) + 1]
    typical_cpd = float(np.average(detector.cpd.ravel()[top], weights=powers.ravel()[top]))
    narrow = len(top) < 0.06 * np.count_nonzero(detector.cpd < 1.3 * typical_cpd + 0.3) + 8
    energy = (cv2.blur(change, (3, 3)) ** 2 @ np.full(3, 1 / 3, np.float32))[8:-8, 8:-8] - noise / 4
    if energy.mean() > noise:
        plain = (reference.contrasts.weights > 0.85).astype(np.uint8)
        away_deg = cv2.distanceTransform(plain, cv2.DIST_L2, 3) / reference.grid.pixels_per_degree
        at_edges = away_deg[8:-8, 8:-8] < 0.22
        if at_edges.mean() < 0.8 and energy[at_edges].sum() > 0.93 * energy.sum():
            # Jitter and a mosaic both leave the plain bars alone. Jitter differs from line to line.
            ragged = ((change[3:] - change[:-3]) ** 2).mean() - 2 * noise > 0.4 * energy.mean()
            return "sync" if ragged else "blocking", None
        if typical_cpd < 5 and _blocky(change, reference.contrasts.flat, noise):
            return "blocking", None
    if not narrow:
        return "blocking" if typical_cpd < 1.2 else "noise", None
    return "pattern", _stripes(reference, kind, visible[kind])


def _blocky(change: Array, flat: Array, noise: float) -> bool:
    """Blocks are flat inside, so their change has few edges, in straight level and upright runs."""
    excesses = []
    for axis in (0, 1):
        steps = change - np.roll(change, 2, axis=axis)
        along = 1 - axis
        energy = (steps**2).mean(axis=2)[flat]
        runs = (steps * np.roll(steps, 4, axis=along)).mean(axis=2)[flat]
        excess = float(energy.mean()) - noise
        if excess < noise:
            return False
        # A wave's steps are as large in most places, and a spark's do not run on.
        if runs.mean() < 0.35 * excess or np.median(energy) - noise > 0.15 * excess:
            return False
        excesses.append(excess)
    return min(excesses) > 0.15 * max(excesses)


def _stripes(reference: PictureReference, kind: int, powers: Array) -> Stripes:
    detector = reference.contrasts.detectors[kind]
    row, column = divmod(int(np.argmax(smooth(powers, (3, 3)) + powers / 9)), powers.shape[1])
    rows = np.arange(row - 2, row + 3) % len(powers)
    columns: Array = np.arange(max(column - 2, 0), min(column + 3, powers.shape[1]))
    weights = powers[np.ix_(rows, columns)] + 1e-30
    down = float(np.average(detector.down_cpd[rows, 0], weights=weights.sum(axis=1)))
    across = float(np.average(detector.across_cpd[0, columns], weights=weights.sum(axis=0)))
    cpd, angle_deg = math.hypot(down, across), math.degrees(math.atan2(down, across))
    return Stripes(
        cycles_per_degree=round(cpd, 2),
        cycles_per_height=round(cpd * reference.grid.size_deg[0] / INSET, 1),
        angle_deg=90.0 if angle_deg < -89.5 else round(angle_deg, 1) + 0.0,
    )
