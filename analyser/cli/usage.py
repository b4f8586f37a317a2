"""Help, and errors of usage, in the reader's language. Every command also gets --lang here."""

import inspect
import re
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.options import Language, option

_FLAGS_WIDTH, _WIDEST = 28, 100


@cache
def _language_option() -> Any:
    def sample(
        lang: Annotated[
            Language | None, option("The language. Default: the system's.", case_sensitive=False)
        ] = None,
    ) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(sample)
    made = typer.main.get_command(app).params[0]
    made.expose_value = False  # `language.choose` has read it
    return made


class _Spoken:
    params: list[Any]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(_language_option())

    def get_help(self, context: Any) -> str:
        return _help(self, context)


class Command(_Spoken, TyperCommand): ...


class Group(_Spoken, TyperGroup): ...


def paragraphs(text: str | None) -> list[str]:
    return [" ".join(each.split()) for each in inspect.cleandoc(text or "").split("\n\n") if each]


def _help(command: Any, context: Any) -> str:
    from rich.text import Text

    console = output.console()
    width = max(min(console.width, _WIDEST), 2 * _FLAGS_WIDTH)

    def wrapped(text: str, indent: int) -> list[str]:
        lines = Text(text).wrap(console, width - indent - 1, overflow="fold")
        return [" " * indent + line.plain.rstrip() for line in lines]

    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    lines = [say("Usage: {}", usage)]
    for paragraph in paragraphs(command.help):
        lines += ["", *wrapped(say(paragraph), 2)]
    entries: dict[str, list[tuple[str, str]]] = {}
    for each in command.get_params(context):
        heading = say("Options:") if each.param_type_name == "option" else say("Arguments:")
        entries.setdefault(heading, []).append(_entry(each, context))
    for name, each in getattr(command, "commands", {}).items():
        entries.setdefault(say("Commands:"), []).append((name, say(paragraphs(each.help)[0])))
    for heading, rows in entries.items():
        lines += ["", heading]
        indent = min(max(len(flags) for flags, _ in rows) + 4, _FLAGS_WIDTH)
        for flags, text in rows:
            first, *more = wrapped(text, indent)
            fits = len(flags) + 4 <= indent
            lines += [f"  {flags}{first[len(flags) + 2 :]}"] if fits else [f"  {flags}", first]
            lines += more
    return "\n".join(line.rstrip() for line in lines)


def _entry(parameter: Any, context: Any) -> tuple[str, str]:
    flags, text = parameter.get_help_record(context) or (parameter.name, "")
    own = parameter.help or ""
    extras = re.sub(r"default: |required", lambda w: say(w[0]), text.removeprefix(own))
    return flags, (say(own) + extras).strip()


def complaint(error: Any) -> str:
    """Typer does not export the classes of its errors, and has them in English alone."""
    text, parameter = str(error.format_message()), getattr(error, "param", None)
    if type(error).__name__ == "NoArgsIsHelpError":
        return text
    if language.current() != "en":
        if parameter is not None:
            entry = "  ".join(_entry(parameter, error.ctx))
            missing = type(error).__name__ == "MissingParameter"
            text = (
                say("This is missing: {}", entry) if missing else say("Wrong value for: {}", entry)
            )
        else:
            typed = re.findall(r"(?<![\w-])--?[\w-]+|(?<=[ ])'[^']+'|\(.+\)$", text)
            text = say("This is unknown, in excess or without its value: {}", " ".join(typed[:1]))
        return f"{text}\n{say('See --help.')}"
    return f"{text} {say('See --help.')}"
