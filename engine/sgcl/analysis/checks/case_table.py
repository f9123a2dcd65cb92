"""The quick fix that spells out a non-affine assignment with `if`, for strict checking."""

import math
import re
from collections.abc import Mapping
from itertools import product

from sgcl.analysis.names.scope import real, variables_of
from sgcl.analysis.supports.linear import linear
from sgcl.common.diagnostics import Edit, Fix
from sgcl.common.limits import MAX_ORDER
from sgcl.core import Support
from sgcl.core.evaluation import Value
from sgcl.core.writing import write
from sgcl.formulas import Formula, substitution
from sgcl.syntax import tree

_MOST_CASES = 64
_LONGEST_STATEMENT = 500


def case_table(
    text: str, written: tree.Assign, start: int, value: Value, supports: Mapping[str, Support]
) -> Fix | None:
    """Given the value on its right, and the supports of that value's variables in any pass."""
    if written.length > _LONGEST_STATEMENT:
        return None
    ranges = {
        name: range(int(low), int(high) + 1)
        for name, (integer, low, high) in sorted(supports.items())
        if integer and high is not None and high - low < _MOST_CASES and high <= MAX_ORDER
    }
    head = text[start : start + written.operator.end]
    # One variable is often enough: `B * X` is 0 or X.
    choices = [[name] for name in sorted(ranges, key=lambda name: len(ranges[name]))]
    for names in (*choices, list(ranges)):
        if not names or math.prod(len(ranges[name]) for name in names) > _MOST_CASES:
            continue
        cases = []
        for values in product(*(ranges[name] for name in names)):
            case = dict(zip(names, values, strict=True))
            if (right := _affine(value, case, written.operator.symbol == "-=")) is None:
                break
            condition = " and ".join(f"{name} = {number}" for name, number in case.items())
            cases.append((condition, f"{head} {right};"))
        else:
            edit = Edit(start, start + written.length, _chain(cases, _line_break(text, start)))
            return Fix(f"Write out the cases of {', '.join(f'`{n}`' for n in names)}", (edit,))
    return None


def _affine(value: Value, case: dict[str, int], subtracted: bool) -> str | None:
    """The value in this case, if the paper's language has it."""
    try:
        value = substitution(case)(real(value))
    except ArithmeticError:
        return None
    if (form := linear(value, variables_of(value))) is None:
        return None
    if any(isinstance(each, Formula) or each < 0 for each in (*form.terms.values(), form.constant)):
        return None
    if subtracted and (isinstance(value, Formula) or value.denominator != 1):
        return None
    return write(value)


def _chain(cases: list[tuple[str, str]], line_break: str) -> str:
    *tested, (_, last) = cases
    if not tested:
        return last
    arms = [f"if {condition} {{ {statement} }}" for condition, statement in tested]
    return f"{line_break}else ".join([*arms, f"{{ {last} }}"])


def _line_break(text: str, start: int) -> str:
    """The file's line end, and the indentation of the line that holds `start`."""
    line = text[max(text.rfind("\n", 0, start), text.rfind("\r", 0, start)) + 1 : start]
    end = re.search(r"\r\n?|\n", text)
    return (end[0] if end else "\n") + line[: len(line) - len(line.lstrip(" \t"))]
