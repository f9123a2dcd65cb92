"""What supports cannot tell: linear relations between counts, and values that are formulas.

In an epidemic, S + I never grows, though the bound of I does with each `I := I + New - Out`. So
each count is kept as a linear form in the draws that made it, and each draw has two linear bounds:
`New ~ Binomial(S, p)` lies from 0 to the form of S. A form is bounded by putting in those bounds,
from the latest draw back, and S + I then cancels to a constant. This is the back-substitution of
Singh, Gehr, Püschel and Vechev (POPL 2019).
"""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from sgcl import core
from sgcl.analysis.supports.linear import linear
from sgcl.core.evaluation import Number, Value, plain
from sgcl.core.state import State
from sgcl.distributions import Binomial, Hypergeometric, UniformDisc
from sgcl.formulas import Formula, Interval, total, variable, variables_of

# The coefficient of each draw, by its number. Number 0 stands for the constant 1.
_Form: TypeAlias = dict[int, Number]
_Known: TypeAlias = _Form | Formula | None

# The terms that may be handled in one check, which is about half a second's work.
_MOST_WORK = 2_000_000


class Relations:
    def __init__(self, state: State, linear_forms: bool) -> None:
        self._state = state
        self.known: dict[str, _Form | Formula] = {}
        self._log: list[tuple[str, _Known]] = []
        self._bounds: list[tuple[_Form, _Form | None]] = [({}, None)]
        self._work = 0 if linear_forms else _MOST_WORK
        self.paused = 0  # within a `loop` that is not unrolled

    @property
    def active(self) -> bool:
        return self._work < _MOST_WORK and not self.paused

    def value(self, name: str) -> Formula | None:
        """What a variable is sure to be, if that is irrational or a function of parameters."""
        found = self.known.get(name)
        return found if isinstance(found, Formula) else None

    def mark(self) -> int:
        return len(self._log)

    def unchanged_since(self, mark: int) -> bool:
        earliest = dict(reversed(self._log[mark:]))
        return all(self.known.get(name) == before for name, before in earliest.items())

    def undo(self, mark: int) -> list[str]:
        """Go back to the mark. Gives the variables that had changed."""
        changes, self._log[mark:] = self._log[mark:], []
        for name, before in reversed(changes):
            self._put(name, before)
        return [name for name, _ in changes]

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self._set(name, None)

    def _put(self, name: str, known: _Known) -> None:
        if known is None:
            self.known.pop(name, None)
        else:
            self.known[name] = known

    def _set(self, name: str, known: _Known) -> None:
        if (before := self.known.get(name)) is not known:
            self._log.append((name, before))
            self._put(name, known)

    def run(self, statement: core.Setting) -> Interval | None:
        """Take in a statement, given the supports before it. Gives bounds of what it assigns."""
        known: _Known = None
        if isinstance(statement, core.Assign):
            known = self._fixed(statement)
        if known is None and self.active:
            self._work += 50
            known = self._form_after(statement)
        self._set(statement.target, known)
        if isinstance(known, dict) and not (type(statement) is core.Draw and not statement.adds):
            return self._range(known)
        return None

    def bounds(self, value: Value) -> Interval:
        form = self._form(value) if self.active else None
        return (None, None) if form is None else self._range(form)

    def _fixed(self, statement: core.Assign) -> Formula | None:
        value = statement.constant
        for name, coefficient in statement.terms:
            _, low, high = self._state[name]
            if (term := low if low == high else self.value(name)) is None:
                return None
            value = value + coefficient * term
        return value if isinstance(value, Formula) and not value.variables else None

    def _form_after(self, statement: core.Setting) -> _Form | None:
        if isinstance(statement, core.Assign):
            terms = [(variable(name) * share, 1) for name, share in statement.terms]
            return self._form(total([*terms, (statement.constant, 1)]))  # type: ignore[list-item]
        if isinstance(statement, core.Decrement):
            form = self._form(variable(statement.target) - statement.amount)
            low = None if form is None else self._range(form)[0]
            return form if low is not None and low >= 0 else None
        if not isinstance(statement, core.Draw):
            return None
        drawn = statement.distribution.support(self._state.supports)
        before = self._form(variable(statement.target)) if statement.adds else {}
        if before is None or not drawn.integer:
            return None
        high = None if drawn.high is None else {0: drawn.high}
        if variables_of(ceiling := _ceiling(statement.distribution)):
            high = self._form(ceiling) or high
        return before | self._draw({0: drawn.low}, high)

    def _draw(self, low: _Form, high: _Form | None) -> _Form:
        self._bounds.append((low, high))
        return {len(self._bounds) - 1: 1}

    def _form(self, value: Value) -> _Form | None:
        found = linear(value, variables_of(value))
        shares = None if found is None else found.rational()
        if found is None or shares is None or isinstance(found.constant, Formula):
            return None
        form: _Form = {0: plain(found.constant)}
        for name, share in shares.items():
            integer, low, high = self._state[name]
            if not integer or low < 0:
                return None
            if not isinstance(own := self.known.get(name), dict):
                own = self._draw({0: low}, None if high is None else {0: high})
                self._set(name, own)
            self._work += len(own)
            factor = plain(share)
            for draw, coefficient in own.items():
                form[draw] = form.get(draw, 0) + coefficient * factor
        return {draw: coefficient for draw, coefficient in form.items() if coefficient}

    def _range(self, form: _Form) -> Interval:
        least = self._highest({draw: -coefficient for draw, coefficient in form.items()})
        return None if least is None else -least, self._highest(dict(form))

    def _highest(self, form: _Form) -> Number | None:
        pending = [-draw for draw in form]
        heapify(pending)
        while pending and (draw := -heappop(pending)):
            if not (coefficient := form.pop(draw)):
                continue
            if (bound := self._bounds[draw][coefficient > 0]) is None:
                return None
            self._work += 1 + len(bound)
            for earlier, share in bound.items():
                if earlier not in form:
                    heappush(pending, -earlier)
                form[earlier] = form.get(earlier, 0) + coefficient * share
        return form.get(0, 0)


def _ceiling(distribution: core.Distribution) -> Value:
    """An argument that no draw passes, if there is one that reads a variable."""
    match distribution:
        case Binomial(trials):
            return variable(trials) if isinstance(trials, str) else trials
        case UniformDisc(_, high):
            return high
        case Hypergeometric(_, marked, drawn):
            return marked if variables_of(marked) else drawn
    return 0
