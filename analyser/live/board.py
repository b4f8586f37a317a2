"""What the page shows. A measurement only stores references here; requests do the work."""

import threading
import time
from collections import deque
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from analyser.core.errors import BenchError
from analyser.core.protocols import SwitchOff
from analyser.core.signals import Array, AudioBlock, Frame
from analyser.core.units import to_db
from analyser.core.verdict import Judgement
from analyser.procedure.bench import Operator
from analyser.procedure.results import Outline, Point
from analyser.report import evidence

_STALE_S = 3.0
_SPECTRUM_S = 0.2


class Board(Operator):
    """It is also the operator of a run: prompts, pause and stop come from the page."""

    present = True
    paced = True

    def __init__(self, terminal: Operator) -> None:
        self._terminal = terminal
        self._changed = threading.Condition()
        self._blocks: deque[AudioBlock] = deque(maxlen=200)
        self._judges: dict[str, Any] = {}
        self._seen_s: dict[str, float] = {}
        self._answer: bool | None = None
        self._prompts = 0
        self.prompt: dict[str, Any] | None = None
        self.frame: Frame | None = None
        self.channel = 1
        self.health: dict[str, Judgement] = {}
        self.messages: deque[str] = deque(maxlen=8)
        self.corners: Any = None
        self.rf: dict[str, Any] = {"state": "uncontrolled"}
        self.paused = self.stopping = self.running = False
        self.points: list[Point] = []
        self.sweep: dict[str, Any] | None = None
        self.path: Path | None = None

    def begin(self, name: str, outline: Outline, path: Path, earlier: list[Point]) -> None:
        self.sweep = {"name": name, "done": 0, "verdict": None, "file": path.name}
        self.sweep |= {key: getattr(outline, key) for key in ("title", "unit", "planned", "curves")}
        self.path, self.health = path, {}
        self.replace_points(earlier)
        self.running, self.rf = True, {"state": "unknown"}

    def replace_points(self, points: list[Point]) -> None:
        """A new edition makes the page fetch them all again."""
        self.points = points
        self.sweep = (self.sweep or {}) | {"edition": time.monotonic()}

    def end(self, verdict: str, rf_state: str) -> None:
        self.sweep = (self.sweep or {}) | {"verdict": verdict}
        self.running = self.paused = self.stopping = False
        self.prompt, self.rf = None, {"state": rf_state}

    def control(self, *, paused: bool = False, stopping: bool = False) -> None:
        with self._changed:
            if self.running:
                self.paused, self.stopping = paused, stopping or self.stopping
                self._changed.notify_all()

    def answer(self, number: int, yes: bool) -> None:
        """The number keeps a double click from answering the next question too."""
        with self._changed:
            if self.prompt and self.prompt["number"] == number:
                self._answer, self.prompt = yes, None
                self._changed.notify_all()

    def tell(self, sentence: str) -> None:
        self.messages.append(sentence)
        self._terminal.tell(sentence)

    def _ask(self, text: str, kind: str) -> bool:
        self._terminal.tell(f"{text} (Answer on the page.)")
        with self._changed:
            self._prompts += 1
            self._answer, self.prompt = None, {"number": self._prompts, "text": text, "kind": kind}
            # Being told to stop must not skip the operator's switching RF off by hand.
            while self._answer is None and (not self.stopping or isinstance(text, SwitchOff)):
                self._changed.wait(0.2)
            self.prompt = None
        if self._answer is None:
            raise BenchError("The run was stopped from the page.")
        return self._answer

    def ask_to(self, instruction: str) -> None:
        self._ask(instruction, "do")

    def confirm(self, question: str) -> bool:
        return self._ask(question, "ask")

    def progress(self, done: int, total: int) -> None:
        self.sweep = (self.sweep or {}) | {"done": done}
        self._terminal.progress(done, total)

    def measured(self, point: Point) -> None:
        self.points.append(point)

    def exposing(self, frequency_hz: float | None, level: float | None = None) -> None:
        state = "off" if frequency_hz is None else "on"
        self.rf = {"state": state, "frequency_hz": frequency_hz, "level": level}

    def judged(self, channel: str, judgement: Judgement) -> None:
        self.health[channel] = judgement

    def saw(self, channel: str, item: Any, judge: Any) -> None:
        if channel == "audio":
            self._blocks.append(item)
        else:
            self.frame = item
        self._judges[channel], self._seen_s[channel] = judge, time.monotonic()
        self.waiting()

    def waiting(self) -> None:
        if self.stopping:
            raise BenchError("The run was stopped from the page.")

    def between_probes(self) -> None:
        with self._changed:
            while self.paused and not self.stopping:
                self._changed.wait(0.2)
        self.waiting()

    def _fresh(self, channel: str) -> bool:
        return time.monotonic() - self._seen_s.get(channel, -_STALE_S) < _STALE_S

    def _verdict(self, channel: str) -> dict[str, Any]:
        seen = self.health.get(channel)
        return {key: getattr(seen, key, None) for key in ("verdict", "fault", "problems")}

    def sound(self) -> dict[str, Any] | None:
        """None if nothing has come lately, so that an old reading never stands as a current one."""
        blocks = list(self._blocks.copy())
        if not blocks or not self._fresh("audio"):
            return None
        rate_hz, column = blocks[-1].rate_hz, min(self.channel, blocks[-1].samples.shape[1]) - 1
        blocks = [b for b in blocks if b.time_s > blocks[-1].time_s - _SPECTRUM_S]
        samples = np.nan_to_num(np.concatenate([block.samples[:, column] for block in blocks]))
        judge, last = self._judges["audio"], self.health.get("audio")
        return self._verdict("audio") | {
            "spectrum": evidence.spectrum_dbfs(samples, rate_hz).round(1).tolist(),
            "level_dbfs": to_db(2**0.5 * float(samples.std())),
            "si_db": getattr(last, "si_db", None) if judge else None,
            "is_bound": bool(last and last.is_bound),
            "criterion_db": getattr(last, "criterion_db", None),
        }

    def picture(self) -> dict[str, Any] | None:
        if self.frame is None or not self._fresh("picture"):
            return None
        judge, last = self._judges["picture"], self.health.get("picture")
        return self._verdict("picture") | {
            "size": self.frame.pixels.shape[1::-1],
            "corners": getattr(last, "corners", None) if self.running else self.corners,
            "jnd": getattr(last, "jnd", None) if judge else None,
            "floor_jnd": getattr(last, "floor_jnd", None),
        }

    def heat(self) -> Array | None:
        judge = self._judges.get("picture")
        found = judge.evidence() if judge else None
        return None if found is None else found.heat

    def state(self, since: int) -> dict[str, Any]:
        """`since` is how many points the page already has."""
        return {
            "sound": self.sound(),
            "picture": self.picture(),
            "rf": self.rf,
            "running": self.running,
            "paused": self.paused,
            "prompt": self.prompt,
            "messages": list(self.messages.copy()),
            "sweep": self.sweep,
            "points": [asdict(point) for point in self.points[since : since + 500]],
        }
