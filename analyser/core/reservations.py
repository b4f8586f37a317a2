"""The messages that stand beside a verdict, each with a few words for where space is short."""

from collections.abc import Iterable, Sequence

from analyser.core.messages import Message, Say, word

# By how the message's code begins.
_BRIEFS = {
    "scope.partial": word("partial test"),
    "scope.coarse": word("coarse steps"),
    "scope.short-dwell": word("short dwell"),
    "scope.eased": word("eased criterion"),
    "sound.misses-beats": word("eased criterion"),
    "scope.masked": word("picture partly masked"),
    "continuity.not-ratio": word("S/I not measured"),
    "sound.not-judged": word("sound not judged"),
    "picture.not-judged": word("picture not judged"),
    "proof.level-not-measured": word("level not measured"),
    "proof.not-alive": word("set not shown to be playing"),
    "proof.freezes-unseen": word("freezes not judged"),
    "proof.no-clicks": word("clicks not judged"),
    "run.simulated": word("simulated bench"),
    "run.is-pickup": word("pick-up run"),
    "table.lines-unused": word("part of the table not used"),
    "dossier.not-done": word("tests not done"),
    "dossier.calibration": word("equipment out of calibration"),
    "dossier.deviations": word("deviations from the method"),
    "dossier.names": word("samples named differently"),
}


def _brief(message: str) -> str | None:
    code = message.code if isinstance(message, Message) else ""
    return next((brief for start, brief in _BRIEFS.items() if code.startswith(start)), None)


def is_reservation(message: str) -> bool:
    return _brief(message) is not None


def in_brief(reservations: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(_brief, reservations))))


def briefly(reservations: Sequence[str], say: Say) -> str:
    return say(", ").join(map(say, in_brief(reservations)))


def headline(verdict: str, reservations: Sequence[str], say: Say) -> str:
    if not reservations:
        return say(verdict).upper()
    return say("{} ({})").format(say(verdict).upper(), briefly(reservations, say))
