"""Makes the parameters that `param` declares, singly or as an array."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import prod
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.checks import misused_data
from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.checks.parameter_range import describe_range
from sgcl.analysis.expressions.data import DataReader
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.inputs import Inputs
from sgcl.analysis.expressions.priors import Priors
from sgcl.analysis.names.mentions import base_name
from sgcl.analysis.names.scope import Problem
from sgcl.analysis.names.series import Axis, Datum, Key, Series, indexed, written_key
from sgcl.common.diagnostics import Diagnostic, Fix
from sgcl.common.limits import MAX_ARRAY_ELEMENTS
from sgcl.common.wording import counted, nearest, shortened
from sgcl.core.evaluation import Value, plain, real
from sgcl.core.writing import summarize
from sgcl.distributions import PRIORS
from sgcl.formulas import Formula, Real, bounds, total, varies
from sgcl.syntax import tree

_ZERO, _ONE = Fraction(0), Fraction(1)


class _Declared(NamedTuple):
    """One name of a declaration."""

    statement: tree.Param
    name: tree.Name
    like: core.Parameter  # its range, prior and origin
    weights: list[Real] | None  # of a Dirichlet prior


class Parameters:
    def __init__(
        self, evaluator: Evaluator, inputs: Inputs, findings: Findings, data: DataReader
    ) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._inputs, self._findings, self._data = inputs, findings, data
        self._priors = Priors(evaluator, findings)
        self._given: dict[str, Value] = {}
        self._factors: list[tuple[Series, core.Origin]] = []  # arrays by level, with no prior
        self.free: list[core.Parameter] = []
        self.determined: list[core.Determined] = []

    def given(self, name: str, place: tree.Name) -> Value:
        """The value that the caller gave for a constant, a parameter or an element."""
        if name not in self._given:
            named = tree.Name(place.start, place.end, name)
            self._given[name] = self._data.given(self._inputs.constants[name], named, "The value")
        return self._given[name]

    def _problem(self, message: str, node: tree.Expression, *fixes: Fix) -> Problem:
        return self._scope.problem("invalid-parameter", message, node, *fixes)

    def declare(self, written: tree.Param, name: tree.Name) -> Datum:
        shape = written.shapes[written.names.index(name)]
        axes = [self._axis(each) for each in shape]
        if len(axes) > 2:
            raise self._problem(
                "An array has one index or two, as a series or a table has.", shape[2]
            )
        if (size := prod(len(axis.keys) for axis in axes)) > MAX_ARRAY_ELEMENTS:
            message = (
                f"`{name.text}` has {size:,} elements, and the limit is {MAX_ARRAY_ELEMENTS:,}."
            )
            raise self._scope.problem("limit-exceeded", message, name)
        declared = self._declared(written, name, axes)
        if not axes:
            return self._row(declared, [name.text], {})[0]
        baseline = self._baseline(declared, axes)
        heads: Sequence[tuple[Key, ...]] = [(key,) for key in axes[0].keys] if axes[1:] else [()]
        names = [[indexed(name.text, (*head, key)) for key in axes[-1].keys] for head in heads]
        self._check_given(name, [each for row in names for each in row])
        rows = []
        for head, row in zip(heads, names, strict=True):
            pairs = zip(axes[-1].keys, row, strict=True)
            fixed: dict[str, Value] = {
                element: 0
                for key, element in pairs
                if any(level == each for level, each in zip(baseline, (*head, key), strict=True))
            }
            values = tuple(self._row(declared, row, fixed))
            rows.append(
                Series(indexed(name.text, head) if head else name.text, values, axis=axes[-1])
            )
        if len(axes) == 1 and written.prior is None and not isinstance(shape[0], tree.Range):
            self._factors.append((rows[0], declared.like.origin))
        return Series(name.text, tuple(rows), axis=axes[0]) if axes[1:] else rows[0]

    def without_data(self) -> Iterator[Diagnostic]:
        """After the walk: an error for each array with levels that no statement has read."""
        used = self._scope.used
        for array, origin in self._factors:
            free = [each for each in array.values if isinstance(each, Formula) and each.name]
            unread = [each.name for each in free if each not in used]
            if array not in used and 0 < len(unread) < len(free):
                yield misused_data.level_without_data(unread, origin)

    def _axis(self, node: tree.Expression) -> Axis:
        evaluator, scope = self._evaluator, self._scope
        keys: Sequence[Key]
        if isinstance(node, tree.Range):
            keys = evaluator.span(node)
        elif not isinstance(found := evaluator.many(node), Series):
            message = (
                "An array is declared with all its indices: a range, as in `b[1..8]`, or a column, "
                "as in `b[d.species]`."
            )
            fixes = [scope.replacing(node, f"1..{scope.written(node)}")] * isinstance(found, int)
            raise self._problem(message, node, *fixes)
        else:
            keys = [k for k in evaluator.levels(node).values if isinstance(k, int | Fraction | str)]
        if not keys:
            raise self._problem(f"{scope.quote(node)} has no values, so the array has none.", node)
        return Axis(keys, of_columns=False)

    def _declared(self, written: tree.Param, name: tree.Name, axes: list[Axis]) -> _Declared:
        base, call = self._scope.base, written.prior
        like = core.Parameter(
            name.text, _ZERO, _ONE, None, core.Origin(base + name.start, base + name.end)
        )
        if isinstance(call, tree.Call) and call.function.text == "Dirichlet":
            return _Declared(written, name, like, self._weights(written, call, axes))
        if call is None:
            low, high = (
                None if end is None else real(self._evaluator.constant(end, "A parameter's range"))
                for end in (written.low, written.high)
            )
            like = like._replace(low=low, high=high)
        else:
            prior = self._priors.prior(call)
            low, high = PRIORS[prior.family].range(*prior.arguments)
            like = like._replace(low=low, high=high, prior=prior)
        least, most = like.widest_range
        if least is not None and most is not None and least >= most:
            message = (
                f"`{name.text}` has no values: none is {describe_range(least, most)}. Put the "
                "lower end first."
            )
            raise self._problem(message, call or name)
        return _Declared(written, name, like, None)

    def _weights(self, written: tree.Param, call: tree.Call, axes: list[Axis]) -> list[Real]:
        evaluator = self._evaluator
        if not axes or len(axes[-1].keys) < 2 or written.baseline or written.increasing:
            message = (
                "`Dirichlet` is the prior of two or more shares that add up to 1, as in "
                "`param share[1..3] ~ Dirichlet(1);`, with no `baseline` and no `increasing`."
            )
            raise self._problem(message, call)
        size, nodes = len(axes[-1].keys), call.arguments
        if len(nodes) == 1:
            nodes = evaluator.spread(nodes[0]) or nodes * size
        if len(nodes) != size:
            message = (
                f"A row has {counted(size, 'share')}, so `Dirichlet` takes one number for all or "
                f"a list of {size}, not {len(nodes)}."
            )
            raise self._problem(message, call)
        subject = "A weight of `Dirichlet`"
        return [self._priors.argument(node, core.POSITIVE, subject) for node in nodes]

    def _baseline(self, declared: _Declared, axes: list[Axis]) -> list[Key | None]:
        """For each index, the level whose elements are 0. The last index that has it gets it."""
        levels: list[Key | None] = [None] * len(axes)
        if (node := declared.statement.baseline) is None:
            return levels
        evaluator, scope, name = self._evaluator, self._scope, declared.name.text
        every = [key for axis in axes for key in axis.keys]
        if isinstance(node, tree.Name) and not scope.knows(node.text) and node.text in every:
            message = "A level that is text stands in quotes."
            raise self._problem(message, node, scope.replacing(node, written_key(node.text)))
        level = evaluator.datum(node)
        if not isinstance(level, str):
            level = evaluator.fixed(evaluator.number(level, node), "A baseline")
        for at in reversed(range(len(axes))):
            if not isinstance(level, Formula) and (position := axes[at].position(level)):
                levels[at] = axes[at].keys[position - 1]
                return levels
        texts = [key for key in every if isinstance(key, str)]
        meant = nearest(level, texts) if isinstance(level, str) else None
        has = " and ".join(misused_data.describe_levels(axis.keys) for axis in axes)
        message = f"The baseline {scope.quote(node)} is no level of `{name}`, which has {has}."
        message += f" Did you mean `{shortened(written_key(meant))}`?" if meant else ""
        raise self._problem(message, node, *misused_data.respelt(scope, node, meant))

    def _check_given(self, name: tree.Name, elements: list[str]) -> None:
        known = set(elements)
        for given in self._inputs.constants:
            if base_name(given) == name.text and given not in known:
                meant = nearest(given, elements) or elements[0]
                message = (
                    f"A value was given for `{shortened(given)}`, which is no element of the array "
                    f"`{name.text}`. Name one element, such as `{meant}`."
                )
                raise self._problem(message, name)

    def _row(self, declared: _Declared, names: list[str], fixed: dict[str, Value]) -> list[Value]:
        for name in names:
            if name in self._inputs.constants:
                if name in fixed:
                    message = f"A value was given for `{name}`, which is the baseline and so is 0."
                    raise self._problem(message, declared.name)
                fixed[name] = self._checked(declared, name)
        if declared.weights is not None:
            return self._shares(declared, names, fixed, declared.weights)
        if declared.statement.increasing:
            return self._increasing(declared, names, fixed)
        like = declared.like
        return [
            fixed[name] if name in fixed else self._add(declared, like._replace(name=name))
            for name in names
        ]

    def _checked(self, declared: _Declared, name: str) -> Value:
        value, (least, most) = self.given(name, declared.name), declared.like.widest_range
        at_least, at_most = bounds(value)
        if (least is not None and at_most is not None and at_most < least) or (
            most is not None and at_least is not None and at_least > most
        ):
            message = (
                f"The value given for `{name}` is {summarize(value)}, but it is declared to be "
                f"{describe_range(least, most)}."
            )
            raise self._problem(message, declared.name)
        return value

    def _add(self, declared: _Declared, parameter: core.Parameter) -> Formula:
        self.free.append(parameter)
        self._findings.ranges.declare(parameter, declared.statement, self._scope.base)
        return parameter.formula

    def _increasing(
        self, declared: _Declared, names: list[str], fixed: dict[str, Value]
    ) -> list[Value]:
        """Each element lies between the one before it and the next one that is fixed."""
        like, values = declared.like, list[Value]()
        later = [name for name in names if name in fixed]
        for number, name in enumerate(names, 1):
            low = real(values[-1]) if values else like.low
            high = real(fixed[later[0]]) if later else like.high
            prior = like.prior and like.prior._replace(weight=number)
            parameter = like._replace(name=name, low=low, high=high, prior=prior)
            least, most = parameter.widest_range
            room = 1 if least is None or most is None else most - least
            if room < 0 or (room == 0 and name not in fixed):
                message = (
                    f"`{declared.name.text}` is increasing, and its fixed values leave `{name}` "
                    "no room."
                )
                raise self._problem(message, declared.name)
            values.append(fixed[later.pop(0)] if name in fixed else self._add(declared, parameter))
        return values

    def _shares(
        self, declared: _Declared, names: list[str], fixed: dict[str, Value], weights: list[Real]
    ) -> list[Value]:
        """Each free share takes a Beta's part of what the earlier ones leave."""
        free = [(n, weight) for n, weight in zip(names, weights, strict=True) if n not in fixed]
        left = 1 - total((value, _ONE) for value in fixed.values())
        if (bounds(left)[1] or 0) < 0 or (not free and left != 0):
            message = (
                f"The shares `{names[0]}` to `{names[-1]}` add up to 1, but the values given for "
                f"them add up to {summarize(1 - left)}. Leave one out, and it takes the rest."
            )
            raise self._problem(message, declared.name)
        values = dict(fixed)
        others = total((weight, _ONE) for _, weight in free)
        for name, weight in free[:-1]:
            others = others - weight
            if left == 0:
                values[name] = 0
                continue
            prior = core.Prior("ScaledBeta", (weight, others, left))
            share = declared.like._replace(name=name, high=left, prior=prior)
            values[name] = self._add(declared, share)
            left = left - values[name]
        for name, _ in free[-1:]:
            values[name] = plain(left)
            if varies(left):
                self.determined.append(
                    core.Determined(name, left, declared.like.origin, len(self.free))
                )
        return [values[name] for name in names]
