"""The statuses with which a command exits."""

from analyser.core.verdict import Verdict

OK = 0
"""A pass, or a command with no verdict that did its job."""
FAIL = 1
"""The verdict is a failure."""
WRONG_CALL = 2
"""A wrong call, or an input that cannot be read."""
INVALID = 3
"""An invalid verdict, or a job that was stopped or broke down."""

BY_VERDICT = {Verdict.PASS: OK, Verdict.FAIL: FAIL, Verdict.INVALID: INVALID}
