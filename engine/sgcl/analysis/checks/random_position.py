"""What can be wrong with a random position in the data. The complaints are for `out-of-range`."""

from collections.abc import Mapping

from sgcl.analysis.names.scope import Cell, Misfit, Problem, Scope, Series, Whole
from sgcl.common.limits import MAX_PICKED_CELLS
from sgcl.common.wording import brief, counted, listed, shortened
from sgcl.core import Support
from sgcl.syntax import tree

DEPARTURE = "has a random position"


def _size(series: Series) -> str:
    unit = "row" if series.is_table else "value" if series.row is None else "column"
    return f"`{series.name}` has {counted(len(series.values), unit)}"


def too_low(scope: Scope, node: tree.Expression) -> str:
    return (
        f"Positions count from 1, so a variable that counts from 0 needs `+ 1`, and "
        f"{scope.quote(node)} can be below 1."
    )


def too_high(scope: Scope, node: tree.Expression, series: Series) -> str:
    return f"{_size(series)}, but the position {scope.quote(node)} can be above that."


def fraction(scope: Scope, node: tree.Expression) -> str:
    return f"A position must be a whole number, but {scope.quote(node)} can be a fraction."


def unusable(scope: Scope, node: tree.Expression, cell: Cell) -> str:
    series, position = cell
    datum = series.values[position - 1]
    if datum is None:
        fault = "is missing"
    elif isinstance(datum, str):
        fault = f'is the text "{shortened(datum)}" and not a number'
    else:
        fault = "has too few values" if isinstance(datum, Series) else "is a number and not text"
    return f"{scope.quote(node)} can be {series.place(position)}, which {fault}."


def no_cases(
    scope: Scope, node: tree.Expression, series: Series, supports: Mapping[str, Support]
) -> Misfit:
    """Given the supports of the position's variables that are real or unbounded."""
    if reals := [name for name, support in supports.items() if not support.integer]:
        cause = f"{listed(reals)} may be real, so draw the position from a discrete distribution."
    else:
        bounds = " and ".join(f"{name} <= …" for name in supports)
        cause = (
            f"there is no upper bound on {listed(supports)}. {_size(series)}, so keep to those "
            f"with `if {bounds} {{ … }}` or `observe {bounds};`."
        )
    message = (
        f"The position {scope.quote(node)} is random, so it is computed case by case. That takes "
        f"bounded integers, and {cause}"
    )
    return scope.misfit("non-affine", message, node)


def too_many_cells(scope: Scope, node: tree.Expression, cells: int) -> Misfit:
    message = (
        f"{scope.quote(node)} can be any of {cells:,} places in the data, and the limit for a "
        f"random position is {MAX_PICKED_CELLS:,}. Narrow the ranges of its variables, or write a "
        "formula in place of the data."
    )
    return scope.misfit("limit-exceeded", message, node)


def whole_row(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"{scope.quote(node)} is a whole row, and one number is needed here. Give the column too, "
        f"as in `{shortened(scope.written(node))}[1]`."
    )
    return Whole(scope.error("invalid-parameter", message, node))


def no_level(scope: Scope, node: tree.Expression, series: Series) -> str:
    return f"{scope.quote(node)} can be what is no index of `{series.name}`."


def after_slice(scope: Scope, node: tree.Expression) -> Problem:
    message = (
        f"{scope.quote(node)} is random, and cannot follow a range of rows. Write a list, as in "
        "`[y[i, Z + 1] for i in 1..3]`."
    )
    return scope.problem("invalid-parameter", message, node)


def no_such_column(scope: Scope, node: tree.Expression, row: Series, position: int) -> Problem:
    message = f"There is no column {brief(position)}: positions count from 1, and {_size(row)}."
    return scope.problem("invalid-parameter", message, node)


def too_early(scope: Scope, name: tree.Name) -> Problem:
    message = (
        "Declarations and the range of a `for` are fixed before inference, so a position in them "
        f"cannot depend on the variable `{name.text}`. Write the random position in the statement "
        "that uses the value."
    )
    return scope.problem("invalid-parameter", message, name)
