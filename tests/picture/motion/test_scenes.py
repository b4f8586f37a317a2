"""Screens that show no bars: a still menu, a programme, and the user's own regions."""

import cv2
import pytest

from analyser import BenchError, InputError
from analyser.jobs.picture.flags import picture_monitor
from tests.rigs import programmes, screens
from tests.rigs.studio import Studio, studio_for
from tests.support import has_message, raises

LAMP = "电源灯,steady,20,400,60,440"
CLOCK = "Clock,changing,20,20,110,70"


def panel(studio, *, is_lit=True, is_running=True):
    """Draws a lamp and a clock with seconds, beside the screen."""

    def develop(pixels):
        seconds = int(studio.camera.time_s) if is_running else 77
        pixels[20:70, 20:110] = 15
        cv2.putText(
            pixels, f"{seconds:02}", (30, 60), cv2.FONT_HERSHEY_SIMPLEX, 1.2, (0, 200, 0), 3
        )
        return cv2.circle(pixels, (40, 420), 9, (30, 30, 220 if is_lit else 50), -1)

    return develop


@pytest.mark.slow
def test_a_changed_digit_and_a_missing_icon_are_named_content():
    studio = studio_for(lambda time_s: programmes.still_menu(), 1.2)
    no_icon = screens.painted(programmes.still_menu(), 410, 610, 100, 100, (3.2, 5.7, 22.9))
    for picture in (programmes.still_menu("1"), no_icon):
        seen = studio.judge(studio.film(lambda time_s, picture=picture: picture, 0.4))
        assert (seen.verdict, seen.fault) == ("fail", "content")


@pytest.mark.slow
@pytest.mark.parametrize("scene", [programmes.programme, programmes.menu_with_window])
def test_a_programme_is_judged_for_freezes_blanks_and_colour_and_says_so(scene):
    studio = studio_for(scene, 2)
    assert has_message(studio.reservations, "picture.scene-only")
    assert studio.judge(studio.film(scene, 1.5)).verdict == "pass"
    faults = {
        "freeze": lambda start_s: screens.frozen(scene, start_s, 8),
        "no-picture": lambda start_s: programmes.during(scene, start_s, 0.2, programmes.blank),
        "colour": lambda start_s: programmes.during(scene, start_s, 0.3, programmes.without_colour),
    }
    for name, spoilt_from in faults.items():
        seen = studio.judge(studio.film(spoilt_from(studio.camera.time_s + 0.2), 0.7))
        assert (seen.verdict, seen.fault) == ("fail", name)


@pytest.mark.slow
def test_a_lamp_that_goes_out_and_a_clock_that_stops_fail_by_name():
    studio = Studio()
    studio.learn(studio.film(screens.bars, 3.6, panel(studio)), region=[LAMP, CLOCK])
    assert studio.judge(studio.film(screens.bars, 1.5, panel(studio))).verdict == "pass"

    dark = studio.judge(studio.film(screens.bars, 0.5, panel(studio, is_lit=False)))
    assert (dark.verdict, dark.fault) == ("fail", "content")
    assert has_message(dark.problems, "picture.region-failed", name="电源灯")

    blink = [*studio.film(screens.bars, 0.04, panel(studio, is_lit=False))]
    assert studio.judge([*blink, *studio.film(screens.bars, 1.2, panel(studio))]).verdict == "fail"

    late = [*studio.film(screens.bars, 0.2, panel(studio))]
    late += studio.film(screens.bars, 1.7, panel(studio, is_running=False))
    assert studio.judge(late).verdict == "invalid"

    brief = studio.judge(studio.film(screens.bars, 0.8, panel(studio, is_running=False)))
    assert brief.verdict == "invalid"
    stopped = studio.judge(studio.film(screens.bars, 2.5, panel(studio, is_running=False)))
    assert (stopped.verdict, stopped.fault) == ("fail", "freeze")
    assert has_message(stopped.problems, "picture.region-failed", name="Clock")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("region", "error", "code"),
    [
        ("Lamp,changing,20,400,60,440", BenchError, "picture.region-still"),
        ("Clock,steady,20,20,110,70", BenchError, "picture.region-changes"),
        ("Far,steady,2000,20,2100,70", InputError, "picture.bad-region"),
    ],
)
def test_a_region_that_fails_its_own_check_with_rf_off_is_refused(region, error, code):
    studio = Studio()
    with raises(error, code):
        studio.learn(studio.film(screens.bars, 3.6, panel(studio)), region=region)


@pytest.mark.parametrize(
    "typed",
    [
        "Power lamp,steady,1,2,30,40",
        " Power lamp ， Steady ， 1，2，30，40",
        "Power lamp: steady 1 2 30 40",
    ],
)
def test_a_region_is_read_as_people_type_it(typed):
    (region,) = picture_monitor(None, region=typed).settings.regions
    assert (region.name, region.check, region.box) == ("Power lamp", "steady", [1, 2, 30, 40])


@pytest.mark.parametrize("typed", ["Lamp,1,2,30,40", "Lamp,steady,1,2,30", "Lamp,blinking,1,2,3,4"])
def test_a_region_without_its_check_or_its_box_is_refused(typed):
    with raises(InputError, "picture.region-typed"):
        picture_monitor(None, region=typed)


@pytest.mark.slow
def test_a_steady_region_hides_nothing_of_the_screen():
    studio = studio_for(screens.bars, 1.2, has_bars=True, region="Icon,steady,250,100,500,350")
    inside = screens.painted(0 * screens.BARS, 150, 200, 200, 200, 1)
    wave = screens.wave(3, 5)
    beat = screens.with_fault(screens.bars, lambda time_s: inside * wave(time_s), 4, 5)
    assert studio.judge(studio.film(beat, 0.5)).verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [{"mask": "201,61,300,101"}, {"region": "Tick,changing,201,61,400,201"}]
)
def test_a_masked_programme_passes_and_says_what_was_left_out(flags):
    studio = studio_for(programmes.programme, 3.5, **flags)
    assert studio.judge(studio.film(programmes.programme, 1)).verdict == "pass"
    assert [each.code for each in studio.reservations] == ["picture.scene-only", "scope.masked"]


@pytest.mark.slow
def test_a_lamp_that_is_too_small_to_judge_is_refused():
    def tiny_lamp(pixels):
        pixels[400:440, 20:60] = 20
        return cv2.circle(pixels, (40, 420), 2, (30, 30, 220), -1)

    studio = Studio()
    with raises(BenchError, "picture.region-too-fine"):
        studio.learn(studio.film(screens.bars, 1.2, tiny_lamp), region=LAMP)
