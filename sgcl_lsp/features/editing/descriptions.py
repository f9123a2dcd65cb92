"""What hovers, completion and signature help say about names, before any run."""

from collections import Counter
from fractions import Fraction

from sgcl.analysis.expressions.functions import FUNCTIONS, Function
from sgcl.analysis.names import Occurrence
from sgcl.analysis.names.scope import MISSING, Datum, Series
from sgcl.common.wording import counted, shortened, show_number
from sgcl.core.support import describe_support
from sgcl.core.writing import summarize
from sgcl.distributions import Entry, PriorFamily
from sgcl.formulas import Formula
from sgcl_lsp.features.editing.columns import Column
from sgcl_lsp.protocol.markup import Code, Page, quoting
from sgcl_lsp.workspace.snapshot import Snapshot

_QUOTED = 600  # characters of a declaration
_PREVIEWED_VALUES = 12
_SAMPLED_ROWS = 100
_PREVIEWED_ROWS = 5
_PREVIEWED_COLUMNS = 8
_UNKNOWN = {
    "const": "a constant",
    "data": "a data series",
    "loop": "a constant in each pass of its loop",
    "argument": "an argument of the function",
    "label": "the name of a returned item",
    "column": "a column",
}
# The checker reads this prior by a rule of its own, and has no help for it.
CALLABLE = {
    "Dirichlet": Function(
        "A prior for an array of parameters, each row of which sums to 1.",
        {"weights": "One number above 0 for all elements of a row, or a list of them."},
    ),
    **FUNCTIONS,
}


def describe_distribution(page: Page, entry: Entry) -> None:
    page.code([entry.signature], "sgcl")
    page.say(entry.summary)
    for parameter in entry.parameters:
        page.say(Code(parameter.name), f": {parameter.doc}")
    function = "generating function" if entry.discrete else "moment generating function"
    page.table(
        [("support", entry.support), ("mean", entry.mean), (function, entry.generating_function)]
    )
    if not entry.discrete:
        page.say("It is continuous: a variable can be drawn from it, but it cannot be observed.")


def prior_arguments(family: PriorFamily) -> dict[str, str]:
    return {
        name: f"It must be {domain.wording}." if domain else "Any real number."
        for name, domain in family.arguments.items()
    }


def describe_prior(page: Page, family: PriorFamily) -> None:
    page.code([family.signature], "sgcl")
    page.say(f"A prior for a parameter. {family.summary}")


def describe_effect(page: Page) -> None:
    page.code(["Normal(mean, sd)"], "sgcl")
    page.say(
        "Draws a normal effect, such as that of a site or an observer. It may stand wherever a "
        "parameter may, and is integrated out numerically. It takes a standard deviation."
    )


def describe_function(page: Page, name: str) -> None:
    function = CALLABLE[name]
    page.code([f"{name}({', '.join(function.parameters)})"], "sgcl")
    page.say(function.summary)
    for parameter, meaning in function.parameters.items():
        page.say(Code(parameter), f": {meaning}")


def detail(snapshot: Snapshot, name: Occurrence) -> str:
    """What the name holds there, in a few words."""
    if name.kind == "def":
        return "a function"
    if name.kind == "variable" and name.name in snapshot.effects:
        return "a normal effect, which is integrated out numerically"
    if name.kind == "variable":
        support = snapshot.analysis.support_at(name.start)
        return "a variable" if support is None else describe_support(support)
    value = _value(snapshot, name)
    if name.kind == "param":
        cells = value.cells() if isinstance(value, Series) else ()
        size = sum(isinstance(cell, Formula) for cell in cells)  # a baseline is a number
        return "an unknown parameter" if size == 0 else f"an array of {counted(size, 'parameter')}"
    if isinstance(value, Series):
        return _shape(value)
    if isinstance(value, Formula) and value.parameters:
        return f"a function of {shortened(', '.join(sorted(value.parameters)))}"
    return _UNKNOWN[name.kind] if value is None or name.kind == "loop" else _show(value)


