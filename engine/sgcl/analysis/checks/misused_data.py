"""`invalid-parameter`: text, a whole series or a missing value stands where a number is needed."""

from sgcl.analysis.names.scope import Cell, Missing, Problem, Scope, Series, indexed
from sgcl.common.wording import brief, counted, shortened
from sgcl.syntax import tree

_CODE = "invalid-parameter"


def missing(scope: Scope, node: tree.Expression, cell: Cell | None) -> Missing:
    subject, related = scope.quote(node), cell[0].links(cell[1]) if cell else ()
    if cell is not None:
        subject = cell[0].place(cell[1])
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
        return scope.problem(_CODE, message, node)
    if cell is None:
        message = f"`{name}` is text, not a number. Text can only be compared with other text."
        return scope.problem("syntax", message, node)
    message = (
        f'{cell[0].place(cell[1])} is the text "{shortened(datum)}", and a number is needed here. '
        f'A text column can only be compared, as in `{name} = "{shortened(datum)}"`.'
    )
    return Problem(scope.error(_CODE, message, node, related=cell[0].links(cell[1])), cell[0])


def not_a_series(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"{scope.quote(node)} is not the name of a data series, and only those have elements. "
        "Declare one, as in `data counts = [3, 1, 4];`."
    )
    return scope.problem(_CODE, message, node)


def too_many_positions(scope: Scope, node: tree.Index, most: int) -> Problem:
    kind = ("one value, so it takes no", "a series, so it takes one", "a table, so it takes two")
    message = f"`{node.name.text}` is {kind[most]} position{'s' * (most == 2)}."
    return scope.problem(_CODE, message, node)


def no_such_position(scope: Scope, node: tree.Expression, series: Series, position: int) -> Problem:
    name = series.name if series.row is None else indexed(series.name, [series.row])
    size = counted(len(series.values), "row" if series.is_table else "value")
    message = (
        f"There is no `{name}[{brief(position)}]`: positions count from 1, and `{name}` has "
        f"{size}. To go through them all, write `for i in 1..len({name})`."
    )
    return Problem(scope.error(_CODE, message, node), (series, position))
