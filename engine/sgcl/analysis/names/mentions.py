"""The names that a statement or a condition reads."""

from typing import TypeAlias

from sgcl.syntax import tree, walk

Setter: TypeAlias = tree.Draw | tree.Assign
Written: TypeAlias = Setter | tree.Observe | tree.Fail | tree.Expression
Looping: TypeAlias = tree.Loop | tree.For | tree.While


def target_of(written: Setter) -> tree.Name | tree.Index:
    """What it sets, as an expression."""
    name = written.target
    if not written.indices:
        return name
    return tree.Index(name.start, written.target_end, name, written.indices)


def controls(loop: Looping) -> list[tree.Expression]:
    """The expressions that say how many passes a loop has."""
    if isinstance(loop, tree.For):
        return [loop.source] if loop.last is None else [loop.source, loop.last]
    count = loop.count if isinstance(loop, tree.Loop) else loop.unroll
    return [] if count is None else [count]


def declaration_inputs(written: tree.Const | tree.Data | tree.Param) -> list[tree.Expression]:
    if not isinstance(written, tree.Param):
        return [written.value]
    arguments = walk.children(written.prior) if written.prior else ()
    indices = (each for shape in written.shapes for each in shape)
    return [*filter(None, (written.low, written.high, written.baseline)), *indices, *arguments]


def is_keyword(argument: tree.Expression) -> bool:
    """Whether an argument of a distribution or of `csv` is given by name."""
    return type(argument) is tree.Comparison and type(argument.left) is tree.Name


def takes_keywords(call: tree.Call) -> bool:
    return call.function.text in ("csv", "histories", "NegBinomial")


def _arguments(call: tree.Call | tree.Name) -> tuple[tree.Expression, ...]:
    if isinstance(call, tree.Name) or not takes_keywords(call):
        return walk.children(call)
    return tuple(walk.children(each)[1] if is_keyword(each) else each for each in call.arguments)


def _inputs(written: Written) -> tuple[tree.Expression, ...]:
    if isinstance(written, tree.Draw):
        return (*written.indices, *_arguments(written.distribution))
    if isinstance(written, tree.Assign):
        if written.operator.symbol == "-=":
            return (target_of(written), written.value)
        return (*written.indices, written.value)
    if isinstance(written, tree.Observe):
        return (written.event,)
    return () if isinstance(written, tree.Fail) else (written,)


def leaves(written: Written, *, whole_elements: bool = False) -> list[tree.Name | tree.Index]:
    """The names that it reads, from the left; on request `y[t]` stands for the names in it."""
    found: list[tree.Name | tree.Index] = []
    pending = list(reversed(_inputs(written)))
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Name) or (whole_elements and isinstance(node, tree.Index)):
            found.append(node)
        elif isinstance(node, tree.Drawn):
            pending += (*reversed(_arguments(node.distribution)), node.value)
        elif isinstance(node, tree.Call):
            pending += reversed(_arguments(node))
        elif isinstance(node, tree.Comprehension):
            own = {clause.variable.text for clause in node.clauses}
            names = (name for part in walk.children(node) for name in mentions(part))
            found += [name for name in names if name.text not in own]
        else:
            pending += reversed(walk.children(node))
    return found


def mentions(written: Written) -> list[tree.Name]:
    return [leaf for leaf in leaves(written) if isinstance(leaf, tree.Name)]


def targets(block: tree.Block) -> set[str]:
    """The names that it sets, at any depth, without their indices."""
    return {each.target.text for each, _ in walk.statements(block) if isinstance(each, Setter)}


def base_name(variable: str) -> str:
    """`N` for `N[3]`."""
    return variable.partition("[")[0]


def defined_names(block: tree.Block) -> set[str]:
    """The names that it sets or declares, at any depth."""
    names: list[tree.Name | None] = []
    for statement, _ in walk.statements(block):
        if isinstance(statement, Setter | tree.Broken):
            names.append(statement.target)
        elif isinstance(statement, tree.Const | tree.Data):
            names.append(statement.name)
        elif isinstance(statement, tree.Param):
            names += statement.names
    return {name.text for name in names if name is not None}
