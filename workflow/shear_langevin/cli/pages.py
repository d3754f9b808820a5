"""The layout that all help pages share."""

from dataclasses import replace
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ..model.options.declaration import Option

HELP_PANEL = "Help"


def panel(title: str, *options: Option) -> list[Option]:
    return [replace(option, panel=title) for option in options]


def example(purpose: str, *lines: str) -> str:
    """The end of a help page. Each line must fit 78 columns, or it could not be pasted."""
    return "\n\n".join([f"For example, {purpose}:", *(f"shear-langevin {x}" for x in lines)])


def _tidied(help_option: Any) -> Any:
    """Typer's own --help would show its Python type, in a panel above all others."""
    help_option.metavar, help_option.rich_help_panel = "", HELP_PANEL
    return help_option


class CommandPage(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # With a profile, the options that are not ours are Snakemake's.
        if any(x.name == "profile" for x in self.params):
            ctx.ignore_unknown_options = any(x.partition("=")[0] == "--profile" for x in args)
        return super().parse_args(ctx, args)

    def get_help_option(self, ctx: Any) -> Any:
        return _tidied(super().get_help_option(ctx))


class ProgramPage(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _tidied(super().get_help_option(ctx))
