"""The simulated bench on real ports: SCPI and MJPEG on loopback, and sound to an output."""

import socketserver
import sys
import threading
from contextlib import ExitStack, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

import cv2
import numpy as np

from analyser.capture.playback import Player
from analyser.core.clock import Clock, SystemClock
from analyser.core.errors import InputError, cause_of
from analyser.core.signals import Array
from analyser.simulator.amplifier import COUPLER_DB, AmplifiedCable, Amplifier, SimulatedSensor
from analyser.simulator.bench import SimulatedVideo
from analyser.simulator.digital import Decoder, make_digital
from analyser.simulator.eut import SimulatedEut
from analyser.simulator.loudspeaker import wanted_sound
from analyser.simulator.rf import Cable
from analyser.simulator.scpi import DEFAULT_LIMIT_DBM, ScpiInstrument
from analyser.simulator.scpi_meter import ScpiMeter
from analyser.simulator.tube import FRAME_RATE_HZ

FORWARD_LOSS_DB = 35.0
"""The EUT needs this much more from an amplifier than it would straight from the generator."""

_HOST = "127.0.0.1"
_MAX_LINE_BYTES = 4096
"""A longer SCPI line ends the connection, so that a client cannot fill the memory."""
_SHUTDOWN_POLL_S = 0.05
"""A server checks this often whether it should stop, so closing waits about this long."""
_JPEG_QUALITY = 92
"""The quality of the camera's MJPEG stream. Made up."""