def describe_name(page: Page, snapshot: Snapshot, name: Occurrence) -> None:
    page.say(Code(name.name), f": {detail(snapshot, name)}")
    if name.kind in ("param", "def") and not name.sets:
        declared = next(each for each in snapshot.occurrences if each.start == name.declaration)
        page.code(
            [*snapshot.text.string[slice(*declared.statement)][:_QUOTED].splitlines()], "sgcl"
        )
    series = _value(snapshot, name)
    if not isinstance(series, Series) or name.kind in ("param", "loop"):
        return
    headings = [heading.name for heading in series.source.headings] if series.source else []
    if series.columns:
        headings = [*map(str, series.columns.keys)]
    if series.is_table:
        _preview_table(page, series, headings)
    else:
        shown = [*map(_show, series.values[:_PREVIEWED_VALUES])]
        page.code([", ".join(shown + ["…"] * (len(series.values) > _PREVIEWED_VALUES))])
    if series.source and len(headings) == 1 and headings[0]:
        page.say("Column ", Code(headings[0]), " of ", Code(series.source.written))
    elif series.source:
        page.say("From ", Code(series.source.written))


def kind_of_column(table: Series, position: int) -> str:
    if table.columns and position in table.columns.faults:
        return "cannot be read"
    cells = (row.values[position - 1] for row in table.rows[:_SAMPLED_ROWS])
    return "text" if any(isinstance(cell, str) for cell in cells) else "numbers"


def describe_column(page: Page, column: Column) -> None:
    source, axis = column.table.source, column.table.columns
    page.say(
        "Column ", Code(column.name), " of ", Code(source.written if source else column.table.name)
    )
    if axis and (fault := axis.faults.get(column.position)):
        page.say(*quoting(fault.message))
        return
    cells = column.values.values
    levels = Counter(cell for cell in cells if isinstance(cell, str))
    numbers = [cell for cell in cells if isinstance(cell, int | Fraction)]
    kind = f"Text with {counted(len(levels), 'level')}" if levels else "Numbers"
    if numbers and not levels:
        kind = "Whole numbers" if all(each.denominator == 1 for each in numbers) else kind
        kind += f" from {_show(min(numbers))} to {_show(max(numbers))}"
    missing = sum(cell is None for cell in cells)
    page.say(
        f"{kind}. {counted(len(cells), 'row')}, {f'{missing:,}' if missing else 'none'} missing."
    )
    if levels:
        rows = [(_show(level), counted(levels[level], "row")) for level in sorted(levels)]
        page.table(rows[:_PREVIEWED_VALUES] + [("…", "")] * (len(rows) > _PREVIEWED_VALUES))


def _preview_table(page: Page, table: Series, headings: list[str]) -> None:
    first = [row for row in table.values[:_PREVIEWED_ROWS] if isinstance(row, Series)]
    rows = [[*map(_show, row.values[: _PREVIEWED_COLUMNS + 1])] for row in first]
    if any(headings):
        rows.insert(0, [*map(shortened, headings[: _PREVIEWED_COLUMNS + 1])])
    for row in rows:
        row[_PREVIEWED_COLUMNS:] = ["…"] * (len(row) > _PREVIEWED_COLUMNS)
    if len(table.values) > _PREVIEWED_ROWS:
        rows.append(["…"] * len(rows[0]))
    page.table(rows)


def _shape(series: Series) -> str:
    shape = counted(len(series.values), "value")
    if series.values and isinstance(row := series.values[0], Series):
        shape = f"{counted(len(series.values), 'row')} of {counted(len(row.values), 'column')}"
    missing = sum(cell is None for cell in series.cells())
    return shape + (f", {missing:,} missing" if missing else "")


def _show(value: Datum | None) -> str:
    if value is None:
        return MISSING
    if isinstance(value, str):
        return f'"{shortened(value)}"'
    if isinstance(value, Series):
        return _shape(value)
    return summarize(value) if isinstance(value, Formula) else show_number(value)


def _value(snapshot: Snapshot, name: Occurrence) -> Datum | None:
    return None if name.declaration is None else snapshot.analysis.declared.get(name.declaration)
