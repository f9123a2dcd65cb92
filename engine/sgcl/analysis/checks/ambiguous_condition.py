"""`ambiguous-condition`: `and` and `or` are not mixed without parentheses."""

from sgcl.analysis.names.scope import Scope
from sgcl.common.diagnostics import Edit, Fix
from sgcl.syntax import tree


def connective(scope: Scope, node: tree.Logic) -> str:
    """The one word that joins its operands."""
    word = node.operators[0].symbol
    for operator in node.operators:
        if operator.symbol != word:
            message = (
                "This condition mixes `and` with `or`. Most languages read `a and b or c` as "
                "`(a and b) or c`, but Genfer reads `a and (b or c)`. Add parentheses to say which."
            )
            fixes = (_grouping(scope.base, node, each) for each in ("and", "or"))
            raise scope.problem("ambiguous-condition", message, operator, *fixes)
    return word


def _grouping(base: int, node: tree.Logic, word: str) -> Fix:
    joins = [False, *(each.symbol == word for each in node.operators), False]
    edits = []
    for index, operand in enumerate(node.operands):
        if joins[index] != joins[index + 1]:
            at = base + (operand.end if joins[index] else operand.start)
            edits.append(Edit(at, at, ")" if joins[index] else "("))
    return Fix(f"Put parentheses around the `{word}`", tuple(edits))
