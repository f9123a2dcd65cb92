"""A count, given that it lies within limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import make_dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from sgcl.core import COUNT, POSITIVE, Argument, Count, Domain, Support, Supports
from sgcl.core.distribution import Call
from sgcl.core.support import of_number
from sgcl.distributions.counts.uniform import UniformDisc
from sgcl.distributions.entry import Entry, Slot
from sgcl.distributions.factors import Power, Product
from sgcl.distributions.kinds import Discrete, Law, Series, Tailed, count, whole
from sgcl.formulas import Real, apply, variables_of
from sgcl.formulas.libraries import np

if TYPE_CHECKING:
    from numpy.random import Generator

    from sgcl.arithmetic.indices import Ints
    from sgcl.arithmetic.interface import Array, Numbers
    from sgcl.arithmetic.scalars import Scalar
    from sgcl.distributions.kinds import Of

_REJECTIONS = 8  # rounds of draws from the whole law, before the rest are found by inversion


class Truncated(Discrete):
    """Each kind of law has a subclass of its own, whose fields are that law's and the limits.

    So whatever goes through the arguments of a distribution finds plain numbers here too.
    """

    __slots__ = ()
    kind: ClassVar[type[Discrete]]
    least: Count
    most: Count | None

    @property
    def whole(self) -> Discrete:
        return self.kind(*(getattr(self, field) for field in self.kind.__match_args__))

    @property
    def chance_within(self) -> Real:
        return self.whole.between(self.least, self.most)

    def __reduce__(self) -> tuple[Any, ...]:
        return truncated, (self.whole, self.least, self.most)

    def numbers(self) -> list[tuple[Real | int, Domain]]:
        """A case with nothing within the limits is out of range too."""
        found = super().numbers()
        has_cases = any(variables_of(number) for number, _ in found)
        return [*found, (self.chance_within, POSITIVE)] if has_cases else found

    def ordered(self) -> list[tuple[Real | int, Real | int, str]]:
        rule = "The lower limit must not pass the upper limit"
        return self.whole.ordered() + ([] if self.most is None else [(self.least, self.most, rule)])

    def support(self, supports: Supports) -> Support:
        _, low, high = self.whole.support(supports)
        most = None if self.most is None else of_number(self.most, supports).high
        high = min((each for each in (high, most) if each is not None), default=None)
        low = max(low, of_number(self.least, supports).low)
        return Support(True, low if high is None else min(low, high), high)

    def written(self) -> tuple[str, tuple[Argument, ...]]:
        limits = (self.least,) if self.most is None else (self.least, self.most)
        return "Truncated", (Call(*self.whole.written()), *limits)

    def outcomes(self) -> tuple[Real | int, Real | int | None]:
        low, high = self.whole.outcomes()
        if self.most is not None:
            high = self.most if high is None else apply("min", high, self.most)
        return apply("max", low, self.least), high

    def mass(self, value: Count) -> Product:
        return [*self.whole.mass(value), Power(self.chance_within, -1)]

    def sample(self, rng: Generator, of: Of, size: int) -> Any:
        least, most = of(self.least), np.inf if self.most is None else of(self.most)
        found = np.full(size, -1.0)
        for _ in range(_REJECTIONS):
            found = np.where(found < 0, self.whole.sample(rng, of, size), found)
            found[(found < least) | (found > most)] = -1
            if (found >= 0).all():
                return found
        return np.where(found < 0, self.quantiles(rng.random(size), of), found)

    def between(self, low: Count, high: Count | None) -> Real:
        return self.whole.between(*_both(self, low, high)) / self.chance_within

    def surrogate(self) -> Law:
        inner = self.whole.surrogate()
        assert isinstance(inner, Discrete)
        return truncated(inner, self.least, self.most)


class _TruncatedSeries(Truncated, Series):
    __slots__ = ()

    def _over_chance(self, numbers: Numbers) -> Array:
        return numbers.reciprocal(numbers.array([numbers.scalars.of(self.chance_within)]))

    def masses(self, numbers: Numbers, values: Ints) -> Array:
        inner = self.whole
        assert isinstance(inner, Tailed)
        return inner.masses(numbers, values) * self._over_chance(numbers)

    def series(self, numbers: Numbers, points: Ints, orders: Ints) -> Array:
        """The whole law's coefficient, times the share of it that the limits leave."""
        inner, scalars, least = self.whole, numbers.scalars, whole(self.least)
        assert isinstance(inner, Tailed)
        # With no upper limit, the orders from the lower one on all have a share of 1.
        radix = least + 1 if self.most is None else whole(self.most) + 2

        def share(key: int) -> Scalar:
            point, order = divmod(key, radix)
            if order == radix - 1:
                return scalars.of(int(self.most is None))
            high = -1 if self.most is None else whole(self.most) - order
            function, operands = inner.tilted(scalars, point, order)
            ends = scalars.of(max(least - order, 0)), scalars.of(high)
            return scalars.applied(function, *operands, *ends)

        shares = numbers.each(points * radix + np.minimum(orders, radix - 1), share)
        return inner.series(numbers, points, orders) * shares * self._over_chance(numbers)

    def series_terms(self, order: int) -> int:
        return 1 if self.most is None else 2  # a narrow range is better summed


@cache
def _class_for(kind: Any) -> Callable[..., Truncated]:
    return make_dataclass(
        f"Truncated{kind.__name__}",
        [*kind.__match_args__, "least", "most"],
        bases=(_TruncatedSeries if issubclass(kind, Tailed) else Truncated,),
        namespace={"kind": kind, "domains": (*kind.domains, COUNT, COUNT)},
        eq=False,
        slots=True,
    )


def _both(law: Truncated, low: Count, high: Count | None) -> tuple[Count, Count | None]:
    if law.most is not None:
        high = law.most if high is None else count(apply("min", high, law.most))
    return count(apply("max", low, law.least)), high


def truncated(law: Discrete, low: Real | int, high: Real | int | None = None) -> Discrete:
    """The law has no source."""
    least, most = count(low), None if high is None else count(high)
    if isinstance(law, Truncated):
        least, most = _both(law, least, most)
        law = law.whole
    if isinstance(law, UniformDisc):
        last = law.high if most is None else count(apply("min", law.high, most))
        return UniformDisc(count(apply("max", law.low, least)), last)
    kind: Any = type(law)
    return _class_for(kind)(*(getattr(law, f) for f in law.__match_args__), least, most)


ENTRIES = (
    Entry(
        "Truncated",
        (
            Slot("D", "discrete distribution", Domain("any, with its own arguments")),
            Slot("low", "lowest value", COUNT),
            Slot("high", "highest value", COUNT),
        ),
        True,
        "The distribution D, given that its value lies from low to high, both included. "
        "Without high it has no upper limit.",
        "low, …, high",
        "that of D within the limits",
        "that of D, with only its terms from x^low to x^high, over their sum at 1",
        truncated,
        enumerates=True,
    ),
)
