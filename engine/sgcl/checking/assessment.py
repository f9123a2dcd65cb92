"""Gives each observation its distribution given the earlier ones, and sums that up by line."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from sgcl.analysis.check import Analysis
from sgcl.checking.interpreters.forward import DEPTH, Fallback, Predictions, predictions
from sgcl.checking.interpreters.predictive import Predictive
from sgcl.checking.interpreters.rows import spread
from sgcl.checking.misfit import FALSE_ALARMS, complaint
from sgcl.checking.prefixes import Prefixes
from sgcl.checking.scripts.steps import Step
from sgcl.checking.scripts.walker import script_of
from sgcl.formulas.libraries import special
from sgcl.results import InferenceError, Notice, Options
from sgcl.results.checks import Assessment, LineCheck, Prediction

_DEPTHS = (DEPTH, 6 * DEPTH, 36 * DEPTH)
_MOST_BINS = 100
_MOST_SURPRISING = 5
_SURPRISING = 0.05
_LEAST_TAIL = 1e-12  # an upper tail is 1 minus the rest, and so is not known below this


class LogLikelihood(NamedTuple):
    """As the engine has it."""

    value: float
    error: float


def assess(
    analysis: Analysis,
    estimates: Mapping[str, float],
    options: Options,
    known: LogLikelihood | None,
) -> Assessment:
    steps = script_of(analysis, estimates).steps
    if not any(step.seen for step in steps):
        raise _nothing()
    assert analysis.program is not None
    engine = Prefixes(analysis.program, estimates, options)
    found, total, agrees = _confirmed(steps, options.memory_limit, engine.predict, known)
    # An observation in an arm that is never taken is none.
    observed = [step for step in steps if step.seen and found.of[step].reached > 0]
    if not observed:
        raise _nothing()
    listed = _predictions(observed, found.of, options.seed)
    by_line: defaultdict[int, list[int]] = defaultdict(list)
    for place, step in enumerate(observed):
        by_line[step.origin.start].append(place)
    judged = {
        start
        for start, places in by_line.items()
        if all(_can_judge(observed[place], found.of[observed[place]]) for place in places)
    }
    lines = [
        _line(
            [listed[place] for place in places],
            [found.of[observed[place]] for place in places],
            FALSE_ALARMS / len(judged) if start in judged else None,
        )
        for start, places in sorted(by_line.items())
    ]
    notices = [line.misfit for line in lines if line.misfit]
    if known is not None and not agrees:
        message = (
            f"The predictions give the log-likelihood {total:.8g}, and the model has "
            f"{known.value:.8g}, so they may be off. This happens where chances do not add up to 1."
        )
        notices.append(Notice("reduced-accuracy", message, observed[0].origin))
    return Assessment(tuple(listed), tuple(lines), tuple(notices), total, bool(estimates))


def _nothing() -> InferenceError:
    message = (
        "The model has nothing to assess: it observes no value, outside `normalize` and loops "
        "of a random length. Add data, as in `for k in y { observe k ~ Poisson(rate); }`."
    )
    return InferenceError("cannot-assess", message)


def _confirmed(
    steps: Sequence[Step], memory_limit: int, fallback: Fallback, known: LogLikelihood | None
) -> tuple[Predictions, float, bool]:
    """The forward pass can miss a state that early data rule out at once, and later data favour."""
    for depth in _DEPTHS:
        found = predictions(steps, memory_limit, depth, fallback)
        total = math.fsum(found.log_factors.values())
        if known is None or abs(total - known.value) <= known.error + 1e-6 + 1e-9 * abs(total):
            return found, total, True
        if total > known.value:  # which leaving values out cannot cause
            break
    return found, total, False


def _can_judge(step: Step, predictive: Predictive) -> bool:
    return step.seen is not None and step.seen.is_data and predictive.reached > 1 - 1e-9


def _predictions(
    steps: Sequence[Step], found: Mapping[Step, Predictive], seed: int
) -> list[Prediction]:
    """The residuals are those of Dunn and Smyth (1996): uniform within the value's own mass."""
    log, below = np.array([(found[s].log_probability, found[s].below) for s in steps]).T
    mass = np.exp(log)
    below = np.minimum(below, 1 - mass)
    above = np.where((rest := 1 - below - mass) > _LEAST_TAIL, rest, 0)
    share = np.random.default_rng(seed).random(len(steps))
    lower, upper = below + share * mass, above + (1 - share) * mass
    with np.errstate(divide="ignore"):
        tail = np.maximum(np.log(np.minimum(lower, upper)), log + np.log(share * (1 - share)))
    is_low = np.where(below + above > 0, lower < upper, share < 0.5)
    is_low = np.where(mass < _LEAST_TAIL, below < 0.5, is_low)
    residual = special.ndtri_exp(tail) * np.where(is_low, 1, -1)
    surprise = np.minimum(2 * (np.minimum(below, above) + mass), 1)
    figures = np.stack([mass, below, residual, surprise, log], axis=1).tolist()
    return [
        Prediction(
            step.origin,
            "" if seen.cell is None else seen.cell.label,
            seen.value,
            found[step].mean,
            found[step].variance,
            *rest,
        )
        for step, rest in zip(steps, figures, strict=True)
        if (seen := step.seen) is not None
    ]


def _line(seen: list[Prediction], expected: list[Predictive], level: float | None) -> LineCheck:
    origin = seen[0].origin._replace(passes=())
    squares = [(each.value - each.mean) ** 2 / each.variance for each in seen if each.variance]
    fault = None if level is None else complaint(seen, expected, level)
    unusual = nsmallest(_MOST_SURPRISING, seen, key=lambda p: (p.surprise, p.log_probability))
    return LineCheck(
        origin,
        len(seen),
        sum(each.value == 0 for each in seen),
        math.fsum(each.zero for each in expected),
        math.fsum(squares) / len(squares) if squares else None,
        *_frequencies(np.array([each.value for each in seen]), expected),
        tuple(each for each in unusual if each.surprise < _SURPRISING),
        Notice("misfit", fault, origin) if fault else None,
        level is not None,
    )


def _frequencies(
    seen: np.ndarray, expected: Sequence[Predictive]
) -> tuple[int, int, tuple[int, ...], tuple[float, ...]]:
    """Up to the largest value seen. Large counts share bins, which do not begin at 0."""
    low, high = int(seen.min()), int(seen.max())
    width = 1 if high < _MOST_BINS else -(-(high - low + 1) // min(_MOST_BINS, 2 + len(seen) // 2))
    size = high + 1 if high < _MOST_BINS else -(-(high - low + 1) // width)
    first = high + 1 - size * width
    first, size = (0, high // width + 1) if first < 0 else (first, size)
    owner, step = spread(np.array([len(each.masses) for each in expected]))
    bins = (np.array([each.first for each in expected])[owner] + step - first) // width
    within = (bins >= 0) & (bins < size)
    masses = np.concatenate([each.masses for each in expected])[within]
    observed = np.bincount((seen - first) // width, minlength=size)
    return first, width, (*observed.tolist(),), (*np.bincount(bins[within], masses, size).tolist(),)
