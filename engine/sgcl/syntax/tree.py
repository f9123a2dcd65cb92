"""The syntax tree. Nodes are never changed after they are made; they hash and compare by identity.

No node knows where it is in the file. Spans are relative to the statement (or the arm of an
`if`) that holds them, and a block keeps its statements' offsets beside them. So equal text is
one object, within a file and from one edit to the next, and work on it can be memoised.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypeVar, dataclass_transform

from sgcl.common.diagnostics import Diagnostic

_Class = TypeVar("_Class")


def _describe(node: object) -> str:
    values = (repr(getattr(node, field.name)) for field in fields(node))  # type: ignore[arg-type]
    return f"{type(node).__name__}({', '.join(values)})"


@dataclass_transform(eq_default=False)
def _node(cls: type[_Class]) -> type[_Class]:
    # Generating a `__repr__` for each class would double this module's import time.
    cls.__repr__ = _describe  # type: ignore[method-assign]
    return dataclass(slots=True, eq=False, repr=False)(cls)


@_node
class Operator:
    """`symbol` is the plain spelling: `=` for `==`, `and` for `∧`, `*` for the gap in `7 Y`."""

    start: int
    end: int
    symbol: str


@_node
class Number:
    """A literal, never negative. `1/3` is a `Product`."""

    start: int
    end: int
    value: Fraction


@_node
class Ordinal(Number):
    """Made by the checker: a position counted from 1, whatever an array's own indices are."""


@_node
class Known:
    """Made by the checker: stands for a value that it has found, and its place in the data."""

    start: int
    end: int
    value: Any
    cell: Any


@_node
class Name:
    """Any name, `NA` too. `text` is in composed form (NFC), so it may be shorter than its span."""

    start: int
    end: int
    text: str


@_node
class String:
    """`"text"`; the span includes the quotes."""

    start: int
    end: int
    value: str


@_node
class Field(String):
    """The `count` of `d.count`, which means `d["count"]`. The span leaves out the dot."""


@_node
class Call:
    """`Poisson(3)`, `len(x)`, `flip(p)`; also `Uniform[a, b]` and `Uniform{m..n}`."""

    start: int
    end: int
    function: Name
    arguments: tuple[Expression, ...]
    bracket: Literal["(", "[", "{"]


@_node
class Weight(Call):
    """The event that `score e` observes. It means `flip(e)`, and its function is `score`."""


@_node
class Index:
    """`counts[t]`, `y[i, j]` or `d.count[i]`, with one position or more. `y[i][j]` is `y[i, j]`."""

    start: int
    end: int
    name: Name
    positions: tuple[Expression, ...]


@_node
class ColumnRange:
    """`"y1".."y9"`, as an argument or in a list."""

    start: int
    end: int
    first: String
    last: String


@_node
class Range:
    """`first..last`, as a position, as an argument or in a list."""

    start: int
    end: int
    first: Expression
    last: Expression
    closed: bool = False  # a new bracket follows: `y[2..5][1]` is a row, and `y[2..5, 1]` a column


@_node
class Pick:
    """Positions in a value that has no name. Only the checker makes one."""

    start: int
    end: int
    whole: Expression
    positions: tuple[Expression, ...]


@_node
class Over:
    """`for variable in source`, perhaps with `if condition`. The source may be a `Range`."""

    variable: Name
    source: Expression
    condition: Expression | None


@_node
class Comprehension:
    """`[item for k in 1..3]`. As the one argument of a call it needs no brackets of its own."""

    start: int
    end: int
    item: Expression
    clauses: tuple[Over, ...]  # the outermost first


@_node
class Conditional:
    """`if condition then yes else no`."""

    start: int
    end: int
    condition: Expression
    yes: Expression
    no: Expression


@_node
class Absent:
    """The value of `data y;`, which the caller supplies."""

    start: int
    end: int


@_node
class Collection:
    """`[1, 2]` or `{1, 2}`."""

    start: int
    end: int
    items: tuple[Expression, ...]
    bracket: Literal["[", "{"]


@_node
class Group:
    """`(inner)`."""

    start: int
    end: int
    inner: Expression


@_node
class Negative:
    """`-operand`."""

    start: int
    end: int
    operand: Expression


@_node
class Power:
    """`base ^ exponent`, also written `**`."""

    start: int
    end: int
    base: Expression
    exponent: Expression


@_node
class Product:
    """Two or more operands with `*`, `/` or `%` between each pair, read from the left."""

    start: int
    end: int
    operands: tuple[Expression, ...]
    operators: tuple[Operator, ...]


@_node
class Sum:
    """Two or more operands with `+` or `-` between each pair."""

    start: int
    end: int
    operands: tuple[Expression, ...]
    operators: tuple[Operator, ...]


@_node
class Comparison:
    """The operator is one of `= != < <= > >=`."""

    start: int
    end: int
    left: Expression
    operator: Operator
    right: Expression


@_node
class Membership:
    """`element in collection` or `element not in collection`."""

    start: int
    end: int
    element: Expression
    collection: Expression
    negated: bool


@_node
class Drawn:
    """The event `value ~ distribution`."""

    start: int
    end: int
    value: Expression
    distribution: Call | Name


