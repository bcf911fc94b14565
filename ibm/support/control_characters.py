"""Keeps users' text from acting on a terminal: its control characters are spelled out, as in "\\x1b"."""

import re
from typing import Any, TextIO

# All controls but tab and newline, and the marks that reverse the order in which text is shown.
CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    return CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


class PlainStream:
    """Stands in for standard output or standard error, and passes on no control character."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(visible(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def with_controls(stream: TextIO) -> TextIO:
    """Gives the unfiltered stream, for bold text and progress bars. The caller must make users' text `visible`."""
    return stream.stream if isinstance(stream, PlainStream) else stream
