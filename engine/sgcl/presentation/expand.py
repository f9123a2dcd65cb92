"""A core program as SGCL text, in Genfer's syntax wherever that has an equivalent."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import count, groupby
from typing import Any, assert_never

from sgcl import core
from sgcl.analysis.execution.blocks import NoPasses
from sgcl.analysis.names.mentions import base_name
from sgcl.analysis.translation.cases import target_of_preparation
from sgcl.common.wording import show_number
from sgcl.core import truth
from sgcl.core.writing import write
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    fold,
    parameters_of,
    parts,
    power,
    substitution,
    variable,
)
from sgcl.presentation.declarations import Declarations
from sgcl.syntax import is_name

_INDENT = "  "
_NEGATED = {"=": "!=", "<": ">=", "<=": ">", "in": "not in"}


def expand(program: core.Program) -> str:
    """The model with no `const`, `data`, `def` or `for`, and no `loop` that can be unrolled."""
    printer = _Printer(program)
    lines = list(printer.block(program.body, ""))
    items = [
        text for _, group in groupby(program.items, _written) for text in printer.items(list(group))
    ]
    if printer.counters and not items:
        items = list(program.supports)
    if items:
        lines.append(f"return {', '.join(items)};")
    # What assigned these is gone, such as a loop of no passes, but they still start at 0.
    unset = [
        f"{name} := 0;"
        for name in program.supports
        if name in printer.read_early or name not in printer.assigned
    ]
    counts = [name for name in program.supports if name in program.enumerated]
    enumeration = [f"enumerate {', '.join(counts)};"] * bool(counts)
    return (
        "\n".join([*enumeration, *printer.declarations.lines, *unset, *lines] or ["skip;"]) + "\n"
    )


def _in_the_language(value: Real) -> Real:
    """With the engine's own function `share` as the quotient that it is."""
    if all(part.operation != "share" for part in parts([value])):
        return value

    def applied(formula: Formula, *operands: Real) -> Real:
        if formula.name:
            return formula
        if formula.operation != "share":
            return apply(formula.operation, *operands)
        own, both = operands[0], operands[0] + operands[1]
        is_empty = 0 if parameters_of(both) else apply("equal", both, 0)  # each then has half
        return (own + is_empty) / (both + 2 * is_empty)

    return fold(value, {}, Fraction, applied)


def _written(item: core.Returned) -> core.Origin | None:
    return item.origin