@_node
class Not:
    """`not operand`; it binds tighter than `and` and `or`, and looser than a comparison."""

    start: int
    end: int
    operand: Expression


@_node
class Logic:
    """Two or more operands with `and` or `or` between each pair. A mixed chain stays flat."""

    start: int
    end: int
    operands: tuple[Expression, ...]
    operators: tuple[Operator, ...]


@_node
class Invalid:
    """Stands where an expression could not be read. Its error has been reported."""

    start: int
    end: int
    names: tuple[Name, ...]  # those that it mentions


Expression: TypeAlias = (
    Number
    | Name
    | String
    | Call
    | Index
    | ColumnRange
    | Range
    | Pick
    | Comprehension
    | Conditional
    | Absent
    | Known
    | Collection
    | Group
    | Negative
    | Power
    | Product
    | Sum
    | Comparison
    | Membership
    | Drawn
    | Not
    | Logic
    | Invalid
)


@_node
class Draw:
    """`target ~ distribution`, or `+~`. A statement's `length` includes its `;`."""

    length: int
    target: Name
    operator: Operator
    distribution: Call | Name
    indices: tuple[Expression, ...]  # of the target, as in `N[i, t] ~ …`
    target_end: int  # after its indices


@_node
class Assign:
    """`target := value`, or `+=`, or `-=`."""

    length: int
    target: Name
    operator: Operator
    value: Expression
    indices: tuple[Expression, ...]  # of the target, as in `N[i, t] := …`
    target_end: int  # after its indices


@_node
class Observe:
    """`observe event`, or `score e`, whose event is a `Weight`."""

    length: int
    event: Expression


@_node
class Skip:
    """`skip`."""

    length: int


@_node
class Fail:
    """`fail`."""

    length: int


@_node
class Return:
    """`return A, B > A`, wherever it stands. There is at least one value."""

    length: int
    values: tuple[Expression, ...]
    labels: tuple[Name | None, ...]  # for each value, the name after its `as`


@_node
class Def:
    """`def name(arguments) = body`."""

    length: int
    name: Name
    arguments: tuple[Name, ...]
    body: Expression


@_node
class Enumerate:
    """`enumerate N, M[1]`."""

    length: int
    variables: tuple[Name | Index, ...]


@_node
class Const:
    """`const name = value`."""

    length: int
    name: Name
    value: Expression


@_node
class Data:
    """`data name = value`."""

    length: int
    name: Name
    value: Expression


@_node
class Param:
    """`param low < a, b < high`, with either bound or none, or `param a, b ~ prior`.

    A prior never comes with a bound. `<=` is read as `<`: a single point has no weight.
    """

    length: int
    names: tuple[Name, ...]
    low: Expression | None
    high: Expression | None
    prior: Call | Name | None
    # For each name: the indices of an array, as in `b[1..3, d.site]`, or none; and where it ends.
    shapes: tuple[tuple[Expression, ...], ...]
    name_ends: tuple[int, ...]
    baseline: Expression | None
    increasing: bool


@_node
class Broken:
    """A statement that could not be read. Its error has been reported."""

    length: int
    target: Name | None  # the name that it seems to set or declare
    declares: Literal["variable", "const", "data", "param", "def"] | None
    names: tuple[Name, ...]  # the others that it mentions


@_node
class Block:
    """From `{` to `}`, or a whole file. `offsets` are those of the statements, from its start."""

    length: int
    statements: tuple[Statement, ...]
    offsets: tuple[int, ...]


@_node
class Arm:
    """`if condition {…}`. Its spans and `body_offset` are relative to its own `if`."""

    offset: int  # from the start of the chain
    condition: Expression
    body_offset: int
    body: Block


@_node
class If:
    """A whole `if … else if … else` chain, flat."""

    length: int
    arms: tuple[Arm, ...]
    otherwise_offset: int
    otherwise: Block | None


@_node
class Loop:
    """`loop count {…}`."""

    length: int
    count: Expression
    body_offset: int
    body: Block


@_node
class While:
    """`while condition {…}` or `while condition unroll n {…}`."""

    length: int
    condition: Expression
    unroll: Expression | None
    body_offset: int
    body: Block


@_node
class For:
    """`for variable in source..last {…}`, or with no `last`, `for variable in source {…}`."""

    length: int
    variable: Name | None  # missing only if `source` is invalid
    source: Expression
    last: Expression | None
    body_offset: int
    body: Block


@_node
class Normalize:
    """`normalize X N[1] {…}`."""

    length: int
    variables: tuple[Name | Index, ...]
    body_offset: int
    body: Block


Declaration: TypeAlias = Const | Data | Param
Simple: TypeAlias = (
    Draw | Assign | Observe | Skip | Fail | Return | Declaration | Def | Enumerate | Broken
)
Compound: TypeAlias = If | Loop | While | For | Normalize
Statement: TypeAlias = Simple | Compound


@_node
class Source:
    """A parsed file. `diagnostics` are all errors, in file order, with offsets into `text`."""

    text: str
    body: Block
    diagnostics: tuple[Diagnostic, ...]
