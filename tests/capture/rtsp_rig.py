"""An RTSP server on loopback, whose frames carry their number, behind a relay that can pause."""

import json
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress

import numpy as np

RATE_HZ = 25
CYCLE, LOST = 50, range(30, 35)
"""Of each cycle of frames, these never leave the camera."""
PASSWORD = "s3cret"
_BITS, _CELL_PX = 16, 16
H264 = ("libx264", "-preset", "ultrafast", "-tune", "zerolatency")


def picture_of(number):
    bits = (number >> np.arange(_BITS)) & 1
    return np.kron(bits * 255, np.ones((4 * _CELL_PX, _CELL_PX))).astype(np.uint8)


def number_of(pixels):
    cells = pixels[2 * _CELL_PX, _CELL_PX // 2 :: _CELL_PX, 1].astype(int)
    assert (abs(cells - 128) > 90).all(), f"a grey or broken frame: {cells}"
    return int((cells > 128) @ (1 << np.arange(_BITS)))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


class Server:
    def __init__(self, folder):
        self.port, self._folder, self._running = free_port(), folder, ExitStack()

    def start(self, codec=H264, key_every=10):
        """Frame `n` is taken at `began_s + n / RATE_HZ`."""
        user = {"user": "lab", "pass": PASSWORD}
        user["permissions"] = [{"action": "publish"}, {"action": "read"}]
        settings = dict.fromkeys(("rtmp", "hls", "webrtc", "srt", "api", "playback"), False)
        settings |= {"rtspAddress": f"127.0.0.1:{self.port}", "rtspTransports": ["tcp"]}
        settings |= {"authInternalUsers": [user], "paths": {"tv": {}}}
        config, log = self._folder / "mediamtx.yml", self._folder / "mediamtx.log"
        config.write_text(json.dumps(settings), encoding="utf-8")
        with log.open("wb") as file:
            self._spawn(["mediamtx", config], stdout=file, cwd=self._folder)
        _until(lambda: b"[RTSP]" in log.read_bytes())
        keep = f"select='not(between(mod(n,{CYCLE}),{LOST[0]},{LOST[-1]}))'"
        size = f"{_BITS * _CELL_PX}x{4 * _CELL_PX}"
        command = ["ffmpeg", "-v", "quiet", "-probesize", "32", "-f", "rawvideo", "-s", size]
        command += ["-pix_fmt", "gray", "-r", str(RATE_HZ), "-i", "-", "-vf", keep]
        command += ["-vsync", "passthrough", "-pix_fmt", "yuv420p", "-threads", "1"]
        command += ["-g", str(key_every), "-c:v", *codec, "-f", "rtsp", "-rtsp_transport", "tcp"]
        encoder = self._spawn([*command, url_of(self.port)], stdin=subprocess.PIPE, bufsize=0)
        self.began_s = time.perf_counter()
        threading.Thread(target=_film, args=(encoder.stdin, self.began_s), daemon=True).start()
        _until(lambda: b"is publishing" in log.read_bytes())

    def _spawn(self, command, **options):
        process = self._running.enter_context(subprocess.Popen(command, **options))
        self._running.callback(process.kill)
        return process

    def close(self):
        self._running.close()


def url_of(port):
    return f"rtsp://lab:{PASSWORD}@127.0.0.1:{port}/tv"


def _film(pipe, began_s):
    with suppress(OSError, ValueError):
        for number in range(300 * RATE_HZ):
            time.sleep(max(began_s + number / RATE_HZ - time.perf_counter(), 0))
            pipe.write(picture_of(number).tobytes())


class Relay:
    """Holds everything back while `flowing` is clear."""

    def __init__(self, server_port):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = url_of(self._listener.getsockname()[1])
        self.flowing = threading.Event()
        self.flowing.set()
        threading.Thread(target=self._accept, args=(server_port,), daemon=True).start()

    def _accept(self, server_port):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                try:
                    far = socket.create_connection(("127.0.0.1", server_port))
                except OSError:
                    near.close()
                    continue
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, target):
        with source, suppress(OSError):
            while data := source.recv(65_536):
                self.flowing.wait()
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.flowing.set()
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
