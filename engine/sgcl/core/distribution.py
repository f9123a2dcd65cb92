"""What every distribution provides. The distributions themselves are in `sgcl.distributions`."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import ClassVar, NamedTuple, TypeAlias

from sgcl.formulas import Formula, Real

Count: TypeAlias = int | Formula  # a formula here reads bounded variables, and no parameter


class Call(NamedTuple):
    """A distribution as an argument of another."""

    name: str
    arguments: "tuple[Argument, ...]"


Argument: TypeAlias = Real | int | str | Call  # a `str` names a variable


class Support(NamedTuple):
    """The values that a variable can hold lie within `low` and `high`, both included."""

    integer: bool
    low: int | Fraction
    high: int | Fraction | None


Supports: TypeAlias = Mapping[str, Support]  # a variable that is missing is still 0


class Domain(NamedTuple):
    """The numbers that an argument takes. None is negative."""

    wording: str
    whole: bool = False
    positive: bool = False
    at_most_one: bool = False

    def holds(self, top: int, bottom: int) -> bool:
        """Given a numerator and a denominator, because comparing fractions is slow."""
        if top < self.positive or (self.whole and bottom != 1):
            return False
        return top <= bottom or not self.at_most_one


PROBABILITY = Domain("a probability from 0 to 1", at_most_one=True)
CHANCE = Domain("a probability above 0 and at most 1", positive=True, at_most_one=True)
COUNT = Domain("a whole number, 0 or more", whole=True)
AMOUNT = Domain("a number, 0 or more")
POSITIVE = Domain("a number above 0", positive=True)


class Distribution:
    """A dataclass of arguments. At most one of them is a variable, the `source`.

    mypy sees to the abstract methods: an `ABC` would make each `isinstance` several times slower.
    """

    __slots__ = ()
    __match_args__: ClassVar[tuple[str, ...]]
    domains: ClassVar[tuple[Domain, ...]]  # one for each field

    @abstractmethod
    def support(self, supports: Supports) -> Support:
        """Of a draw, given those of the variables that it reads."""

    @abstractmethod
    def written(self) -> tuple[str, tuple[Argument, ...]]:
        """The name and the arguments that write it in SGCL."""

    def ordered(self) -> list[tuple[Real | int, Real | int, str]]:
        """Pairs of arguments of which the first must not pass the second, each with that rule."""
        return []

    @property
    def source(self) -> str | None:
        for field in self.__match_args__:
            if type(name := getattr(self, field)) is str:
                return name
        return None

    def numbers(self) -> list[tuple[Real | int, Domain]]:
        """The arguments but the source, each with its domain."""
        found: list[tuple[Real | int, Domain]] = []
        for field, domain in zip(self.__match_args__, self.domains, strict=False):
            value = getattr(self, field)
            if value is not None and not isinstance(value, str):
                found += [(each, domain) for each in (value if type(value) is tuple else [value])]
        return found

    def mapped(
        self, number: Callable[[Real], Real], name: Callable[[str], str] = str
    ) -> "Distribution":
        """With each formula and the source replaced."""

        def changed(value: object, domain: Domain) -> object:
            if isinstance(value, tuple):
                return tuple(changed(each, domain) for each in value)
            if isinstance(value, Formula):
                found = number(value)
                return int(found) if domain.whole and isinstance(found, Fraction) else found
            return name(value) if isinstance(value, str) else value

        fields = [getattr(self, field) for field in self.__match_args__]
        return type(self)(*map(changed, fields, self.domains))