class _Server(socketserver.ThreadingTCPServer):
    """One port of a rehearsal, with what its handlers need."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let two servers share a port
    rehearsal: "Rehearsal"
    instrument: ScpiInstrument | ScpiMeter


class _ScpiHandler(socketserver.StreamRequestHandler):
    """One connection to the generator or the power meter."""

    server: _Server

    def handle(self) -> None:
        """Answer line after line, until the client goes or sends one that is too long."""
        with suppress(OSError):
            while (line := self.rfile.readline(_MAX_LINE_BYTES)).endswith(b"\n"):
                reply = self.server.instrument.answer(line.decode("latin-1"))
                if reply is not None:
                    self.wfile.write(reply.encode("ascii") + b"\n")


class _MjpegHandler(BaseHTTPRequestHandler):
    """One connection to the camera."""

    server: _Server

    def do_GET(self) -> None:
        """Stream frames, until the client goes or the rehearsal is closed."""
        if self.path != "/stream.mjpg":
            self.send_error(HTTPStatus.NOT_FOUND, "The stream is at /stream.mjpg")
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        with suppress(OSError):
            while (jpeg := self.server.rehearsal.next_jpeg()) is not None:
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                self.wfile.write(head.encode("ascii") + jpeg + b"\r\n")

    def log_message(self, format: str, *arguments: object) -> None:
        """Log nothing."""


class Rehearsal:
    """A simulated bench that a real plan can drive. It runs from construction until `close`.

    Args:
        eut: What the generator feeds, and the camera and the audio output show.
        scpi_port: The generator's port. Here and for the other ports, 0 takes any free one.
        video_port: The camera's port.
        audio_output: The device on which the EUT's sound is played, if any.
        tone_s: The sound begins with the reference tone, for this long.
        pilot_hz: The sound has a pilot of this frequency, unless that is 0.
        digital: The EUT's sound and picture come through a decoder.
        prompt: Whether to play with low latency.
        make: The generator's make, one of `scpi.MAKES`.
        limit_dbm: The generator's own limit on its level.
        amplifier: If there is one, it follows the generator, and a power meter is served too.
        meter_port: That meter's port.
        meter_make: That meter's make.
        clock: By default, the system's.

    Raises:
        InputError: A port cannot be opened.
    """

    def __init__(
        self,
        eut: SimulatedEut,
        *,
        scpi_port: int,
        video_port: int,
        audio_output: str | None = None,
        tone_s: float = 0.0,
        pilot_hz: float = 0.0,
        digital: bool = False,
        prompt: bool = False,
        make: str = "keysight",
        limit_dbm: float = DEFAULT_LIMIT_DBM,
        amplifier: Amplifier | None = None,
        meter_port: int = 0,
        meter_make: str = "keysight",
        clock: Clock | None = None,
    ) -> None:
        """Make the instruments, and start their servers and the sound."""
        self._clock = clock or SystemClock()
        self.cable = Cable(self._clock)
        meter = None
        if amplifier:
            self.cable = AmplifiedCable(self._clock, amplifier, FORWARD_LOSS_DB)
            self.sensor = SimulatedSensor(self.cable, lambda _: COUPLER_DB)
            meter = ScpiMeter(self.sensor, self.cable, self._clock, meter_make)
        self.instrument = ScpiInstrument(self.cable, make, limit_dbm)

        if digital:
            eut = make_digital(eut, Decoder(eut.loudspeaker.pickup, self.cable))
        self._loudspeaker = eut.loudspeaker
        self._random = np.random.default_rng(eut.seed)
        self._played_samples = 0
        self._began_s = 0.0
        self._tone_s = tone_s
        self._pilot_hz = pilot_hz

        self._video = SimulatedVideo(eut, self.cable, self._clock)
        self._video_lock = threading.Lock()
        self._is_closed = False
        self.next_jpeg()  # compiles the camera before anyone waits for it

        with ExitStack() as stack:
            port = self._serve(stack, scpi_port, _ScpiHandler, "--scpi-port")
            self.resource = _visa_resource(port)
            port = self._serve(stack, video_port, _MjpegHandler, "--video-port")
            self.url = f"http://{_HOST}:{port}/stream.mjpg"
            self.meter_resource = ""
            if meter:
                port = self._serve(stack, meter_port, _ScpiHandler, "--meter-port", meter)
                self.meter_resource = _visa_resource(port)
            if audio_output is not None:
                player = Player(audio_output, self._next_samples, prompt=prompt)
                stack.callback(player.close)
            self._stack = stack.pop_all()

    def _serve(
        self,
        stack: ExitStack,
        port: int,
        handler: type[socketserver.BaseRequestHandler],
        flag: str,
        meter: ScpiMeter | None = None,
    ) -> int:
        """Start a server that `stack` will stop, and return its port. An error names the `flag`."""
        try:
            server = stack.enter_context(_Server((_HOST, port), handler))
        except OSError as error:
            raise InputError.of(
                "port.in-use-by-flag", port=port, cause=cause_of(error), flag=flag
            ) from None
        server.rehearsal = self
        server.instrument = self.instrument if meter is None else meter
        threading.Thread(target=server.serve_forever, args=(_SHUTDOWN_POLL_S,), daemon=True).start()
        stack.callback(server.shutdown)
        return int(server.server_address[1])

    def _next_samples(self, count: int, rate_hz: float) -> Array:
        """Make the next block for the audio output, with the RF as it is just now."""
        if not self._played_samples:  # a decoder goes by the clock, as the picture does
            self._began_s = self._clock.now_s()
        times_s = self._began_s + (self._played_samples + np.arange(count)) / rate_hz
        self._played_samples += count
        disturbance = self.cable.at(self._clock.now_s())
        has_tone = bool(times_s[0] < self._began_s + self._tone_s)
        wanted = wanted_sound(times_s, has_tone=has_tone, pilot_hz=self._pilot_hz)
        return self._loudspeaker.sound(times_s, disturbance, wanted, self._random)

    def next_jpeg(self) -> bytes | None:
        """Wait for the camera's next frame, dropping any old ones. None once it is closed."""
        with self._video_lock:
            if self._is_closed:
                return None
            self._video.skip_to(self._clock.now_s() - 1 / FRAME_RATE_HZ)
            pixels = self._video.read().pixels
        _, jpeg = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
        return jpeg.tobytes()

    def close(self) -> None:
        """Stop the sound, the stream and the servers."""
        self._is_closed = True
        self._stack.close()


def _visa_resource(port: int) -> str:
    return f"TCPIP::{_HOST}::{port}::SOCKET"
