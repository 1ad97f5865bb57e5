"""A checked trade's terms by name, whichever way they were given."""

from collections.abc import Iterator, Sequence
from typing import Any

from pricing_core.contract.checks import is_list
from pricing_core.contract.terms import PerFixing, Region, Regions


def extremes(term: PerFixing | None, first: int = 0) -> tuple[float, ...]:
    """The least and the most of a term from fixing `first` on; one number if it is one, none if absent."""
    if term is None or isinstance(term, float | int):
        return () if term is None else (term,)
    entries: Any = term
    return (min(entries[first:]), max(entries[first:])) if is_list(term) else (float(entries),)


def named_regions(trade: Regions, first: int = 0) -> Iterator[tuple[str, Region]]:
    """Each region from fixing `first` on, with its path."""
    given: Sequence[Any] = trade.regions
    if not is_list(given[0]):
        return ((f"regions[{index}]", region) for index, region in enumerate(given))
    return (
        (f"regions[{fixing}][{index}]", region)
        for fixing in range(first, len(given))
        for index, region in enumerate(given[fixing])
    )
