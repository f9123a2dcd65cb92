"""The reference's own representation of a program, and its SGCL text, one statement to a line."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple


class Law(NamedTuple):
    """A distribution by its SGCL name. Poisson's rate is the product of its parameters."""

    name: str
    parameters: tuple  # fractions, and names of variables


class Expression(NamedTuple):
    """It may stand for any number. The operator is a sign such as `+`, or a function's name."""

    operator: str
    operands: tuple


class Relation(NamedTuple):
    left: str | int
    operator: str
    right: str | int | tuple  # a tuple after `in` and `not in`


class Drawn(NamedTuple):
    value: int
    law: Law


class Logic(NamedTuple):
    operator: str  # not, and, or
    events: tuple


node = dataclass(frozen=True, eq=False)


@node
class Draw:
    target: str
    law: Law
    adds: bool = False


@node
class Assign:
    target: str
    terms: tuple  # of (coefficient, variable), with None for the constant's variable
    adds: bool = False


@node
class Decrement:
    target: str
    amount: int


@node
class Observe:
    event: object  # None for `fail`


@node
class Skip:
    pass


@node
class If:
    event: object
    body: tuple
    otherwise: tuple = ()  # a lone `If` is written as `else if`


@node
class Loop:
    count: int
    body: tuple


@node
class RandomLoop:
    count: str
    most: int | None  # passes; None for a count with no bound
    body: tuple


@node
class While:
    event: object
    unroll: int
    body: tuple


@node
class Normalize:
    variables: tuple
    body: tuple


class Model:
    """A program with its text. `lines` maps each statement to its line, counted from 1."""

    def __init__(self, body, returned=None, paper_notation=False):
        self.body = tuple(body)
        self.returned = returned
        writer = _Writer(paper_notation)
        writer.block(self.body, "")
        if returned:
            writer.text.append(f"return {returned};")
        self.text = "\n".join(writer.text) + "\n"
        self.lines = writer.lines
        targets = [statement.target for statement in self.lines if hasattr(statement, "target")]
        self.variables = tuple(dict.fromkeys(targets))

    def __repr__(self):
        return f'read("""\n{self.text}""")'


def walk(item):
    """The item and all that it holds: statements, events, laws, names and numbers."""
    yield item
    if isinstance(item, tuple):
        parts = item
    else:
        parts = [getattr(item, name) for name in getattr(item, "__dataclass_fields__", ())]
    for part in parts:
        yield from walk(part)


def _number(value, inner=False):
    if isinstance(value, Expression):
        if value.operator.isalpha():
            return f"{value.operator}({', '.join(map(_number, value.operands))})"
        text = f" {value.operator} ".join(_number(each, inner=True) for each in value.operands)
        return f"({text})" if inner else text
    if inner and isinstance(value, Fraction) and value.denominator > 1:
        return f"({_number(value)})"
    decimal = isinstance(value, Fraction) and value.denominator in (2, 5, 10, 10_000) and value < 99
    return str(float(value) if decimal else value)


_SYMBOLS = {"in": "∈", "not in": "∉", "!=": "≠", "<=": "≤", ">=": "≥"}
_SYMBOLS |= {"not": "¬", "and": "∧", "or": "∨", "*": "·"}


class _Writer:
    def __init__(self, paper_notation):
        self.paper_notation = paper_notation
        self.text = []
        self.lines = {}

    def sign(self, operator):
        return _SYMBOLS.get(operator, operator) if self.paper_notation else operator

    def law(self, law):
        shown = [_number(parameter) for parameter in law.parameters]
        if (
            self.paper_notation
            and law.name == "UniformDisc"
            and type(law.parameters[1]) is Fraction
        ):
            return f"Uniform{{{shown[0]}..{law.parameters[1] - 1}}}"
        if self.paper_notation and law.name == "UniformCont":
            return f"Uniform[{shown[0]}, {shown[1]}]"
        between = f" {self.sign('*')} " if law.name == "Poisson" else ", "
        return f"{law.name}({between.join(shown)})"

    def event(self, event):
        match event:
            case Drawn(1, Law("Bernoulli", (Fraction() as chance,))):
                return f"flip({_number(chance)})"
            case Drawn(value, law):
                return f"{value} ~ {self.law(law)}"
            case Relation(left, operator, tuple(values)):
                opening, closing = "{}" if self.paper_notation else "[]"
                listed = ", ".join(map(str, values))
                return f"{left} {self.sign(operator)} {opening}{listed}{closing}"
            case Relation(left, operator, right):
                return f"{_number(left)} {self.sign(operator)} {_number(right)}"
            case Logic("not", (inner,)):
                return f"{self.sign('not')} ({self.event(inner)})"
        return f" {self.sign(event.operator)} ".join(f"({self.event(e)})" for e in event.events)

    def term(self, coefficient, variable):
        inner = isinstance(coefficient, Expression)
        if variable is None:
            return _number(coefficient, inner)
        if coefficient == 1:
            return variable
        return f"{_number(coefficient, inner)} {self.sign('*')} {variable}"

    def head(self, statement):
        match statement:
            case Draw(target, law, adds):
                return f"{target} {'+~' if adds else '~'} {self.law(law)};"
            case Assign(target, terms, adds):
                total = " + ".join(self.term(*term) for term in terms)
                return f"{target} {'+=' if adds else ':='} {total};"
            case Decrement(target, amount):
                return f"{target} -= {amount};"
            case Observe(event):
                return "fail;" if event is None else f"observe {self.event(event)};"
            case If(event):
                return f"if {self.event(event)} {{"
            case Loop(count) | RandomLoop(count):
                return f"loop {count} {{"
            case While(event, unroll):
                return f"while {self.event(event)} unroll {unroll} {{"
            case Normalize(variables):
                return " ".join(["normalize", *variables, "{"])
        return "skip;"

    def block(self, block, indent):
        for statement in block:
            self.statement(statement, indent, "")

    def statement(self, statement, indent, before):
        self.text.append(indent + before + self.head(statement))
        self.lines[statement] = len(self.text)
        if not hasattr(statement, "body"):
            return
        self.block(statement.body, indent + "  ")
        match statement:
            case If(otherwise=(If() as following,)):
                self.statement(following, indent, "} else ")
                return
            case If(otherwise=otherwise) if otherwise:
                self.text.append(indent + "} else {")
                self.block(otherwise, indent + "  ")
        self.text.append(indent + "}")
