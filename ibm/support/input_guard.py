"""Keeps a command from replacing a file that it reads, even if it is forced."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ibm.support.errors import UserError


def refuse_replacing(inputs: Mapping[Path, str], outputs: Iterable[Path], option: str) -> None:
    """Refuses an output that is an input, or a folder around one. `inputs` say what each file holds."""
    for output in outputs:
        for path, content in inputs.items():
            for place in (real := Path(os.path.realpath(path)), *real.parents):
                with suppress(OSError):  # the output is not there yet
                    if place.samefile(output):
                        raise UserError(
                            f"{output} holds {content}, and could be replaced. Choose another folder with {option}."
                        )
