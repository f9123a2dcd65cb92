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
    return [*filter(None, (written.low, written.high)), *arguments]


def _inputs(written: Written) -> tuple[tree.Expression, ...]:
    if isinstance(written, tree.Draw):
        return (*written.indices, *walk.children(written.distribution))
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
            pending += (*reversed(walk.children(node.distribution)), node.value)
        elif isinstance(node, tree.Call) and node.function.text == "csv":
            pending += [a.right if type(a) is tree.Comparison else a for a in node.arguments[::-1]]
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
