"""The values of `data`: as written, from a file, or as given by the caller."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sgcl.analysis.checks.findings import Findings
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.inputs import Inputs, Store, exactly
from sgcl.analysis.names.scope import DataFile, Datum, Heading, Missing, Problem, Series
from sgcl.analysis.names.series import Axis
from sgcl.common import limits
from sgcl.common.diagnostics import Diagnostic, Related
from sgcl.common.wording import nearest, shortened
from sgcl.core.evaluation import Value, plain
from sgcl.syntax import tree, walk

if TYPE_CHECKING:
    from sgcl.files import FileError, Selection, Table

_DATA_FORMS = 'Write `data name = [3, NA, 5];` or `data name = csv("file", "column");`.'
_CSV_FORMS = (
    "`csv` takes a file in quotes, and then perhaps its columns: a name in quotes, a position, a "
    'list of those, or a run such as `"y1".."y9"` or `2..9`. Last may come `missing = ["-"]`, '
    '`skip = 2`, `text = ["name"]` and `sheet = "name"`.'
)
_HISTORIES_FORMS = (
    "`histories` takes a file in quotes, and then perhaps the name or the position of a column. "
    'Last may come `missing = ["-"]`, `skip = 2` and `sheet = "name"`.'
)
# What each reader takes by name, and how it is called.
_READERS = {
    "csv": (("missing", "skip", "text", "sheet"), _CSV_FORMS),
    "histories": (("missing", "skip", "sheet"), _HISTORIES_FORMS),
}


class DataReader:
    def __init__(self, evaluator: Evaluator, inputs: Inputs, findings: Findings) -> None:
        self._evaluator, self._scope = evaluator, evaluator.scope
        self._inputs, self._findings = inputs, findings
        self.files: dict[str, None] = {}
        self.store = Store()  # a walk that changes no series may put a shared one here

    def series(self, statement: tree.Data) -> Series:
        name, value, scope = statement.name, statement.value, self._scope
        if name.text in self._inputs.data:
            given = self._inputs.data[name.text]
            series = self.store.series(name.text, given, lambda: self._given_series(name))
        elif isinstance(value, tree.Collection) and _is_plain(value):
            series = self._written(name.text, value)
        elif isinstance(value, tree.Call) and value.function.text in _READERS:
            series = self._file(name.text, value)
        elif isinstance(value, tree.Absent):
            message = (
                f"`{name.text}` has no values. Pass them from Python, as in "
                f'`data={{"{name.text}": …}}`, or give them here. {_DATA_FORMS}'
            )
            raise scope.problem("invalid-parameter", message, name)
        elif (key := self._evaluator.depends_on(value)) is None:
            series = self._computed(name.text, value)
        else:
            series = self.store.series(key, value, lambda: self._computed(name.text, value))
        if series.values and all(cell is None for cell in series.cells()):
            message = f"Every value of `{name.text}` is missing, so none can be observed."
            self._warn(scope.error("invalid-parameter", message, name))
        return series

    def given(self, given: object, name: tree.Name, what: str) -> Value:
        if type(given) is int and given.bit_length() < 64:
            return given
        try:
            return exactly(given)
        except OverflowError:
            code = "limit-exceeded"
            fault = f"needs more than {limits.MAX_CONSTANT_DIGITS:,} digits"
        except (ValueError, TypeError):
            code, fault = "invalid-parameter", f"is {shortened(repr(given))}, which is no number"
        message = f"{what} given for `{name.text}` {fault}. Give one such as 3, 0.25 or 1/3."
        raise self._scope.problem(code, message, name)

    def _warn(self, diagnostic: Diagnostic, key: str | None = None) -> None:
        self._findings.warn(diagnostic._replace(severity="warning"), key)

    def _computed(self, name: str, node: tree.Expression) -> Series:
        evaluator = self._evaluator
        if not isinstance(series := evaluator.many(node), Series):
            message = (
                f"{self._scope.quote(node)} is not a series of values. {_DATA_FORMS} One number is "
                "declared with `const`."
            )
            raise self._scope.problem("syntax", message, node)
        return evaluator.fixed_series(series, "A value in `data`").declared_as(name)

    def _check_shape(self, widths: Sequence[int | None], places: Sequence[tree.Expression]) -> None:
        self._evaluator.check_shape(widths, places)
        if (cells := len(widths) * (widths[0] or 0)) > limits.MAX_TABLE_CELLS:
            message = (
                f"This table has {cells:,} cells, and the limit is {limits.MAX_TABLE_CELLS:,}."
            )
            raise self._scope.problem("limit-exceeded", message, places[0])

    def _written(self, name: str, node: tree.Collection) -> Series:
        rows = [item for item in node.items if isinstance(item, tree.Collection)]
        if not rows:
            found = Series(name, tuple(map(self._item, node.items)))
            is_table = any(isinstance(each, Series) for each in found.values)
            return self._computed(name, node) if is_table else found
        widths = [len(row.items) if type(row) is tree.Collection else None for row in node.items]
        self._check_shape(widths, node.items)
        cells = [tuple(map(self._item, row.items)) for row in rows]
        nested = any(isinstance(cell, Series) for row in cells for cell in row)
        return self._computed(name, node) if nested else _table(name, cells)

    def _item(self, item: tree.Expression) -> Datum | None:
        evaluator = self._evaluator
        try:
            datum = evaluator.datum(item)
        except Missing:
            return None
        if datum is None or isinstance(datum, str | Series):
            return datum
        return evaluator.fixed(evaluator.number(datum, item), "A value in `data`")

    def _given_series(self, name: tree.Name) -> Series:
        items = self._inputs.data[name.text]
        rows = [item for item in items if isinstance(item, tuple)]
        if not rows:
            return Series(name.text, self._given_column(items, name, ""))
        self._check_shape([len(row) if isinstance(row, tuple) else None for row in items], [name])
        columns = [
            self._given_column(column, name, f" of column {number}")
            for number, column in enumerate(zip(*rows, strict=True), 1)
        ]
        names = self._inputs.columns.get(name.text)
        axis = None if names is None else Axis(names, of_columns=True)
        return _table(name.text, list(zip(*columns, strict=True)) or [()] * len(rows), None, axis)

    def _given_column(
        self, items: Sequence[object], name: tree.Name, where: str
    ) -> tuple[Datum | None, ...]:
        from sgcl.files import Text, is_missing, truth_value
        from sgcl.files.cells import is_number

        if set(map(type, items)) == {int} and max(map(abs, items)).bit_length() < 64:  # type: ignore[arg-type]
            return tuple(items)  # type: ignore[arg-type]
        cells = [None if is_missing(item) else item for item in items]
        if any(isinstance(cell, Text) for cell in cells):
            return tuple(cell if cell is None else str(cell) for cell in cells)
        present = {cell for cell in cells if cell is not None}
        # By the files' rule for a number, since to the evaluator 2020-01-31 is arithmetic.
        words = {cell for cell in present if isinstance(cell, str) and not is_number(cell)}
        if words and words == present:
            if all(truth_value(word) is not None for word in words):
                return tuple(cell if cell is None else truth_value(str(cell)) for cell in cells)
            return tuple(cell if cell is None else str(cell) for cell in cells)
        return tuple(
            None if cell is None else self.given(cell, name, f"Value {position}{where}")
            for position, cell in enumerate(cells, 1)
        )

    def _file(self, name: str, call: tree.Call) -> Series:
        from sgcl.files import FileError, absolute_path, read_histories, read_table

        is_csv, forms = call.function.text == "csv", _READERS[call.function.text][1]
        arguments, options = self._options(call)
        if call.bracket != "(" or len(arguments) not in (1, 2):
            raise self._scope.problem("invalid-parameter", forms, call)
        file, columns = arguments[0], arguments[1] if len(arguments) > 1 else None
        if not isinstance(file, tree.String):
            raise self._scope.problem("invalid-parameter", forms, call)
        path = absolute_path(self._inputs.folder, file.value)
        self.files[path] = None
        try:
            if is_csv:
                selection = None if columns is None else self._selection(columns)
                table = read_table(path, selection, lenient=True, **options)
            else:
                key = None if columns is None else self._key(columns, forms)
                table = read_histories(path, key, **options)
        except FileError as error:
            raise self._unreadable(error, path, file, call) from None
        return self._read(name, table, call, file, path)

    def _options(self, call: tree.Call) -> tuple[list[tree.Expression], dict[str, Any]]:
        """The arguments that are given by position, and the values of the others."""
        scope, (words, forms) = self._scope, _READERS[call.function.text]
        arguments: list[tree.Expression] = []
        options: dict[str, Any] = {}
        for argument in call.arguments:
            if not (isinstance(argument, tree.Comparison) and isinstance(argument.left, tree.Name)):
                if options:
                    raise scope.problem("invalid-parameter", forms, call)
                arguments.append(argument)
                continue
            word, value = argument.left.text, argument.right
            if word not in words or word in options or argument.operator.symbol != "=":
                meant = None if word in words else nearest(word, words)
                fixes = [scope.replacing(argument.left, meant)] if meant else []
                raise scope.problem("invalid-parameter", forms, argument, *fixes)
            items = value.items if isinstance(value, tree.Collection) else (value,)
            if word == "missing":
                options[word] = [self._mark(item) for item in items]
            elif word == "text":
                options[word] = [self._key(item) for item in items]
            elif word == "skip":
                options[word] = self._evaluator.whole(value, "The number of lines to skip")
            else:
                options[word] = self._key(value, forms)
        return arguments, options

    def _read(
        self, name: str, table: Table, call: tree.Call, file: tree.String, path: str
    ) -> Series:
        for message, line in table.warnings:
            warning = self._scope.error(
                "invalid-parameter", message, call, related=_row(path, line)
            )
            self._warn(warning, message)
        make = partial(self._from_file, name, table, call, file, path)
        if any(column.fault for column in table.columns):  # those errors have places in the text
            return make()
        return self.store.series((name, call.function.text, file.value, path), table, make)

    def _from_file(
        self, name: str, table: Table, call: tree.Call, file: tree.String, path: str
    ) -> Series:
        headings = tuple(Heading(column.name, *column.place) for column in table.columns)
        source = DataFile(file.value, path, headings, table.rows, table.lines, table.recipe)
        values = [
            tuple([v if v is None or isinstance(v, str) else plain(v) for v in column.values])
            for column in table.columns
        ]
        axis = Axis((heading.name for heading in headings), of_columns=True)
        for position, column in enumerate(table.columns, 1):
            if column.fault is not None:
                axis.faults[position] = self._unreadable(column.fault, path, file, call).diagnostic
        if len(values) != 1 or call.function.text != "csv":
            return _table(name, list(zip(*values, strict=True)), source, axis)
        if axis.faults:
            raise Problem(axis.faults[1])
        series = Series(name, values[0], source)
        series.title = headings[0].name or None
        return series

    def _mark(self, node: tree.Expression) -> str:
        if isinstance(node, tree.String):
            return node.value
        if isinstance(node.operand if isinstance(node, tree.Negative) else node, tree.Number):
            return self._scope.written(node)
        message = 'A mark for a missing value is written in quotes, as in `missing = ["-"]`.'
        raise self._scope.problem("invalid-parameter", message, node)

    def _selection(self, node: tree.Expression) -> Selection:
        from sgcl.files import ColumnRange

        if isinstance(node, tree.ColumnRange):
            return ColumnRange(node.first.value, node.last.value)
        if isinstance(node, tree.Range):
            return ColumnRange(self._key(node.first), self._key(node.last))
        if isinstance(node, tree.Collection):
            return [self._key(item) for item in node.items]
        return self._key(node)

    def _key(self, node: tree.Expression, forms: str = _CSV_FORMS) -> str | int:
        scope = self._scope
        if isinstance(node, tree.Name) and not scope.knows(node.text):
            message = f'The name of a column is written in quotes: `"{node.text}"`.'
            fix = scope.replacing(node, f'"{node.text}"')
            raise scope.problem("invalid-parameter", message, node, fix)
        if isinstance(node, tree.ColumnRange | tree.Range | tree.Collection | tree.Comparison):
            raise scope.problem("invalid-parameter", forms, node)
        key = self._evaluator.datum(node)
        return key if isinstance(key, str) else self._evaluator.whole(node, "A column's position")

    def _unreadable(
        self, error: FileError, path: str, file: tree.String, call: tree.Call
    ) -> Problem:
        scope, fixes, columns = self._scope, [], call.arguments[1:]
        place: tree.Expression = file
        if error.about == "column" and columns:
            parts = (part for each in columns for part in walk.subexpressions(each))
            keys = (key for key in parts if isinstance(key, tree.String))
            place = next((key for key in keys if key.value == error.column), columns[0])
            if error.suggestion is not None and isinstance(place, tree.String):
                quoted = error.suggestion.replace('"', '""')
                fixes.append(scope.replacing(place, f'"{quoted}"'))
        code = "limit-exceeded" if error.too_large else "invalid-parameter"
        return scope.problem(code, str(error), place, *fixes, related=_row(path, error.line))


def _row(path: str, line: int | None) -> tuple[Related, ...]:
    return () if line is None else (Related("This is the row", 0, 0, path, line),)


def _is_plain(node: tree.Collection) -> bool:
    """Whether it lists values, or rows of values, and no range."""
    cells = (cell for item in node.items for cell in (item, *getattr(item, "items", ())))
    return not any(isinstance(cell, tree.Range | tree.Comprehension) for cell in cells)


def _table(
    name: str,
    rows: Sequence[tuple[Datum | None, ...]],
    source: DataFile | None = None,
    axis: Axis | None = None,
) -> Series:
    made = tuple(Series(name, row, source, number, axis) for number, row in enumerate(rows, 1))
    return Series(name, made, source)
