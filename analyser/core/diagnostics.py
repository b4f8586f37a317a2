"""Sorts the messages about a measurement by kind, which decides the verdict and reservations."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from analyser.core.messages import Label, Message, Say
from analyser.core.verdict import Verdict


class DiagnosticKind(Enum):
    """What a diagnostic means for the verdict."""

    BENCH_FAULT = auto()
    """The EUT could not be judged, so there is no pass."""
    EXPLANATION = auto()
    """The diagnostic says what an impairment was."""
    RESERVATION = auto()
    """The diagnostic is shown with the verdict, and says what the verdict does not cover."""
    DEVIATION = auto()
    """The diagnostic says where the method departs from the standard's. A report lists it."""
    ADVICE = auto()
    """The diagnostic changes no verdict."""


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One message about a measurement, with its code and its kind."""

    code: str
    """Empty for plain text."""
    kind: DiagnosticKind
    message: str


_EXPLANATION_CODES = {
    "sound.band-fails-with-rf",
    "sound.centre-moved",
    "run.fault-follows-rf",
    "pilot.broken",
    "picture.region-failed",
    "host.shared",
    "host.after-step",
}
_DEVIATION_CODES = {"pilot.deviation"}
_ADVICE_CODES = {
    "host.forgotten",
    "host.frames-dropped",
    "pilot.gain-corrected",
    "sound.band-fails-on-beat",
    "sound.band-fails-on-noise",
    "sound.band-is-the-rooms",
    "sound.band-is-the-sets",
    "sound.hum-removed",
    "sound.may-be-hum",
    "sound.own-noise-applied",
    "sound.room-sound-set-aside",
    "sound.tone-on-other-channel",
}
_RESERVATION_LABELS = {
    "scope.partial": Label("partial test"),
    "scope.coarse": Label("coarse steps"),
    "scope.unmarked": Label("no disturbance marked"),
    "scope.low-level": Label("low level"),
    "scope.short-dwell": Label("short dwell"),
    "scope.eased": Label("eased criterion"),
    "sound.misses-beats": Label("eased criterion"),
    "scope.masked": Label("picture partly masked"),
    "continuity.not-ratio": Label("S/I not measured"),
    "sound.not-judged": Label("sound not judged"),
    "picture.not-judged": Label("picture not judged"),
    "picture.dark-room": Label("brightness and tint not judged"),
    "picture.colour-unseen": Label("colour not judged"),
    "picture.snow-unseen": Label("faint snow not judged"),
    "picture.spot-unseen": Label("faint spots not judged"),
    "picture.small-pattern-unseen": Label("some faint patterns not judged"),
    "picture.moire": Label("some faint patterns not judged"),
    "picture.scan-bands": Label("some faint patterns not judged"),
    "picture.partly-moving": Label("moving picture judged for damage only"),
    "picture.scene-only": Label("only freezes, blank screens and loss of colour judged"),
    "picture.freeze-unseen": Label("brief freezes not judged"),
    "proof.level-not-measured": Label("level not measured"),
    "instrument.unread": Label("instrument not fully checked"),
    "coupling.not-linear": Label("amplifier not linear"),
    "proof.not-alive": Label("set not shown to be playing"),
    "proof.freezes-unseen": Label("freezes not judged"),
    "proof.no-clicks": Label("clicks not judged"),
    "host.applied": Label("disturbance applied by another program"),
    "run.simulated": Label("simulated bench"),
    "run.is-pickup": Label("pick-up run"),
    "table.lines-unused": Label("part of the table not used"),
    "dossier.not-done": Label("tests not done"),
    "dossier.no-ports": Label("ports not listed"),
    "dossier.unnamed": Label("sample not named"),
    "dossier.climate": Label("humidity not possible"),
    "dossier.calibration": Label("equipment out of calibration"),
    "dossier.deviations": Label("deviations from the method"),
    "dossier.names": Label("samples named differently"),
}
"""The reservations, by how their codes begin, each with a few words for where space is short."""


def without_plan(message: str) -> str:
    """Word a diagnostic on what a plan lacks for a reader who has no plan. Any other stays."""
    match _code_of(message):
        case "sound.not-judged":
            return Message("sound.not-judged-no-plan")
        case "picture.not-judged":
            return Message("picture.not-judged-no-plan")
    return message


def _code_of(message: str) -> str:
    return message.code if isinstance(message, Message) else ""


def _reservation_label(code: str) -> str | None:
    """The short label of the reservation with this code, or None if it is not a reservation."""
    for prefix, label in _RESERVATION_LABELS.items():
        if code.startswith(prefix):
            return label
    return None


def _kind_of(code: str) -> DiagnosticKind:
    if _reservation_label(code):
        return DiagnosticKind.RESERVATION
    if code in _EXPLANATION_CODES:
        return DiagnosticKind.EXPLANATION
    if code in _DEVIATION_CODES:
        return DiagnosticKind.DEVIATION
    if code in _ADVICE_CODES:
        return DiagnosticKind.ADVICE
    return DiagnosticKind.BENCH_FAULT


def diagnose(problems: Iterable[str]) -> Iterator[Diagnostic]:
    """Give each message its kind. One that is not known is a bench fault, which is safe.

    Joined messages are taken apart. A message about one channel has the kind of the one inside it.
    """
    for message in problems:
        if not isinstance(message, Message):
            yield Diagnostic("", DiagnosticKind.BENCH_FAULT, message)
        elif message.code == "joined":
            yield from diagnose(message.values["parts"])
        elif message.code == "sound.on-channel":
            for inner in diagnose([message.values["problem"]]):
                yield Diagnostic(inner.code, inner.kind, message)
        else:
            yield Diagnostic(message.code, _kind_of(message.code), message)


def of_kind(kind: DiagnosticKind, problems: Iterable[str]) -> list[str]:
    """Select the messages of one kind."""
    return [each.message for each in diagnose(problems) if each.kind is kind]


def verdict_from(problems: Iterable[str]) -> Verdict:
    """The verdict on an EUT that was not impaired: a pass needs a bench with no fault."""
    return Verdict.INVALID if of_kind(DiagnosticKind.BENCH_FAULT, problems) else Verdict.PASS


def reservations_in(problems: Iterable[str]) -> list[str]:
    """Select the messages that say what the verdict does not cover."""
    return of_kind(DiagnosticKind.RESERVATION, problems)


def reservation_labels(reservations: Iterable[str]) -> list[str]:
    """The short labels of these reservations, such as "short dwell", without repeats."""
    labels = [_reservation_label(_code_of(message)) for message in reservations]
    return list(dict.fromkeys(label for label in labels if label))


def reservation_summary(reservations: Sequence[str], say: Say) -> str:
    """The short labels of these reservations, translated and joined by commas."""
    return say(", ").join(map(say, reservation_labels(reservations)))


def headline(verdict: str, reservations: Sequence[str], say: Say) -> str:
    """The verdict with its reservations, translated: for example "PASS (short dwell)"."""
    if not reservations:
        return say(verdict).upper()
    return say("{} ({})").format(say(verdict).upper(), reservation_summary(reservations, say))
