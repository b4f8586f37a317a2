"""What is wrong with the camera's view of the clean picture, and what to do about it."""

import numpy as np
from scipy import ndimage

from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.camera.contrast import LEAST_PASSED
from analyser.picture.camera.exposure import UNSEEN_DRIFT
from analyser.picture.camera.response import BLUR_STEPS, blur_sigma_px
from analyser.picture.screen.grid import Grid

WANTED_CPD = 10.0
_FEWEST_ROWS = 360

COMPRESSED = (
    "The video codec repeats most pixels from frame to frame, and so drops a faint pattern along "
    "with the noise. It can show a failure, but not a pass. Record MJPEG, lossless video, or "
    "H.264 at CRF 12 or better."
)
SMOOTHED = (
    "The frames have almost no noise, so a pattern fainter than one code may be rounded away. "
    "Switch the camera's noise reduction off, and raise its JPEG quality."
)
DARK_ROOM = (
    f"The surroundings are too dark to show the exposure, so a slow change of brightness under "
    f"{UNSEEN_DRIFT:.0%} is put down to the camera, as is flicker under 1%. Light "
    "the wall behind the set a little."
)
BANDS = (
    "Scan bands cross the picture, and a pattern that looks like them cannot be seen. Set the "
    "exposure time to a whole number of the screen's fields, such as 20 or 40 ms."
)
MOIRE = (
    "The screen's own pixels make moiré, and a pattern that looks like it may not be seen. Move "
    "the camera a little nearer or further, or defocus it slightly."
)


def few_frames(count: int) -> str:
    return (
        f"The reference has only {count} frame{'s' * (count > 1)}, so its noise is poorly known: "
        "the floor is higher, faint noise on the picture can be missed, and scan bands or flicker "
        "would count as a fault. Record 1 s or more."
    )


def beat(jnd: float, *, shaken: bool) -> str:
    return (
        f"The reference itself shows a moving pattern of about {jnd:.1f} JND, and a pattern like "
        "it cannot be seen. Check that the reference is the clean picture, taken with RF off."
    ) + shaken * " The camera also shakes, so this may be moiré. Put it on a tripod."


def resolved_cpd(grid: Grid, blur: Array) -> float:
    """The finest pattern whose contrast can be restored."""
    cycles_px = np.interp(-LEAST_PASSED, -np.minimum.accumulate(blur), BLUR_STEPS)
    return float(min(cycles_px * min(grid.camera_px_per_degree), grid.pixels_per_degree / 2))


def on_sharpness(grid: Grid, blur: Array) -> list[str]:
    finest_cpd, height_px = resolved_cpd(grid, blur), grid.screen.size_px[1]
    cost = f", so patterns finer than {finest_cpd:.0f} cycles a degree read too low or are missed"
    if finest_cpd >= WANTED_CPD:
        return []
    found = []
    if height_px < _FEWEST_ROWS:
        found.append(
            f"The screen is only {height_px:.0f} pixels high{cost}. Move the camera closer or "
            "raise its resolution, to 480 pixels or more."
        )
    if not found or blur_sigma_px(blur) > 1.5:
        found.append(
            f"The picture is blurred by {blur_sigma_px(blur):.1f} pixels{cost}. Focus the camera."
        )
    return found


def clipped(codes: Array, cd_m2: Array) -> Array:
    """The share of each pixel's luminance that lies in channels at full scale."""
    light = cd_m2 * bars.LUMINANCE_WEIGHTS
    return (light * (codes[..., ::-1] >= 253)).sum(axis=2) / (light.sum(axis=2) + 1e-6)


def on_exposure(codes: Array, clipped_shares: Array, *, shows_bars: bool) -> list[str]:
    if np.percentile(codes.max(axis=2), 96) < 100:
        return ["The picture is underexposed, which raises the floor. Lengthen the exposure."]
    if clipped_shares.mean() < 0.03:
        return []
    what = f"{clipped_shares.mean():.0%} of the picture is"
    if shows_bars:
        parts = zip(bars.NAMES, np.array_split(clipped_shares, 8, axis=1), strict=True)
        names = [name for name, part in parts if part.mean() > 0.2]
        if names:
            what = f"The {', '.join(names)} bar{'s are' if len(names) > 1 else ' is'}"
    return [
        f"{what} overexposed, and no pattern can be seen there. Shorten the exposure until white "
        "reads about 230."
    ]


def shows_bands(codes: Array) -> bool:
    """A ripple down all the bright bars of one frame. Glare and shading are smoother, or local."""
    middles = (np.arange(5) + 0.5) * codes.shape[1] / 8
    strips = [codes[:, round(x) - 2 : round(x) + 3].max(axis=2).mean(axis=1) for x in middles]
    profile = ndimage.uniform_filter1d(np.median(np.log(np.array(strips) + 14), axis=0), 9)
    profile = profile[len(profile) // 10 : -len(profile) // 10]
    places = np.linspace(-1, 1, len(profile))
    return bool((profile - np.polyval(np.polyfit(places, profile, 2), places)).std() > 0.012)
