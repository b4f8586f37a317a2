"""A document as one self-contained page that prints on A4."""

import base64
import re

import jinja2

from analyser.report import content
from analyser.report.content import Document, Picture


def data_url(picture: Picture) -> str:
    kind = "png" if picture.content.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(picture.content).decode('ascii')}"


def _css_text(text: str) -> str:
    return re.sub(r"[^\w .-]", lambda found: f"\\{ord(found[0]):06x} ", text)


def as_html(document: Document) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analyser.report.writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"url": data_url, "css": _css_text, "tone": content.tone_of}
    environment.filters["kind"] = lambda block: type(block).__name__
    page = environment.get_template("document.html").render(
        document=document, colours=content.COLOURS, page_of=re.split("[{}]", document.page_of)
    )
    return content.printable(page).encode("utf-8")
