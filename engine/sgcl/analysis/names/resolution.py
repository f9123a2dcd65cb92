"""Which names in a text mean the same thing. It needs only the tree, so half-typed text will do."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from sgcl.analysis.names.scope import MISSING, BindingKind
from sgcl.syntax import tree, walk

Kind: TypeAlias = Literal[BindingKind, "variable", "distribution", "function", "missing"]
# A name in a statement: its kind if it shows there, whether it is set, and its arm's span.
_Part: TypeAlias = tuple[tree.Name, Kind | None, bool, int, int]

_FUNCTIONS = frozenset({"len", "csv", "flip"})


class Occurrence(NamedTuple):
    name: str
    start: int
    end: int
    kind: Kind
    sets: bool  # it is a target, or is being declared
    declaration: int | None  # for all but a variable: the offset where it is declared
    statement: tuple[int, int]  # in an `if`, from the arm's `if` to the end of its condition


def occurrences(source: tree.Source) -> list[Occurrence]:
    """All of them, in file order."""
    resolver = _Resolver(source.text)
    resolver.block(source.body, 0)
    return resolver.found


def occurrence_at(source: tree.Source, offset: int) -> Occurrence | None:
    """The name at an offset. The end of a name counts."""
    resolver = _Resolver(source.text, until=offset)
    resolver.block(source.body, 0)
    near = (found for found in reversed(resolver.found) if found.start <= offset <= found.end)
    return next(near, None)


def visible_at(source: tree.Source, offset: int) -> list[Occurrence]:
    """The first assignment of each earlier variable, and the declarations that are in force."""
    resolver = _Resolver(source.text, until=offset)
    resolver.block(source.body, 0)
    visible = (*resolver.variables.values(), *resolver.bindings.values())
    return sorted((found for found in visible if found.end < offset), key=lambda found: found.start)


def references(source: tree.Source, occurrence: Occurrence) -> list[Occurrence]:
    """Those that mean the same as this one, itself included."""
    name, kind, declaration = occurrence.name, occurrence.kind, occurrence.declaration
    return [
        found
        for found in occurrences(source)
        if found.name == name and found.kind == kind and found.declaration == declaration
    ]


def definitions(source: tree.Source, occurrence: Occurrence) -> list[Occurrence]:
    """The assignments whose value a read can see, or the declaration of a name."""
    if occurrence.sets:
        return [occurrence]
    setters = [found for found in references(source, occurrence) if found.sets]
    if occurrence.kind != "variable":
        return setters
    reaching = _Reaching(occurrence.name)
    reaching.to(source.body, 0, occurrence.start)
    return [found for found in setters if found.statement[0] in reaching.starts]


def _target(statement: tree.Statement) -> tuple[tree.Name, Kind] | None:
    match statement:
        case tree.Draw() | tree.Assign():
            return statement.target, "variable"
        case tree.Const():
            return statement.name, "const"
        case tree.Data():
            return statement.name, "data"
        case tree.For() if statement.variable is not None:
            return statement.variable, "loop"
        case tree.Broken() if statement.target is not None:
            return statement.target, statement.declares or "variable"
    return None


def _parts(statement: tree.Statement) -> list[_Part]:
    target = _target(statement)
    declared = statement.names if isinstance(statement, tree.Param) else ()
    drawn = None
    if isinstance(statement, tree.Draw | tree.Param):
        drawn = statement.distribution if isinstance(statement, tree.Draw) else statement.prior
    parts: list[_Part] = []
    for expression, at in walk.expressions(statement, 0):
        end = at + expression.end if isinstance(statement, tree.If) else statement.length
        if target is not None and expression is target[0]:
            parts.append((target[0], target[1], True, at, end))
        elif isinstance(expression, tree.Name) and expression in declared:
            parts.append((expression, "param", True, at, end))
        else:
            read = _read(expression, expression is drawn)
            parts += ((name, kind, False, at, end) for name, kind in read)
    return parts


def _read(expression: tree.Expression, drawn: bool) -> Iterator[tuple[tree.Name, Kind | None]]:
    distributions = {expression} if drawn else set()
    keywords: set[tree.Expression] = set()
    for node in walk.subexpressions(expression):
        if isinstance(node, tree.Drawn):
            distributions.add(node.distribution)
        elif isinstance(node, tree.Call) and node.function.text == "csv":
            keywords.update(each.left for each in node.arguments if type(each) is tree.Comparison)
        name = node.function if isinstance(node, tree.Call) else node
        if isinstance(name, tree.Name):
            if node in distributions and name.text not in _FUNCTIONS:
                yield name, "distribution"
            else:
                yield name, None if name is node and name not in keywords else "function"


class _Resolver:
    """With `until`, it stops there, and keeps only the occurrences of the statements around."""

    def __init__(self, text: str, until: int | None = None) -> None:
        self._text, self._until = text, until
        self._parts: dict[tree.Statement, list[_Part]] = {}
        self.found: list[Occurrence] = []
        self.variables: dict[str, Occurrence] = {}
        self.bindings: dict[str, Occurrence] = {}

    def block(self, block: tree.Block, base: int) -> None:
        until, outer = self._until, len(self.bindings)
        for statement, offset in zip(block.statements, block.offsets, strict=True):
            start = base + offset
            if until is not None and start > until:
                break
            wanted = until is None or until <= start + statement.length
            if wanted or not isinstance(statement, tree.Observe):
                self._statement(statement, start, wanted)
        if base:
            self._leave(outer, block, base)

    def _leave(self, outer: int, block: tree.Block, base: int) -> None:
        """Drop what was declared for the block, unless the place of interest is in it."""
        until, end = self._until, base + block.length
        if until is not None and len(self.bindings) > outer:
            filled = block.offsets[-1] + block.statements[-1].length if block.statements else 0
            is_closed = filled < block.length and self._text[end - 1] == "}"
            if until < end or not (is_closed or self._text[end:until].strip()):
                return
        while len(self.bindings) > outer:
            self.bindings.popitem()

    def _statement(self, statement: tree.Statement, start: int, wanted: bool) -> None:
        if statement not in self._parts:
            self._parts[statement] = _parts(statement)
        own = [self._resolve(part, start) for part in self._parts[statement] if wanted or part[2]]
        outer, first = len(self.bindings), len(self.found)
        if wanted:
            self.found += own
        for found in own:
            if found.sets:
                known = self.variables if found.kind == "variable" else self.bindings
                known.setdefault(found.name, found)
        for body, body_start in walk.bodies(statement, start):
            if self._until is None or body_start < self._until:
                self.block(body, body_start)
        if isinstance(statement, tree.For):
            self._leave(outer, statement.body, start + statement.body_offset)
        elif isinstance(statement, tree.If) and len(statement.arms) > 1:
            self.found[first:] = sorted(self.found[first:], key=lambda found: found.start)

    def _resolve(self, part: _Part, start: int) -> Occurrence:
        name, kind, sets, at, end = part
        base = start + at
        declaration = None
        if kind is None or kind == "variable":
            if binding := self.bindings.get(name.text):
                kind, declaration, sets = binding.kind, binding.start, False
            elif kind is None:
                missing = name.text == MISSING and MISSING not in self.variables
                kind = "missing" if missing else "variable"
        elif sets:
            declaration = base + name.start
        span = (base, start + end)
        return Occurrence(
            name.text, base + name.start, base + name.end, kind, sets, declaration, span
        )


class _Reaching:
    """Searches backwards for assignments. Each method says whether the search must go on."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._searched: dict[int, bool] = {}
        self.starts: set[int] = set()

    def to(self, block: tree.Block, base: int, offset: int) -> bool:
        index = sum(base + each <= offset for each in block.offsets) - 1
        statement, start = block.statements[index], base + block.offsets[index]
        for body, at in walk.bodies(statement, start):
            inside = at < offset < at + body.length
            if inside and not self.to(body, at, offset):
                return False
            if isinstance(statement, tree.While) or (
                inside and isinstance(statement, tree.Loop | tree.For)
            ):
                self._through(body, at)
        return self._before(block, base, index)

    def _through(self, block: tree.Block, base: int) -> bool:
        if base not in self._searched:
            self._searched[base] = self._before(block, base, len(block.statements))
        return self._searched[base]

    def _before(self, block: tree.Block, base: int, stop: int) -> bool:
        for index in reversed(range(stop)):
            statement, start = block.statements[index], base + block.offsets[index]
            target = _target(statement)
            if target is not None and target[1] == "variable" and target[0].text == self._name:
                self.starts.add(start)
                if not (isinstance(statement, tree.Draw | tree.Assign) and statement.indices):
                    return False  # with indices, it may set another variable than is read
            open_paths = [self._through(*body) for body in walk.bodies(statement, start)]
            if isinstance(statement, tree.Fail) or (
                _runs_a_body(statement) and not any(open_paths)
            ):
                return False
        return True


def _runs_a_body(statement: tree.Statement) -> bool:
    if isinstance(statement, tree.Loop):
        return isinstance(statement.count, tree.Number) and statement.count.value > 0
    if isinstance(statement, tree.If):
        return statement.otherwise is not None
    return isinstance(statement, tree.Normalize)
