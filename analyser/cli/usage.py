"""Help, and errors of usage, in the reader's language. Every command also gets --lang here."""

import inspect
import re
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.options import Language, option

if TYPE_CHECKING:
    from rich.console import Console

# The layout of help, in the terminal's columns.
_MAX_HELP_WIDTH = 100
"""Help is no wider than this, even in a wider terminal."""
_MAX_FLAGS_WIDTH = 28
"""Longer flags get a line of their own, above their text."""
_FLAGS_PADDING = 4
"""Two spaces stand before the flags, and at least two after them."""


class _HelpEntry(NamedTuple):
    """One option, argument or command in a list of help."""

    flags: str
    text: str


@cache
def _language_option() -> Any:
    """Make the option --lang. Typer makes options only from a function, so one is made up."""

    def placeholder(
        lang: Annotated[
            Language | None, option("The language. Default: the system's.", case_sensitive=False)
        ] = None,
    ) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(placeholder)
    parameter = typer.main.get_command(app).params[0]
    parameter.expose_value = False  # `language.choose` has read it
    return parameter


class _TranslatedHelp:
    """Gives a Typer command or group the option --lang, and help in that language."""

    params: list[Any]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(_language_option())

    def get_help(self, context: Any) -> str:
        """Return the whole text of --help."""
        return _format_help(self, context)


class Command(_TranslatedHelp, TyperCommand):
    """A command with translated help."""


class Group(_TranslatedHelp, TyperGroup):
    """A group of commands with translated help."""


def paragraphs(text: str | None) -> list[str]:
    """Split a docstring into paragraphs of one line each, as the catalogue has them."""
    return [" ".join(each.split()) for each in inspect.cleandoc(text or "").split("\n\n") if each]


def _format_help(command: Any, context: Any) -> str:
    """Lay out the usage line, the description, and the lists of arguments, options and commands."""
    console = output.console()
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    lines = [say("Usage: {}", usage)]
    for paragraph in paragraphs(command.help):
        lines += ["", *_wrap(console, say(paragraph), indent=2)]
    for heading, entries in _entries_by_heading(command, context).items():
        lines += ["", heading, *_format_entries(console, entries)]
    return "\n".join(line.rstrip() for line in lines)


def _wrap(console: "Console", text: str, indent: int) -> list[str]:
    """Break a text into indented lines. Rich knows that a Chinese character takes two columns."""
    from rich.text import Text

    width = max(min(console.width, _MAX_HELP_WIDTH), 2 * _MAX_FLAGS_WIDTH)
    lines = Text(text).wrap(console, width - indent - 1, overflow="fold")
    return [" " * indent + line.plain.rstrip() for line in lines]


def _entries_by_heading(command: Any, context: Any) -> dict[str, list[_HelpEntry]]:
    """A command's arguments, options and subcommands, under their translated headings."""
    entries: dict[str, list[_HelpEntry]] = {}
    for parameter in command.get_params(context):
        heading = say("Options:") if parameter.param_type_name == "option" else say("Arguments:")
        entries.setdefault(heading, []).append(_entry_for(parameter, context))
    for name, subcommand in getattr(command, "commands", {}).items():
        summary = say(paragraphs(subcommand.help)[0])
        entries.setdefault(say("Commands:"), []).append(_HelpEntry(name, summary))
    return entries


def _format_entries(console: "Console", entries: list[_HelpEntry]) -> list[str]:
    """Lay out one list in two columns."""
    longest = max(len(entry.flags) for entry in entries)
    indent = min(longest + _FLAGS_PADDING, _MAX_FLAGS_WIDTH)
    lines = []
    for entry in entries:
        flags = f"  {entry.flags}"
        first_line, *other_lines = _wrap(console, entry.text, indent)
        if len(entry.flags) + _FLAGS_PADDING <= indent:
            lines.append(flags + first_line[len(flags) :])
        else:
            lines += [flags, first_line]
        lines += other_lines
    return lines


def _entry_for(parameter: Any, context: Any) -> _HelpEntry:
    """Translate a parameter's help, and what Typer adds to it, such as "[default: 1]"."""
    flags, full_text = parameter.get_help_record(context) or (parameter.name, "")
    help_text = parameter.help or ""
    added = full_text.removeprefix(help_text)
    added = re.sub(r"default: |required", lambda match: say(match[0]), added)
    return _HelpEntry(flags, (say(help_text) + added).strip())


def explain_error(error: Any) -> str:
    """Return what to print for one of Typer's errors of usage.

    Typer does not export their classes, so they are told apart by name.
    """
    english = str(error.format_message())
    if type(error).__name__ == "NoArgsIsHelpError":
        return english  # it is the help, which has been translated
    if language.current() == "en":
        return f"{english} {say('See --help.')}"
    return f"{_translate_error(error, english)}\n{say('See --help.')}"


def _translate_error(error: Any, english: str) -> str:
    """Say which parameter or word is wrong, since Typer has its errors in English alone."""
    parameter = getattr(error, "param", None)
    if parameter is None:
        # Typer quotes what was typed as a flag, in quotation marks, or in brackets at the end.
        typed = re.findall(r"(?<![\w-])--?[\w-]+|(?<=[ ])'[^']+'|\(.+\)$", english)
        first_typed = typed[0] if typed else ""
        return say("This is unknown, in excess or without its value: {}", first_typed)
    entry = "  ".join(_entry_for(parameter, error.ctx))
    if type(error).__name__ == "MissingParameter":
        return say("This is missing: {}", entry)
    return say("Wrong value for: {}", entry)
