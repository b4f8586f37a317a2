"""The body of a report on many tests: for each family, its conditions and its worst readings."""

from collections.abc import Iterator, Sequence

from analyser.core.messages import Say
from analyser.core.results import Run
from analyser.core.watch import Watch
from analyser.plan.particulars import Climate
from analyser.report.content import BLANK, Block, Heading, Table
from analyser.report.sections import cells, common
from analyser.report.sections.summary import configuration_text, verdict_cell_of
from analyser.results.run_margins import worst_reading, worst_sound_difference
from analyser.results.sample import SampleResults
from analyser.results.stored_result import SampleTest
from analyser.standard.required import FAMILIES, family_of


def family_sections(results: SampleResults, say: Say) -> Iterator[Block]:
    """Yield a section for each family of tests that has results."""
    for family, title in FAMILIES.items():
        numbered = [
            (number, test)
            for number, test in enumerate(results.tests, 1)
            if family_of(test.configuration.test) == family and not test.is_replaced
        ]
        if numbered:
            yield Heading(say(title))
            yield _conditions_table(family, [test for _, test in numbered], results, say)
            headers = (say("No."), say("Test"), say("Configuration"), say("Observed"))
            yield Table((*headers, say("Verdict")), [_row(*each, say) for each in numbered])


def _conditions_table(
    family: str, tests: Sequence[SampleTest], results: SampleResults, say: Say
) -> Table:
    """A family with no climate of its own has the report's."""
    particulars = results.particulars
    own = [each for each in particulars.climate if each.test == family]
    climate = own[-1] if own else Climate()
    temperature = climate.temperature_c or particulars.report.temperature_c
    humidity = climate.humidity_percent or particulars.report.humidity_percent
    days = sorted({started[:10] for test in tests for started in test.started})
    equipment = [
        " ".join(filter(None, (item.name, item.model, item.serial)))
        for item in particulars.equipment
        if not item.families or family in item.families
    ]
    rows = [
        (say("Date of test"), " – ".join(dict.fromkeys(days[:1] + days[-1:]))),
        (say("Temperature, °C"), temperature),
        (say("Humidity, %"), humidity),
        (say("Air pressure, kPa"), climate.pressure_kpa),
        (say("Equipment"), "; ".join(equipment)),
    ]
    return Table((), [(name, text or BLANK) for name, text in rows])


def _row(number: int, test: SampleTest, say: Say) -> list[str]:
    result = test.result
    observed = []
    if isinstance(result, Run):
        observed = list(_worst_readings(result, say))
    elif isinstance(result, Watch):
        criteria = [step.criterion for step in result.steps if step.criterion]
        template = say("Criterion {} at worst. Marks: {}.")
        observed = [template.format(max(criteria, default="?"), len(result.marks) - 1)]
    title = common.say_if_message(test.heading.title, say)
    configuration = configuration_text(test, test.configuration, say)
    return [str(number), title, configuration, "\n".join(observed), verdict_cell_of(test, say)]


def _worst_readings(run: Run, say: Say) -> Iterator[str]:
    """Say for each monitor where it came nearest to its criterion, or else what it counted."""
    for monitor in run.monitors:
        findings = [point.findings.get(monitor.name) for point in run.points]
        if monitor.name == "audio" and (difference := worst_sound_difference(run)):
            text = cells.difference_text(difference)
        elif reading := worst_reading(run, monitor.name):
            margin = cells.margin_db_text(reading.finding)
            text = say("{} dB from the criterion").format(margin)
            text += f", {cells.mhz_text(reading.point.frequency_hz)} MHz"
        else:
            passed = sum(each.verdict == "pass" for each in findings if each)
            text = say("{} of {} points passed").format(passed, len(run.points))
        yield say("{}: {}").format(say(monitor.title), text)
