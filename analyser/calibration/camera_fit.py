"""Fits a camera's tone curve and colours to the eight bars, and puts a calibration to use.

A code is an 8-bit pixel value, from 0 to 255.
"""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from analyser.calibration.camera_file import CameraCalibration, FilmedProof, ScreenLight
from analyser.core.clock import date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.protocols import PictureSource
from analyser.core.signals import Array
from analyser.core.srgb import SRGB_GAMMA, SRGB_OFFSET
from analyser.picture import bars
from analyser.picture.baseline.proof import Delivery, Proof
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.blur import measure_blur
from analyser.picture.camera.response import CameraResponse
from analyser.picture.proof_clip import FIRST_EDITION, PARTS, ProofPart

# The places of three bars, from the left.
_WHITE = 0
"""The index of the white bar."""
_MAGENTA = 4
"""The index of the magenta bar."""
_BLACK = 7
"""The index of the black bar."""

# The rest were set by trial on simulated cameras.
_RIM_DIVISOR = 4
"""The bars are read without the top and bottom quarters of the picture."""
_CLIPPED_WHITE_CODE = 253
"""A bar with a channel this bright gives `calibration.bars-clipped`.

The message advises about 230, which is safely under this trigger.
"""
_CLIPPED_BLACK_CODE = 2
"""A black bar this dark in every channel gives `calibration.bars-clipped` too.

The message advises black above 5, which is safely over this trigger.
"""
_MIN_CURVE = (1.01, 0)
_MAX_CURVE = (4.5, 0.3)
"""The bounds of the fitted gamma and toe."""
_CURVE_STEP_FRACTION = 1e-3
"""The step of the fit's derivatives. It must stand out of the curve's single precision."""
_TOE_PULL = 0.2
"""Three levels hardly fix the foot of the curve, so it is drawn towards sRGB's with this weight."""
_MAX_MISFIT_FRACTION = 0.12
"""No primary of a bar may be fitted worse than this fraction of that bar's brightest primary."""
_MIN_COLOUR_DETERMINANT = 0.01
"""A colour matrix with less is all but singular, or swaps two primaries, and is no camera's."""

_PROOF_DIGITS = 4
"""So many decimals of a proof's camera state are stored."""
_MATRIX_DIGITS = 4
"""So many decimals of the colour matrix are stored."""


class _BarFit(NamedTuple):
    """The best colour matrix for one tone curve."""

    matrix: Array
    residuals: Array


def bar_light(screen: ScreenLight) -> Array:
    """The linear RGB of each bar. The coloured ones are sums of the same three primaries.

    Raises InputError unless the luminances rise from black, through magenta, to white.
    """
    black = screen.black_cd_m2
    magenta = screen.magenta_cd_m2
    white = screen.white_cd_m2
    if not black < magenta < white:
        raise InputError.of(
            "calibration.luminances-out-of-order", black=black, magenta=magenta, white=white
        )
    primary_cd_m2 = (magenta - black) / (bars.PRIMARIES_ON[_MAGENTA] @ bars.LUMINANCE_WEIGHTS)
    light = black + primary_cd_m2 * bars.PRIMARIES_ON
    light[_WHITE] = white
    return light


def fit_camera(reference: PictureReference, screen: ScreenLight, source: str) -> CameraCalibration:
    """Calibrate the camera named `source` on a baseline of the bars, whose luminances are known.

    Raises BenchError if the picture is not the bars, is clipped, or does not fit those luminances.
    """
    codes = _bar_codes(reference)
    light = bar_light(screen)
    curve = optimize.least_squares(
        lambda trial_curve: _fit_matrix(trial_curve, codes, light).residuals,
        (SRGB_GAMMA, SRGB_OFFSET),
        bounds=(_MIN_CURVE, _MAX_CURVE),
        diff_step=_CURVE_STEP_FRACTION,
    ).x
    matrix, residuals = _fit_matrix(curve, codes, light)
    if np.abs(residuals).max() > _MAX_MISFIT_FRACTION:
        raise _misfit_error(codes, screen)
    gamma, toe = curve.round(3).tolist()
    blur = None
    if not reference.grid.is_direct:
        response = CameraResponse(gamma=gamma, toe=toe)
        blur = measure_blur([reference.pixels], reference.screen, response)
    white_luminance = bars.LUMINANCE_WEIGHTS @ matrix.sum(axis=1)
    return CameraCalibration(
        source=source,
        measured=date_and_time(),
        frame_px=list(reference.pixels.shape[1::-1]),
        gamma=gamma,
        toe=toe,
        colour=(matrix / white_luminance).round(_MATRIX_DIGITS).tolist(),
        blur=None if blur is None else blur.round(3).tolist(),
        noise_codes=round(reference.noise_codes, 2),
        floor_jnd=round(reference.floor_jnd, 2),
        screen=screen,
    )


