import ast
import copy
import json
import pickle
import re
import string
from pathlib import Path

import numpy as np
import pytest
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st

from analyser.core.errors import InputError
from analyser.core.messages import CATALOGUES, Label, Message, decode, encode, joined, translate
from tests.support import ROOT


def entries(name):
    with (CATALOGUES / name).open("rb") as file:
        return [entry for entry in read_po(file, abort_invalid=True) if entry.id]


def fields_of(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name}


ENGLISH = {entry.context: entry.id for entry in entries("messages.pot") if entry.context}
LABELS = {entry.id for entry in entries("messages.pot") if not entry.context}
NODES = [
    node
    for path in (ROOT / "analyser").rglob("*.py")
    if path.name != "messages.py"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]
CALLS = [(ast.unparse(node.func), node) for node in NODES if isinstance(node, ast.Call)]


def texts(node):
    return [n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and type(n.value) is str]


def test_every_message_has_its_sentence_and_gives_just_its_values():
    calls = [call for name, call in CALLS if re.fullmatch(r"Message|_?[A-Z]\w+\.of", name)]
    codes = [(code, call) for call in calls for code in texts(call.args[0])]
    assert len(codes) > 400
    for code, call in codes:
        given = {keyword.arg for keyword in call.keywords}
        assert given == fields_of(ENGLISH[code]) or (None in given and code in ENGLISH), code


def test_no_sentence_is_left_over_and_no_label_is_missing():
    written = {node.value for node in NODES if isinstance(node, ast.Constant)}
    assert ENGLISH.keys() - written == set()
    labels = [call.args[0] for name, call in CALLS if name in ("Label", "say") and call.args]
    assert {each.value for each in labels if isinstance(each, ast.Constant)} - LABELS == set()


def test_no_error_is_raised_with_a_sentence_that_cannot_be_translated():
    errors = [
        c for name, c in CALLS if re.fullmatch(r"(Input|Bench|Setting|Value)Error|Lost", name)
    ]
    assert [
        ast.unparse(c) for c in errors if isinstance(c.args[0], ast.Constant | ast.JoinedStr)
    ] == []


def test_each_translation_is_of_todays_sentence_and_has_its_fields():
    for entry in entries("zh.po"):
        assert entry.id == ENGLISH[entry.context] if entry.context else entry.id in LABELS, entry.id
        assert fields_of(entry.string) == fields_of(entry.id), entry.id
        assert entry.string.count("{}") == entry.id.count("{}"), entry.id


def test_a_message_is_english_text_until_it_is_shown():
    message = Message("signal.fm", khz=np.float32(22.5))
    assert message == json.loads(json.dumps(message)) == "FM at 1 kHz with 22.5 kHz deviation"
    for same in (message, copy.deepcopy(message), pickle.loads(pickle.dumps(message))):
        assert translate(same, "zh") == "1 kHz 调频，频偏 22.5 kHz"


def test_labels_are_translated_and_the_users_words_are_not():
    assert translate(joined([Label("Camera"), "Camera"], ": "), "zh") == "摄像头: Camera"


@given(st.text())
def test_any_text_of_the_users_comes_back_from_storage_as_it_was(text):
    message = Message("run.retrying-input", reason=Message("source.gone", name=text))
    (back,) = json.loads(json.dumps(encode([message])), object_hook=decode)
    assert (back, back.code, back.values["reason"].values) == (
        message,
        message.code,
        {"name": text},
    )
    assert text in back


@pytest.mark.parametrize("code", ["no.longer-known", "signal.fm"])
def test_a_stored_message_that_no_longer_fits_is_shown_as_it_was_written(code):
    assert decode({"message": code, "values": {"old": 1}, "text": "As written."}) == "As written."


def test_an_error_keeps_its_code_and_takes_plain_text_too():
    error = pickle.loads(pickle.dumps(InputError.of("source.no-file", source=Path("a.wav"))))
    assert (error.message.code, error.message.values) == ("source.no-file", {"source": "a.wav"})
    assert str(error) == 'There is no file "a.wav". Check the path.'
    assert InputError("Mine.").message == "Mine."
