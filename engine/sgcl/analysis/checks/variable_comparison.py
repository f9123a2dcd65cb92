"""`variable-comparison`: a comparison is a sum over the values of one side."""

from collections.abc import Mapping

from sgcl.analysis.checks.non_affine import bounding
from sgcl.core import Support

CODE = "variable-comparison"


def both_unbounded(left: str, right: str, on_the_right: Mapping[str, Support]) -> str:
    return (
        f"`{left}` and `{right}` are both unbounded. A comparison is a sum over the values of one "
        f"side, so that must be finite. Bound one first, as in {bounding(on_the_right)}, or "
        "compare with a constant."
    )
