"""Puts the body of a function in the place of each call, before anything else is checked.

What comes from a body gets the span of the outermost call, and the scope keeps where it was
written. Arguments keep their own spans, which lie within that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from sgcl.analysis.names.scope import Inlined, Scope
from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.common.limits import MAX_EXPRESSION_DEPTH, MAX_INLINED_NODES
from sgcl.common.wording import counted
from sgcl.distributions import DISTRIBUTIONS, PRIORS
from sgcl.syntax import tree, walk
from sgcl.syntax.nodes import joined

_FIXED_NAMES = frozenset({"flip", "csv", "histories", "missing"})
_DEEPEST = 2 * MAX_EXPRESSION_DEPTH


class _TooLarge(Exception):
    pass


class _Within(NamedTuple):
    """A body that is being copied."""

    function: str
    span: tuple[int, int]  # of the outermost call
    names: Mapping[str, tree.Expression]  # what each argument and each variable of a list becomes


class Inliner:
    def __init__(self, source: tree.Source, scope: Scope) -> None:
        self._scope = scope
        self._starts: dict[str, int] = {}
        self._errors: dict[tuple[int, int], Diagnostic] = {}
        self._links: dict[tuple[int, int], Related] = {}  # from a call to its function's body
        self._sizes: dict[tree.Expression, tuple[int, int]] = {}  # nodes, and depth
        self._numbers = count(1)
        self._base = self._copies = 0
        self._room = 10 * MAX_INLINED_NODES  # in the whole model
        self.called: set[str] = set()
        self.source = source
        if "def" in source.text:
            for statement, start in walk.statements(source.body):
                self._declare(statement, start)
        if scope.functions:
            self._find_cycles()
            self.source = replace(source, body=self._block(source.body, 0))

    @property
    def errors(self) -> list[Diagnostic]:
        return list(self._errors.values())

    def linked(self, diagnostic: Diagnostic) -> Diagnostic:
        """What is said of a call points to the body too."""
        link = self._links.get((diagnostic.start, diagnostic.end))
        if link is None and diagnostic.severity == "error":  # it may be said of an argument
            around = (
                at for at in self._links if at[0] < diagnostic.start <= diagnostic.end < at[1]
            )
            link = next((self._links[at] for at in around), None)
        if link is None or any(each.message.startswith(_PLACE) for each in diagnostic.related):
            return diagnostic
        return diagnostic._replace(related=(link, *diagnostic.related))

    def _error(
        self, code: str, message: str, node: tree.Expression, base: int, *related: Related
    ) -> None:
        span = base + node.start, base + node.end
        self._errors.setdefault(span, Diagnostic(code, "error", message, *span, related))

    def _declared_here(self, name: str) -> Related:
        written, start = self._scope.functions[name], self._starts[name]
        span = (written.name.start, written.name.end) if written else (0, len("def"))
        return Related(f"`{name}` is declared here", start + span[0], start + span[1])

    def _declare(self, statement: tree.Statement, start: int) -> None:
        functions = self._scope.functions
        if isinstance(statement, tree.Broken) and statement.declares == "def" and statement.target:
            functions.setdefault(statement.target.text, None)
            self._starts.setdefault(statement.target.text, start)
        if not isinstance(statement, tree.Def):
            return
        name = statement.name.text
        if name in functions:
            message = f"`{name}` is already a function. Choose another name."
            self._error("syntax", message, statement.name, start, self._declared_here(name))
        elif name in _FIXED_NAMES or _is_distribution(name):
            message = f"`{name}` is part of the language. Choose another name for the function."
            self._error("syntax", message, statement.name, start)
        else:
            functions[name], self._starts[name] = statement, start

    def _find_cycles(self) -> None:
        functions = self._scope.functions
        calls = {
            name: [
                node
                for node in (walk.subexpressions(written.body) if written else ())
                if self._is_call(node) and isinstance(node, tree.Call)
            ]
            for name, written in functions.items()
        }
        done: set[str] = set()
        for first in list(functions):
            path = {} if first in done else {first: iter(calls[first])}
            while path:
                caller = next(reversed(path))
                if (call := next(path[caller], None)) is None:
                    done.add(path.popitem()[0])
                elif (name := call.function.text) in path:
                    self._recursion([*path][[*path].index(name) :], call)
                elif name not in done:
                    path[name] = iter(calls[name])

    def _recursion(self, cycle: list[str], call: tree.Call) -> None:
        *others, caller = cycle
        if self._scope.functions[caller] is None:
            return
        through = f", through `{'`, `'.join(others[:6])}`" if others else ""
        message = (
            f"`{caller}` calls itself{through}. A call means its body with the arguments put in, "
            "so that would never end. Use a list, as in `sum(1 / k for k in 1..n)`, or a loop."
        )
        self._error("recursion", message, call, self._starts[caller], self._declared_here(caller))
        self._scope.functions[caller] = None

    def _is_call(self, node: object) -> bool:
        if type(node) is not tree.Call:
            return False
        return node.bracket == "(" and node.function.text in self._scope.functions

    def _block(self, block: tree.Block, base: int) -> tree.Block:
        pairs = zip(block.statements, block.offsets, strict=True)
        made = tuple(self._statement(statement, base + offset) for statement, offset in pairs)
        return block if made == block.statements else replace(block, statements=made)

    def _statement(self, statement: Any, start: int) -> Any:
        if isinstance(statement, tree.Def):
            return statement

        def change(part: Any) -> Any:
            if isinstance(part, tree.Arm):
                return self._statement(part, start + part.offset)
            if isinstance(part, tree.Block):
                is_else = isinstance(statement, tree.If)
                offset = statement.otherwise_offset if is_else else statement.body_offset
                return self._block(part, start + offset)
            self._base = start
            return self._outermost(part)

        return self._with_distribution(statement, walk.rebuilt(statement, change))

    def _with_distribution(self, before: Any, after: Any) -> Any:
        """A call after `~` stays as it is unless its body is a distribution."""
        field = "prior" if isinstance(after, tree.Param) else "distribution"
        if isinstance(after, tree.Draw | tree.Drawn | tree.Param) and after is not before:
            found = getattr(after, field)
            if isinstance(found, tree.Invalid):
                if isinstance(after, tree.Drawn):
                    return found
                name = after.target if isinstance(after, tree.Draw) else after.names[0]
                is_draw = isinstance(after, tree.Draw)
                others = () if isinstance(after, tree.Draw) else after.names[1:]
                return tree.Broken(after.length, name, "variable" if is_draw else "param", others)
            if not isinstance(found, tree.Call | tree.Name | None):
                word = getattr(before, field)
                word = word.function if isinstance(word, tree.Call) else word
                setattr(after, field, tree.Name(found.start, found.end, word.text))
        return after

    def _outermost(self, node: Any) -> Any:
        if not self._is_call(node):
            return self._with_distribution(node, walk.rebuilt(node, self._outermost))
        name, span = node.function.text, (node.start, node.end)
        arguments = tuple(map(self._outermost, node.arguments))
        try:
            self._copies = 0
            made = self._call(node, arguments, None, 0)
            nodes, depth = self._size(made)
            self._room -= nodes
            if nodes > MAX_INLINED_NODES or depth > _DEEPEST or self._room < 0:
                raise _TooLarge
        except _TooLarge:
            if self._room >= 0 or not self._errors:
                self._error("limit-exceeded", _TOO_LARGE, node, self._base)
            self._room -= self._copies
            return tree.Invalid(*span, ())
        if (written := self._scope.functions[name]) is not None:
            start, at = self._starts[name], (self._base + span[0], self._base + span[1])
            self._links[at] = Inlined(
                name, start + written.body.start, start + written.body.end
            ).link
        return made

    def _call(
        self, call: tree.Call, arguments: tuple[Any, ...], within: _Within | None, depth: int
    ) -> tree.Expression:
        name, span = call.function.text, within.span if within else (call.start, call.end)
        self.called.add(name)
        if (written := self._scope.functions[name]) is None:
            return tree.Invalid(*span, ())
        names = [each.text for each in written.arguments]
        if len(names) != len(arguments):
            message = (
                f"`{name}({', '.join(names)})` takes {counted(len(names), 'argument')}, not "
                f"{len(arguments)}."
            )
            base = self._starts[within.function] if within else self._base
            self._error("invalid-parameter", message, call, base, self._declared_here(name))
            return tree.Invalid(*span, ())
        inner = _Within(name, span, dict(zip(names, arguments, strict=True)))
        body: tree.Expression = self._copy(written.body, inner, depth + 1)
        if isinstance(body, tree.Call) and _is_distribution(body.function.text):
            return body
        return tree.Group(*span, body)

    def _copy(self, node: Any, within: _Within, depth: int) -> Any:
        self._copies += 1
        if depth > _DEEPEST or self._copies > min(MAX_INLINED_NODES, self._room):
            raise _TooLarge
        if isinstance(node, tree.Comprehension):
            names = dict(within.names)
            for clause in node.clauses:  # they must not capture the names in an argument
                fresh = tree.Name(*within.span, f"{clause.variable.text}'{next(self._numbers)}")
                names[clause.variable.text] = self._placed(fresh, clause.variable, within)
            within = within._replace(names=names)

        def copy(part: Any) -> Any:
            if isinstance(node, tree.Call) and part is node.function:
                return self._placed(tree.Name(*within.span, part.text), part, within)
            if isinstance(node, tree.Call) and _is_named(node, part):
                left = self._placed(tree.Name(*within.span, part.left.text), part.left, within)
                right = self._copy(part.right, within, depth + 1)
                named = tree.Comparison(*within.span, left, part.operator, right)
                return self._placed(named, part, within)
            return self._copy(part, within, depth + 1)

        if isinstance(node, tree.Name) and node.text in within.names:
            given = within.names[node.text]
            is_test = isinstance(given, tree.Comparison)  # which would pass for a named argument
            return tree.Group(given.start, given.end, given) if is_test else given
        made: Any
        if self._is_call(node):
            made = self._call(node, tuple(map(copy, node.arguments)), within, depth)
        else:
            made = self._with_distribution(node, walk.rebuilt(node, copy, within.span))
        if isinstance(made, tree.Index):
            made = _element(made)
        return made if isinstance(made, tree.Over) else self._placed(made, node, within)

    def _placed(self, made: Any, written: Any, within: _Within) -> Any:
        start = self._starts[within.function]
        place = Inlined(within.function, start + written.start, start + written.end)
        self._scope.inlined[made] = place
        return made

    def _size(self, root: tree.Expression) -> tuple[int, int]:
        """An argument counts each time that it is used."""
        sizes, pending = self._sizes, [root]
        while pending:
            parts = walk.children(node := pending[-1])
            if unknown := [part for part in parts if part not in sizes]:
                pending += unknown
                continue
            depth = max((sizes[part][1] for part in parts), default=0)
            sizes[pending.pop()] = 1 + sum(sizes[part][0] for part in parts), depth + 1
        return sizes[node]


_PLACE = Inlined("", 0, 0).link.message[:-2]
_TOO_LARGE = (
    f"With its functions written out, this call has more than {MAX_INLINED_NODES:,} parts or "
    f"{_DEEPEST} levels, or all calls together have more than {10 * MAX_INLINED_NODES:,} parts, "
    "which are the limits. Name a value that is used several times with `const`."
)


def _is_distribution(name: str) -> bool:
    return name in DISTRIBUTIONS or name in PRIORS


def _is_named(call: tree.Call, argument: object) -> bool:
    """As `mean = m` is in a distribution."""
    match argument:
        case tree.Comparison(left=tree.Name(), operator=tree.Operator(symbol="=")):
            return _is_distribution(call.function.text) or call.function.text in (
                "csv",
                "histories",
            )
    return False


def _element(node: tree.Index) -> tree.Index | tree.Pick:
    """Its name may have become any expression."""
    whole = walk.ungrouped(node.name)
    if isinstance(whole, tree.Index):
        return tree.Index(node.start, node.end, whole.name, joined(whole.positions, node.positions))
    if isinstance(whole, tree.Name):
        return tree.Index(node.start, node.end, whole, node.positions)
    return tree.Pick(node.start, node.end, whole, node.positions)
