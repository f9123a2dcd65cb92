"""What an `observe` becomes: a value to predict, a cell to draw, or a condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Literal

from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.names.scope import Datum, Missing, Series
from sgcl.checking.scripts.cells import DataCell
from sgcl.checking.scripts.expressions import Expressions, name_of
from sgcl.checking.scripts.families import Family, named_family
from sgcl.checking.scripts.steps import Seen
from sgcl.checking.scripts.writer import Writer
from sgcl.core.evaluation import Value, plain, real
from sgcl.formulas import Formula, apply, variable, variables_of
from sgcl.results import InferenceError
from sgcl.syntax import tree, walk

_LEAST = Fraction(1, 10**300)


class Observations:
    def __init__(self, expressions: Expressions, writer: Writer, simulating: bool) -> None:
        self._expressions, self._writer, self._simulating = expressions, writer, simulating
        self._conditions: list[Formula] = []  # for each `normalize` around: whether all have held
        self._is_selected = False

    @contextmanager
    def selected(self, is_so: bool = True) -> Iterator[None]:
        """Within an arm that data have chosen, so that the numbers in its text are no sample."""
        outer, self._is_selected = self._is_selected, self._is_selected or is_so
        yield
        self._is_selected = outer

    @contextmanager
    def normalizing(self, variables: Sequence[Value]) -> Iterator[None]:
        writer, origin = self._writer, self._writer.origin
        kept = [writer.operand(each) for each in (*variables, *self._conditions, writer.guard)]
        self._conditions.append(variable(f"#holds{len(self._conditions)}"))
        writer.assign(self._conditions[-1].name, 1)
        writer.is_tentative = True
        yield
        writer.origin, writer.is_tentative = origin, len(self._conditions) > 1
        writer.add(
            "normalize", [writer.operand(1 - writer.guard * (1 - self._conditions.pop())), *kept]
        )

    def require(self, holds: Value) -> None:
        writer = self._writer
        if self._conditions:
            writer.assign(self._conditions[-1].name, self._conditions[-1] * holds)
        elif self._simulating:
            raise self._untraced()
        else:
            writer.add("require", [writer.operand(1 - writer.guard * (1 - holds))])

    def observe(self, event: tree.Expression) -> None:
        event = walk.ungrouped(event)
        if isinstance(event, tree.Drawn):
            self._drawn(event)
        elif isinstance(event, tree.Conditional):
            yes, no = (partial(self.observe, side) for side in (event.yes, event.no))
            if variables_of(holds := self._expressions.holds(event.condition)):
                self._writer.either(holds, yes, no)
            else:
                with self.selected():
                    (yes if holds else no)()
        elif isinstance(event, tree.Logic) and _joins_values(event):
            for operand in event.operands:
                self.observe(operand)
        elif not (isinstance(event, tree.Comparison) and self._equal(event)):
            self._event(event)

    def _drawn(self, event: tree.Drawn) -> None:
        expressions, call = self._expressions, event.distribution
        seen = self._looked_up(event.value)
        values = (
            [*map(expressions.as_declared, seen.cells())] if isinstance(seen, Series) else [seen]
        )
        if all(value is None for value in values):
            return
        if isinstance(call, tree.Call) and call.function.text == "Multinomial":
            self._multinomial(values, event.value, call)
            return
        family, arguments = expressions.distribution(call)
        for value in values:
            if value is not None:
                self._value(value, event.value, family, arguments)

    def _multinomial(
        self, counts: Sequence[Datum | None], node: tree.Expression, call: tree.Call
    ) -> None:
        """Each count is binomial, given those before it."""
        left = self._expressions.value(call.arguments[0])
        rest: Value = 1
        for count, chance in zip(counts, self._expressions.listed(call.arguments[1]), strict=True):
            if count is not None:
                # Where no chance is left, nothing is left to count either.
                share = real(chance) / apply("max", apply("max", rest, chance), _LEAST)
                taken = self._value(count, node, named_family("Binomial"), [left, share], "other")
                left, rest = plain(apply("max", left - taken, 0)), rest - chance

    def _equal(self, event: tree.Comparison) -> bool:
        """Observes a count that is compared with a value, if that is what the event does."""
        if event.operator.symbol != "=":
            return False
        sides = [(self._looked_up(node), node) for node in (event.right, event.left)]
        held = self._writer.held
        if any(value is None for value, _ in sides):
            return True
        if any(isinstance(value, str | Series) for value, _ in sides):
            return False
        # A cell that has no new value yet comes first, and then any other count.
        sides.sort(
            key=lambda side: (
                not isinstance(side[0], DataCell) or name_of(side[0]) in held,
                not isinstance(side[0], DataCell),
                not isinstance(side[0], int),
            )
        )
        (seen, node), (other, _) = sides
        if not isinstance(seen, int):
            return False
        assert not isinstance(other, str | Series | None)
        self._value(seen, node, named_family("Dirac"), [self._expressions.now(other)])
        return True

    def _looked_up(self, node: tree.Expression) -> Datum | None:
        try:
            found = self._expressions.many(node)
        except Missing:
            return None
        if isinstance(found, Choice):
            return "" if found.has_text else self._expressions.number(found, node)
        return self._expressions.as_declared(found)

    def _event(self, event: tree.Expression) -> None:
        holds = self._expressions.holds(event)
        if self._is_part_of_model or self._simulating:
            self.require(holds)
        else:
            self._writer.observe(Seen(1, None, False), named_family("Dirac"), [holds], "event")

    @property
    def _is_part_of_model(self) -> bool:
        return bool(self._conditions) or self._writer.is_repeating

    def _value(
        self,
        seen: Datum,
        node: tree.Expression,
        family: Family,
        arguments: Sequence[Value],
        form: Literal["other"] | None = None,
    ) -> Value:
        """Gives the value that later statements read."""
        writer, cell = self._writer, seen if isinstance(seen, DataCell) else None
        assert not isinstance(seen, str | Series)
        if self._simulating and not self._conditions:
            if cell is None or writer.is_repeating or name_of(cell) in writer.held:
                raise self._untraced(node, seen)
            return self._expressions.simulate(cell, family, arguments)
        seen = writer.current(self._expressions.now(seen))
        if isinstance(seen, int) and not self._is_part_of_model:
            is_data = not (isinstance(node, tree.Number) and self._is_selected)
            writer.observe(Seen(int(seen), cell, is_data), family, arguments, form)
        elif self._is_part_of_model:
            self.require(apply("equal", writer.draw(family, arguments), seen))
        else:
            same = apply("equal", writer.draw(family, arguments), seen)
            writer.observe(Seen(1, None, False), named_family("Dirac"), [same], "event")
        return seen

    def _untraced(self, node: tree.Expression | None = None, seen: Value = 0) -> InferenceError:
        if isinstance(seen, DataCell):
            message = (
                f"`{seen.label}` is observed more than once, so it cannot be given one new value. "
                "Give each observation a cell of its own."
            )
        else:
            subject = "This observation" if node is None else self._expressions.scope.quote(node)
            message = (
                f"{subject} is not a cell of `data`, so there is no place for a simulated value. "
                "Observe a cell as it is, as in `observe y[i] ~ …` or `observe N = y[i]`. If the "
                "observation is part of the model, put it inside `normalize`."
            )
        return InferenceError("cannot-simulate", message, self._writer.origin)


def _joins_values(event: tree.Logic) -> bool:
    """As `N = y[i] and M = z[i]` does."""
    return all(operator.symbol == "and" for operator in event.operators) and all(
        isinstance(part, tree.Drawn)
        or (isinstance(part, tree.Comparison) and part.operator.symbol == "=")
        for part in map(walk.ungrouped, event.operands)
    )
