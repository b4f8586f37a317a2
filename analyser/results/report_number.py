"""The number of a report that the laboratory has not numbered."""

import hashlib

_HASH_DIGITS = 6
"""A report's number ends with this many digits of the hash."""


def number_from(day: str, *facts: object) -> str:
    """Make a report number such as "20260331-4F2A9C", from an ISO date and a hash of `facts`.

    The same results always get the same number.
    """
    digest = hashlib.sha256(ascii(facts).encode()).hexdigest()
    date_digits = day[:10].replace("-", "")
    return f"{date_digits}-{digest[:_HASH_DIGITS].upper()}"
