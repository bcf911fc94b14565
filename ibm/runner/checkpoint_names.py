"""The names of checkpoints in a store's work folder."""

from collections.abc import Iterator
from pathlib import Path

_PREFIX = "replicate"


def checkpoint_name(replicate: int, beginning: str) -> str:
    return f"{_PREFIX}{replicate}-{beginning[:32]}.h5"


def kept_name(replicate: int, beginning: str, phases: int) -> str:
    """Of the end of a phase that runs will keep. Unlike a checkpoint, it never holds a run that is still on its way."""
    return f"{_PREFIX}{replicate}-{beginning[:32]}-after{phases}.h5"


def checkpoints_in(folder: Path) -> Iterator[tuple[int, Path]]:
    """Each with its replicate."""
    for path in folder.glob(f"{_PREFIX}*.h5"):
        if (replicate := path.name.removeprefix(_PREFIX).partition("-")[0]).isdecimal():
            yield int(replicate), path
