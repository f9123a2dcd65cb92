"""`constant-condition`: a condition has one answer only, for a reason that is easy to overlook."""

from collections.abc import Iterator

from sgcl.analysis.names.mentions import Written
from sgcl.analysis.names.scope import Scope, Series
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.wording import nearest, shortened
from sgcl.syntax import tree, walk

_CODE = "constant-condition"
_MOST_LISTED = 6


def below_zero(scope: Scope, node: tree.Expression, name: str, holds: bool) -> Diagnostic:
    message = (
        f"{scope.quote(node)} {'always' if holds else 'never'} holds: a variable is never "
        f"negative, and `-=` stops at 0. If `{name}` is to go below 0, start it higher by a "
        "constant, and compare with that."
    )
    return scope.error(_CODE, message, node)


def past_last_category(scope: Scope, node: tree.Expression, categories: int) -> Diagnostic:
    written = scope.written(node)
    value = (
        written if isinstance(node, tree.Number) else f"{scope.quote(node)} is {categories}, which"
    )
    message = (
        f"`Categorical` counts from 0, so this one gives 0 to {categories - 1}, and {value} never "
        f"occurs. If the categories are numbered from 1, write `{shortened(written)} - 1`."
    )
    simple = isinstance(node, tree.Name | tree.Index)
    return scope.error(_CODE, message, node, *[scope.replacing(node, f"{written} - 1")] * simple)


class UnmatchedTexts:
    """Finds text that is compared with data which have it nowhere, as a slip in spelling does."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._compared: dict[Written, list[tuple[tree.Name | tree.Index, tree.String]]] = {}
        self._texts: dict[Series, dict[str, None]] = {}  # in the order of the data

    def warnings(self, written: Written) -> Iterator[Diagnostic]:
        if written not in self._compared:
            self._compared[written] = list(_compared_with_text(written))
        for name, text in self._compared[written]:
            if (series := self._data_behind(name)) is None:
                continue
            if series not in self._texts:
                cells = (cell.strip() for cell in series.cells() if isinstance(cell, str))
                self._texts[series] = dict.fromkeys(cells)
            if self._texts[series] and text.value.strip() not in self._texts[series]:
                yield self._warning(series, text)

    def _data_behind(self, node: tree.Name | tree.Index) -> Series | None:
        """The whole series, column or table, also where the name is of one value or row of it."""
        bindings, name = self._scope.bindings, node if isinstance(node, tree.Name) else node.name
        if (binding := bindings.get(name.text)) is None:
            return None
        part = binding.value if isinstance(binding.value, Series) else binding.series
        if part is not None and not part.is_declared:
            return part if part is binding.series and not part.is_table else None
        whole = bindings.get(part.name) if part else None
        if whole is None or not isinstance(series := whole.value, Series):
            return None
        for position in node.positions if isinstance(node, tree.Index) else ():
            if isinstance(position, tree.String) and series.columns is not None:
                at = series.columns.position(position.value)
                return None if at is None else series.column(at)
        return series

    def _warning(self, series: Series, text: tree.String) -> Diagnostic:
        scope, texts = self._scope, list(self._texts[series])
        listed = ", ".join(f'"{shortened(each)}"' for each in texts[:_MOST_LISTED])
        more = f" and {len(texts) - _MOST_LISTED:,} more" * (len(texts) > _MOST_LISTED)
        message = (
            f'No value of `{series.name}` is "{shortened(text.value)}", so they are never equal. '
            f"Spelling and case matter, and it has {listed}{more}."
        )
        meant = nearest(text.value.strip(), texts)
        spellings = [] if meant is None else ['"' + meant.replace('"', '""') + '"']
        fixes = [scope.replacing(text, each) for each in spellings if each.isprintable()]
        return scope.error(_CODE, message, text, *fixes)


def _compared_with_text(written: Written) -> Iterator[tuple[tree.Name | tree.Index, tree.String]]:
    if isinstance(written, tree.Draw | tree.Assign | tree.Observe | tree.Fail):
        roots = [expression for expression, _ in walk.expressions(written, 0)]
    else:
        roots = [written]
    for node in (node for root in roots for node in walk.subexpressions(root)):
        if isinstance(node, tree.Comparison):
            pairs = [(node.left, node.right), (node.right, node.left)]
        elif isinstance(node, tree.Membership):
            pairs = [(node.element, item) for item in walk.children(node.collection)]
        else:
            continue
        for subject, text in pairs:
            if isinstance(text, tree.String) and isinstance(subject, tree.Name | tree.Index):
                yield subject, text
