"""Checks a written distribution against the catalogue, and makes its core node."""

from fractions import Fraction

from sgcl import core
from sgcl.analysis.arithmetic import Affine, Evaluator
from sgcl.analysis.foreign import recognise
from sgcl.analysis.interning import Interner
from sgcl.analysis.names.scope import Problem, Scope
from sgcl.analysis.needs import Need
from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.wording import brief, counted, nearest
from sgcl.distributions import DISTRIBUTIONS, Categorical, Dirac, Entry, Poisson, Slot
from sgcl.syntax import decimal_commas, tree

_BRACKETED = {"[": DISTRIBUTIONS["UniformCont"], "{": DISTRIBUTIONS["UniformDisc"]}
_WEIGHT_TOLERANCE = Fraction(1, 1000)
_OBSERVE_COUNTS = (
    "An exact real value has probability 0, and generating functions give no densities. Observe "
    "a count instead, as in `observe 3 ~ Poisson(rate);`."
)


class Distributions:
    def __init__(self, evaluator: Evaluator, interner: Interner) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._interned = interner.distribution
        # These are of the statement at hand; whoever lowers it resets them.
        self.needs: list[Need] = []
        self.warnings: list[Diagnostic] = []

    def lower(self, node: tree.Call | tree.Name, observed: bool) -> core.Distribution:
        entry = DISTRIBUTIONS.get(node.function.text) if isinstance(node, tree.Call) else None
        if entry is None or isinstance(node, tree.Name):
            raise _unknown(self._scope, node, observed)
        if node.bracket != "(":
            entry = self._bracketed(node)
        if observed and not entry.discrete:
            raise _continuous(self._scope, node)
        distribution = self.build(entry, node)
        if observed and type(distribution) is Dirac and distribution.value.denominator != 1:
            raise _continuous(self._scope, node)
        return distribution

    def build(self, entry: Entry, node: tree.Call) -> core.Distribution:
        arguments = node.arguments
        for argument in arguments:
            if isinstance(argument, tree.Comparison | tree.Collection):
                _refuse_foreign(self._scope, entry, argument)
        parameters = entry.parameters * len(arguments) if entry.variadic else entry.parameters
        if len(arguments) != len(parameters) or not arguments:
            raise _wrong_count(self._scope, entry, node)
        if entry.name == "Uniform":
            self._check_uniform(node)
        values: list[Fraction | str] = []
        for parameter, argument in zip(parameters, arguments, strict=True):
            if type(argument) is tree.Number:
                number = argument.value
            elif isinstance(value := self._evaluator.value(argument), Affine):
                if (
                    parameter.variable == "multiple"
                    and len(value.terms) == 1
                    and not value.constant
                ):
                    ((name, rate),) = value.terms.items()
                    return self._interned(Poisson(Fraction(rate), name))
                values.append(self._variable(node, parameter, argument, value, values))
                continue
            else:
                number = Fraction(value)
            if not parameter.domain.holds(*number.as_integer_ratio()):
                raise self._out_of_range(entry, node, parameter, argument, number)
            values.append(number)
        if entry.name.startswith("Uniform"):
            values = self._ends(entry, node, *[Fraction(end) for end in values])
        distribution = entry.build(*values)
        if type(distribution) is Categorical:
            self._check_weights(node, distribution.weights)
        return self._interned(distribution)

    def _bracketed(self, node: tree.Call) -> Entry:
        scope = self._scope
        if node.function.text == "Uniform":
            return _BRACKETED[node.bracket]
        message = (
            f"The parameters of `{node.function.text}` go in parentheses. Only `Uniform[a, b]` and "
            "`Uniform{m..n}` have other brackets."
        )
        inside = ", ".join(map(scope.written, node.arguments))
        fixes = [scope.replacing(node, f"{node.function.text}({inside})")] * (node.bracket == "[")
        raise scope.problem("syntax", message, node, *fixes)

    def _variable(
        self,
        node: tree.Call,
        parameter: Slot,
        argument: tree.Expression,
        value: Affine,
        earlier: list[Fraction | str],
    ) -> str:
        name, family = value.variable, node.function.text
        subject = f"The {parameter.meaning} of `{family}`"
        if parameter.variable is None:
            if family == "Dirac":
                advice = "To copy a value, write `:=`; to observe one, `observe X = 3;`."
            else:
                advice = "Use a number, or choose between several with `if`."
            message = (
                f"{subject} must be a constant: with a variable there, the generating function "
                f"has no closed form. {advice}"
            )
        elif name is None:
            allowed = "a multiple of one variable" if family == "Poisson" else "one variable alone"
            message = (
                f"{subject} is a constant or {allowed}. Give the value a name first, as in "
                f"`Y := {self._scope.quote(argument)[1:-1]};`, and use that."
            )
        elif any(isinstance(other, str) for other in earlier):
            message = (
                f"Only one parameter of `{family}` can be a variable: with two, the generating "
                "function has no closed form. If the first is bounded, write one `if` for each of "
                "its values."
            )
        else:
            if parameter.variable in ("integer", "unit"):
                read = self._evaluator.read_of(name)
                self.needs.append(
                    Need("chance" if parameter.variable == "unit" else "counted", read)
                )
            return name
        raise self._scope.problem("unsupported-distribution", message, argument)

    def _out_of_range(
        self,
        entry: Entry,
        node: tree.Call,
        parameter: Slot,
        argument: tree.Expression,
        number: Fraction,
    ) -> Problem:
        if entry.variadic and (comma := _decimal_comma(self._scope, entry, node)):
            return comma
        rule = f"The {parameter.meaning} of `{node.function.text}` must be "
        advice = "Values are never negative in SGCL." if number < 0 else ""
        return self._evaluator.wrong_value(
            "invalid-parameter", rule + parameter.domain.wording, argument, number, advice
        )

    def _ends(
        self, entry: Entry, node: tree.Call, low: Fraction, high: Fraction
    ) -> list[Fraction | str]:
        stop = high + (node.bracket == "{")
        if low > stop or (low == stop and entry.discrete):
            if low == high:
                advice = "The upper end is left out; `Uniform{m..n}` includes it."
            else:
                advice = "Put the lower end first."
            message = (
                f"{self._scope.quote(node)} has no values: it runs from {brief(low)} to "
                f"{brief(high)}. {advice}"
            )
            raise self._scope.problem("invalid-parameter", message, node)
        return [low, stop]

    def _check_uniform(self, node: tree.Call) -> None:
        """In other languages `Uniform(a, b)` is continuous."""
        scope = self._scope
        low, high = map(self._evaluator.value, node.arguments)
        if isinstance(low, Affine) or isinstance(high, Affine) or not 0 <= low < high:
            return
        continuous = scope.replacing(node.function, "UniformCont")
        if not (isinstance(low, int) and isinstance(high, int)) or (low, high) == (0, 1):
            effect = "is always 0" if (low, high) == (0, 1) else "needs whole numbers"
            message = (
                f"`Uniform(m, n)` is discrete and leaves n out, so {scope.quote(node)} {effect}. "
                "For a real number, write `UniformCont`."
            )
            raise scope.problem("invalid-parameter", message, node, continuous)
        message = (
            f"{scope.quote(node)} is discrete and leaves out {brief(high)}. Write `UniformDisc` to "
            "say so, `Uniform{m..n}` to include n, or `UniformCont` for a real number."
        )
        discrete = scope.replacing(node.function, "UniformDisc")
        self._warn(scope.error("invalid-parameter", message, node.function, discrete))

    def _check_weights(self, node: tree.Call, weights: tuple[Fraction, ...]) -> None:
        scope, total = self._scope, sum(weights, Fraction(0))
        if total == 1:
            return
        message = (
            f"These chances add up to {brief(total)}, not 1. They are used as written, so the "
            "evidence would be off by that factor. Divide each by their sum."
        )
        fixes = []
        if total and all(isinstance(argument, tree.Number) for argument in node.arguments):
            divisor = f" / {brief(total)}"
            ends = (scope.base + argument.end for argument in node.arguments)
            if "about" not in divisor:
                edits = tuple(Edit(end, end, divisor) for end in ends)
                fixes.append(Fix("Divide each chance by their sum", edits))
        diagnostic = scope.error("invalid-parameter", message, node, *fixes)
        if abs(total - 1) > _WEIGHT_TOLERANCE:
            raise Problem(diagnostic)
        self._warn(diagnostic)

    def _warn(self, diagnostic: Diagnostic) -> None:
        self.warnings.append(diagnostic._replace(severity="warning").shifted(-self._scope.base))


