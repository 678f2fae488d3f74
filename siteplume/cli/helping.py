"""How `--help` is laid out: plain text that shows what to type, and nothing of Python's types."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

WIDEST_NAME = 24  # a longer one has its help on the next line, so that the others keep room for theirs


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [*(str(p.metavar) if p.required else f"[{p.metavar}]" for p in arguments), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, map(_row, self.get_params(ctx)))

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """An example is not wrapped, so that it can be copied."""
        formatter.write(f"\nExample:\n  {self.epilog}\n" if self.epilog else "")


class Group(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "..."]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands: Iterable[tuple[str, Any]] = self.commands.items()
        rows = [(_heading(command, "Commands"), name, command.help) for name, command in commands]
        _write(formatter, [*rows, *map(_row, self.get_params(ctx))])
        formatter.write(f"\nFor a command's options and an example: {ctx.command_path} COMMAND --help\n")


def _heading(item: Any, usual: str) -> str:
    return item.rich_help_panel if isinstance(item.rich_help_panel, str) else usual


def _row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        return "Inputs", parameter.metavar, parameter.help
    name, text, default = ", ".join([*parameter.opts, *parameter.secondary_opts]), parameter.help, parameter.default
    if not parameter.is_flag:
        name += f" {parameter.metavar or 'VALUE'}"
        if parameter.required:
            text += " Required."
        elif default is not None:
            text += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    return _heading(parameter, "Options"), name, text


def _write(formatter: Any, rows: Iterable[tuple[str, str, str]]) -> None:
    """Each row has its heading, its name and its help. The help lines up through all the sections."""
    rows = list(rows)
    width = max(len(name) for _, name, _ in rows if len(name) <= WIDEST_NAME)
    for heading in dict.fromkeys(heading for heading, _, _ in rows):
        with formatter.section(heading):
            formatter.write_dl([(name.ljust(width), text) for own, name, text in rows if own == heading], width)
