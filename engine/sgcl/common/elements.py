"""The names of an array's elements, such as `b[3]`, `b["PR"]` and `move[1, 2]`."""

import re

_INDEX = r'-?\d+(?:\.\d+)?|"[^"]*"'
_ELEMENT = re.compile(rf"([^\W\d]\w*)\[((?:{_INDEX})(?:, (?:{_INDEX}))*)\]")

Index = int | float | str


def split_element(name: str) -> tuple[str, tuple[Index, ...]]:
    """The array and the indices. Any other name comes back whole, with no index."""
    found = _ELEMENT.fullmatch(name)
    if found is None:
        return name, ()
    return found[1], tuple(map(_index, re.findall(_INDEX, found[2])))


def _index(text: str) -> Index:
    return text[1:-1] if text.startswith('"') else float(text) if "." in text else int(text)
