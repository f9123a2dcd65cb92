"""Tells whether the model can have made a line's zeros and dispersion.

Each observation's distribution is given the earlier ones, so for any statistic s and any θ,
exp(θ·Σs) / Π E[exp(θ·s)] has the mean 1 under the model. So does its average over several θ, and
by Markov's inequality that exceeds 1/α with a probability of at most α. This needs no large sample
and no independence. Squared residuals are capped for it, and one wild value has a test of its own.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sgcl.checking.interpreters.predictive import FAR, Predictive
from sgcl.checking.interpreters.rows import Array, spread
from sgcl.common.wording import counted
from sgcl.results.checks import Prediction

FALSE_ALARMS = 0.02  # the share of runs on a true model that may have any
# In standard deviations of the statistic. They are weighted towards those that just detect.
_TILTS, _TILT_WEIGHTS = np.array([0.8, 1.8, 3.2, 6.0]), np.array([0.1, 0.2, 0.6, 0.1])
_WILD_SHARE = 0.1  # of the false alarms, for the test of one wild value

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
    """What is wrong and what to try. A true model gets it with a probability below `level`."""
    values, means, variances = np.array([(p.value, p.mean, p.variance) for p in seen]).T
    zero = np.array([each.zero for each in expected])
    both = np.tile(np.arange(len(seen)), 2), np.repeat([1.0, 0.0], len(seen))
    zeros = _evidence(
        both[0], np.concatenate([zero, np.maximum(1 - zero, 0)]), both[1], values == 0
    )
    scale = np.divide(1, variances, out=np.zeros(len(seen)), where=variances > 0)
    squares = (values - means) ** 2 * scale
    spreads = _evidence(*_capped_squares(expected, means, scale), np.minimum(squares, FAR**2))
    dispersion = squares.sum() / max(np.count_nonzero(scale), 1)
    wildest = min(seen, key=lambda each: each.surprise)
    is_wild = wildest.surprise * len(seen) < level * _WILD_SHARE and dispersion > 1
    bar = 4 / (level * (1 - _WILD_SHARE))  # two statistics, each in two directions
    (many, few), (over, under) = zeros > bar, spreads > bar
    over, under = over and dispersion > 1, under and dispersion < 1
    if not (many or few or over or under or is_wild):
        return None
    faults = []
    if many or few:
        count = counted(int((values == 0).sum()), "zero")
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


def _evidence(owner: Array, masses: Array, outcomes: Array, seen: Array) -> Array:
    """That a statistic's sum is too large, and too small. Each has the mean 1 under the model."""
    means = np.bincount(owner, masses * outcomes)
    centred = outcomes - means[owner]
    # The floor keeps θ within reach of what a few rare outcomes can show.
    deviation = max(np.sqrt((masses * centred**2).sum()), 0.25)
    excess, found = (seen - means).sum(), []
    for sign in (1, -1):
        thetas = sign * _TILTS / deviation
        logs = [
            t * excess - np.log(np.bincount(owner, masses * np.exp(t * centred))).sum()
            for t in thetas
        ]
        found.append(_TILT_WEIGHTS @ np.exp(np.minimum(logs, 700)))
    return np.array(found)
