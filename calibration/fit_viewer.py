"""Fits the viewer model to published thresholds, and prints FITTED for its sensitivity.py.

    pip install -e '.[bench]'
    python calibration/fit_viewer.py

It then fits again with each study left out, and reports the error on that study. The model's
energy is quadratic in its gains, so each shape is reduced once to small matrices over a ladder of
spatial frequencies. benchmarks/viewer.py checks the result through `visibility()` itself.
"""

import re

import numpy as np
from scipy import fft, optimize
from thresholds import (
    MODELFEST,
    Array,
    Shape,
    Threshold,
    castlecsf,
    draw,
    flicker,
    modelfest,
    summarise,
)

from analyser.picture.viewer.sensitivity import (
    APERTURES_DEG,
    MEMORY_S,
    RGB_TO_XYZ,
    Channel,
    Sensitivity,
)

KNOTS_CPD = np.concatenate(([0], np.geomspace(0.1, 90, 36)))
# A neutral start, which owes nothing to an earlier fit. The order is that of `build`.
START = np.array(
    [
        *(500, 5, 0.8, 10, 1.2, 2, 0.15),
        *(400, 3, 1, 10, 1.5, 4),
        *(1000, 3, 0.8, 8, 100, 2),
        *(10, 20, 0.3, 0.05),
        *(0.3, 0.5, 0.15, 15),
    ]
)
# No screen is as wide as Kelly's field, or lacks an edge, so its level binds the model less.
ANCHORS = {"kelly1961": 1.5}


def build(values: Array) -> Sensitivity:
    """Make the model from its parameters, in the order of `START`."""
    v = [float(value) for value in values]
    return Sensitivity(
        sustained=Channel(*v[0:5]),
        inhibition_cpd=v[5],
        uninhibited_fraction=v[6],
        transient=Channel(*v[7:12]),
        transient_onset_hz=v[12],
        # Two studies alone have moving colour, so the two channels share a plain form.
        red_green=Channel(*v[13:17], 1.0),
        yellow_violet=Channel(*v[17:19], *v[15:17], 1.0),
        dim_cd_m2=(v[19], v[20], v[20]),
        violet_floor=v[21],
        wide_weight=v[22],
        surround_cpd=v[23],
        surround_residue_fraction=v[24],
        ferry_porter_power=v[25],
        surround_hz=v[26],
    )


def reduce(shape: Shape) -> Array:
    """Energy as `[fixation, aperture, knot, knot]`."""
    pattern, per_degree = draw(shape)
    size = len(pattern)
    cpd = np.hypot(*np.meshgrid(*[np.arange(size) / (2 * size) * per_degree] * 2))
    spectrum = fft.dctn(pattern)
    bands = np.array(
        [fft.idctn(spectrum * np.interp(cpd, KNOTS_CPD, hat)) for hat in np.eye(len(KNOTS_CPD))],
        np.float32,
    ).reshape(len(KNOTS_CPD), -1)
    x, y = np.meshgrid(*[(np.arange(size) - (size - 1) / 2) / per_degree] * 2)
    crest_deg = min(0.25 / max(shape.cpd, 1e-9), shape.size_deg / 2)
    forms = []
    for look_deg in (0.0, crest_deg, max(shape.size_deg - 0.3, 0.0)):
        squared = ((x - look_deg) ** 2 + y**2).ravel()
        apertures = [np.exp(-squared / (2 * sigma**2)) for sigma in APERTURES_DEG]
        forms.append([(bands * each.astype(np.float32)) @ bands.T for each in apertures])
    return np.array(forms, float) / per_degree**2


