"""Groups of commands, and the layout of their help."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

Member = Callable[..., None] | typer.Typer  # a command, or a group of them
_WIDTHS = (80, 120)  # columns of help, whatever the terminal has


class Command(TyperCommand):
    """Shows an argument by its metavar alone, without Typer's braces and Python types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [item.get_help_record(ctx) for item in self.get_params(ctx) if item.param_type_name == "option"]
        for heading, rows in (("Arguments", self._arguments()), ("Options", options)):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[tuple[str, str]]:
        arguments: list[Any] = [item for item in self.params if item.param_type_name == "argument"]
        return [(item.metavar, item.help) for item in arguments]


def command_group(name: str, help: str, sections: Mapping[str, Sequence[Member]]) -> typer.Typer:
    """Its help lists the commands and inner groups under the headings of `sections`, in the order given."""
    names = {heading: [_name(member) for member in members] for heading, members in sections.items()}

    class Group(TyperGroup):
        def format_commands(self, ctx: Any, formatter: Any) -> None:
            width = max(map(len, self.commands))
            for heading, listed in names.items():
                with formatter.section(heading):
                    formatter.write_dl([(n.ljust(width), _summary(self.commands[n].help)) for n in listed])

    # Plain help starts faster than Rich's, and takes no brackets for markup.
    group = typer.Typer(
        name=name,
        cls=Group,
        help=help,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={
            "help_option_names": ["-h", "--help"],
            "terminal_width": min(max(shutil.get_terminal_size((_WIDTHS[1], 0)).columns, _WIDTHS[0]), _WIDTHS[1]),
        },
    )
    for members in sections.values():
        for member in members:
            if isinstance(member, typer.Typer):
                group.add_typer(member)
            else:
                group.command(_name(member), cls=Command)(member)
    return group


def _name(member: Member) -> str:
    return str(member.info.name) if isinstance(member, typer.Typer) else member.__name__.replace("_", "-")


def _summary(help: str | None) -> str:
    return (help or "").partition("\n")[0]
