"""A private PulseAudio server, whose output loop_out comes back in on loop_in."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

_ASOUND = """\
pcm.loop_out { type pulse; device loop }
pcm.loop_in { type pulse; device loop.monitor }
pcm.default { type pulse }
"""


@contextmanager
def pulse_server():
    with tempfile.TemporaryDirectory() as name:  # pytest's folders are too long for a socket
        folder = Path(name)
        (folder / "asound.conf").write_text(_ASOUND, encoding="ascii")
        env = os.environ | {
            "PULSE_RUNTIME_PATH": name,
            "PULSE_SERVER": f"unix:{name}/sock",
            "ALSA_CONFIG_PATH": f"{name}/asound.conf",
        }
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1"]
        command += ["--use-pid-file=no", "--disable-shm=yes"]
        command += ["-L", f"module-native-protocol-unix socket={name}/sock auth-anonymous=1"]
        sink = "sink_name=loop rate=48000 channels=2 format=float32le norewinds=1"
        command += ["-L", f"module-null-sink {sink}"]
        server = subprocess.Popen(command, env=env | {"HOME": name}, stderr=subprocess.DEVNULL)
        try:
            deadline = time.monotonic() + 20
            while not (folder / "sock").exists():
                assert time.monotonic() < deadline, "PulseAudio did not start"
                time.sleep(0.05)
            yield SimpleNamespace(env=env, server=server)
        finally:
            server.kill()
            server.wait()
