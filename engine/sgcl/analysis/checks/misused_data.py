"""`invalid-parameter`: text, a whole series or a missing value stands where a number is needed."""

from collections.abc import Sequence

from sgcl.analysis.names.scope import Missing, Problem, Scope, Whole
from sgcl.analysis.names.series import Axis, Cell, Key, Series, written_key
from sgcl.common.diagnostics import Diagnostic, Fix
from sgcl.common.limits import MAX_LIST_VALUES
from sgcl.common.origins import Origin
from sgcl.common.wording import brief, counted, listed, nearest, shortened
from sgcl.syntax import tree, walk

_CODE = "invalid-parameter"


def place(node: tree.Expression, cell: Cell) -> str:
    """Of the value of a node. It has its column's name if the node has."""
    by_name = any(isinstance(part, tree.String) for part in walk.subexpressions(node))
    return cell[0].place(cell[1], by_name=by_name)


def missing(scope: Scope, node: tree.Expression, cell: Cell | None) -> Missing:
    subject, related = scope.quote(node), cell[0].links(cell[1]) if cell else ()
    if cell is not None:
        subject = place(node, cell)
    message = (
        f"{subject} is missing. Observing a missing value is skipped, but here it is needed. Fill "
        "it in, or put this statement under `if not missing(…)`."
    )
    return Missing(scope.error(_CODE, message, node, related=related), cell)


def not_a_number(
    scope: Scope, node: tree.Expression, datum: str | Series, cell: Cell | None
) -> Problem:
    name = scope.quote(node)[1:-1]
    if isinstance(datum, Series):
        kind, element = ("table", "row") if datum.is_table else ("series", "value")
        single = f"{name}[i, j]" if datum.is_table else f"{name}[i]"
        message = (
            f"`{name}` is a whole {kind}, and one number is needed here. Write `{single}`, or go "
            f"through it with `for {element} in {name} {{ … }}`."
        )
        if not datum.is_declared and not isinstance(node, tree.Name | tree.Index):
            message = (
                f"`{name}` is a whole list, and one number is needed here. Take a summary such as "
                "`sum(…)`, or name it with `const` or `data` and give a position."
            )
        return Whole(scope.error(_CODE, message, node))
    if cell is None:
        message = f"`{name}` is text, not a number. Text can only be compared with other text."
        return scope.problem("syntax", message, node)
    if (fault := unreadable(cell[0].axis, cell[1])) is not None:
        return fault
    message = (
        f'{place(node, cell)} is the text "{shortened(datum)}", and a number is needed here. '
        f'A text column can only be compared, as in `{name} = "{shortened(datum)}"`.'
    )
    return Problem(scope.error(_CODE, message, node, related=cell[0].links(cell[1])), cell[0])


def unreadable(axis: Axis | None, position: int) -> Problem | None:
    """A faulty column stops only the model that reads it."""
    fault = None if axis is None else axis.faults.get(position)
    return None if fault is None else Problem(fault, fault)


def not_a_series(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"{scope.quote(node)} is not the name of a data series, and only those have elements. "
        "Declare one, as in `data counts = [3, 1, 4];`."
    )
    return scope.problem(_CODE, message, node)


def too_many_positions(scope: Scope, node: tree.Index | tree.Pick, most: int) -> Problem:
    kind = ("one value, so it takes no", "a series, so it takes one", "a table, so it takes two")
    message = f"{scope.quote(node)} has more positions than its value has."
    plain = not any(isinstance(each, tree.String | tree.Range) for each in node.positions)
    if isinstance(node, tree.Index) and plain and most < len(kind):
        message = f"`{node.name.text}` is {kind[most]} position{'s' * (most == 2)}."
    elif isinstance(column := node.positions[most], tree.String):
        message = (
            f"{scope.quote(node)} asks for the column `{shortened(column.value)}` of what is one "
            "value. Only a table and its rows have columns."
        )
    return scope.problem(_CODE, message, node)


def no_such_position(scope: Scope, node: tree.Expression, series: Series, position: int) -> Problem:
    name = series.label
    size = counted(len(series.values), "row" if series.is_table else "value")
    message = (
        f"There is no `{name}[{brief(position)}]`: positions count from 1, and `{name}` has "
        f"{size}. To go through them all, write `for i in 1..len({name})`."
    )
    return Problem(scope.error(_CODE, message, node), (series, position))


