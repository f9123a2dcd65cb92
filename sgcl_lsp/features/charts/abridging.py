"""Leaves out of an answer the elements that a panel has no room for."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from sgcl_lsp.workspace.wording import family_of

Item = TypeVar("Item")


class Abridger:
    def __init__(self, most: int | None, subject: str | None) -> None:
        """`most` is for each array. The subject is never left out of a list."""
        self.most, self._subject = most, subject
        self.totals: dict[str, int] = {}  # of each array that has been cut short

    def first(self, items: Iterable[Item], name_of: Callable[[Item], str]) -> list[Item]:
        """For a list: the first elements of each array."""
        if self.most is None:
            return list(items)
        counts: Counter[str] = Counter()
        kept = []
        for item in items:
            name = name_of(item)
            counts[family := family_of(name)] += 1
            if counts[family] <= self.most or name == self._subject:
                kept.append(item)
        self.totals |= {family: total for family, total in counts.items() if total > self.most}
        return kept

    def spread(self, items: Sequence[Item], name: str) -> Sequence[Item]:
        """For a chart: elements at even steps, with both ends."""
        if self.most is None or len(items) <= self.most:
            return items
        self.totals[name] = len(items)
        return [items[round(at * (len(items) - 1) / (self.most - 1))] for at in range(self.most)]

    def with_tails(self, items: Sequence[Item], name: str) -> Sequence[Item]:
        """For a plot of quantiles, whose points are far apart at its ends."""
        if self.most is None or len(items) <= self.most:
            return items
        tail = self.most // 4
        middle = Abridger(self.most - 2 * tail, None).spread(items[tail : len(items) - tail], name)
        self.totals[name] = len(items)
        return [*items[:tail], *middle, *items[len(items) - tail :]]
