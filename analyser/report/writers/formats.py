"""The formats of a document. Each one's library is loaded only when it is asked for."""

from importlib import import_module
from pathlib import Path

from analyser.report.content import Document

_MODULE_BY_FORMAT = {"html": "html", "docx": "word", "pdf": "pdf", "xlsx": "workbook"}
"""Each module is in this folder, and has a function `as_<format>`."""
DOCUMENT_FORMATS = tuple(_MODULE_BY_FORMAT)
"""The formats in which a whole document can be written."""


def format_of(path: Path) -> str:
    """Return the format that a file's suffix names, whether or not it is a known one."""
    suffix = path.suffix.lower().removeprefix(".")
    return "html" if suffix == "htm" else suffix


def render_document(document: Document, form: str) -> bytes:
    """Return a document as a file in the format `form`, or in HTML if that is an unknown one."""
    if form not in DOCUMENT_FORMATS:
        form = "html"
    module = import_module(f"analyser.report.writers.{_MODULE_BY_FORMAT[form]}")
    write = getattr(module, f"as_{form}")
    return bytes(write(document))