def _continuous(scope: Scope, node: tree.Call | tree.Name) -> Problem:
    message = f"{scope.quote(node)} does not give whole numbers, so it cannot be observed. "
    return scope.problem("continuous-observation", message + _OBSERVE_COUNTS, node)


def _decimal_comma(scope: Scope, entry: Entry, node: tree.Call) -> Problem | None:
    commas = decimal_commas(scope.text[scope.base : scope.base + node.end], node.arguments)
    left = len(node.arguments) - len(commas)
    if not commas or left != (len(commas) if entry.variadic else len(entry.parameters)):
        return None
    message = (
        f"{scope.quote(node)} seems to have a decimal comma, which separates parameters here. "
        "Write a decimal point, as in `0.5`."
    )
    edits = tuple(Edit(scope.base + start, scope.base + end, text) for start, end, text in commas)
    return scope.problem("invalid-parameter", message, node, Fix("Write a decimal point", edits))


def _refuse_foreign(
    scope: Scope, entry: Entry, argument: tree.Comparison | tree.Collection
) -> None:
    """Parameters as R and Python take them: by name, or in a list."""
    if isinstance(argument, tree.Collection):
        if entry.variadic:
            message = f"The weights of `{entry.name}` stand directly in its parentheses."
            bare = scope.replacing(argument, ", ".join(map(scope.written, argument.items)))
            raise scope.problem("syntax", message, argument, bare)
    elif argument.operator.symbol == "=" and isinstance(argument.left, tree.Name):
        message = f"Parameters are given by position, without names: `{entry.signature}`."
        if argument.left.text in ("observed", "obs"):
            message = "To condition on a value, write `observe 3 ~ …;`."
        raise scope.problem("syntax", message, argument)


