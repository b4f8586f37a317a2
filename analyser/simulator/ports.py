"""The simulated bench on real ports: SCPI and MJPEG on loopback, and sound to an output."""

import socketserver
import sys
import threading
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler

import cv2
import numpy as np

from analyser.capture.playback import RATE_HZ, Player
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import InputError, cause_of
from analyser.core.signals import Array
from analyser.simulator.amplifier import COUPLER_DB, AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.bench import SimulatedVideo
from analyser.simulator.rf import Cable
from analyser.simulator.scpi import ScpiInstrument
from analyser.simulator.scpi_meter import ScpiMeter
from analyser.simulator.sets import SimulatedSet

_HOST = "127.0.0.1"
_LONGEST_LINE = 4096
FORWARD_LOSS_DB = 35.0
"""The set needs this much more from an amplifier than it would straight from the generator."""


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port
    rehearsal: "Rehearsal"
    instrument: ScpiInstrument | ScpiMeter


class _Commands(socketserver.StreamRequestHandler):
    server: _Server

    def handle(self) -> None:
        with suppress(OSError):
            while (line := self.rfile.readline(_LONGEST_LINE)).endswith(b"\n"):
                reply = self.server.instrument.answer(line.decode("latin-1"))
                if reply is not None:
                    self.wfile.write(reply.encode("ascii") + b"\n")


class _Stream(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        if self.path != "/stream.mjpg":
            self.send_error(404, "The stream is at /stream.mjpg")
            return
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        with suppress(OSError):
            while (jpeg := self.server.rehearsal.next_jpeg()) is not None:
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                self.wfile.write(head.encode("ascii") + jpeg + b"\r\n")

    def log_message(self, format: str, *arguments: object) -> None:
        """Requests are not logged."""


class Rehearsal:
    """Runs from construction until `close`. Port 0 takes any free port."""

    def __init__(
        self,
        tv: SimulatedSet,
        *,
        scpi_port: int,
        video_port: int,
        audio_output: str | None = None,
        tone_s: float = 0.0,
        prompt: bool = False,
        make: str = "keysight",
        limit_dbm: float = 30.0,
        amplifier: Amplifier | None = None,
        meter_port: int = 0,
        meter_make: str = "keysight",
        clock: Clock | None = None,
    ) -> None:
        self._clock = clock or SystemClock()
        self.cable, self.meter_resource = Cable(self._clock), ""
        meter = None
        if amplifier:
            self.cable = AmplifiedCable(self._clock, amplifier, FORWARD_LOSS_DB)
            self.sensor = SimulatedSensor(self.cable, lambda _: COUPLER_DB)
            meter = ScpiMeter(self.sensor, self.cable, self._clock, meter_make)
        self.instrument = ScpiInstrument(self.cable, make, limit_dbm)
        self._loudspeaker = tv.loudspeaker
        self._random = np.random.default_rng(tv.seed)
        self._played = 0
        self._tone_s = tone_s
        self._video = SimulatedVideo(tv, self.cable, self._clock)
        self._video_lock = threading.Lock()
        self._closed = False
        self.next_jpeg()  # compiles the camera before anyone waits for it
        with ExitStack() as stack:
            port = self._serve(stack, scpi_port, _Commands, "--scpi-port")
            self.resource = f"TCPIP::{_HOST}::{port}::SOCKET"
            port = self._serve(stack, video_port, _Stream, "--video-port")
            self.url = f"http://{_HOST}:{port}/stream.mjpg"
            if meter:
                port = self._serve(stack, meter_port, _Commands, "--meter-port", meter)
                self.meter_resource = f"TCPIP::{_HOST}::{port}::SOCKET"
            if audio_output is not None:
                stack.callback(Player(audio_output, self._next_samples, prompt=prompt).close)
            self._stack = stack.pop_all()

    def _serve(
        self,
        stack: ExitStack,
        port: int,
        handler: type[socketserver.BaseRequestHandler],
        flag: str,
        meter: ScpiMeter | None = None,
    ) -> int:
        try:
            server = stack.enter_context(_Server((_HOST, port), handler))
        except OSError as error:
            raise InputError.of(
                "port.in-use-by-flag", port=port, cause=cause_of(error), flag=flag
            ) from None
        server.rehearsal, server.instrument = self, meter or self.instrument
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        stack.callback(server.shutdown)
        return int(server.server_address[1])

    def _next_samples(self, count: int) -> Array:
        times_s = (self._played + np.arange(count)) / RATE_HZ
        self._played += count
        disturbance = self.cable.at(self._clock.now_s())
        wanted = bool(times_s[0] < self._tone_s)
        return self._loudspeaker.sound(times_s, disturbance, wanted, self._random)

    def next_jpeg(self) -> bytes | None:
        with self._video_lock:
            if self._closed:
                return None
            self._video.skip_to(self._clock.now_s() - 0.04)
            pixels = self._video.read().pixels
        return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 92])[1].tobytes()

    def close(self) -> None:
        self._closed = True
        self._stack.close()
