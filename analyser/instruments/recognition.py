"""Connects to an instrument, asks what it is, and chooses its driver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from analyser.core.errors import DeviceLost, InputError
from analyser.core.messages import Label, Message
from analyser.instruments.connection import Connection
from analyser.instruments.driver import Driver, Kind
from analyser.instruments.driver_files import (
    find_driver,
    is_shipped,
    shipped_drivers,
    shipped_names,
    with_checks_of,
    with_commands,
)
from analyser.instruments.instrument import Instrument
from analyser.instruments.link import Link
from analyser.instruments.replies import found_in

_DEFAULT_GENERATOR = "keysight"
"""The driver for a generator of no known make. A guess is safe there, as all is read back."""
_MAX_IDENTITY_CHARACTERS = 200
"""An instrument's identity is cut to this length."""
_IDENTITY_COMMAS = 2
"""An identity by IEEE 488.2 has a maker, a model and more, with commas between them."""
ROLES: dict[Kind, str] = {
    "generator": Label("generator"),
    "power-meter": Label("power meter"),
    "field-probe": Label("field probe"),
    "amplifier": Label("amplifier"),
    "switch": Label("RF switch"),
    "turntable": Label("turntable"),
}
"""What messages call each kind."""


@contextmanager
def opening(connection: Connection) -> Iterator[Instrument]:
    """Connect and choose the driver. If the block raises an error, the link is closed."""
    link = Link(connection.resource, ROLES[connection.kind])
    try:
        named = connection.driver
        candidates = [named] if named else shipped_drivers(connection.kind)
        yield with_driver(connection, link, ask_identity(link, candidates))
    except BaseException:
        link.close()
        raise


def ask_identity(link: Link, candidates: Sequence[Driver]) -> str:
    """Ask in each of these drivers' ways, until one of the drivers knows the answer.

    If none does, return the first answer. Raises DeviceLost if there was none.
    """
    answers = []
    silences = []
    for asking in _one_for_each_way(candidates, is_serial=link.is_serial):
        link.configure(asking.link)
        if not asking.identity.query:
            return asking.title or asking.name
        try:
            answers.append(_identify(link, asking))
        except DeviceLost as error:
            silences.append(error)
            continue
        if known := recognised(answers[-1], candidates):
            if known.identity.query != asking.identity.query:  # it named itself in an error
                with suppress(DeviceLost):
                    answers.append(_identify(link, known))
            return answers[-1]
        if answers[-1].count(",") >= _IDENTITY_COMMAS:
            break  # it has said what it is, and other makes' queries might be commands to it
    if not answers:
        raise silences[0]
    return answers[0]


def _identify(link: Link, driver: Driver) -> str:
    identity = link.identify(driver.identity.query)[:_MAX_IDENTITY_CHARACTERS]
    return "".join(each if each.isprintable() else "?" for each in identity)


def _one_for_each_way(drivers: Sequence[Driver], *, is_serial: bool) -> list[Driver]:
    """One driver for each way of asking an identity, with the commonest way first."""

    def way_of(driver: Driver) -> tuple[object, ...]:
        link = driver.link
        framing = (link.baud, link.data_bits, link.parity, link.stop_bits) if is_serial else ()
        return (driver.identity.query, link.write_end, link.read_end, *framing)

    by_way = {way_of(driver): driver for driver in drivers}
    return [by_way[way] for way, _ in Counter(map(way_of, drivers)).most_common()]


def recognised(identity: str, drivers: Sequence[Driver]) -> Driver | None:
    """The driver for this identity, if any. One for the model goes before one for the make."""
    matching = [driver for driver in drivers if found_in(driver.identity.match, identity)]

    def closeness(driver: Driver) -> tuple[int, bool]:
        return len(driver.files), found_in(driver.identity.models, identity)

    return max(matching, key=closeness, default=None)


def with_driver(connection: Connection, link: Link, identity: str) -> Instrument:
    """Choose the driver for an instrument that has given this identity."""
    notes = []
    native = recognised(identity, shipped_drivers(connection.kind))
    if connection.driver:
        driver = _adapted(connection.driver, native)
        if driver.identity.match and not found_in(driver.identity.match, identity):
            notes.append(Message("instrument.other-make", identity=identity, name=driver.name))
    elif native:
        driver = native
    elif connection.kind == "generator":
        driver = find_driver(_DEFAULT_GENERATOR, "generator", Path())
        notes.append(Message("generator.unknown-make", identity=identity))
    else:
        choices = ", ".join(shipped_names(connection.kind))
        raise InputError.of(
            "instrument.unknown-make", role=link.role, identity=identity, choices=choices
        )
    driver = with_commands(driver, connection.commands)
    link.configure(driver.link)
    instrument = Instrument(link, driver, identity)
    instrument.notes += notes
    return instrument


def _adapted(named: Driver, native: Driver | None) -> Driver:
    """The driver to use where one is named. A shipped one stands for its whole family."""
    if native is None or not is_shipped(named):
        return named
    if named.files[0] in native.files:
        return native
    return with_checks_of(named, native) if named.kind == "generator" else named
