"""Writes a document as one self-contained page that prints on A4."""

import base64
import re

import jinja2

from analyser.report import content
from analyser.report.content import Document, Picture

_PNG_SIGNATURE = b"\x89PNG"


def as_html(document: Document) -> bytes:
    """Return a document as an HTML file, with its pictures inside it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analyser.report.writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "url": data_url,
        "css": _escape_for_css,
        "status": content.status_of,
        "kind": lambda block: type(block).__name__,
    }
    page = environment.get_template("document.html").render(
        document=document,
        colours=content.STATUS_COLOURS,
        max_logo_size_mm=content.MAX_LOGO_SIZE_MM,
        # Text and the names of CSS counters, by turns.
        page_label_parts=re.split("[{}]", document.page_label),
    )
    return content.printable(page).encode("utf-8")


def data_url(picture: Picture) -> str:
    """Return a URL that holds the picture itself."""
    image_format = "png" if picture.content.startswith(_PNG_SIGNATURE) else "jpeg"
    return f"data:image/{image_format};base64,{base64.b64encode(picture.content).decode('ascii')}"


def _escape_for_css(text: str) -> str:
    return re.sub(r"[^\w .-]", lambda match: f"\\{ord(match[0]):06x} ", text)
