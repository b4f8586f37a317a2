"""A small ordinary camera before a screen, whose frames go straight to the picture's monitor."""

from dataclasses import replace
from types import SimpleNamespace

from analyser.core.diagnostics import reservations_in
from analyser.core.signals import Frame
from analyser.jobs.picture.flags import picture_monitor
from tests.rigs.filming import Camera, Traits

SMALL = Traits(rows=480, screen_px=400, noise_codes=1.5)
_SOURCE = SimpleNamespace(name="camera", locked=(), exposure_s=None, notes=(), is_received=False)


class Studio:
    """`develop(pixels)` alters each frame as the camera's own processing would."""

    def __init__(self, seed=0, **traits):
        self.camera = Camera(replace(SMALL, **traits), seed)

    def film(self, light, seconds, develop=lambda pixels: pixels):
        rate_hz = self.camera.traits.rate_hz
        for pixels in self.camera.frames(light, round(seconds * rate_hz)):
            yield Frame(develop(pixels), self.camera.time_s - 1 / rate_hz)

    def learn(self, frames, *, has_bars=True, **flags):
        corners = None if has_bars else self.camera.corners.round(1)
        self.monitor = picture_monitor(corners, **flags)
        self.reference = self.monitor.learn_from(frames, _SOURCE)
        self.reservations = reservations_in(self.monitor.learnt.notes)
        return self

    def judge(self, frames):
        self.last_judge = self.monitor.new_judge(0.5)
        for frame in frames:
            self.last_judge.feed(frame)
        return self.last_judge.conclude()


def studio_for(scene, seconds, *, has_bars=False, **flags):
    studio = Studio()
    return studio.learn(studio.film(scene, seconds), has_bars=has_bars, **flags)