class _Printer:
    """A temporary is written out where it is read, and the checker makes each `Forbid` anew."""

    def __init__(self, program: core.Program) -> None:
        self.assigned: set[str] = set()
        self.read_early: set[str] = set()
        self.counters: dict[str, str] = {}  # a name for each temporary that must be a variable
        self.declarations = Declarations(program)
        self._taken = self.declarations.taken
        self._temporaries: dict[str, Real] = {}
        self._printed: dict[core.Statement, list[str]] = {}

    def _value(self, value: Real | int | str) -> Real:
        value = variable(value) if isinstance(value, str) else value
        if not isinstance(value, Formula):
            return Fraction(value)
        if not value.variables.isdisjoint(self._temporaries):
            return substitution(self._temporaries)(value)
        return value

    def read(self, value: Real | int | str) -> str:
        value = self._value(value)
        if isinstance(value, Formula):
            self.read_early |= value.variables - self.assigned
        return write(_in_the_language(self.declarations.renamed(value)))

    def items(self, group: list[core.Returned]) -> list[str]:
        """Those that one written item gives, with the name that it was given."""
        texts, labels = [self.read(item.value) for item in group], [item.label for item in group]
        name = base_name(labels[0])
        if texts == labels or not is_name(name) or "as" in self._taken:
            return texts
        if labels == [name]:
            return [f"{texts[0]} as {name}"]
        is_list = labels == [f"{name}[{number}]" for number in range(1, len(group) + 1)]
        return [f"[{', '.join(texts)}] as {name}"] if is_list else texts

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
                case core.SolvedWhile(event, body):
                    yield from self._braced(f"while {self._event(event)}", body, indent)
                case core.Repeat(times, body):
                    yield from self._braced(f"loop {self.read(times)}", body, indent)
                case _:
                    lines = self._printed.get(statement)
                    if lines is None:
                        lines = self._simple(statement)
                        if not self._temporaries:  # which it might read
                            self._printed[statement] = lines
                    yield from (f"{indent}{line};" for line in lines)

    def _braced(self, head: str, body: core.Block, indent: str) -> Iterator[str]:
        yield f"{indent}{head} {{"
        yield from self.block(body, indent + _INDENT)
        yield f"{indent}}}"

    def _branch(self, branch: core.Branch, indent: str) -> Iterator[str]:
        if (held := target_of_preparation(branch)) is not None:
            event, name = self._event(branch.arms[0].event), self._variable(held, "Event")
            yield f"{indent}if {event} {{ {name} := 1; }} else {{ {name} := 0; }}"
            return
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

    def _simple(self, statement: core.Setting | core.Observe | core.Forbid) -> list[str]:
        if isinstance(statement, core.Forbid):
            return []
        if isinstance(statement, core.Observe):
            if truth(statement.event) is None:
                return [f"observe {self._event(statement.event)}"]
            return [] if truth(statement.event) else ["fail"]
        target = statement.target
        if isinstance(statement, core.Draw):
            sign = "+~" if statement.adds else "~"
            drawn = self._distribution(statement.distribution)
            target = self._variable(target, "Event") if target.startswith("#") else target
            lines = [f"{target} {sign} {drawn}"]
        elif target.startswith("#loop"):
            value = self.read(self._result(statement))
            target = self._variable(target, "Passes")
            lines = [f"{target} := {value}"]
        elif target.startswith("#"):
            self._temporaries[target] = self._result(statement)
            return []
        elif isinstance(statement, core.Decrement):
            return [f"{self.read(target)} -= {self.read(statement.amount)}"]
        else:
            lines = self._assignment(statement)
        self.assigned.add(target)
        return lines

    def _variable(self, temporary: str, stem: str) -> str:
        """The variable that stands for a temporary from here on."""
        if temporary not in self.counters:
            names = (f"{stem}{number}" for number in count(1))
            self.counters[temporary] = next(name for name in names if name not in self._taken)
            self._taken.add(self.counters[temporary])
        self._temporaries[temporary] = variable(self.counters[temporary])
        return self.counters[temporary]

    def _result(
        self, statement: core.Assign | core.Decrement | core.Interpolate | core.Exponentiate
    ) -> Real:
        value = self._value
        match statement:
            case core.Assign(_, terms, constant):
                return sum((value(name) * share for name, share in terms), value(constant))
            case core.Decrement(target, amount):
                return value(target) - amount
            case core.Interpolate(_, source, at_zero, at_one):
                return at_zero + (at_one - at_zero) * value(source)
            case core.Exponentiate(_, base, exponent):
                return power(base, value(exponent))
        assert_never(statement)

    def _assignment(
        self, statement: core.Assign | core.Interpolate | core.Exponentiate
    ) -> list[str]:
        """Genfer takes one variable and a whole constant at a time."""
        target = statement.target
        if not isinstance(statement, core.Assign) or not _is_plain(statement):
            value = self._result(statement)
            if isinstance(statement, core.Assign) and dict(statement.terms).get(target) == 1:
                return [f"{target} += {self.read(value - variable(target))}"]
            return [f"{target} := {self.read(value)}"]
        constant = statement.constant
        assert isinstance(constant, Fraction)
        terms = sorted(statement.terms, key=lambda term: term[0] != target)
        adds = terms[:1] == [(target, Fraction(1))]
        parts = [self.read(variable(name) * factor) for name, factor in terms[adds:]]
        if constant.denominator == 1 and not parts:
            parts = [show_number(constant)]
        elif constant.denominator == 1 and constant:
            parts[0] += f" + {show_number(constant)}"
        lines = [f"{target} {'+=' if adds or at else ':='} {part}" for at, part in enumerate(parts)]
        if constant.denominator != 1:
            lines.append(f"{target} {'+~' if terms else '~'} Dirac({show_number(constant)})")
        return lines or [f"{target} += 0"]

    def _distribution(self, distribution: core.Distribution) -> str:
        return self._call(*distribution.written())

    def _call(self, name: str, arguments: Iterable[Any]) -> str:
        """An argument may be the name and the arguments of another distribution."""
        texts = (self._call(*a) if isinstance(a, tuple) else self.read(a) for a in arguments)
        return f"{name}({', '.join(texts)})"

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
                return f"{self.read(value)} ~ {self._distribution(distribution)}"
            case core.Holds(formula):
                return (
                    f"{self.read(formula)} != 0"
                    if formula.operation not in ("less", "equal")
                    else self.read(formula)[1:-1]
                )
            case core.And(events) | core.Or(events):
                if not events:
                    return f"1 ~ Bernoulli({int(bool(truth(event)))})"
                word = " and " if isinstance(event, core.And) else " or "
                return word.join(map(self._operand, events))
        assert_never(event)

    def _operand(self, event: core.Event) -> str:
        text = self._event(event)
        grouped = isinstance(event, core.And | core.Or) or text.startswith("not (")
        return f"({text})" if grouped else text

    def _test(self, event: core.Among | core.Compare) -> tuple[str, str, str]:
        if isinstance(event, core.Compare):
            return self.read(event.left), event.relation, self.read(event.right)
        name, values = self.read(event.variable), event.values
        if not values[1:]:
            return name, "=", str(values[0])
        if values == range(values[-1] + 1):
            return name, "<=", str(values[-1])
        return name, "in", f"[{', '.join(map(str, values))}]"


def _is_plain(statement: core.Assign) -> bool:
    """Whether it has only fractions, and no temporary."""
    numbers = [statement.constant, *(share for _, share in statement.terms)]
    temporary = any(name.startswith("#") for name, _ in statement.terms)
    return not temporary and not any(isinstance(number, Formula) for number in numbers)
