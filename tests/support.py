"""Signals and short cuts that many tests share."""

import html
import json
import os
import re
import shutil
import string
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from analyser.core.messages import Message, _catalogue
from analyser.core.operator import Operator

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
RATE = 48_000
COMMAND = [sys.executable, "-m", "analyser"]


def tone(dbfs, seconds=1.0, hz=1000.0, rate=RATE, phase=0.3):
    times = np.arange(round(seconds * rate)) / rate
    return 10 ** (dbfs / 20) * np.sin(2 * np.pi * hz * times + phase)


def hiss(dbfs, seconds=1.0, rate=RATE, seed=0):
    """White noise with the power of a sine at this level."""
    noise = np.random.default_rng(seed).standard_normal(round(seconds * rate))
    return 10 ** (dbfs / 20) / np.sqrt(2) * noise


def outside(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data ../shared/data/{name} is absent")
    return path


def need_tool(name):
    if shutil.which(name) is None:
        give_up = pytest.fail if os.environ.get("ANALYSER_REQUIRE_TOOLS") else pytest.skip
        give_up(f"{name} is not installed")


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def has_message(found, *codes, **values):
    """Whether a message, an error or a list of them holds a message with one of these codes.

    It may be nested in another message. Each value must be its own, or that of one around it.
    """
    assert all(_template(code) for code in codes)
    return any(
        code in codes and all(name in known and known[name] == values[name] for name in values)
        for code, known in _messages_in(found, {})
    )


@contextmanager
def raises(error_class, *codes, **values):
    """Like `pytest.raises`, for an error that must satisfy `has_message`."""
    with pytest.raises(error_class) as caught:
        yield caught
    assert has_message(caught.value, *codes, **values), list(_messages_in(caught.value, {}))


def shows(output, *codes, **values):
    """Whether plain output holds the whole English sentence of one of these codes.

    The output is a terminal's text, HTML, or a string or list of strings from parsed JSON. A field
    of the sentence matches any text, unless its value is given.
    """
    text = output if isinstance(output, str) else " ".join(output)
    text = " ".join(html.unescape(text).split())
    return any(re.search(_sentence_pattern(code, values), text) for code in codes)


def _template(code):
    """The English of a code. An unknown code raises, so that `assert not` cannot pass by a typo."""
    return _catalogue("en").by_code[code]


def _messages_in(found, outer_values):
    """Yield the code of each message, with its values and those of the messages around it."""
    if isinstance(found, BaseException):
        found = found.args
    if isinstance(found, Message):
        values = outer_values | found.values
        yield found.code, values
        yield from _messages_in(list(found.values.values()), values)
    elif isinstance(found, list | tuple):
        for item in found:
            yield from _messages_in(item, outer_values)


def _sentence_pattern(code, values):
    parts = list(string.Formatter().parse(" ".join(_template(code).split())))
    assert values.keys() <= {name for _, name, _, _ in parts}
    pattern = ""
    for literal, name, format_spec, _ in parts:
        pattern += re.escape(literal)
        if name in values:
            pattern += re.escape(format(values[name], format_spec))
        elif name:
            pattern += ".*?"
    return pattern


def spawn(*arguments, env=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(command, env=env, encoding="utf-8", **pipes | options)


def finish(process, timeout=150):
    try:
        out, err = process.communicate(timeout=timeout)
    finally:
        process.kill()
    assert "Traceback" not in err
    return process.returncode, out, err


class Listener(Operator):
    """Keeps every event, and follows every instruction."""

    def __init__(self):
        self.events, self.prompts = [], []

    def notify(self, event):
        self.events.append(event)

    def ask(self, prompt):
        self.prompts.append(prompt)
        return True

    @property
    def asked(self):
        return [prompt.message for prompt in self.prompts]


def plan_for(folder, resource, url, *, audio=True):
    text = (FIXTURES / "bench.toml").read_text(encoding="utf-8")
    text = text.replace("TCPIP::127.0.0.1::5025::SOCKET", resource)
    text = text.replace("http://127.0.0.1:8080/stream.mjpg", url)
    if not audio:
        text = text[: text.index("[audio]")] + text[text.index("[picture]") :]
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return folder / "plan.toml"


def english_in(text):
    """Two words in a row, outside a command."""
    text = re.sub(r"`.*?`|<.*?>|analyser.*|Sample 1|Simulated.*?set", "", text)
    return re.findall(r"(?<![-\w.])[A-Za-z][a-z]+ [a-z]{2,}\b(?![-_.])", text)
