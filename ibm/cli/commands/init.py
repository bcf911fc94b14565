"""Defines `ibm init`, which prints a bundled study."""

from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="enberg2009, eikeset2013, eikeset2013-grid or zimmermann2015.")],
) -> None:
    """Print a bundled study in full, with the unit and the source of every key, so that you can edit it."""
    from ibm.study.toml_writing import bundled_text

    typer.echo(bundled_text(name).encode(), nl=False)  # TOML is UTF-8, whatever the locale
