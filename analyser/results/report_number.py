"""The number of a report that the laboratory has not numbered."""

import hashlib


def number_from(day: str, *facts: object) -> str:
    """For a report that has been given none. The same results get the same number."""
    mark = hashlib.sha256(ascii(facts).encode()).hexdigest()[:6].upper()
    return f"{day[:10].replace('-', '')}-{mark}"
