"""`--help` as plain text in groups. Loading Rich to draw it would double the wait."""

import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any

from typer.core import TyperCommand, TyperGroup

Row = tuple[str, str, str]
"""A heading, a term under it, and what the term means."""

_BOUND = r"(?:[\d.]+<=)?x[<>]=[\d.]+"
_BOUNDS = re.compile(rf" +\[{_BOUND}\]|; {_BOUND}|{_BOUND}; ")
"""Typer's note of a number's range, as in `[default: 4; x>=1]`. It is left to the error message."""


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, list(_parameters(self, ctx)))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (one for one in self.params if one.param_type_name == "argument")
        return ["[OPTIONS]", *map(_argument_name, arguments)]


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands: Mapping[str, Any] = self.commands
        rows = [
            (command.rich_help_panel, name, _paragraphs(command)[0])
            for name, command in commands.items()
        ]
        _write(self, ctx, formatter, [*rows, *_parameters(self, ctx)])


def _write(command: Any, ctx: Any, formatter: Any, rows: list[Row]) -> None:
    command.format_usage(ctx, formatter)
    for paragraph in _paragraphs(command):
        formatter.write_paragraph()
        if paragraph.startswith("Example"):  # Unwrapped, so that it can be pasted.
            formatter.write(paragraph + "\n")
        else:
            formatter.write_text(paragraph)
    for heading in dict.fromkeys(row[0] for row in rows):
        with formatter.section(heading):
            formatter.write_dl([row[1:] for row in rows if row[0] == heading])


def _paragraphs(command: Any) -> list[str]:
    return inspect.cleandoc(command.help or "").split("\n\n")


def _argument_name(argument: Any) -> str:
    name = argument.name.upper()
    return str(argument.metavar or (name if argument.required else f"[{name}]"))


def _parameters(command: Any, ctx: Any) -> Iterator[Row]:
    for parameter in command.get_params(ctx):
        if not (record := parameter.get_help_record(ctx)):
            continue
        term, meaning = record[0], _BOUNDS.sub("", record[1])
        if parameter.param_type_name == "argument":
            yield "Arguments", _argument_name(parameter), meaning
        else:
            yield getattr(parameter, "rich_help_panel", None) or "Options", term, meaning
