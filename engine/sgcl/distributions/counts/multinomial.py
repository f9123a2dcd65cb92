"""Several counts that share out one number of trials. It is observed, and never drawn."""

from collections.abc import Sequence

from sgcl.core import COUNT, PROBABILITY, Count
from sgcl.distributions.counts.binomial import Binomial, binomial
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.kinds import ZERO, count
from sgcl.formulas import Real, apply


def shared_out(counts: Sequence[Count], chances: Sequence[Real]) -> list[tuple[Count, Binomial]]:
    """Given their total, each count is binomial among those that the later ones leave.

    Its chance is its share of a sum, so nothing is subtracted. The total itself is binomial, with
    the sum of the chances.
    """
    found, seen = [], count(ZERO)
    earlier: Real = ZERO
    for place, (own, chance) in enumerate(zip(counts, chances, strict=True)):
        seen = count(seen + own)
        if place:
            found.append((own, Binomial(seen, apply("share", chance, earlier))))
        earlier = earlier + chance
    return found


ENTRIES = (
    Entry(
        "Multinomial",
        (
            Slot("n", "number of trials", COUNT, "integer"),
            Slot("chances", "list of chances, one for each count", PROBABILITY),
        ),
        True,
        "How n trials fall into classes, as in `observe counts ~ Multinomial(N, chances);`. The "
        "chances may add up to less than 1, and the rest is not seen.",
        "counts that add up to n or less",
        "n·p for each",
        "(1 − Σ p + Σ p·x)^n",
        binomial,  # of the total, given the sum of the chances
    ),
)
