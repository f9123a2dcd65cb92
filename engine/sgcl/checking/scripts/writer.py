"""Collects the steps of a script, and knows which value each variable holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Literal, NamedTuple

from sgcl.checking.scripts.families import Family
from sgcl.checking.scripts.forms import COLUMN, NUMBER, Forms
from sgcl.checking.scripts.steps import Kind, Loop, Operand, Seen, Step, Written
from sgcl.common.origins import Origin
from sgcl.core.evaluation import Value, plain
from sgcl.formulas import Formula, substitution, variable, variables_of


class _Observation(NamedTuple):
    """One that waits for the end of a branch, since another arm may observe the same cell."""

    seen: Seen
    written: tuple[Written, ...]
    families: tuple[Family, ...]
    operands: tuple[Operand, ...]


class Writer:
    def __init__(self, known: Mapping[str, float], unknown: Sequence[str]) -> None:
        """The `unknown` parameters are the first values, and whoever runs the script gives them."""
        self.steps: list[Step] = []
        self.origin = Origin(0, 0)  # of the statement at hand
        self.guard: Value = 1
        self.is_repeating = False  # within a loop whose number of passes is random
        self.is_tentative = False  # within `normalize`, whose conditions hold only at its end
        # What a name holds: the number of a value, or in a tuple, a constant.
        self.held: dict[str, int | tuple[Value]] = {name: at for at, name in enumerate(unknown)}
        self.unset: dict[str, int] = {}  # what each simulated cell holds until it is drawn
        self._forms, self._numbers = Forms(known), count(len(unknown))
        self._replaced: dict[str, int | tuple[Value] | None] = {}  # since the arm began
        self._waiting: list[_Observation] | None = None

    def _held(self, name: str) -> int | tuple[Value]:
        held = self.held.get(name)
        return (self.unset.get(name, 0),) if held is None else held

    def current(self, value: Value) -> Value:
        """With the variables that hold constants put in."""
        if not isinstance(value, Formula):
            return value
        held = {name: self._held(name) for name in value.variables}
        constants = {name: each[0] for name, each in held.items() if isinstance(each, tuple)}
        try:
            return plain(substitution(constants)(value)) if constants else value
        except ArithmeticError:
            return 0  # the checker has seen to it that this is never reached

    def operand(self, value: Value) -> Operand:
        return self._operand(self._pairwise(self.current(value)))

    def _operand(self, value: Value) -> Operand:
        shape, numbers, names = self._forms.of(value)
        return Operand(shape, numbers, tuple([self.held[name] for name in names]))  # type: ignore[misc]  # constants were put in

    def _pairwise(self, value: Value) -> Value:
        """A sum of several variables is made two at a time, so that few are held at once."""
        if not isinstance(value, Formula) or value.operation != "sum" or len(value.variables) < 3:
            return value
        so_far: Value = value.numbers[0]
        for term, share in value.terms:
            if len(variables_of(so_far)) > 1 and not term.variables <= variables_of(so_far):
                so_far = self._named(self.add("set", [self._operand(so_far)]))
            so_far = so_far + term * share
        return so_far

    def add(self, kind: Kind, operands: Sequence[Operand], *families: Family) -> Step:
        shapes, numbers, reads = zip(*operands, strict=True)
        writes = () if kind in ("observe", "require", "normalize") else (next(self._numbers),)
        step = Step(kind, families, shapes, sum(numbers, ()), sum(reads, ()), writes, self.origin)
        self.steps.append(step)
        return step

    def hold(self, name: str, held: int | tuple[Value]) -> None:
        self._replaced.setdefault(name, self.held.get(name))
        self.held[name] = held

    def _named(self, step: Step) -> Formula:
        self.held[name := f"#{step.writes[0]}"] = step.writes[0]
        return variable(name)

    def frozen(self, value: Value) -> Value:
        """The value as it is now, whatever becomes of its variables."""
        value = self.current(value)
        if not (isinstance(value, Formula) and value.variables):
            return value
        if value.operation == "variable":
            number = self.held[value.name]
            self.held[name := f"#{number}"] = number
            return variable(name)
        return self._named(self.add("set", [self.operand(value)]))

    def assign(self, name: str, value: Value) -> None:
        value = self.current(value)
        if not (isinstance(value, Formula) and value.variables):
            self.hold(name, (value,))
        elif value.operation == "variable":
            self.hold(name, self.held[value.name])
        elif self.is_tentative:
            self.hold(name, self.add("set", [self.operand(value)]).writes[0])
        else:
            step = self.add("assign", [self.operand(self.guard), self.operand(value)])
            self.hold(name, step.writes[0])

    def draw(self, family: Family, arguments: Sequence[Value], kind: Kind = "draw") -> Formula:
        if family.is_certain:  # its value need not be a count
            return self._named(self.add("set", [self.operand(arguments[0])]))
        kind = "try" if self.is_tentative else kind
        return self._named(self.add(kind, [*map(self.operand, (self.guard, *arguments))], family))

    def observe(
        self,
        seen: Seen,
        family: Family,
        arguments: Sequence[Value],
        form: Literal["event", "other"] | None = None,
    ) -> None:
        operands = tuple(map(self.operand, (self.guard, *arguments)))
        written = Written(self.origin, form or "drawn")
        if family.is_certain and form is None:
            shape, numbers, _ = operands[1]
            written = Written(self.origin, "variable" if shape == COLUMN else "other")
            written = Written(self.origin, "constant", *numbers) if shape == NUMBER else written
        self._release(_Observation(seen, (written,), (family,), operands))

    def _release(self, observation: _Observation) -> None:
        if self._waiting is not None:
            self._waiting.append(observation)
            return
        seen, written, families, operands = observation
        step = self.add("observe", [self.operand(seen.value), *operands], *families)
        # It is told at the line that has the distribution, and not at `observe y = 0`.
        step.origin = min(written, key=lambda each: each.form == "constant").origin
        step.seen, step.written = seen, written

    def either(self, condition: Value, yes: Callable[[], None], no: Callable[[], None]) -> None:
        """Writes both arms of a branch on a random condition, and joins what they set."""
        outer, waiting, origin = self.guard, self._waiting, self.origin
        taken = self.frozen(outer * condition)
        arms = []
        for guard, write in ((taken, yes), (outer - taken, no)):
            self.guard, self._waiting = guard, []
            with self._undone() as changes:
                write()
            arms.append((changes, self._waiting))
        self.guard, self._waiting, self.origin = outer, waiting, origin
        (first, seen_first), (second, seen_second) = arms
        for name in first | second:
            before = self._held(name)
            one, other = first.get(name, before), second.get(name, before)
            if one != other:
                choice = [self.operand(taken), self._as_operand(one), self._as_operand(other)]
                step = self.add("select", choice)
                one, step.is_cell = step.writes[0], name in self.unset
            self.hold(name, one)
        for observation in _joined(seen_first, seen_second):
            self._release(observation)

    @contextmanager
    def _undone(self) -> Iterator[dict[str, int | tuple[Value]]]:
        """Afterwards the variables are as before, and the dictionary has what they were set to."""
        outer, self._replaced = self._replaced, {}
        changes: dict[str, int | tuple[Value]] = {}
        yield changes
        for name, before in self._replaced.items():
            changes[name] = self.held.pop(name)
            if before is not None:
                self.held[name] = before
        self._replaced = outer

    def _as_operand(self, held: int | tuple[Value]) -> Operand:
        return self.operand(held[0]) if isinstance(held, tuple) else Operand(COLUMN, (), (held,))

    def repeat(self, condition: Callable[[], Value], body: Callable[[], None]) -> None:
        """Writes a loop that runs while a condition holds."""
        origin, start = self.origin, self.operand(self.guard * condition())
        outer = self.steps, self.guard, self.is_repeating
        self.guard, self.is_repeating = 1, True
        carried: list[str] = []
        while True:  # a trial shows what the body sets, and more may show once that is carried
            self.steps, first = [], next(self._numbers)
            heads = [first, *(next(self._numbers) for _ in carried)]
            with self._undone() as changes:
                for name, head in zip(carried, heads[1:], strict=True):
                    self.hold(name, head)
                body()
                again = self.operand(condition())
                ends = [self.add("set", [again]).writes[0]]
                ends += [
                    self.add("set", [self._as_operand(self.held[n])]).writes[0] for n in carried
                ]
            if len(changes) == len(carried):
                break
            carried = list(changes)
        steps, (self.steps, self.guard, self.is_repeating) = self.steps, outer
        # What the body reads from outside is carried too, unchanged.
        outside = sorted({read for step in steps for read in step.reads if read < first})
        operands = [start, *(self._as_operand(self._held(name)) for name in carried)]
        self.origin = origin
        step = self.add("loop", [*operands, *map(self._as_operand, outside)])
        step.loop = Loop((*heads, *outside), steps, (*ends, *outside))
        step.writes += tuple(next(self._numbers) for _ in carried)
        for name, written in zip(carried, step.writes[1:], strict=True):
            self.hold(name, written)


def _joined(first: list[_Observation], second: list[_Observation]) -> list[_Observation]:
    """The observations of two arms, with those of one cell, or else of one number, made one."""
    found: dict[Hashable, _Observation] = {}
    for arm in (first, second):
        met: Counter[Hashable] = Counter()
        for each in arm:
            subject = each.seen.value if each.seen.cell is None else each.seen.cell.name
            met[subject] += 1
            if (other := found.get(key := (subject, met[subject]))) is not None:
                each = _Observation(
                    each.seen,
                    other.written + each.written,
                    other.families + each.families,
                    other.operands + each.operands,
                )
            found[key] = each
    return list(found.values())
