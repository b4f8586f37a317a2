"""The formats of a document. Each one's library is loaded only when it is asked for."""

from importlib import import_module
from pathlib import Path

from analyser.report.content import Document

_WRITERS = {"html": "html", "docx": "word", "pdf": "pdf", "xlsx": "workbook"}
DOCUMENTS = tuple(_WRITERS)


def format_of(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    return "html" if suffix == "htm" else suffix


def rendered(document: Document, form: str) -> bytes:
    """In HTML, if `form` is none of the `DOCUMENTS`."""
    form = form if form in _WRITERS else "html"
    writer = getattr(import_module(f"analyser.report.writers.{_WRITERS[form]}"), f"as_{form}")
    return bytes(writer(document))
