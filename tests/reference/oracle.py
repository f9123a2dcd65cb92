"""What the reference interpreter says of a model, as tables of figures with their own errors.

A key is `(subject, name)`. The subject is "evidence", a variable at the end, or a place; the
name is that of a moment, "probability", or a value whose mass is meant.
"""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from tests.reference import programs as p
from tests.reference.figures import MOMENTS, Expected, expect, mp, number, shape, size
from tests.reference.figures import shape_of_weights as moments
from tests.reference.interpreter import EXACT, Resolution, Run
from tests.reference.laws import OutOfRange, OutOfReach

USUAL = Resolution(1e-16, 32, 1_500_000), Resolution(1e-22, 44, 3_000_000)
DEEP = Resolution(1e-40, 60, 20_000_000), Resolution(1e-60, 80, 40_000_000)
ROUNDING = 2e-12
SETTLED = 1e-8


class Oracle:
    """Works in fractions where it can. Otherwise the gap between two resolutions is its error."""

    def __init__(self, model, resolutions=USUAL, **options):
        self.model = model
        self.resolutions = resolutions
        try:
            self.runs = [Run(model, EXACT, **options)]
        except OutOfReach:
            self.runs = [Run(model, resolution, **options) for resolution in resolutions]
        self.exact = self.runs[-1].exact
        self.statements = self.runs[-1].statements
        self.possible = self.runs[-1].end.total > 0

    def results(self):
        """The evidence, and the moments of what the program reports."""

        def table(run):
            total = run.end.total
            found = {("evidence", "total"): total, ("evidence", "log_total"): mp.log(number(total))}
            for variable in run.reported:
                found |= _moments(variable, [run.end], variable, "all")
            return found

        return self._settle(table)

    def sites(self):
        def table(run):
            found = {}
            for place in unrolled_places(self.model):
                statement = self.statements[place]
                if isinstance(statement, p.If):
                    reached = _mass(run.before[place], "all")
                    taken = _mass(run.after[place], "all")
                    found[place, "probability"] = taken / reached if reached else None
                elif hasattr(statement, "target"):
                    found |= _moments(place, run.after[place], statement.target, "all")
            return found

        return self._settle(table)

    def posterior(self, subject, given="all", variable=None, values=()):
        """Moments, and the masses of `values`, at a place or of a variable at the end."""

        def table(run):
            if isinstance(subject, str):
                measures, name = [run.end], subject
            elif variable:
                measures, name = run.before[subject], variable
            else:
                measures, name = run.after[subject], self.statements[subject].target
            found = _moments(subject, measures, name, given)
            held, weights = _weighted(measures, name, given)
            total = weights.sum()
            if total:
                found |= {(subject, v): weights[held == v].sum() / total for v in values}
            return found

        return self._settle(table)

    def observation(self, place):
        """The chance of an observation, given the earlier ones and that it is reached."""

        def table(run):
            event = self.statements[place].event
            passed = sum((m.weights * run.chances(event, m)[0]).sum() for m in run.before[place])
            reached = _mass(run.before[place], "earlier")
            return {(place, "probability"): passed / reached if reached else None}

        return self._settle(table)

    def impossible_at(self):
        """The place of the observation after which, with the earlier ones, no mass is left."""
        heeded = set()
        for place in unrolled_places(self.model):
            if isinstance(self.statements[place], p.Observe):
                heeded.add(place)
                with suppress(OutOfRange):  # some mass gets further, then
                    if not Oracle(self.model, self.resolutions, heeds=heeded.__contains__).possible:
                        return place
        return None

    def _settle(self, table):
        if not self.exact and self.possible and not self.runs[0].end.total:
            raise OutOfReach("the evidence lies in the far tail")
        coarse, fine = (table(run) for run in (self.runs[0], self.runs[-1]))
        if self.exact:
            return {key: expect(key[1], value) for key, value in fine.items()}
        settled = {}
        for key, value in fine.items():
            if (value is None) != (coarse.get(key) is None):
                raise OutOfReach("a line is reached only in the far tail")
            settled[key] = None if value is None else self._with_error(key[1], value, coarse[key])
        return settled

    def _with_error(self, name, value, rougher):
        value = number(value)
        error = abs(value - number(rougher)) + ROUNDING * size(name, value)
        if isinstance(name, int):
            # Masses reach into the tail, where the cut and the quadrature show.
            return Expected(value, 10 * error + 1000 * self.resolutions[0].cut)
        if error > SETTLED * size(name, value):
            raise OutOfReach("the resolutions disagree")
        return Expected(value, error)


def unrolled_places(model):
    """Every place in the order of execution, but those past the unrolling of a `while`."""
    return list(_places(model, model.body, ()))


def _places(model, block, passes):
    for statement in block:
        yield model.lines[statement], passes
        match statement:
            case p.Loop(count, body) | p.While(_, count, body) | p.RandomLoop(_, count, body):
                for index in range(count or 0):
                    yield from _places(model, body, (*passes, index + 1))
            case p.If(_, body, otherwise):
                yield from _places(model, body + otherwise, passes)
            case p.Normalize(_, body):
                yield from _places(model, body, passes)


def _weighted(measures, variable, given):
    values = np.concatenate([measure[variable] for measure in measures])
    weights = np.concatenate([m.weights * (m.future if given == "all" else 1) for m in measures])
    return values[weights > 0], weights[weights > 0]


def _mass(measures, given):
    return _weighted(measures, None, given)[1].sum()


def _moments(subject, measures, variable, given):
    values, weights = _weighted(measures, variable, given)
    if not len(values):
        found = dict.fromkeys(MOMENTS)
    elif not isinstance(weights[0], Fraction) and np.ptp(values) <= 1e-14 * values.max():
        found = shape(values[0], 0, 0, 0)
    else:
        found = moments(values, weights)
    return {(subject, name): value for name, value in found.items()}
