"""What is reported of a `while` that is solved exactly: its passes, and whether it ends."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sgcl.arithmetic.scalars import is_zero
from sgcl.core import Origin
from sgcl.inference.lowering.steps import LoopWatch
from sgcl.inference.reading.reader import Reader
from sgcl.inference.reading.writer import Writer
from sgcl.results import Figure, LoopSite, Notice


class LoopFacts(NamedTuple):
    site: LoopSite | None  # None unless it is watched
    never_ending: Figure | None  # the probability, given that it is reached; None if that is 0


def by_origin(watches: Iterable[LoopWatch]) -> list[list[LoopWatch]]:
    """`normalize` copies its body, so that one loop may have many."""
    found: dict[Origin, list[LoopWatch]] = {}
    for watch in watches:
        found.setdefault(watch.origin, []).append(watch)
    return list(found.values())


def facts(watches: Sequence[LoopWatch], reader: Reader, writer: Writer) -> LoopFacts:
    site = never_ending = None
    passes = [watch.each_pass for watch in watches if watch.each_pass]
    if passes:
        starts = reader.mass([watch.start for watch in watches])
        mean = None if is_zero(starts) else writer.figure(reader.mass(passes) / starts)
        site = LoopSite(watches[0].origin, mean)
    endless = reader.arrived([watch.endless for watch in watches])
    if not is_zero(endless):
        entered = reader.arrived([*dict.fromkeys(watch.outermost_start for watch in watches)])
        never_ending = writer.figure(endless / entered)
    return LoopFacts(site, never_ending)


def notices(
    loops: Sequence[Sequence[LoopWatch]], found: Sequence[LoopFacts], finished: bool
) -> list[Notice]:
    """One for each written loop that may never end, from the first time that it may."""
    by_start: dict[int, Notice] = {}
    for (watch, *_), (_, chance) in zip(loops, found, strict=True):
        if chance is not None and chance.value is not None:
            shown = f"{chance.value:.{min(chance.digits, 6)}g}"
            shown = shown.rstrip("0").rstrip(".") if "." in shown and "e" not in shown else shown
            reached = "it" if watch.start is watch.outermost_start else "the outermost loop"
            message = (
                f"Once {reached} is reached, this loop never ends with probability {shown}. The "
                "results are given that it ends, and the evidence leaves that probability out."
            )
            if not finished:  # what another loop cut short might get here too
                message = "This loop may never end. The results are given that it ends."
            by_start.setdefault(watch.origin.start, Notice("may-not-end", message, watch.origin))
    return list(by_start.values())
