"""Repairs the usual slips in typed TOML, such as a Chinese keyboard's punctuation."""

import re
import unicodedata

_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_VALUE_REPAIRS = (
    # A decimal comma. Before just three digits it could be a thousands mark, and is left.
    (r"^(\s*\w+\s*=\s*-?\d+),(\d{1,2}|\d{4,})(?=\s*(#|$))", r"\1.\2"),
    # A date without quotes.
    (r"^(\s*\w+\s*=\s*)(\d{4}[-/.年]\d\d?[-/.月]\d\d?日?)(?=\s*(#|$))", r'\1"\2"'),
    (r"^(\s*\w+\s*=\s*)(True|TRUE)\b", r"\1true"),
    (r"^(\s*\w+\s*=\s*)(False|FALSE)\b", r"\1false"),
)
_JOINED_HEADER = re.compile(r"^([ \t]*\w+[ \t]*=.*[^\s#=])(\[\[\w+\]\])(?=\r?$)", re.MULTILINE)
_TOKENS = re.compile(
    # Text in straight quotes, or a comment
    r"""("{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[#＃][^\n]*)"""
    # Text in a Chinese keyboard's double quotes
    r"""|[“”„＂"]([^"\n]*?)[“”＂"](?=\s*(?:[#＃,，、\]】］}｝]|$))"""
    # Text in its single quotes
    r"""|[‘’]([^'\n‘’]*)[‘’]"""
    # Any other character
    r"""|(.)""",
    re.DOTALL | re.MULTILINE,
)
_TO_ASCII_PUNCTUATION = str.maketrans("、。【】−–", ",.[]--")


def separate_headers(text: str) -> str:
    """Put each [[header]] on a line of its own.

    Release 940ab20 could save one at the end of the line before it.
    """
    return _JOINED_HEADER.sub(r"\1\n\2", text)


def repair_typing(text: str) -> str:
    """Repair each slip that can mean nothing else. The user's text and the lines' numbers stay."""
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    text = _TOKENS.sub(_with_ascii_punctuation, text)
    for pattern, replacement in _VALUE_REPAIRS:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    return text


def _with_ascii_punctuation(token: re.Match[str]) -> str:
    """Give one match of `_TOKENS` ASCII punctuation. What is inside a text or a comment is kept."""
    text_or_comment, double_quoted, single_quoted, character = token.groups()
    if text_or_comment is not None:
        return re.sub("^＃", "#", text_or_comment)
    if double_quoted is not None:
        return f'"{double_quoted}"'
    if single_quoted is not None:
        return f"'{single_quoted}'"
    return unicodedata.normalize("NFKC", character).translate(_TO_ASCII_PUNCTUATION)
