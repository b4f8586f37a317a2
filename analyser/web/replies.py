"""Makes data ready to be sent to the page as JSON."""

from typing import Any

from analyser.core.messages import translate_within
from analyser.core.strict_json import with_finite_floats


def json_reply(data: Any, language: str) -> Any:
    """Translate each message in the data, and replace each number that is not finite by None."""
    return with_finite_floats(translate_within(data, language))
