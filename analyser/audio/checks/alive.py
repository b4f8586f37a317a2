"""Compares the EUT's own hum and hiss with what was learnt, since a muted EUT has a perfect S/I."""

import math

from analyser.audio.baseline.background import Background
from analyser.audio.baseline.signature import SignatureComparison
from analyser.audio.checks.options import SoundOptions
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import Reference
from analyser.audio.thresholds import ALIVE, CAPTURE
from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db


class HumAndHiss:
    """Follows the EUT's hum and hiss, against the baseline and against those under the reference.

    Either comparison is None where it would tell nothing. A microphone hears the room, which does
    not go with the EUT. A digital output has no sound of its own but what the tone brings.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Reference | None,
        baseline: Readings | None,
        options: SoundOptions,
    ) -> None:
        self._reference = None if options.digital else reference
        self._baseline = baseline
        self.against_baseline = _likeness_to(baseline, rate_hz, options)
        self.against_reference = _likeness_to(self._reference, rate_hz, options)
        self._is_lossy = options.lossy

    @property
    def first_background(self) -> Background | None:
        """All that lay under the reference tone, or else the baseline's sound."""
        if self._reference and self._reference.background:
            return self._reference.background.at_most
        return self._baseline.background if self._baseline else None

    def rise_db(self) -> float:
        """Give how far the gain has risen since the reference, as a recorder's automatic one does.

        Hum and hiss must agree on it. Either alone will do if the baseline shows that RF did not
        bring it, unless a codec may have dropped it from under the tone.
        """
        if not self.against_reference:
            return 0.0
        rises_db = self.against_reference.rises_db
        hum_db, hiss_db = rises_db
        max_db = CAPTURE.max_rise_disagreement_db
        if hum_db is not None and hiss_db is not None and abs(hum_db - hiss_db) <= max_db:
            return min(hum_db, hiss_db)
        if not self.against_baseline or self._is_lossy:
            return 0.0
        pairs = zip(rises_db, self.against_baseline.rises_db, strict=True)
        with_rf_off_db = [
            rise_db - since_db
            for rise_db, since_db in pairs
            if rise_db is not None and since_db is not None
        ]
        return min(with_rf_off_db, default=0.0)

    def add(self, spectra: Array) -> None:
        """Take in the power spectra of the latest sound."""
        for likeness in filter(None, (self.against_baseline, self.against_reference)):
            likeness.add(spectra)

    @property
    def is_unlike_baseline(self) -> bool:
        """Whether the hum or the hiss has at any time been plainly under the baseline's."""
        likeness = self.against_baseline
        return bool(likeness and likeness.deepest_db > ALIVE.fallen_db)

    def lost_floor(self, readings: Readings, hum: float) -> str | None:
        """Say so if the noise floor has all but vanished. `hum` is an amplitude, on the centre."""
        floor_dbfs = readings.quietest_dbfs
        if floor_dbfs is None:
            return None
        if self._baseline and self._baseline.quietest_dbfs is not None:
            return _fall_from_baseline(floor_dbfs, self._baseline.quietest_dbfs, hum)
        is_watched = self.against_reference and self.against_reference.follows_noise
        if self._reference is None or is_watched or readings.tone_hz is not None:
            return None
        fall_db = self._reference.noise_dbfs - floor_dbfs
        if floor_dbfs < ALIVE.open_input_dbfs and fall_db > ALIVE.open_input_fall_db:
            than = Label("under the reference tone")
            return Message("sound.floor-fell", fall_db=fall_db, than=than)
        return None


def _likeness_to(
    learnt: Reference | Readings | None, rate_hz: float, options: SoundOptions
) -> SignatureComparison | None:
    """Start a comparison with the hum and hiss that were learnt.

    None if none were learnt, or if the input is a microphone.
    """
    if learnt is None or learnt.background is None or options.microphone:
        return None
    return SignatureComparison(learnt.background.signature, rate_hz, summed=options.lossy)


def _fall_from_baseline(floor_dbfs: float, baseline_dbfs: float, hum: float) -> str | None:
    """Give a diagnostic if the noise floor has vanished since the baseline, and otherwise None.

    Interference can cancel hum, so the hum is left out of the baseline's floor.
    """
    power = from_db(baseline_dbfs) ** 2
    noise = math.sqrt(max(power - hum**2, ALIVE.min_floor_power_fraction * power))
    fall_db = to_db(noise) - floor_dbfs
    if fall_db > ALIVE.vanished_db:
        return Message("sound.floor-fell", fall_db=fall_db, than=Label("with RF off"))
    return None