class Data:
    """The published thresholds, laid out so that any model can be held against them quickly."""

    def __init__(self, thresholds: list[Threshold]) -> None:
        self.studies = np.array([each.study for each in thresholds])
        # Only what moves depends on the luminance in another way than by its contrast.
        keys = [
            (each.shape, each.hz, round(each.background @ RGB_TO_XYZ[1], 1) if each.hz else 1.0)
            for each in thresholds
        ]
        cases = list(dict.fromkeys(keys))
        forms = {shape: reduce(shape) for shape in {case[0] for case in cases}}
        self._forms = np.array([forms[case[0]] for case in cases])
        self._hz, self._cd_m2 = np.array([case[1:] for case in cases]).T[..., None]
        self._case = np.array([cases.index(key) for key in keys])
        self._backgrounds = np.array([each.background for each in thresholds])
        self._changes = np.array([each.change for each in thresholds])

    def errors_db(self, model: Sensitivity) -> Array:
        """What the model reads at each threshold; positive is too sensitive."""
        gains = [model.gain(kind, KNOTS_CPD, self._hz, self._cd_m2) for kind in range(3)]
        gains = np.stack(gains, axis=1)[:, None, None]
        energies = ((gains @ self._forms) * gains).sum(axis=-1)
        energies = energies[:, :, 0] + model.wide_weight * energies[:, :, 1]
        # The largest mean of cos² within the viewer's memory.
        energies *= (1 + np.abs(np.sinc(2 * self._hz * MEMORY_S)))[..., None] / 2
        contrasts = np.einsum("nkc,nc->nk", model.contrasts(self._backgrounds), self._changes)
        return 10 * np.log10(np.einsum("nfk,nk->nf", energies[self._case], contrasts**2).max(1))


def fit(data: Data, left_out: tuple[str, ...] = ()) -> Sensitivity:
    """Fit the model by least squares, to all studies but those that are `left_out`."""
    studies = [study for study in dict.fromkeys(data.studies) if study not in left_out]

    def misses(logs: Array) -> Array:
        errors = data.errors_db(build(np.exp(logs)))
        parts = [2.0 * (logs - np.log(START))]  # holds what the data leave undetermined
        for study in studies:
            own = errors[data.studies == study]
            if study == MODELFEST:  # 16 observers in 10 laboratories: the absolute anchor
                parts.append(4 * own)
            else:  # a large study must not drown the rest, and its gain should be small
                weight = min(1.0, np.sqrt(150 / len(own)))
                parts += [weight * (own - own.mean()), [ANCHORS.get(study, 4) * own.mean()]]
        return np.concatenate(parts)

    return build(np.exp(optimize.least_squares(misses, np.log(START), ftol=1e-4).x))


def rms(values: Array) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    """Print the fitted constants, and the errors with each study in and out of the fit."""
    thresholds = modelfest() + castlecsf() + flicker()
    data = Data(thresholds)
    model = fit(data)
    print("FITTED =", re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.4g}", repr(model)))
    errors = data.errors_db(model)
    unseen, centred = np.zeros_like(errors), np.zeros_like(errors)
    print(f"{'study':20} rows   gain  scatter | left out: gain  scatter")
    for study, (count, gain, scatter) in summarise(thresholds, errors).items():
        own = data.studies == study
        twins = (MODELFEST, "modelfest")  # the collection holds 14 of the 43 again
        unseen[own] = data.errors_db(fit(data, twins if study in twins else (study,)))[own]
        centred[own] = unseen[own] - unseen[own].mean()
        print(
            f"{study:20} {count:4} {gain:+6.1f} {scatter:8.1f} | "
            f"{unseen[own].mean():+14.1f} {unseen[own].std():8.1f}"
        )
    flickering = np.isin(data.studies, [each.study for each in flicker()])
    anchor = data.studies == MODELFEST
    print(f"Left out: ModelFest {rms(unseen[anchor]):.2f} dB RMS with no gain")
    for name, own in (("castleCSF", ~anchor & ~flickering), ("flicker", flickering)):
        print(f"{name} {rms(centred[own]):.2f} dB with gains, {rms(unseen[own]):.2f} dB with none")


if __name__ == "__main__":
    main()
