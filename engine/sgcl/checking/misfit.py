"""Tells whether the model can have made a line's zeros and dispersion.

Both are sums over observations whose distributions are known, so their tail probabilities come
from the saddlepoint approximation in the form r* (Barndorff-Nielsen, 1986). Unlike a normal or a
chi-squared approximation, it holds far out in the tails and for sparse counts. Squared residuals
are capped for it, and one wild value has a test of its own.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sgcl.checking.interpreters.predictive import FAR, Predictive
from sgcl.checking.interpreters.rows import Array, at, spread
from sgcl.common.wording import counted
from sgcl.formulas.libraries import special
from sgcl.results.checks import Prediction

FALSE_ALARMS = 0.0125  # nominally, in a run on a true model; discreteness can add to it
_SHARES = {"over": 0.4, "many": 0.2, "under": 0.12, "few": 0.16, "wild": 0.12}  # of that
_LARGEST_TILT = 40.0
_NEWTON_STEPS = 40

_FOR_CHANCES = "Let the chance differ, by a covariate, a normal effect or a hidden state."
_WIDER = (
    "For more spread, try a covariate, a normal effect, `NegBinomial` for `Poisson`, or "
    "`BetaBinomial` for `Binomial`."
)
_NARROWER = "Try a distribution that varies less, such as `Binomial`, or a shared hidden count."
_MORE_ZEROS = "For more zeros, try zero inflation: `if flip(empty) { N := 0; } else { N ~ …; }`."
_FEWER_ZEROS = "For fewer zeros, try a hurdle, or `Truncated(…, 1)` if none is ever recorded."


def complaint(
    seen: Sequence[Prediction], expected: Sequence[Predictive], level: float
) -> str | None:
    """What is wrong and what to try. A true model gets it with a probability of about `level`."""
    values, means, variances = np.array([(p.value, p.mean, p.variance) for p in seen]).T
    zero = np.array([each.zero for each in expected])
    owner, outcomes = np.tile(np.arange(len(seen)), 2), np.repeat([1.0, 0.0], len(seen))
    masses, zeros = np.concatenate([zero, np.maximum(1 - zero, 0)]), np.count_nonzero(values == 0)
    many = _upper_tail(owner, masses, outcomes, zeros - 0.5) < level * _SHARES["many"]
    few = _upper_tail(owner, masses, -outcomes, -zeros - 0.5) < level * _SHARES["few"]

    scale = np.divide(1, variances, out=np.zeros(len(seen)), where=variances > 0)
    squares = (values - means) ** 2 * scale
    dispersion = squares.sum() / max(np.count_nonzero(scale), 1)
    owner, masses, outcomes = _capped_squares(expected, means, scale)
    capped = np.minimum(squares, FAR**2)
    # Like the half above, this allows for the mass on the sum itself, where one value dominates it.
    total, slack = capped.sum(), min(capped.max() / 4, 2)
    over = dispersion > 1 and (
        _upper_tail(owner, masses, outcomes, total - slack) < level * _SHARES["over"]
    )
    under = dispersion < 1 and (
        _upper_tail(owner, masses, -outcomes, -total - slack) < level * _SHARES["under"]
    )
    wildest = min(seen, key=lambda each: each.surprise)
    is_wild = dispersion > 1 and wildest.surprise / 2 * len(seen) < level * _SHARES["wild"]
    if not (many or few or over or under or is_wild):
        return None
    faults = []
    if many or few:
        count = counted(int(zeros), "zero")
        faults.append(f"{count} where {zero.sum():,.{0 if zero.sum() > 10 else 1}f} are expected")
    if over or under or is_wild:
        faults.append(f"a dispersion of {float(f'{dispersion:.2g}'):g} where 1 is expected")
    message = f"The model can hardly have made these data, which have {' and '.join(faults)}."
    if is_wild and len(seen) > 1:
        message += (
            f" Check {f'`{wildest.cell}`' if wildest.cell else 'the value'}, which is "
            f"{wildest.value:,} where about {float(f'{wildest.mean:.3g}'):,g} is expected."
        )
    if values.max() <= 1 and all(each.first + len(each.masses) <= 2 for each in expected):
        return f"{message} {_FOR_CHANCES}"
    advice = {_WIDER: over or is_wild or (many and not under), _NARROWER: under}
    advice |= {_MORE_ZEROS: many, _FEWER_ZEROS: few}
    return " ".join([message, *(text for text, applies in advice.items() if applies)])


def _capped_squares(
    expected: Sequence[Predictive], means: Array, scale: Array
) -> tuple[Array, Array, Array]:
    """The distribution of each capped squared residual. What is not listed counts as the cap."""
    owner, step = spread(np.array([len(each.masses) for each in expected]))
    masses = np.concatenate([each.masses for each in expected])
    values = np.array([each.first for each in expected])[owner] + step
    squares = np.minimum((values - means[owner]) ** 2 * scale[owner], FAR**2)
    rest = 1 - np.bincount(owner, masses, len(expected))
    return (
        np.concatenate([owner, np.arange(len(expected))]),
        np.concatenate([masses, np.where(rest > 1e-10, rest, 0)]),
        np.concatenate([squares, np.where(scale > 0, FAR**2, 0)]),
    )


def _upper_tail(owner: Array, masses: Array, outcomes: Array, total: float) -> float:
    """The probability that independent terms add up to `total` or more. Each has its `owner`."""
    owner, masses, outcomes = at([owner, masses, outcomes], masses > 0)
    owner = np.unique(owner, return_inverse=True)[1]
    top = np.full(owner.max(initial=-1) + 1, -np.inf)
    np.maximum.at(top, owner, outcomes)
    outcomes, total = outcomes - top[owner], total - top.sum()

    def cumulants(tilt: float) -> tuple[float, float, float]:
        tilted = masses * np.exp(tilt * outcomes)
        sums, firsts, seconds = (np.bincount(owner, tilted * outcomes**k) for k in range(3))
        mean = firsts / sums
        return np.log(sums).sum(), mean.sum(), (seconds / sums - mean**2).sum()

    log, mean, variance = cumulants(tilt := 0.0)
    if variance <= 0 or total < mean + variance**0.5:  # nowhere near a tail
        return 1.0
    low, high = 0.0, _LARGEST_TILT
    for _ in range(_NEWTON_STEPS):
        if abs(total - mean) < 1e-3 * variance**0.5:
            break
        low, high = (tilt, high) if mean < total else (low, tilt)
        step = tilt + (total - mean) / max(variance, 1e-300)
        log, mean, variance = cumulants(tilt := step if low < step < high else (low + high) / 2)
    chernoff = max(tilt * total - log, 1e-12)  # minus the log of a bound that always holds
    root, standardised = (2 * chernoff) ** 0.5, tilt * max(variance, 1e-300) ** 0.5
    return float(min(special.ndtr(-root - np.log(standardised / root) / root), np.exp(-chernoff)))
