"""Numbers and suggestions as they are put to the user."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice

from sgcl.common.limits import MAX_NUMBER_DIGITS

_LONGEST_DECIMAL = 40
_LONGEST_QUOTE = 60
_MOST_LISTED = 6
_MOST_CANDIDATES = 2000
_SIZES = (("TB", 2**40), ("GB", 2**30), ("MB", 2**20))


def show_number(value: int | Fraction) -> str:
    """SGCL text that reads back as exactly this number: `3`, `0.25`, `1/3`."""
    top, bottom = value.as_integer_ratio()
    if top < 0:
        return f"-{show_number(-value)}"
    if bottom == 1:
        return _show_whole(top)
    if 10**_LONGEST_DECIMAL % bottom == 0 and top < 10**_LONGEST_DECIMAL:
        whole, rest = divmod(top * 10**_LONGEST_DECIMAL // bottom, 10**_LONGEST_DECIMAL)
        return f"{whole}.{rest:0{_LONGEST_DECIMAL}}".rstrip("0")
    return f"{_show_whole(top)}/{_show_whole(bottom)}"


def _show_whole(value: int) -> str:
    if value.bit_length() < 3 * MAX_NUMBER_DIGITS:
        return str(value)
    high, low = divmod(value, 10**MAX_NUMBER_DIGITS)  # too long for one literal
    return f"({_show_whole(high)} * 1e{MAX_NUMBER_DIGITS} + {low})" if high else str(low)


def brief(value: int | Fraction) -> str:
    """A number for a message: exact if that is short, and otherwise rounded."""
    text = show_number(value)
    if len(text) <= 24:
        return text
    from decimal import Context

    return f"about {Context(prec=6).divide(*value.as_integer_ratio()).normalize():g}"


def duration(seconds: float) -> str:
    if seconds > 1e6 * 31_557_600:
        return "millions of years"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{seconds:.3g} s"


def size(count: float) -> str:
    if count > 1e6 * 2**40:
        return "millions of TB"
    unit, length = next(each for each in _SIZES if count >= each[1] or each[0] == "MB")
    return f"{_rounded(count / length)} {unit}"


def _rounded(number: float) -> str:
    return f"{number:.3g}" if number < 999 else f"{float(f'{number:.3g}'):,.0f}"


def shortened(text: str) -> str:
    """Source text as part of one line."""
    text = " ".join(text[: 4 * _LONGEST_QUOTE].split())
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def listed(names: Iterable[str], joint: str = "and", *, whole: bool = False) -> str:
    """As in "`a`, `b` and `c`". A long list ends with a count, unless it must be `whole`."""
    *first, last = [f"`{name}`" for name in names]
    if len(first) > _MOST_LISTED and not whole:
        first, last = first[:_MOST_LISTED], f"{len(first) + 1 - _MOST_LISTED:,} more"
    return f"{', '.join(first)} {joint} {last}" if first else last


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `name` is most likely a slip for."""
    from difflib import get_close_matches

    folded = {
        candidate.casefold()[:_LONGEST_QUOTE]: candidate
        for candidate in islice(candidates, _MOST_CANDIDATES)
        if candidate != name
    }
    found = get_close_matches(name.casefold()[:_LONGEST_QUOTE], folded, n=1)
    return folded[found[0]] if found else None