def _bar_codes(reference: PictureReference) -> Array:
    """The camera's RGB codes for each bar. Raises BenchError if there are none, or they clip."""
    if not reference.screen.shows_standard_bars:
        raise BenchError.of("calibration.needs-bars")
    rows = reference.grid.shape[0]
    middle = reference.contrasts.codes[rows // _RIM_DIVISOR : -rows // _RIM_DIVISOR]
    strips = np.array_split(middle[..., ::-1], len(bars.PRIMARIES_ON), axis=1)
    codes = np.array([np.median(strip, axis=(0, 1)) for strip in strips])
    is_clipped = codes.max() >= _CLIPPED_WHITE_CODE or codes[_BLACK].max() <= _CLIPPED_BLACK_CODE
    if is_clipped and not reference.grid.is_direct:
        raise BenchError.of("calibration.bars-clipped")
    return codes


def _fit_matrix(curve: Array, codes: Array, light: Array) -> _BarFit:
    """Fit the matrix that takes the bars' codes, through this gamma and toe, to their light."""
    gamma, toe = curve
    weights = 1 / light.max(axis=1, keepdims=True)
    linear = CameraResponse(gamma=gamma, toe=toe).linear(codes).astype(float)
    matrix = np.linalg.lstsq(linear * weights, light * weights, rcond=None)[0]
    misfits = (linear @ matrix - light) * weights
    return _BarFit(matrix.T, np.append(misfits, _TOE_PULL * (toe - SRGB_OFFSET)))


def _misfit_error(codes: Array, screen: ScreenLight) -> BenchError:
    """Make the error that says which luminances the bars seem to have, to an sRGB camera."""
    luminances = CameraResponse().linear(codes) @ bars.LUMINANCE_WEIGHTS
    black, magenta = screen.white_cd_m2 * luminances[[_BLACK, _MAGENTA]] / luminances[_WHITE]
    return BenchError.of(
        "calibration.bars-do-not-fit",
        black=screen.black_cd_m2,
        magenta=screen.magenta_cd_m2,
        seen_black=black,
        seen_magenta=magenta,
    )


def response_of(
    calibration: CameraCalibration | None, shape: tuple[int, ...], source: PictureSource
) -> CameraResponse:
    """The response of a camera whose frames have this shape: as calibrated, or else sRGB.

    The calibration's blur holds only for frames of the size at which it was measured.
    """
    uncalibrated = CameraResponse(
        exposure_locked="exposure" in source.locked, exposure_s=getattr(source, "exposure_s", None)
    )
    if calibration is None:
        return uncalibrated
    if np.linalg.det(calibration.colour) < _MIN_COLOUR_DETERMINANT:
        raise InputError.of("calibration.bad-colour-matrix")
    is_same_size = list(shape[1::-1]) == calibration.frame_px
    return replace(
        uncalibrated,
        gamma=calibration.gamma,
        toe=calibration.toe,
        colour=tuple(map(tuple, calibration.colour)),
        brightest_cd_m2=float((bar_light(calibration.screen) @ bars.LUMINANCE_WEIGHTS).max()),
        blur=tuple(calibration.blur) if calibration.blur and is_same_size else None,
    )


def proof_of(filmed: FilmedProof | None) -> Proof | None:
    """Load a stored proof. Raises InputError unless it lists just the proof clip's faults."""
    if filmed is None:
        return None
    deliveries = tuple(Delivery(**fault.model_dump()) for fault in filmed.faults)
    editions = (PARTS[1:], FIRST_EDITION[1:])  # the first part is clean
    if _sorted_faults(deliveries) not in map(_sorted_faults, editions):
        raise InputError.of("calibration.proof-altered")
    return Proof(deliveries, **filmed.model_dump(exclude={"faults"}))


def _sorted_faults(faults: Iterable[Delivery | ProofPart]) -> list[tuple[str, float, float, float]]:
    """List each fault's form, size, rate and JND in order, so that two lists can be compared."""
    return sorted((fault.form, fault.cpd, fault.hz, fault.jnd) for fault in faults)


def as_filmed(proof: Proof) -> FilmedProof:
    """Put a proof into the form in which a calibration file holds it."""
    state = asdict(proof)
    faults = list(state.pop("deliveries"))
    rounded = {key: round(value, _PROOF_DIGITS) for key, value in state.items()}
    return FilmedProof(faults=faults, **rounded)