def respelt(scope: Scope, node: tree.Expression, meant: str | None) -> list[Fix]:
    """The fix for a slip in a text or in the name of a column."""
    if meant is None or not isinstance(node, tree.String) or not meant.isprintable():
        return []
    if not isinstance(node, tree.Field):
        return [scope.replacing(node, written_key(meant))]
    if meant.replace(".", "_").isidentifier():
        return [scope.replacing(node, meant)]
    fix = scope.replacing(node, f"[{written_key(meant)}]")
    return [fix._replace(edits=tuple(e._replace(start=e.start - 1) for e in fix.edits))]


def _likeliest(key: Key, keys: Sequence[Key]) -> str | None:
    texts = [each for each in keys if isinstance(each, str)]
    return nearest(key.strip(), texts) if isinstance(key, str) else None


def no_such_column(
    scope: Scope, node: tree.Expression, series: Series, columns: Axis | None, name: str
) -> Problem:
    shown, whole = shortened(name), series.name
    keys = columns.keys if columns else [series.title] if series.title else []
    if not (names := [shortened(str(each)) for each in keys if each]):
        message = (
            f"`{whole}` has no named columns, so there is no `{shown}` in it. Give a position, "
            "counted from 1."
        )
        return scope.problem(_CODE, message, node)
    if sum(str(each).casefold() == name.strip().casefold() for each in keys) > 1:
        message = f"`{whole}` has several columns `{shown}`. Rename one, or give its position."
        return scope.problem(_CODE, message, node)
    meant = _likeliest(name, keys)
    advice = f"Did you mean `{shortened(meant)}`?" if meant else f"It has {listed(names)}."
    message = f"`{whole}` has no column `{shown}`. {advice}"
    return scope.problem(_CODE, message, node, *respelt(scope, node, meant))


def describe_levels(keys: Sequence[Key]) -> str:
    first = keys[0]
    if isinstance(first, int) and tuple(keys) == tuple(range(first, first + len(keys))):
        return f"{first} to {keys[-1]}" if keys[1:] else str(first)
    return listed(shortened(written_key(key)) for key in keys)


def no_such_level(
    scope: Scope, node: tree.Expression, name: str, keys: Sequence[Key], key: Key, cell: Cell | None
) -> Problem:
    meant, shown = _likeliest(key, keys), shortened(written_key(key))
    subject = shown if cell is None else f"{shown}, which is {place(node, cell)},"
    message = f"{subject} is no index of `{name}`: it has {describe_levels(keys)}."
    if meant is not None:
        message += f" Did you mean `{shortened(written_key(meant))}`?"
    elif isinstance(key, str):
        message += (
            " A level that the data do not have gets no estimate. To predict at a new level, make "
            "the levels normal effects, and draw one more."
        )
    related = cell[0].links(cell[1]) if cell else ()
    return scope.problem(_CODE, message, node, *respelt(scope, node, meant), related=related)


def unlike(
    scope: Scope, first: tuple[tree.Expression, Series], second: tuple[tree.Expression, Series]
) -> Problem:
    def shape(node: tree.Expression, series: Series) -> str:
        size = counted(len(series.values), "value")
        if series.is_table:
            width = counted(len(series.first_row.values), "column")
            size = f"{counted(len(series.values), 'row')} and {width}"
        elif series.levels is not None:
            size += f", for {describe_levels(series.levels.keys)}"
        return f"{scope.quote(node)} has {size}"

    message = (
        f"Series are combined value by value, so they must be equally long, but {shape(*first)} "
        f"and {shape(*second)}. Take a slice of the longer one, as in `y[1..10]`."
    )
    return scope.problem(_CODE, message, second[0])


def too_long(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"{scope.quote(node)} would go through more than {MAX_LIST_VALUES:,} values, which is the "
        "limit for a list and the lists within it. Use a shorter range."
    )
    return scope.problem("limit-exceeded", message, node)


def backwards(scope: Scope, node: tree.ColumnRange) -> Problem:
    first, last = scope.written(node.first), scope.written(node.last)
    message = f"The column {last} comes before {first}, so {scope.quote(node)} has no columns."
    return scope.problem(_CODE, message, node, scope.replacing(node, f"{last}..{first}"))


def level_without_data(elements: Sequence[str], origin: Origin) -> Diagnostic:
    message = (
        f"No observation bears on {listed(elements)}: the rows of such a level are all missing or "
        "left out, so it cannot be estimated. Remove those rows, give the array a prior, or fix "
        f"the value with `--set '{shortened(elements[0])}=0'`."
    )
    return Diagnostic(_CODE, "error", message, origin.start, origin.end)
