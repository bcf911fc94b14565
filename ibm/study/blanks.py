"""Stands for a swept number, or for what was made of one, and tells when anything depends on its value."""

from typing import Any, NoReturn


class LookedAtError(Exception):
    """The answer may differ from one of the numbers to the next."""


class Blank:
    """It has the type of its `example`, and no value. Arithmetic and ordering fail by themselves."""

    def __init__(self, example: object) -> None:
        self._type = type(example)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance`."""
        return self._type

    def _refuse(self, *_: Any) -> NoReturn:
        raise LookedAtError

    __bool__ = __eq__ = __ne__ = __hash__ = __repr__ = __getattr__ = _refuse
