"""The parameters and effects of a core program as SGCL declarations."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, groupby, pairwise, product

from sgcl import core
from sgcl.analysis.names.mentions import base_name
from sgcl.core.writing import write
from sgcl.formulas import Formula, Real, parameter, substitution

_INDEX = re.compile(r'"(?:[^"]|"")*"|[^,\s]+')


class Declarations:
    """An array is declared as one. Where given values have broken it up, its elements get names."""

    def __init__(self, program: core.Program) -> None:
        self.taken = {
            base_name(n) for n in (*program.supports, *(p.name for p in program.parameters))
        }
        self._renamed: dict[str, Real] = {}
        self._determined = program.determined
        self.lines: list[str] = []
        for _, group in groupby(
            program.parameters, lambda each: (each.origin, base_name(each.name))
        ):
            self.lines += self._declare(list(group))

    def renamed(self, value: Real) -> Real:
        if isinstance(value, Formula) and not value.parameters.isdisjoint(self._renamed):
            return substitution(self._renamed)(value)
        return value

    def _write(self, value: Real) -> str:
        return write(self.renamed(value))

    def _declare(self, elements: list[core.Parameter]) -> Iterator[str]:
        first = elements[0]
        if "[" in first.name and not first.is_effect and (whole := self._array(elements)):
            yield whole
            return
        for element in elements:
            name, prior = element.name, element.prior
            if "@" in name or ("[" in name and not element.is_effect):
                name = self._new_name(name)
                self._renamed[element.name] = parameter(name, *element.widest_range)
            if prior is not None and prior.family == "ScaledBeta":  # its part of what is left
                self._renamed[element.name] = parameter(name, 0, 1) * self.renamed(
                    prior.arguments[2]
                )
                element = element._replace(prior=core.Prior("Beta", prior.arguments[:2]))
            text = self._text(name, element)
            yield f"{text};" if element.is_effect else f"param {text};"

    def _new_name(self, name: str) -> str:
        stem = "_".join(re.findall(r"\w+", name))
        names = (stem + "_" * extra for extra in count())
        self.taken.add(found := next(each for each in names if each not in self.taken))
        return found

    def _text(self, name: str, like: core.Parameter) -> str:
        low, high, prior = like.low, like.high, like.prior
        if prior is not None:
            call = f"{prior.family}({', '.join(map(self._write, prior.arguments))})"
            if prior.weight > 1 and low is not None:  # no declaration of one parameter says this
                name = f"{name} > {self._write(low)}"
            return f"{name} ~ {call}"
        if low is not None and high is not None:
            return f"({self._write(low)}) < {name} < {self._write(high)}"
        if high is not None:
            return (
                f"{name} < ({self._write(high)})"
                if "[" in name
                else f"{name} < {self._write(high)}"
            )
        return name if low is None else f"{name} > {self._write(low)}"

    def _array(self, elements: list[core.Parameter]) -> str | None:
        first = elements[0]
        names = [each.name for each in elements]
        last = [each.name for each in self._determined if each.origin == first.origin]
        keys = [tuple(_INDEX.findall(name.partition("[")[2][:-1])) for name in (*names, *last)]
        axes = [list(dict.fromkeys(each)) for each in zip(*keys, strict=True)]
        if set(keys) != set(product(*axes)):
            return None
        name = f"{base_name(first.name)}[{', '.join(map(_indices, axes))}]"
        width = len(axes[-1]) - bool(last)
        rows = [elements[at : at + width] for at in range(0, len(elements), width)]
        if last:
            return self._shares(name, rows)
        if len({(each.low, each.high, each.prior) for each in elements}) == 1:
            if first.prior is None or first.prior.weight == 1:
                return f"param {self._text(name, first)};"
        elif all(_increases(row, first) for row in rows):
            return f"param {self._text(name, first)} increasing;"
        return None

    def _shares(self, name: str, rows: list[list[core.Parameter]]) -> str | None:
        priors = [[each.prior.arguments for each in row if each.prior] for row in rows]
        weights = {(*(each[0] for each in row), row[-1][1]) for row in priors}
        if len(weights) > 1 or any(row[0][2] != 1 for row in priors):
            return None
        return f"param {name} ~ Dirichlet([{', '.join(map(self._write, weights.pop()))}]);"


def _increases(row: Sequence[core.Parameter], like: core.Parameter) -> bool:
    for number, each in enumerate(row, 1):
        if each.high != like.high or each.prior != (
            like.prior and like.prior._replace(weight=number)
        ):
            return False
    return row[0].low == like.low and all(b.low is a.formula for a, b in pairwise(row))


def _indices(keys: list[str]) -> str:
    if '"' not in "".join(keys):
        numbers = [Fraction(key) for key in keys]
        if numbers[0].denominator == 1 and all(b == a + 1 for a, b in pairwise(numbers)):
            return f"{keys[0]}..{keys[-1]}"
    return f"[{', '.join(keys)}]"
