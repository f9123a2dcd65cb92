"""A distribution whose arguments are arrays of floats, one entry for each row."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.translation.written_laws import law_of
from sgcl.checking.scripts.forms import Floats
from sgcl.core import Domain
from sgcl.core.evaluation import Value, real
from sgcl.distributions import DISTRIBUTIONS, Beta, Dirac, Gamma, Truncated
from sgcl.distributions.kinds import Discrete, Law, Of
from sgcl.formulas import Formula, Real, in_floats, steadied, variable
from sgcl.formulas.libraries import special
from sgcl.syntax import tree

_ROUNDING = 1e-9  # an argument may miss its range by this much, as a sum of chances does


class Family:
    """`law` has the variables `0`, `1`, … for its arguments. A normal effect has none."""

    def __init__(self, law: Law | None, arity: int) -> None:
        self.law, self.arity = law, arity
        self.is_count = isinstance(law, Discrete)
        self.is_certain = isinstance(law, Dirac)

    @staticmethod
    def _reader(arguments: Sequence[Floats]) -> Of:
        known: dict[Formula, Floats] = {}

        def of(number: Real | int | str) -> Floats:
            if isinstance(number, str):
                return arguments[int(number)]
            return in_floats(number, lambda leaf: arguments[int(leaf.name)], known)

        return of

    @property
    def _counts(self) -> Discrete:
        assert isinstance(self.law, Discrete)
        return self.law

    def checked(self, arguments: Sequence[Floats]) -> tuple[list[Floats], Floats]:
        """The arguments without what rounding has put out of range, and where they are valid."""
        found, valid = list(arguments), np.True_
        for argument in arguments:
            valid = valid & np.isfinite(argument)
        if self.law is None or self.is_certain:
            return found, valid & (self.is_certain or arguments[1] >= 0)
        of = self._reader(arguments)
        for number, domain in self._domains:
            value = of(number)
            within = np.clip(value, 0, 1 if domain.at_most_one else None)
            within = np.rint(within) if domain.whole else within
            valid = valid & (np.abs(within - value) <= _ROUNDING)
            if domain.positive and self.is_count:  # a real draw with the shape 0 is 0
                valid = valid & (value > 0)
            if isinstance(number, Formula) and number.name:
                found[int(number.name)] = within
        for smaller, larger, _ in self.law.ordered():
            valid = valid & (of(smaller) <= of(larger))
        return found, valid

    @cached_property
    def _domains(self) -> list[tuple[Real | int, Domain]]:
        return [] if self.law is None else self.law.numbers()

    def sample(self, rng: np.random.Generator, arguments: Sequence[Floats], size: int) -> Floats:
        if self.law is None:
            return self.at_scores(rng.standard_normal(size), arguments)
        return self.law.sample(rng, self._reader(arguments), size)

    def at_scores(self, scores: Floats, arguments: Sequence[Floats]) -> Floats:
        """The quantiles of a real number where a standard normal has these, each from its tail."""
        if self.law is None:
            return arguments[0] + arguments[1] * scores
        of, tail, upper = self._reader(arguments), special.ndtr(-np.abs(scores)), scores > 0
        if isinstance(self.law, Gamma):
            shape = of(self.law.shape)
            ends = special.gammainccinv(shape, tail), special.gammaincinv(shape, tail)
            return np.where(shape > 0, np.where(upper, *ends) / of(self.law.rate), 0.0)
        if isinstance(self.law, Beta):
            a, b = arguments
            return np.where(
                upper, 1 - special.betaincinv(b, a, tail), special.betaincinv(a, b, tail)
            )
        return self.law.quantiles(special.ndtr(scores), of)

    def log_masses(self, values: Floats, arguments: Sequence[Floats]) -> Floats:
        if self.is_certain:
            return np.where(np.abs(values - arguments[0]) <= _ROUNDING, 0.0, -np.inf)
        return self._counts.log_masses(values, self._reader(arguments))

    def ends(self, arguments: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The least and the greatest value."""
        of, (low, high) = self._reader(arguments), self._outcomes
        return of(low), np.inf if high is None else of(high)

    @cached_property
    def _outcomes(self) -> tuple[Real | int, Real | int | None]:
        return self._counts.outcomes()

    @property
    def has_moments(self) -> bool:
        """Else `moments` only tell roughly where the masses lie."""
        return not (self._moments is None or isinstance(self.law, Truncated))

    def moments(self, arguments: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        if self._moments is None:
            low, high = self.ends(arguments)
            return (low + high) / 2, (high - low) ** 2
        mean, variance = map(self._reader(arguments), self._moments)
        return mean, variance

    @cached_property
    def _moments(self) -> tuple[Real | int, ...] | None:
        law = self.law.whole if isinstance(self.law, Truncated) else self._counts
        moments = law.mean_and_variance()
        return moments and tuple(steadied(real(each)) for each in moments)


_FAMILIES: dict[tuple[object, ...], Family] = {}


def _of_law(law: Law, arity: int) -> Family:
    """Equal laws have one family, by which steps are known to be alike."""
    key = (type(law), arity, *[getattr(law, name) for name in law.__match_args__])
    return _FAMILIES.get(key) or _FAMILIES.setdefault(key, Family(law, arity))


@cache
def named_family(name: str) -> Family:
    if name == "Normal":
        return Family(None, 2)
    entry = DISTRIBUTIONS[name]
    holes = [variable(str(place)) for place in range(len(entry.parameters))]
    return _of_law(entry.build(*holes), len(holes))


def written_family(call: tree.Call | tree.Name, evaluator: Evaluator) -> tuple[Family, list[Value]]:
    """The family and the arguments of a distribution that the checker has passed."""
    assert isinstance(call, tree.Call)
    if call.function.text == "Normal":
        return named_family("Normal"), [evaluator.value(node) for node in call.arguments]
    arguments: list[Value] = []

    def hole(node: tree.Expression) -> Formula:
        arguments.append(evaluator.value(node))
        return variable(str(len(arguments) - 1))

    law = law_of(evaluator.scope, call, hole, evaluator.spread)
    return _of_law(law, len(arguments)), arguments
