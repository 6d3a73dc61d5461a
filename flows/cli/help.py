"""Help that names what an option takes (`--db FILE`), where Typer's would show its Python type."""

import inspect
import re
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

_TYPE_LABEL = re.compile(r"<(?:list\[)?(.+?)\]?>")
_PLACEHOLDERS = {"path": "PATH", "int": "N", "float": "NUMBER"}
_FIRST_COLUMN_WIDTH = 26


def use_plain_help(app: typer.Typer) -> None:
    """Apply to every command and sub-command that has been added to `app`."""
    for command in app.registered_commands:
        command.cls = PlainCommand
    for group in app.registered_groups:
        assert group.typer_instance is not None
        group.cls = PlainGroup
        use_plain_help(group.typer_instance)


class PlainGroup(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List each command with its whole first paragraph, which Typer would cut off at one line."""
        rows = [
            (name, inspect.cleandoc(command.help or "").partition("\n\n")[0])
            for name, command in self.commands.items()
            if not command.hidden
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if isinstance(each, TyperArgument) and not each.hidden]
        return ["[OPTIONS]", *map(_argument_name, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            names, description = record
            if isinstance(parameter, TyperArgument):
                sections["Arguments"].append((_argument_name(parameter), description))
            else:
                sections["Options"].append((_with_placeholder(names, parameter.opts[0]), description))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=_FIRST_COLUMN_WIDTH)


def _argument_name(argument: TyperArgument) -> str:
    return argument.metavar or str(argument.name).upper()


def _with_placeholder(names: str, flag: str) -> str:
    """An option with no `metavar` shows its choices, a word for its kind of value, or its own name in capitals."""
    if not (label := _TYPE_LABEL.search(names)):
        return names
    kind = label[1].removesuffix(" range")
    placeholder = kind if "|" in kind else _PLACEHOLDERS.get(kind, flag.lstrip("-").upper())
    return names.replace(label[0], placeholder)
