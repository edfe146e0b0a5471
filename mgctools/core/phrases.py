"""Numbers and lists, for messages."""

from collections.abc import Sequence

_ITEMS_SHOWN = 8
"""About a line or two."""


def counted(number: int, noun: str) -> str:
    """As in "1 read" and "1,200 reads"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_few(
    items: Sequence[str], most: int = _ITEMS_SHOWN, separator: str = ", ", rest: str = "more"
) -> str:
    """As in "a, b, c and 20 more"."""
    left_out = len(items) - most
    return separator.join(items[:most]) + f" and {left_out:,} {rest}" * (left_out > 0)


def roughly(count: float, digits: int = 2) -> str:
    """An estimate, to no more digits than it deserves."""
    return f"{significant(count, digits):,.0f}"


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
