"""`enumerate` lets unbounded counts be computed case by case: its notices, and its quick fix."""

import re
from collections.abc import Iterable

from sgcl.common.diagnostics import Diagnostic, Edit, Fix
from sgcl.common.wording import listed, shortened

_ADVICE = re.compile(
    r"(?: Bounded integers are computed case by case, so bound| Bound one first).*"
)


def notice(text: str, refusal: Diagnostic, names: Iterable[str], strict: bool) -> Diagnostic:
    """In the place of the error that the statement would have without the declaration."""
    code = refusal.code if refusal.code == "variable-comparison" else "non-affine"
    how = f"case by case, over the values of {listed(sorted(names))} that matter to the posterior"
    message = f"`{shortened(text[refusal.start : refusal.end])}` has no closed form, "
    if strict:
        message += f"so strict checking refuses it. Otherwise it would be computed {how}."
    else:
        message += f"so the paper's language leaves it out. It is computed {how}."
    return Diagnostic(code, "error" if strict else "hint", message, refusal.start, refusal.end)


def offered(text: str, top: int, refusal: Diagnostic, names: Iterable[str]) -> Diagnostic:
    """With the fix that declares these names before the statement at the offset `top`."""
    declaration = f"enumerate {', '.join(sorted(names))};"
    line_end = re.search(r"\r\n?|\n", text)
    edit = Edit(top, top, declaration + (line_end[0] if line_end else " "))
    advice = (
        f"Declare `{declaration}` to have it computed case by case, over the values that matter "
        "to the posterior."
    )
    message, bounding = refusal.message, _ADVICE.search(refusal.message)
    if bounding is None:
        message = f"{message} {advice}"
    else:
        rest = bounding[0].replace("Bounded integers are computed case by case, so b", "B")
        message = f"{message[: bounding.start()]} {advice} Or b{rest[2:]}"
    fix = Fix(f"Declare `{declaration}`", (edit,))
    return refusal._replace(message=message, fixes=(fix, *refusal.fixes))
