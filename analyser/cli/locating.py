"""The work of `analyser locate`."""

from contextlib import closing
from pathlib import Path
from typing import Any

from analyser.capture.sources import open_picture
from analyser.cli import output
from analyser.cli.measure_picture import viewing_for
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError
from analyser.core.files import check_not_input
from analyser.picture.camera.response import blur_sigma_px
from analyser.picture.reference import PictureReference
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.locate import find_screen, given_screen
from analyser.procedure.viewing import clean_frames


def find(source: str, corners: str | None, out: Path | None, *, as_json: bool) -> int:
    given = viewing_for(corners).points
    if out:
        from analyser.report.figures import check_plot_path

        check_plot_path(out)
        check_not_input(out, source)
    with closing(open_picture(source, SystemClock())) as camera:
        frames = clean_frames(camera)
    pixels = frames[0].pixels
    screen: Screen | None = None
    data: dict[str, Any] = {}
    try:
        learnt = PictureReference(frames, corners=given)
    except BenchError as error:
        problems = [str(error)]
        try:  # an unsteady picture still has a place
            screen = given_screen(pixels, given) if given else find_screen(pixels)
        except BenchError:
            screen = None
    else:
        screen, problems = learnt.screen, list(learnt.advice)
        data = {
            "height_px": screen.size_px[1],
            "blur_px": blur_sigma_px(learnt.blur) if learnt.blur_measured else None,
            "floor_jnd": learnt.floor_jnd,
            "resolved_cycles_per_degree": learnt.resolved_cpd,
        }
    problems += camera.notes
    if out:
        from analyser.report.picture_plot import plot_screen

        plot_screen(out, pixels, screen)
    if as_json:
        output.print_json({"corners": screen and screen.corners, **data, "problems": problems})
        return 0 if screen else 3
    if screen:
        output.say("--corners " + ",".join(f"{v:.1f}" for point in screen.corners for v in point))
    if data:
        output.say(
            "The screen is {height_px:.0f} pixels high. The floor is {floor_jnd:.2f} JND, and "
            "patterns are read up to {resolved_cycles_per_degree:.0f} cycles a degree.".format(
                **data
            )
        )
    output.say_problems(problems)
    if out:
        output.say(f"Saved in {out}")
    return 0 if screen else 3
