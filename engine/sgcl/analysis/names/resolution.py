"""Which names in a text mean the same thing. It needs only the tree, so half-typed text will do."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

from sgcl.analysis.names.mentions import is_keyword, takes_keywords
from sgcl.analysis.names.scope import MISSING, PI_NAME, BindingKind
from sgcl.syntax import tree, walk

Kind: TypeAlias = Literal[
    BindingKind, "variable", "distribution", "function", "missing",
    "def", "argument", "column", "label",
]  # fmt: skip
# The arguments of a function and the variables of lists, each with its kind and its declaration.
_Local: TypeAlias = Mapping[str, tuple[Kind, tree.Name]]

_FUNCTIONS = frozenset({"len", "csv", "flip"})


class Occurrence(NamedTuple):
    name: str
    start: int
    end: int
    kind: Kind
    sets: bool  # it is a target, or is being declared
    declaration: int | None  # for all but a variable: the offset where it is declared
    statement: tuple[int, int]  # in an `if`, from the arm's `if` to the end of its condition


class _Part(NamedTuple):
    """A name in a statement."""

    name: tree.Name
    kind: Kind | None  # if it shows there
    sets: bool = False
    local: tree.Name | None = None  # its declaration, if that is in the same statement
    at: int = 0  # with `end`, the span of its arm
    end: int = 0


def occurrences(source: tree.Source) -> list[Occurrence]:
    """All of them, in file order."""
    resolver = _Resolver(source)
    resolver.block(source.body, 0)
    return resolver.found


def occurrence_at(source: tree.Source, offset: int) -> Occurrence | None:
    """The name at an offset. The end of a name counts."""
    resolver = _Resolver(source, until=offset)
    resolver.block(source.body, 0)
    near = (found for found in reversed(resolver.found) if found.start <= offset <= found.end)
    return next(near, None)


def visible_at(source: tree.Source, offset: int) -> list[Occurrence]:
    """The first assignment of each earlier variable, and the declarations that are in force."""
    resolver = _Resolver(source, until=offset)
    resolver.block(source.body, 0)
    visible = (*resolver.variables.values(), *resolver.bindings.values())
    earlier = [found for found in visible if found.end < offset]
    local = (f for f in resolver.found if f.sets and f.start in resolver.locals)
    around = [found for found in local if found.statement[0] <= offset <= found.statement[1]]
    return sorted([*earlier, *around, *resolver.functions.values()], key=lambda found: found.start)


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
        case tree.Def():
            return statement.name, "def"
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
    arguments = statement.arguments if isinstance(statement, tree.Def) else ()
    local: _Local = {name.text: ("argument", name) for name in arguments}
    parts: list[_Part] = []
    for expression, at in walk.expressions(statement, 0):
        end = at + expression.end if isinstance(statement, tree.If) else statement.length
        if target is not None and expression is target[0]:
            parts.append(_Part(target[0], target[1], True, None, at, end))
        elif isinstance(expression, tree.Name) and expression in declared:
            parts.append(_Part(expression, "param", True, None, at, end))
        else:
            read = _read(expression, expression is drawn, local)
            parts += (part._replace(at=at, end=end) for part in read)
    if isinstance(statement, tree.Return) and any(statement.labels):
        labels = filter(None, statement.labels)
        parts += (_Part(name, "label", True, name, 0, statement.length) for name in labels)
        parts.sort(key=lambda part: part.name.start)
    return parts


def _read(node: tree.Expression, drawn: bool, local: _Local) -> Iterator[_Part]:
    if isinstance(node, tree.Name):
        kind, declaration = local.get(node.text, (None, None))
        is_drawn = drawn and node.text not in _FUNCTIONS
        yield _Part(node, "distribution" if is_drawn else kind, declaration is node, declaration)
    elif isinstance(node, tree.Field):
        yield _Part(tree.Name(node.start, node.end, node.value), "column")
    elif isinstance(node, tree.Call):
        name = node.function.text
        if not isinstance(node, tree.Weight):
            yield _Part(
                node.function, "distribution" if drawn and name not in _FUNCTIONS else "function"
            )
        for argument in node.arguments:
            if takes_keywords(node) and is_keyword(argument):
                word, argument = walk.children(argument)
                assert isinstance(word, tree.Name)
                yield _Part(word, "function", local=word)
            is_inner = name == "Truncated" and argument is node.arguments[0]
            yield from _read(argument, is_inner and isinstance(argument, tree.Call), local)
    else:
        if isinstance(node, tree.Comprehension):
            own: _Local = {each.variable.text: ("loop", each.variable) for each in node.clauses}
            local = {**local, **own}
        for part in walk.children(node):
            yield from _read(
                part, isinstance(node, tree.Drawn) and part is node.distribution, local
            )


class _Resolver:
    """With `until`, it stops there, and keeps only the occurrences of the statements around."""

    def __init__(self, source: tree.Source, until: int | None = None) -> None:
        self._text, self._until = source.text, until
        self.locals: set[int] = set()  # the offsets of arguments and of the variables of lists
        # A function may be called above its declaration, and reads the names of the whole model.
        self.functions: dict[str, Occurrence] = {}
        self._everywhere: dict[str, Occurrence] = {}
        self._parts: dict[tree.Statement, list[_Part]] = {}
        self.found: list[Occurrence] = []
        self.variables: dict[str, Occurrence] = {}
        self.bindings: dict[str, Occurrence] = {}
        body = source.body
        for statement, start in (
            zip(body.statements, body.offsets, strict=True) if "def" in self._text else ()
        ):
            if isinstance(statement, tree.Declaration | tree.Def | tree.Broken):
                declared = (p for p in _parts(statement) if p.sets and p.local is None)
                for found in (self._resolve(p, start) for p in declared if p.kind != "variable"):
                    known = self.functions if found.kind == "def" else self._everywhere
                    known.setdefault(found.name, found)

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
        parts = [part for part in self._parts[statement] if wanted or part.sets]
        own = [self._resolve(part, start, isinstance(statement, tree.Def)) for part in parts]
        outer, first = len(self.bindings), len(self.found)
        if wanted:
            self.found += own
        for part, found in zip(parts, own, strict=True):
            if found.sets and part.local is None and found.kind != "def":
                known = self.variables if found.kind == "variable" else self.bindings
                known.setdefault(found.name, found)
        for body, body_start in walk.bodies(statement, start):
            if self._until is None or body_start < self._until:
                self.block(body, body_start)
        if isinstance(statement, tree.For):
            self._leave(outer, statement.body, start + statement.body_offset)
        elif isinstance(statement, tree.If) and len(statement.arms) > 1:
            self.found[first:] = sorted(self.found[first:], key=lambda found: found.start)

    def _resolve(self, part: _Part, start: int, in_function: bool = False) -> Occurrence:
        name, kind, sets, local, at, end = part
        base = start + at
        declaration = None
        if local is not None:
            if kind != "function":  # which is the name of an argument, as `missing` is in `csv`
                declaration = base + local.start
                self.locals.update([declaration] * (kind != "label"))
        elif kind in ("function", "distribution") and name.text in self.functions:
            kind, declaration = "def", self.functions[name.text].start
        elif kind is None or kind == "variable":
            known = (
                self._everywhere
                if in_function and name.text not in self.bindings
                else self.bindings
            )
            if binding := known.get(name.text):
                kind, declaration, sets = binding.kind, binding.start, False
            elif kind is None:
                missing = name.text == MISSING and MISSING not in self.variables
                kind = "missing" if missing else "variable"
                if name.text == PI_NAME and PI_NAME not in self.variables:
                    kind = "function"
        elif sets:
            declaration = base + name.start
        assert kind is not None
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
