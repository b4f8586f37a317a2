"""What Windows needs, as far as Linux can show it."""

import os
import threading
from contextlib import closing
from unittest.mock import MagicMock, patch

import pytest

from analyser.capture import portaudio
from analyser.capture.bounded import Worker
from analyser.capture.card import SoundCard
from analyser.core.clock import SystemClock
from tests.rigs.sockets import instruments, plan_on, run_on
from tests.support import finish, spawn


def test_code_page_936_gets_dbuv():
    process = spawn(
        "limit",
        "voltage-power",
        "--mhz=1",
        env=os.environ | {"PYTHONIOENCODING": "cp936"},
        errors="replace",
    )
    status, out, _ = finish(process)
    assert (status, "dBuV" in out, "?" in out) == (0, True, False)


def test_every_call_to_portaudio_is_on_one_living_thread():
    threads, library = set(), MagicMock(PortAudioError=OSError)

    def noting(result):
        return lambda *_, **__: threads.add(threading.current_thread()) or result

    stream = MagicMock(samplerate=48_000, latency=0.1, start=noting(None), close=noting(None))
    entry = {"name": "Line", "max_input_channels": 2, "default_samplerate": 48_000}
    library.query_hostapis = noting([{"name": "Windows WASAPI", "devices": [0]}])
    library.query_devices, library.InputStream = noting(entry), noting(stream)
    library._initialize = noting(None)
    with patch.dict("sys.modules", sounddevice=library):
        portaudio.rescan()
        with closing(SoundCard("Line", 1, SystemClock())):
            pass
    assert [thread.is_alive() and thread.daemon for thread in threads] == [True]


def test_a_hung_call_does_not_hold_up_the_next():
    worker, never = Worker(), threading.Event()
    with pytest.raises(TimeoutError):
        worker.within(0.05, never.wait)
    assert worker.within(30, lambda: 7) == 7
    never.set()


def test_the_computer_is_kept_awake_until_rf_is_off(path):
    with instruments() as made, patch("wakepy.keep.presenting") as keep:
        seen = []
        keep().__enter__.side_effect = lambda: seen.append(len(made.outputs))
        keep().__exit__.side_effect = lambda *_: seen.append(made.instrument.answer("OUTP?"))
        run, _ = run_on(made, plan_on(made, [1]), path)
    assert (run.verdict, seen) == ("pass", [0, "0"])
