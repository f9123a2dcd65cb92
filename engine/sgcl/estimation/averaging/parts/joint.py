"""A polynomial in several variables of one part, such as a change from one year to another.

The engine can only make a variable of it if it is never negative. Its moments come from those of
its monomials, and its masses from the joint masses of its counts.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.arithmetic.indices import distinct, greatest
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core import Support
from sgcl.estimation.circuits.functions import evaluated
from sgcl.estimation.circuits.tracing import Tracing
from sgcl.formulas import Real, parameters_of, variables_of
from sgcl.inference.densities.polynomials import PolynomialPlan, powers_of
from sgcl.inference.densities.tracing import Target, count_name, traced
from sgcl.inference.reading.plans import Plans


class Joint:
    def __init__(
        self, value: Real, supports: Mapping[str, Support], plans: Plans, numbers: Tracing
    ) -> None:
        self._value, self._plans, self._numbers = value, plans, numbers
        self.names = sorted(variables_of(value))
        self._supports = {name: supports[name] for name in self.names}
        if parameters_of(value) or (powers := powers_of(value, self.names)) is None:
            raise ImpreciseError
        plan = PolynomialPlan(plans, self.names, powers)
        rows = numbers.rows_of(plan.expectations(numbers)).tolist()
        row_of = dict(zip(plan.monomials, rows, strict=True))
        # Rows, each with a power and its share in the expectation of that.
        self.power_sums = [
            (row_of[key], power, float(by if isinstance(by, Fraction) else evaluated(by, {})))
            for power, terms in enumerate(powers)
            for key, by in terms.items()
        ]

    def masses(self, windows: Sequence[range]) -> dict[int, int]:
        """The row of each value that it has while its counts are within these windows."""
        numbers = self._numbers
        spreads = {
            n: ((w.start + w.stop) // 2, len(w) // 2 + 1)
            for n, w in zip(self.names, windows, strict=True)
        }
        found = traced(self._plans, Target(self._value, self._supports, None, spreads), 1)
        products, values = [], list[Any]()
        for form, rows in found.terms:
            if (own := rows.values(numbers)) is not None:
                names = map(count_name, range(len(form.counts)))
                counts = {name: rows.weighted.orders(name).astype(np.float64) for name in names}
                products.append(rows.weights(numbers) * own)
                values.append(evaluated(form.value, counts) + np.zeros(rows.weighted.size))
        outcomes, places = distinct(np.concatenate(values).round().astype(np.int64))
        terms = greatest(np.bincount(places))
        sums = numbers.scatter(numbers.concatenate(products), places, len(outcomes), terms)
        return dict(zip(outcomes.tolist(), numbers.rows_of(sums).tolist(), strict=True))
