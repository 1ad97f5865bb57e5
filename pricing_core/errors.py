"""How the core says that input is wrong, or that a result needs a second look."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar


class InputError(ValueError):
    """Input that cannot be priced.

    `loc` is the path of the field, such as ("trade", "strike", 3); `message` gives the cause and
    the remedy; `code` is a stable name for the kind of fault.
    """

    def __init__(self, loc: tuple[str | int, ...], message: str, code: str = "value_error") -> None:
        super().__init__(loc, message, code)
        self.loc = loc
        self.message = message
        self.code = code

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.loc))}: {self.message}"


class BrokenInvariant(RuntimeError):
    """A mesh or a time axis is not what an engine relies on. The fault is ours, not the input's."""


@dataclass(frozen=True, slots=True)
class Notice:
    """One entry of a result's warnings: something repaired, clipped, unconverged or suspicious."""

    code: str
    message: str


_Result = TypeVar("_Result")
Noted = tuple[_Result, Sequence[Notice]]
"""A result, with what must be said of it."""
