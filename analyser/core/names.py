"""Makes the choices that people type comparable, whatever their case and spacing."""


def as_name(typed: str) -> str:
    """Put a typed choice, such as "TV receiver", into the form "tv-receiver"."""
    words = typed.casefold().replace("μ", "u").replace("_", " ").split()
    return "-".join(words)
