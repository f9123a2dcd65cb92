"""Says why windows gave no answer."""

from collections.abc import Sequence

import numpy as np

from sgcl.common.origins import Origin
from sgcl.common.wording import duration, listed
from sgcl.inference.windows.networks.frames import Floats, NoWindowError
from sgcl.inference.windows.networks.network import Axis
from sgcl.inference.windows.placing.search import Search, Settled
from sgcl.inference.windows.sweeps.sweep import Sweep
from sgcl.results import InferenceError, Notice

NEGLIGIBLE = 1e-12  # a share of the posterior; cases that are out of range may have so much
_WIDE = 1000  # values; beside a count with fewer, the wider one is to blame


def invalid_shares(sweep: Sweep) -> Floats:
    """By row and factor, the share of the posterior on cells where a number is out of range."""
    found = np.zeros((sweep.rows, len(sweep.tables)))
    for number, (table, shares) in enumerate(zip(sweep.tables, sweep.posteriors, strict=True)):
        if table.invalid is not None:
            found[:, number] = (shares * table.invalid).reshape(sweep.rows, -1).sum(axis=1)
    return found


def out_of_range(sweep: Sweep, row: int = 0) -> InferenceError | None:
    shares = invalid_shares(sweep)[row]
    factors = sweep.plan.network.factors
    # What a `Forbid` rules out is wrong however rare it is, as it is on the exact route.
    wrong = shares > [0 if each.forbid else NEGLIGIBLE for each in factors]
    if not wrong.any():
        return None
    number = int(wrong.argmax())
    factor, table = factors[number], sweep.tables[number]
    assert table.invalid is not None
    cell = ((sweep.posteriors[number] > 0) & table.invalid)[row].argmax()
    message, shown = "A rate or a chance is out of range, or has no value.", {}
    if factor.forbid is not None:
        message = factor.forbid.complaint
        shown = dict(zip(factor.forbid.shown, factor.shown, strict=True))
    values = [
        f"`{name}` is {sweep.spread(table.frame.of(value), factor.axes)[row].flat[cell]:.15g}"
        for name, value in shown.items()
    ]
    case = f" It happens where {' and '.join(values)}." if values else ""
    return InferenceError("out-of-range", message + case, factor.place and factor.place.origin)


def too_wide(search: Search, last: Settled, row: int = 0) -> InferenceError:
    """For a row that has been given up."""
    axes, (low, high, _) = search.network.axes, last.wanted.chosen(row)
    sizes = last.wanted.sizes[row]
    together = [n for n in search.plan.dearest(sizes) if not search.judge.fixed[n]]
    widest = max(together or range(len(axes)), key=sizes.__getitem__)
    names = list(dict.fromkeys(axes[n].name for n in together if axes[n].name[0] != "#"))
    if len(together) > 2 or (len(together) == 2 and sizes[together].min() > _WIDE):
        message = (
            f"Too many counts, or too wide ones, meet at once: {listed(names or ['a sum'])} "
            f"would be worked out together, in {_about(sizes[together].prod())} cases. Let fewer "
            "counts meet in one statement, count in larger units, or narrow their priors."
        )
    else:
        message = (
            f"The tail of `{axes[widest].name}` is too heavy, or its spread too wide, for any "
            f"window: the values from {_about(low[widest])} to {_about(high[widest])} would not "
            "be enough, or would take too long. Give it a prior with a lighter tail, or count in "
            "larger units."
        )
    place = axes[widest].place
    return InferenceError("limit-exceeded", message, place and place.origin)


def too_slow(together: Sequence[Axis], seconds: float) -> Notice:
    names = list(dict.fromkeys(each.name for each in together if each.name[0] != "#"))
    message = (
        f"Inference is estimated to take {duration(seconds)}, and this statement is among the "
        f"dearest. The work is the product of the numbers of values that "
        f"{listed(names or ['a sum'])} can reach. Let fewer counts meet in one statement, or "
        "count in larger units."
    )
    place = together[-1].place
    return Notice("cost", message, place.origin if place else Origin(0, 0))


def unsuited(names: Sequence[str], cause: NoWindowError) -> InferenceError:
    advice = "Declare it with `param` and the same prior." * ("real number" in str(cause))
    message = (
        f"`enumerate` cannot work out {listed(names)} case by case in this part of the model, as "
        f"{cause}. {advice or 'Write it without that, or give the count an upper bound instead.'}"
    )
    return InferenceError("non-affine", message, cause.origin)


def _about(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}" if abs(count) < 1e15 else f"{count:.0e}"
