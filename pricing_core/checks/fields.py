"""A checked trade's terms by name, whichever way they were given."""

from typing import Any

from pricing_core.contract.checks import is_list
from pricing_core.contract.terms import PerFixing


def extremes(term: PerFixing | None, first: int = 0) -> tuple[float, ...]:
    """The least and the most of a term from fixing `first` on; one number if it is one, none if absent."""
    if term is None or isinstance(term, float | int):
        return () if term is None else (term,)
    entries: Any = term
    return (min(entries[first:]), max(entries[first:])) if is_list(term) else (float(entries),)
