"""Builds the `ibm` command. This package only parses arguments and prints."""

import gc
import pkgutil
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ibm.cli import commands
from ibm.support.control_characters import PlainStream
from ibm.support.errors import UserError
from ibm.support.safe_writing import expand_home
from ibm.support.version import __version__

USER_MISTAKE = 2
_BETWEEN_FULL_COLLECTIONS = 200  # partial ones. At the default of 10, full ones take a sixth of the time of a report


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ecogen-ibm {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Simulate how fishing makes a stock evolve, and what that does to yield, value and recovery."""


def _expanding_homes(command: Callable[..., None]) -> Callable[..., None]:
    """Wraps a command so that a ~ in its paths is expanded, which a shell does not do in `--output=~/x`."""

    @wraps(command)
    def expanding(**given: object) -> None:
        command(**{name: expand_home(value) if isinstance(value, Path) else value for name, value in given.items()})

    return expanding


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(_expanding_homes(import_module(f"{commands.__name__}.{module.name}").command))
    return app


def main() -> None:
    gc.set_threshold(*gc.get_threshold()[:2], _BETWEEN_FULL_COLLECTIONS)
    try:
        with redirect_stdout(PlainStream(sys.stdout)), redirect_stderr(PlainStream(sys.stderr)):
            build_app()(prog_name="ibm")
    except UserError as mistake:
        print(f"Error: {mistake}", file=sys.stderr)
        sys.exit(USER_MISTAKE)
