"""Defines the arguments that the commands which take a study or a store share."""

from pathlib import Path
from typing import Annotated

import typer

StudyName = Annotated[str, typer.Argument(help="A study file, or the name of a bundled study.", metavar="STUDY")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", help="Override a key with a TOML value or plain text. May be repeated.", metavar="KEY=VALUE"),
]
Destination = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The store for the results. [default: STUDY.zarr]", metavar="STORE"),
]
Workers = Annotated[
    int | None, typer.Option(help="The number of processes. [default: the allotted cores]", min=1, metavar="N")
]
StorePath = Annotated[Path, typer.Argument(help="The folder that `ibm run` wrote.", metavar="STORE")]


def destination(study: str, output: Path | None) -> Path:
    return output or Path(Path(study).name.removesuffix(".toml") + ".zarr")
