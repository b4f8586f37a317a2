"""The page's server, in this process or as the command."""

import http.client
import json
import signal
from contextlib import contextmanager
from urllib.parse import urlsplit

from analyser.core.operator import Operator
from analyser.web.bench_page import controller_page
from tests.support import finish, spawn

NAME = "=1+1 <b>{{x}} 样品"


@contextmanager
def live(folder, *arguments):
    process = spawn("live", *arguments, "--out", folder, "--port", 0, "--json")
    try:
        lines = [process.stdout.readline() for _ in range(3)]
        assert lines[-1], process.stderr.read()
        yield json.loads("".join(lines))["url"]
        process.send_signal(signal.SIGINT)
        assert finish(process)[0] == 0
    finally:
        process.kill()


def desk(folder, plan=None):
    return controller_page(plan, {}, folder, ("127.0.0.1", 0), "en", Operator())


def ask(url, path, body=None, method=None, **headers):
    """The status, and the reply."""
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=60)
    content = body if body is None or isinstance(body, bytes) else json.dumps(body)
    headers = {"Content-Type": "application/json"} | headers
    connection.request(method or ("GET" if body is None else "POST"), path, content, headers)
    reply = connection.getresponse()
    is_json = "json" in reply.headers.get("content-type", "")
    return reply.status, json.loads(reply.read()) if is_json else reply.read()
