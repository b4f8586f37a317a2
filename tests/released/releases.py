"""The folders that releases wrote, and how a later answer is held to theirs."""

from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/commands.json"))


def lacking(now, then, where=""):
    """The places at which `now` does not give what `then` gave. Keys may be added."""
    if isinstance(then, dict) and isinstance(now, dict):
        gone = [f"{where}.{key}" for key in then if key not in now]
        kept = (lacking(now[key], then[key], f"{where}.{key}") for key in then if key in now)
        return gone + [place for places in kept for place in places]
    if isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        return lacking(dict(enumerate(now)), dict(enumerate(then)), where)
    return [] if now == then else [where]
