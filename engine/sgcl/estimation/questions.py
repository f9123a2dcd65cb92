"""Which parts of a model a question needs. The others only weigh the parameters."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.core.parts import Footprints
from sgcl.estimation.likelihood.exact import Model
from sgcl.formulas import Formula, Real, UndefinedError, substitution, variable, variables_of
from sgcl.results import Options


class Group(NamedTuple):
    parts: set[int]
    items: list[Returned]


def reported_parameters(program: core.Program) -> list[tuple[Returned, Origin]]:
    """The free ones and those that they determine, in the order of their declarations."""
    found = [
        (place + 0.5, Returned(each.name, each.formula), each.origin)
        for place, each in enumerate(program.parameters)
        if not each.is_effect
    ]
    found += [(e.position, Returned(e.name, e.value), e.origin) for e in program.determined]
    return [entry[1:] for entry in sorted(found, key=lambda entry: entry[0])]


def asked(program: core.Program, options: Options) -> Sequence[Returned]:
    if (name := options.variable) is not None:
        own: list[Real] = [each.formula for each in program.parameters if each.name == name]
        own += [each.value for each in program.determined if each.name == name]
        return [Returned(name, own[0] if own else variable(name))]
    return program.items or [Returned(name, variable(name)) for name in program.supports]


def read_by(item: Returned) -> frozenset[str]:
    return variables_of(item.value)


def functions_of_parameters(model: Model, options: Options) -> dict[str, Formula]:
    """By label, what is asked for that parameters alone determine, but for those themselves."""
    program, final = model.program, model.parts.final
    names = {each.name for each in program.parameters}
    items = asked(program, options) if options.variable else program.items
    parts = {final[name] for item in items for name in read_by(item) if name in final}
    written_out = substitution(_determined(model.block(parts)))
    found = {}
    for label, value in items:
        with suppress(UndefinedError):  # which the engine reports
            formula = written_out(value)
            if isinstance(formula, Formula) and not formula.variables and label not in names:
                found[label] = formula
    return {label: formula for label, formula in found.items() if formula.parameters}


def _determined(body: core.Block) -> dict[str, Real]:
    """The variables that `:=` has last set, outside all branches, with no draw to go by."""
    known, footprints = dict[str, Real](), Footprints()
    for step in body.statements:
        if isinstance(step, core.Assign) and all(name in known for name, _ in step.terms):
            known[step.target] = sum((known[name] * by for name, by in step.terms), step.constant)
        elif known:
            for name in footprints.of(step).writes:
                known.pop(name, None)
    return known


def groups(model: Model, items: Iterable[Returned], every_part: bool) -> list[Group]:
    """Parts that one item reads go together, and all others apart."""
    final = model.parts.final
    owners = {part: Group({part}, []) for part in range(model.parts.count * every_part)}
    unset = Group(set(), [])
    for item in items:
        parts = {final[name] for name in read_by(item) if name in final}
        joined = Group(parts, []) if parts else unset
        for earlier in {id(owners[p]): owners[p] for p in parts if p in owners}.values():
            joined.parts.update(earlier.parts)
            joined.items.extend(earlier.items)
        joined.items.append(item)
        owners |= dict.fromkeys(joined.parts, joined)
    return [*{id(each): each for each in owners.values()}.values(), *[unset] * bool(unset.items)]


def program_of(model: Model, group: Group) -> core.Program:
    whole = model.program
    names = frozenset().union(*map(read_by, group.items))
    supports = {name: support for name, support in whole.supports.items() if name in names}
    body = model.block(group.parts)
    return replace(whole, body=body, items=tuple(group.items), supports=supports)


def program_at(model: Model, origin: Origin, name: str | None) -> core.Program | None:
    """The parts that hold a statement, and the value that a variable has there."""
    whole = model.program
    items = whole.items if origin == whole.end else ()
    parts = model.parts_at(origin, [name] if name else frozenset().union(*map(read_by, items)))
    return None if parts is None else replace(whole, body=model.block(parts), items=items)
