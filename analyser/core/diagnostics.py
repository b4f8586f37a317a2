"""What kind of thing each message says, and the verdict and reservations that follow."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from analyser.core.messages import Label, Message, Say
from analyser.core.verdict import Verdict


class Kind(Enum):
    BENCH_FAULT = auto()
    """The EUT could not be judged, so there is no pass."""
    EXPLANATION = auto()
    """It says what an impairment was."""
    RESERVATION = auto()
    """It stands beside the verdict, and says what that does not cover."""
    ADVICE = auto()
    """It changes nothing."""


@dataclass(frozen=True, slots=True)
class Diagnostic:
    code: str
    kind: Kind
    message: str


_EXPLANATIONS = {"sound.band-fails-with-rf", "sound.centre-moved", "run.fault-follows-rf"}
_ADVICE = {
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
# The reservations, by how their codes begin, each with a few words for where space is short.
_BRIEFS = {
    "scope.partial": Label("partial test"),
    "scope.coarse": Label("coarse steps"),
    "scope.short-dwell": Label("short dwell"),
    "scope.eased": Label("eased criterion"),
    "sound.misses-beats": Label("eased criterion"),
    "scope.masked": Label("picture partly masked"),
    "continuity.not-ratio": Label("S/I not measured"),
    "sound.not-judged": Label("sound not judged"),
    "picture.not-judged": Label("picture not judged"),
    "proof.level-not-measured": Label("level not measured"),
    "proof.not-alive": Label("set not shown to be playing"),
    "proof.freezes-unseen": Label("freezes not judged"),
    "proof.no-clicks": Label("clicks not judged"),
    "run.simulated": Label("simulated bench"),
    "run.is-pickup": Label("pick-up run"),
    "table.lines-unused": Label("part of the table not used"),
    "dossier.not-done": Label("tests not done"),
    "dossier.calibration": Label("equipment out of calibration"),
    "dossier.deviations": Label("deviations from the method"),
    "dossier.names": Label("samples named differently"),
}


def _brief(message: str) -> str | None:
    code = message.code if isinstance(message, Message) else ""
    return next((brief for start, brief in _BRIEFS.items() if code.startswith(start)), None)


def diagnose(problems: Iterable[str]) -> Iterator[Diagnostic]:
    """Give each message its kind. One that is not known is a bench fault, which is safe."""
    for message in problems:
        code = message.code if isinstance(message, Message) else ""
        if isinstance(message, Message) and code == "joined":
            yield from diagnose(message.values["parts"])
        elif isinstance(message, Message) and code == "sound.on-channel":
            for inner in diagnose([message.values["problem"]]):
                yield Diagnostic(inner.code, inner.kind, message)
        elif _brief(message):
            yield Diagnostic(code, Kind.RESERVATION, message)
        elif code in _EXPLANATIONS:
            yield Diagnostic(code, Kind.EXPLANATION, message)
        elif code in _ADVICE:
            yield Diagnostic(code, Kind.ADVICE, message)
        else:
            yield Diagnostic(code, Kind.BENCH_FAULT, message)


def of_kind(kind: Kind, problems: Iterable[str]) -> list[str]:
    return [each.message for each in diagnose(problems) if each.kind is kind]


def verdict_from(problems: Iterable[str]) -> Verdict:
    """The verdict on an EUT that was not impaired: a pass needs a bench with no fault."""
    return Verdict.INVALID if of_kind(Kind.BENCH_FAULT, problems) else Verdict.PASS


def reservations_in(problems: Iterable[str]) -> list[str]:
    return of_kind(Kind.RESERVATION, problems)


def in_brief(reservations: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(_brief, reservations))))


def briefly(reservations: Sequence[str], say: Say) -> str:
    return say(", ").join(map(say, in_brief(reservations)))


def headline(verdict: str, reservations: Sequence[str], say: Say) -> str:
    if not reservations:
        return say(verdict).upper()
    return say("{} ({})").format(say(verdict).upper(), briefly(reservations, say))
