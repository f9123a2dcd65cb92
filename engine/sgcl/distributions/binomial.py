"""Successes in independent trials. Bernoulli has one trial."""

from dataclasses import dataclass
from fractions import Fraction

from sgcl.core import (
    COUNT,
    PROBABILITY,
    Argument,
    Count,
    Distribution,
    Support,
    Supports,
)
from sgcl.core.support import of_number
from sgcl.distributions.entry import SUCCESS, Entry, Slot
from sgcl.formulas import Real


@dataclass(slots=True, eq=False)
class Binomial(Distribution):
    trials: Count | str
    chance: Real | str

    domains = (COUNT, PROBABILITY)

    def support(self, supports: Supports) -> Support:
        return Support(True, 0, of_number(self.trials, supports).high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        return (
            ("Bernoulli", (self.chance,))
            if self.trials == 1
            else ("Binomial", (self.trials, self.chance))
        )


def _binomial(trials: Real | str, chance: Real | str) -> Binomial:
    return Binomial(int(trials) if isinstance(trials, Fraction) else trials, chance)


ENTRIES = (
    Entry(
        "Bernoulli",
        (Slot("p", SUCCESS, PROBABILITY, "unit"),),
        True,
        "1 with chance p, otherwise 0.",
        "0, 1",
        "p",
        "1 − p + p·x",
        lambda chance: Binomial(1, chance),
    ),
    Entry(
        "Binomial",
        (
            Slot("n", "number of trials", COUNT, "integer"),
            Slot("p", SUCCESS, PROBABILITY, "unit"),
        ),
        True,
        "The successes in n independent trials. Either parameter may be a variable, but not both.",
        "0, …, n",
        "n·p",
        "(1 − p + p·x)^n",
        _binomial,
    ),
)
