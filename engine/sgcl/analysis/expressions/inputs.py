"""What a check depends on besides the text: a folder, settings, and values from the caller."""

import os
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import TypeAlias

from sgcl.analysis.expressions.evaluator import Evaluator, too_long
from sgcl.analysis.names.mentions import base_name
from sgcl.analysis.names.scope import Problem, Scope, Unusable
from sgcl.analysis.names.series import Key, Series, indexed
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_CONSTANT_DIGITS
from sgcl.common.wording import nearest, shortened
from sgcl.core.evaluation import Value, plain
from sgcl.syntax import parse, tree, walk

Given: TypeAlias = int | float | Fraction | Decimal | str
GivenData: TypeAlias = Iterable[Given | None] | Iterable[Iterable[Given | None]]  # or its rows


class Store:
    """The series that one check has declared, for its later walks and for the next check."""

    def __init__(self, earlier: "Store | None" = None) -> None:
        self._earlier = {} if earlier is None else earlier._made
        self._made: dict[Hashable, tuple[object, Series]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Store, ()

    def series(self, key: Hashable, source: object, make: Callable[[], Series]) -> Series:
        """The one for a key, as long as it is made from the very same `source`."""
        found = self._made.get(key) or self._earlier.get(key)
        if found is None or found[0] is not source:
            found = source, make()
        self._made[key] = found
        return found[1]


class Inputs:
    def __init__(
        self,
        folder: str | os.PathLike[str] | None,
        data: Mapping[str, GivenData],
        constants: Mapping[str, Given],
        unroll: int | None,
        strict: bool,
    ) -> None:
        self.folder = folder or ""
        self.data = {
            unicodedata.normalize("NFC", name): [
                item
                if type(item) is int or isinstance(item, str) or not isinstance(item, Iterable)
                else tuple(item)
                for item in items
            ]
            for name, items in data.items()
        }
        # The names of the columns, of the tables that have them.
        self.columns: dict[str, tuple[str, ...]] = {
            unicodedata.normalize("NFC", name): names
            for name, items in data.items()
            if (names := getattr(items, "names", None)) is not None
        }
        self.constants = {_canonical(name): value for name, value in constants.items()}
        self.unroll, self.strict = unroll, strict
        self.store = Store()

    def undeclared(self, source: tree.Source) -> list[Diagnostic]:
        """An error for each given value that takes the place of nothing."""
        if not (self.data or self.constants):
            return []
        declared: dict[str, set[str]] = {"const": set(), "data": set()}
        arrays: set[str] = set()
        for statement, _ in walk.statements(source.body):
            if isinstance(statement, tree.Const | tree.Data):
                word = "const" if isinstance(statement, tree.Const) else "data"
                declared[word].add(statement.name.text)
            elif isinstance(statement, tree.Param):
                declared["const"].update(name.text for name in statement.names)
                arrays.update(
                    n.text for n, s in zip(statement.names, statement.shapes, strict=True) if s
                )
            elif isinstance(statement, tree.Broken) and statement.target:
                kind = "const" if statement.declares == "param" else statement.declares
                declared.get(kind or "", set()).add(statement.target.text)
        errors = []
        for word, given in (("const", self.constants), ("data", self.data)):
            for name in given:
                if name in declared[word] or (word == "const" and base_name(name) in arrays):
                    continue
                meant = nearest(name, sorted(declared[word]))
                shown = shortened(name)
                advice = f"Did you mean `{meant}`?" if meant else f"Add `{word} {shown} = …;`."
                kinds = "`const` or `param`" if word == "const" else "`data`"
                message = (
                    f"A value was given for `{shown}`, but the model has no {kinds} of that name "
                    f"for it to replace. {advice}"
                )
                errors.append(Diagnostic("undefined-variable", "error", message, 0, 0))
        return errors


def _canonical(name: str) -> str:
    """As results name it. A shell takes the quotes off `b["PR"]`, so a level may lack them."""
    name = unicodedata.normalize("NFC", name)
    if (element := re.fullmatch(r"([^\[]+)\[(.+)\]", name)) is None:
        return name
    keys: list[Key] = []
    for text in re.findall(r"""\s*("(?:[^"]|"")*"|'[^']*'|[^,\s][^,]*)""", element[2].strip()):
        if (text := text.strip())[:1] in ('"', "'"):
            keys.append(text[1:-1].replace('""', '"'))
        else:
            is_number = re.fullmatch(r"-?[0-9]{1,18}(\.[0-9]{1,18})?", text)
            keys.append(plain(Fraction(text)) if is_number else text)
    return indexed(element[1].strip(), keys)


def exactly(given: object) -> Value:
    """Raises `OverflowError` if it is too long, and `ValueError` if it is no number."""
    if isinstance(given, str):
        return _evaluate(given)
    if isinstance(given, float):
        given = Decimal(repr(float(given)))
    if isinstance(given, Decimal):
        if not given.is_finite():
            raise ValueError
        if abs(given.adjusted()) > MAX_CONSTANT_DIGITS:
            raise OverflowError
    if not isinstance(given, Decimal | Rational):
        raise ValueError
    value = Fraction(given)
    if too_long(value):
        raise OverflowError
    return plain(value)


def _evaluate(text: str) -> Value:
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
