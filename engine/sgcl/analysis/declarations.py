"""The values of `const` and `data`: as written, from a CSV file, or as given by the caller."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from sgcl.analysis.arithmetic import Evaluator, too_long
from sgcl.analysis.names.scope import MISSING, Number, Problem, Scope, Series, Unusable, plain
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_CONSTANT_DIGITS
from sgcl.common.wording import nearest, shortened
from sgcl.syntax import parse, tree, walk

Given: TypeAlias = int | float | Fraction | Decimal | str

_DATA_FORMS = 'Write `data name = [3, NA, 5];` or `data name = csv("file", "column");`.'


class Inputs:
    """What a check depends on besides the text."""

    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        data: Mapping[str, Iterable[Given | None]],
        constants: Mapping[str, Given],
        unroll: int | None,
    ) -> None:
        self.folder = folder or ""
        self.data = {unicodedata.normalize("NFC", k): tuple(v) for k, v in data.items()}
        self.constants = {unicodedata.normalize("NFC", k): v for k, v in constants.items()}
        self.unroll = unroll

    def undeclared(self, source: tree.Source) -> list[Diagnostic]:
        """An error for each given value that takes the place of nothing."""
        if not (self.data or self.constants):
            return []
        declared: dict[str, set[str]] = {"const": set(), "data": set()}
        for statement, _ in walk.statements(source.body):
            if isinstance(statement, tree.Const | tree.Data):
                word = "const" if isinstance(statement, tree.Const) else "data"
                declared[word].add(statement.name.text)
            elif isinstance(statement, tree.Broken) and statement.target:
                declared.get(statement.declares or "", set()).add(statement.target.text)
        errors = []
        for word, given in (("const", self.constants), ("data", self.data)):
            for name in (name for name in given if name not in declared[word]):
                meant = nearest(name, sorted(declared[word]))
                shown = shortened(name)
                advice = f"Did you mean `{meant}`?" if meant else f"Add `{word} {shown} = …;`."
                message = (
                    f"A value was given for `{shown}`, but the model has no `{word}` of that name "
                    f"for it to replace. {advice}"
                )
                errors.append(Diagnostic("undefined-variable", "error", message, 0, 0))
        return errors


class Declarations:
    def __init__(self, evaluator: Evaluator, inputs: Inputs) -> None:
        self._evaluator, self._scope, self._inputs = evaluator, evaluator.scope, inputs
        self._given_constants: dict[str, Number] = {}
        self.files: dict[str, None] = {}

    def constant(self, statement: tree.Const) -> Number:
        name = statement.name
        if name.text not in self._inputs.constants:
            return self._evaluator.constant(statement.value, "A `const`")
        if name.text not in self._given_constants:
            given = self._inputs.constants[name.text]
            self._given_constants[name.text] = self._given(given, name, "The value")
        return self._given_constants[name.text]

    def series(self, statement: tree.Data) -> Series:
        name, value = statement.name, statement.value
        if name.text in self._inputs.data:
            values = (
                None if _is_missing(given) else self._given(given, name, f"Value {position}")
                for position, given in enumerate(self._inputs.data[name.text], 1)
            )
            return Series(name.text, tuple(values))
        if isinstance(value, tree.Collection):
            return Series(name.text, tuple(map(self._item, value.items)))
        if isinstance(value, tree.Call) and value.function.text == "csv":
            return self._column(name.text, value)
        if isinstance(value, tree.Invalid):
            raise Unusable
        message = f"{self._scope.quote(value)} is not a series of values. {_DATA_FORMS}"
        raise self._scope.problem("syntax", message, value)

    def _item(self, item: tree.Expression) -> Number | None:
        if isinstance(item, tree.Name) and item.text == MISSING:
            return None
        return self._evaluator.constant(item, "A value in `data`")

    def _given(self, given: Given | None, name: tree.Name, what: str) -> Number:
        if type(given) is int and given.bit_length() < 64:
            return given
        try:
            return _exactly(given)
        except OverflowError:
            code, fault = "limit-exceeded", f"needs more than {MAX_CONSTANT_DIGITS:,} digits"
        except (ValueError, TypeError):
            code, fault = "invalid-parameter", f"is {shortened(repr(given))}, which is no number"
        message = f"{what} given for `{name.text}` {fault}. Give one such as 3, 0.25 or 1/3."
        raise self._scope.problem(code, message, name)

    def _column(self, name: str, call: tree.Call) -> Series:
        from sgcl.files import FileError, read_column

        scope = self._scope
        match call.arguments:
            case (tree.String() as file, tree.String() as header) if call.bracket == "(":
                pass
            case _:
                message = f"`csv` takes a file and a column, both in quotes. {_DATA_FORMS}"
                raise scope.problem("invalid-parameter", message, call)
        path = os.path.abspath(os.path.join(self._inputs.folder, file.value))
        self.files[path] = None
        try:
            column = read_column(path, header.value)
        except FileError as error:
            code = "limit-exceeded" if error.too_large else "invalid-parameter"
            fixes = []
            if error.suggestion is not None:
                quoted = error.suggestion.replace('"', '""')
                fixes.append(scope.replacing(header, f'"{quoted}"'))
            place = header if error.about == "column" else file
            raise scope.problem(code, str(error), place, *fixes) from None
        values = tuple([None if value is None else plain(value) for value in column.values])
        return Series(name, values, file.value, column.name, column.rows)


def _is_missing(given: Given | None) -> bool:
    if isinstance(given, str):
        return given.strip() in ("", MISSING)
    return given is None or (given.is_nan() if isinstance(given, Decimal) else given != given)


def _exactly(given: Given | None) -> Number:
    if isinstance(given, str):
        return _evaluate(given)
    if isinstance(given, float):
        given = Decimal(repr(float(given)))
    if isinstance(given, Decimal):
        if not given.is_finite():
            raise ValueError
        if abs(given.adjusted()) > MAX_CONSTANT_DIGITS:
            raise OverflowError
    if given is None:
        raise ValueError
    value = Fraction(given)
    if too_long(value):
        raise OverflowError
    return plain(value)


def _evaluate(text: str) -> Number:
    source = parse(f"const given = {text}")
    codes = [diagnostic.code for diagnostic in source.diagnostics]
    match source.body.statements:
        case (tree.Const(value=value),) if not codes:
            try:
                return Evaluator(Scope(source.text)).constant(value, "A value")
            except Problem as problem:
                codes.append(problem.diagnostic.code)
            except Unusable:
                pass
    raise OverflowError if "limit-exceeded" in codes else ValueError
