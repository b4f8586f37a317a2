"""Offers any function as an instrument on a loopback socket."""

import socketserver
import threading
from contextlib import contextmanager, suppress


@contextmanager
def served(answer, *, greeting="", prompt="", end="\n", echo=False):
    """Yields the VISA address. `answer` gives a line's reply, or None.

    Only lines that end in the last character of `end` are heard.
    """

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                self.request.sendall((greeting + prompt).encode("latin-1"))
                pending = ""
                while received := self.request.recv(4096):
                    *lines, pending = (pending + received.decode("latin-1")).split(end[-1])
                    for line in map(str.strip, lines):
                        replies = [line] * echo + [answer(line)]
                        text = "".join(each + end for each in replies if each is not None)
                        self.request.sendall((text + prompt).encode("latin-1"))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()
