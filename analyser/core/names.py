"""Choices as people type them."""


def as_name(typed: str) -> str:
    """A choice as people type it, such as "TV receiver", in the form tv-receiver."""
    return "-".join(typed.casefold().replace("μ", "u").replace("_", " ").split())
