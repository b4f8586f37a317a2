"""The camera's tone curve and colours, from the eight bars and three known luminances."""

from dataclasses import asdict, replace

import numpy as np
from scipy import optimize

from analyser.calibration.camera_file import CameraCalibration, FilmedProof, ScreenLight
from analyser.core.clock import date_and_time
from analyser.core.errors import BenchError, InputError
from analyser.core.protocols import PictureSource
from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.baseline.proof import Delivery, Proof
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.blur import measure_blur
from analyser.picture.camera.response import CameraResponse
from analyser.picture.proof_clip import PARTS

_WORST_MISFIT = 0.12


def bar_light(screen: ScreenLight) -> Array:
    """The linear RGB of each bar. The coloured ones are sums of the same three primaries."""
    black, magenta, white = screen.black_cd_m2, screen.magenta_cd_m2, screen.white_cd_m2
    if not black < magenta < white:
        raise InputError.of(
            "calibration.luminances-out-of-order", black=black, magenta=magenta, white=white
        )
    lit = (magenta - black) / (bars.PRIMARIES_ON[4] @ bars.LUMINANCE_WEIGHTS)
    light = black + lit * bars.PRIMARIES_ON
    light[0] = white
    return light


def fit_camera(reference: PictureReference, screen: ScreenLight, source: str) -> CameraCalibration:
    if not reference.screen.shows_bars:
        raise BenchError.of("calibration.needs-bars")
    middle = reference.contrasts.codes[reference.grid.shape[0] // 4 : -reference.grid.shape[0] // 4]
    strips = np.array_split(middle[..., ::-1], 8, axis=1)
    codes = np.array([np.median(strip, axis=(0, 1)) for strip in strips])
    if not reference.grid.direct and (codes.max() >= 253 or codes[7].max() <= 2):
        raise BenchError.of("calibration.bars-clipped")
    light = bar_light(screen)
    weights = 1 / (light.max(axis=1, keepdims=True))

    def solve(curve: Array) -> tuple[Array, Array]:
        linear = CameraResponse(gamma=curve[0], toe=curve[1]).linear(codes).astype(float)
        matrix = np.linalg.lstsq(linear * weights, light * weights, rcond=None)[0]
        # Three levels hardly fix the foot of the curve, so it is drawn towards sRGB's.
        return matrix.T, np.append((linear @ matrix - light) * weights, 0.2 * (curve[1] - 0.055))

    fit = optimize.least_squares(
        lambda curve: solve(curve)[1], (2.4, 0.055), bounds=((1.01, 0), (4.5, 0.3)), diff_step=1e-3
    )
    matrix, misses = solve(fit.x)
    if np.abs(misses).max() > _WORST_MISFIT:
        luminance = CameraResponse().linear(codes) @ bars.LUMINANCE_WEIGHTS
        black, magenta = screen.white_cd_m2 * luminance[[7, 4]] / luminance[0]
        raise BenchError.of(
            "calibration.bars-do-not-fit",
            black=screen.black_cd_m2,
            magenta=screen.magenta_cd_m2,
            seen_black=black,
            seen_magenta=magenta,
        )
    gamma, toe = fit.x.round(3).tolist()
    blur = None
    if not reference.grid.direct:
        response = CameraResponse(gamma=gamma, toe=toe)
        blur = measure_blur([reference.pixels], reference.screen, response)
    return CameraCalibration(
        source=source,
        measured=date_and_time(),
        frame_px=list(reference.pixels.shape[1::-1]),
        gamma=gamma,
        toe=toe,
        colour=(matrix / (bars.LUMINANCE_WEIGHTS @ matrix.sum(axis=1))).round(4).tolist(),
        blur=None if blur is None else blur.round(3).tolist(),
        noise_codes=round(reference.noise_codes, 2),
        floor_jnd=round(reference.floor_jnd, 2),
        screen=screen,
    )


def response_of(
    calibration: CameraCalibration | None, shape: tuple[int, ...], source: PictureSource
) -> CameraResponse:
    driven = CameraResponse(
        exposure_locked="exposure" in source.locked, exposure_s=getattr(source, "exposure_s", None)
    )
    if calibration is None:
        return driven
    if np.linalg.det(calibration.colour) < 0.01:
        raise InputError.of("calibration.bad-colour-matrix")
    same_size = list(shape[1::-1]) == calibration.frame_px
    return replace(
        driven,
        gamma=calibration.gamma,
        toe=calibration.toe,
        colour=tuple(map(tuple, calibration.colour)),
        brightest_cd_m2=float((bar_light(calibration.screen) @ bars.LUMINANCE_WEIGHTS).max()),
        blur=tuple(calibration.blur) if calibration.blur and same_size else None,
    )


def proof_of(filmed: FilmedProof | None) -> Proof | None:
    if filmed is None:
        return None
    deliveries = tuple(Delivery(**each.model_dump()) for each in filmed.faults)
    held, due = ([(e.form, e.cpd, e.hz, e.jnd) for e in each] for each in (deliveries, PARTS[1:]))
    if sorted(held) != sorted(due):
        raise InputError.of("calibration.proof-altered")
    return Proof(deliveries, **filmed.model_dump(exclude={"faults"}))


def as_filmed(proof: Proof) -> FilmedProof:
    state = asdict(proof)
    faults = list(state.pop("deliveries"))
    return FilmedProof(faults=faults, **{key: round(value, 4) for key, value in state.items()})
