"""Each way in which a host may talk must give the steps that it made."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analyser.run.host.steps import Steps

WAIT_S = 0.2


def steps_from(script):
    """Words are F1 for a frequency, L1 for a level, I, ?, [ and ], and numbers for seconds."""
    steps, now_s = Steps(0.0), 0.0
    for word in script.split():
        if word[0] in "FL":
            (steps.give_frequency if word[0] == "F" else steps.give_level)(int(word[1:]), now_s)
        elif word == "?":
            steps.ask(now_s, WAIT_S)
            now_s += WAIT_S
        elif word in "I[]":
            {"I": steps.initiate, "[": steps.start_dwell, "]": steps.end_dwell}[word](now_s)
        else:
            now_s += float(word)
    steps.finish(now_s)
    return steps.open


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("F1 1 ? F2 1 ?", [(1, None, 0, 1), (2, None, 1.2, 2.2)]),
        ("1 F1 ? 1 F2 ?", [(1, None, 0, 1), (2, None, 1.2, 2.2)]),
        ("1 ? 1 ?", [(None, None, 0, 1), (None, None, 1.2, 2.2)]),
        ("F1 1 F2 1", [(1, None, 0, 1), (2, None, 1, 2)]),
        ("F1 1 ? 1 ? F2 1 ?", [(1, None, 0, 2.2), (2, None, 2.4, 3.4)]),
        ("F1 1 I 1 ? I F2 1 ?", [(1, None, 1, 2), (2, None, 2.2, 3.2)]),
        ("F1 1 I ? 3", [(1, None, 0, 1)]),
        ("L3 9 F1 1 ? F2 1 ?", [(1, 3, 0, 10), (2, 3, 10.2, 11.2)]),
        ("L3 F1 1 ? L4 F2 1 ?", [(1, 3, 0, 1), (2, 4, 1.2, 2.2)]),
        ("F1 L3 1 ? L4 1 ?", [(1, 3, 0, 1), (1, 4, 1.2, 2.2)]),
        ("L3 1 ? 1 ?", [(None, 3, 0, 1), (None, 3, 1.2, 2.2)]),
        ("9 F1 1 [ 1 ] F2 [ 1 ] 9", [(1, None, 9, 11), (2, None, 11, 12)]),
        ("[ 1 ? 1 ? ] [ 1 ]", [(None, None, 0, 2.4), (None, None, 2.4, 3.4)]),
        ("F1 [ 1 ] [ 1 ]", [(1, None, 0, 1), (1, None, 1, 2)]),
        ("5 I 5 L3 5", []),
    ],
)
def test_the_steps_have_their_labels_and_their_times(script, expected):
    found = [(e.frequency_hz, e.level, e.from_s, e.until_s) for e in steps_from(script)]
    assert found == [pytest.approx(each) for each in expected]


@pytest.mark.parametrize(
    ("script", "may_have_gone_on"),
    [("F1 1 ? F2", False), ("F1 1 ? 1 F2", True), ("1 F1 ? 1 F2", False), ("F1 1 ? ] 1 F2", False)],
)
def test_a_dwell_may_outlast_its_query_unless_the_host_shows_otherwise(script, may_have_gone_on):
    assert steps_from(script)[0].may_have_gone_on == may_have_gone_on


@settings(derandomize=True, max_examples=300)
@given(
    st.lists(
        st.sampled_from(["F1", "F2", "F3", "L1", "L2", "I", "?", "[", "]", "0.05", "1", "9"]),
        max_size=25,
    )
)
def test_whatever_is_said_the_steps_are_in_order_and_each_query_is_in_one(words):
    steps = steps_from(" ".join(words))
    assert [each.number for each in steps] == list(range(len(steps)))
    assert all(each.from_s <= each.until_s <= each.left_s for each in steps)
    assert [each.until_s for each in steps] == sorted(each.until_s for each in steps)
    assert any(each.asked_s is not None for each in steps) == ("?" in words)
