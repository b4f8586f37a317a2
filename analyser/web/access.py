"""Decides which requests the page's server answers.

Listening on loopback is not enough. Any page on the web can send requests to loopback, and can
point its own host name at it.
"""

import secrets
from urllib.parse import urlsplit

from fastapi import Request

from analyser.core.messages import Label

TOKEN_COOKIE = "analyser"
"""Keeps the token after the first request, which has it in its URL."""
SECURITY_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
}
"""Sent with the reply to every request that is let through."""

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")
_MAX_BODY_BYTES = 4096
"""Most requests carry only a few values."""
_MAX_BODY_BYTES_BY_ROUTE = {"/form": 200_000, "/reports": 50_000, "/upload": 30_000_000}
"""These carry a whole form, a list of files, and a photo or a table."""


def reason_to_refuse(request: Request, server_host: str, token: str | None) -> str | None:
    """Return why this request is refused, or None if it may be answered.

    A server with no token is on loopback, and answers only to its own names.
    """
    if token is None and _host_name(request) not in (*_LOOPBACK_NAMES, server_host):
        return Label("This page answers only to its own address.")
    if _is_from_other_site(request):
        return Label("Requests from other sites are refused.")
    if token is not None and not _has_token(request, token):
        return Label("Open the address that analyser printed, with its token.")
    if _may_be_too_long(request):
        return Label("The request is too long.")
    return None


def _host_name(request: Request) -> str | None:
    """Return the Host header without its port, or None if it is malformed."""
    host = request.headers.get("host", "")
    try:
        return urlsplit(f"//{host}").hostname
    except ValueError:
        return None


def _is_from_other_site(request: Request) -> bool:
    """Whether another site made the browser send this. A link to the front page is allowed."""
    if request.headers.get("sec-fetch-site") == "cross-site" and request.url.path != "/":
        return True
    host = request.headers.get("host", "")
    return request.headers.get("origin") not in (None, f"http://{host}")


def _has_token(request: Request, token: str) -> bool:
    """Whether the token is in the URL or, if the URL has none, in the cookie."""
    given = request.query_params.get("token") or request.cookies.get(TOKEN_COOKIE, "")
    return secrets.compare_digest(given.encode(), token.encode())


def _may_be_too_long(request: Request) -> bool:
    """Whether the body is longer than its route allows, or does not state its length."""
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers or not length.isdigit():
        return True
    return int(length) > _MAX_BODY_BYTES_BY_ROUTE.get(request.url.path, _MAX_BODY_BYTES)
