"""A core program as SGCL text, in Genfer's syntax wherever that has an equivalent."""

from collections.abc import Iterator
from fractions import Fraction

from sgcl import core
from sgcl.analysis.events import truth
from sgcl.analysis.unrolling import NoPasses
from sgcl.common.wording import show_number
from sgcl.distributions import (
    Beta,
    Binomial,
    Categorical,
    Dirac,
    Gamma,
    NegBinomial,
    Poisson,
    UniformCont,
    UniformDisc,
)

_INDENT = "  "
_NEGATED = {"=": "!=", "<": ">=", "<=": ">", "in": "not in"}


def expand(program: core.Program) -> str:
    """The same model with no `const`, `data`, `for` or `loop`."""
    printer = _Printer()
    lines = list(printer.block(program.body, ""))
    if program.returned is not None:
        lines.append(f"return {printer.read(program.returned)};")
    # What assigned these is gone, such as a loop of no passes, but they still start at 0.
    unset = [
        f"{name} := 0;"
        for name in program.supports
        if name in printer.read_early or name not in printer.assigned
    ]
    return "\n".join(unset + lines or ["skip;"]) + "\n"


class _Printer:
    def __init__(self) -> None:
        self.assigned: set[str] = set()
        self.read_early: set[str] = set()
        self._printed: dict[core.Statement, list[str]] = {}

    def read(self, value: str | Fraction | int) -> str:
        if not isinstance(value, str):
            return show_number(value)
        if value not in self.assigned:
            self.read_early.add(value)
        return value

    def block(self, block: core.Block, indent: str) -> Iterator[str]:
        for statement in block.statements:
            match statement:
                case core.Branch():
                    yield from self._branch(statement, indent)
                case core.Normalize(variables, body):
                    head = " ".join(["normalize", *map(self.read, variables)])
                    yield from self._braced(head, body, indent)
                case core.While(event, passes):
                    body = passes.body if isinstance(passes, NoPasses) else passes[0]
                    head = f"while {self._event(event)} unroll {len(passes)}"
                    yield from self._braced(head, body, indent)
                case _:
                    if statement not in self._printed:
                        self._printed[statement] = self._simple(statement)
                    yield from (f"{indent}{line};" for line in self._printed[statement])

    def _braced(self, head: str, body: core.Block, indent: str) -> Iterator[str]:
        yield f"{indent}{head} {{"
        yield from self.block(body, indent + _INDENT)
        yield f"{indent}}}"

    def _branch(self, branch: core.Branch, indent: str) -> Iterator[str]:
        opened = False
        otherwise = branch.otherwise
        for arm in branch.arms:
            if truth(arm.event):
                otherwise = arm.body
                break
            if truth(arm.event) is None:
                yield f"{indent}{'} else if' if opened else 'if'} {self._event(arm.event)} {{"
                yield from self.block(arm.body, indent + _INDENT)
                opened = True
        if not opened:
            yield from self.block(otherwise, indent)
        elif otherwise.statements:
            yield from self._braced("} else", otherwise, indent)
        else:
            yield f"{indent}}}"

    def _simple(
        self, statement: core.Draw | core.Assign | core.Decrement | core.Observe
    ) -> list[str]:
        match statement:
            case core.Observe(event):
                if truth(event) is None:
                    return [f"observe {self._event(event)}"]
                return [] if truth(event) else ["fail"]
            case core.Decrement(target, amount):
                return [f"{self.read(target)} -= {amount}"]
            case core.Draw(target, distribution, adds):
                lines = [f"{target} {'+~' if adds else '~'} {self._distribution(distribution)}"]
            case core.Assign():
                lines = self._assignment(statement)
        self.assigned.add(statement.target)
        return lines

    def _assignment(self, statement: core.Assign) -> list[str]:
        """Genfer takes one variable and a whole constant at a time."""
        target, constant = statement.target, statement.constant
        terms = sorted(statement.terms, key=lambda term: term[0] != target)
        adds = terms[:1] == [(target, Fraction(1))]
        parts = [self._multiple(factor, name) for name, factor in terms[adds:]]
        if constant.denominator == 1 and not parts:
            parts = [show_number(constant)]
        elif constant.denominator == 1 and constant:
            parts[0] += f" + {show_number(constant)}"
        lines = [f"{target} {'+=' if adds or at else ':='} {part}" for at, part in enumerate(parts)]
        if constant.denominator != 1:
            lines.append(f"{target} {'+~' if terms else '~'} Dirac({show_number(constant)})")
        return lines or [f"{target} += 0"]

    def _multiple(self, factor: Fraction, name: str) -> str:
        return self.read(name) if factor == 1 else f"{show_number(factor)} * {self.read(name)}"

    def _distribution(self, distribution: core.Distribution) -> str:
        def call(name: str, *parameters: str | Fraction | int) -> str:
            return f"{name}({', '.join(map(self.read, parameters))})"

        match distribution:
            case Dirac(value):
                return call("Dirac", value)
            case Categorical(weights):
                return call("Categorical", *weights)
            case Binomial(n, p):
                return call("Bernoulli", p) if n == 1 else call("Binomial", n, p)
            case NegBinomial(successes, p):
                return call("Geometric", p) if successes == 1 else call("NegBinomial", successes, p)
            case Poisson(rate, times):
                return f"Poisson({self._multiple(rate, times) if times else show_number(rate)})"
            case UniformDisc(low, high):
                return call("UniformDisc", low, high + 1)
            case UniformCont(lower, upper):
                return call("UniformCont", lower, upper)
            case Gamma(shape, rate):
                return call("Exponential", rate) if shape == 1 else call("Gamma", shape, rate)
            case Beta(alpha, beta):
                return call("Beta", alpha, beta)

    def _event(self, event: core.Event) -> str:
        match event:
            case core.Among() | core.Compare():
                return " ".join(self._test(event))
            case core.Not(core.Among() | core.Compare() as inner):
                left, relation, right = self._test(inner)
                return f"{left} {_NEGATED[relation]} {right}"
            case core.Not(inner):
                return f"not ({self._event(inner)})"
            case core.Drawn(value, distribution):
                return f"{value} ~ {self._distribution(distribution)}"
            case core.And(events) | core.Or(events):
                if not events:
                    return f"1 ~ Bernoulli({int(bool(truth(event)))})"
                word = " and " if isinstance(event, core.And) else " or "
                return word.join(map(self._operand, events))

    def _operand(self, event: core.Event) -> str:
        text = self._event(event)
        grouped = isinstance(event, core.And | core.Or) or text.startswith("not (")
        return f"({text})" if grouped else text

    def _test(self, event: core.Among | core.Compare) -> tuple[str, str, str]:
        if isinstance(event, core.Compare):
            return self.read(event.left), event.relation, self.read(event.right)
        name, values = self.read(event.variable), event.values
        if len(values) == 1:
            return name, "=", str(values[0])
        if values == range(len(values)):
            return name, "<=", str(values[-1])
        return name, "in", f"[{', '.join(map(str, values))}]"