def _wrong_count(scope: Scope, entry: Entry, node: tree.Call) -> Problem:
    name = node.function.text
    wanted = (
        "at least 1 parameter" if entry.variadic else counted(len(entry.parameters), "parameter")
    )
    form = "Uniform[a, b]" if node.bracket == "[" else name + entry.signature[len(entry.name) :]
    meanings = " and ".join(f"the {parameter.meaning}" for parameter in entry.parameters)
    message = (
        f"`{name}` takes {wanted}, not {len(node.arguments)}. Write `{form}`, with {meanings}."
    )
    return _decimal_comma(scope, entry, node) or scope.problem("invalid-parameter", message, node)


def _unknown(scope: Scope, node: tree.Call | tree.Name, observed: bool) -> Problem:
    word = node.function if isinstance(node, tree.Call) else node
    name = word.text
    if name in DISTRIBUTIONS:
        message = f"`{name}` needs its parameters. Write `{DISTRIBUTIONS[name].signature}`."
        return scope.problem("invalid-parameter", message, node)
    if name in scope.variables or name in scope.bindings:
        advice = "To test a value, write `=`." if observed else "To copy a value, write `:=`."
        message = f"`{name}` is not a distribution, and `~` draws from one. {advice}"
        return scope.problem("unsupported-distribution", message, word)
    foreign = recognise(name)
    ours = foreign.ours if foreign else nearest(name, DISTRIBUTIONS)
    advice = foreign.advice if foreign else ""
    if observed and foreign and (not DISTRIBUTIONS[ours].discrete if ours else foreign.continuous):
        return _continuous(scope, node)
    if ours is None:
        listed = advice or f"It has {', '.join(sorted(DISTRIBUTIONS))}."
        message = (
            f"SGCL has no `{name}`: it takes only distributions on nonnegative values whose "
            f"generating functions have a closed form. {listed}"
        )
        return scope.problem("unsupported-distribution", message, word)
    signature = DISTRIBUTIONS[ours].signature
    meant = f"Here it is `{signature}`." if foreign else f"Did you mean `{signature}`?"
    message = f"SGCL has no distribution `{name}`. {meant} {advice}".strip()
    fixes = [] if advice else [scope.replacing(word, ours)]
    return scope.problem("unsupported-distribution", message, word, *fixes)
