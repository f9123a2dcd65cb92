"""The paper's families of models at a middling size, each summed directly over a grid of states."""

import math

import numpy as np

from tests.reference.figures import expect, mp, shape_of_weights

RELATIVE_ERROR = 1e-10
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(5000)])


class Summed:
    """A model written line by line, with what is expected of it. Sites are keyed by their line."""

    def __init__(self):
        self.lines = []
        self.expected = {}

    def write(self, *lines):
        """Gives the place of the first line."""
        self.lines += lines
        return len(self.lines) - len(lines) + 1, ()

    def note(self, subject, figures):
        for name, value in figures.items():
            self.expected[subject, name] = expect(name, value, RELATIVE_ERROR)

    def value(self, subject, weights, values=None):
        values = np.arange(len(weights)) if values is None else values
        self.note(subject, shape_of_weights(values, weights))

    def finish(self, variable, total, weights, values=None):
        self.write(f"return {variable};")
        self.text = "\n".join(self.lines)
        self.note("evidence", {"total": total, "log_total": mp.log(total)})
        self.value(variable, weights, values)
        self.masses = weights / weights.sum()
        return self


def poisson(mean, value):
    logs = value * np.log(np.where(mean > 0, mean, 1)) - mean - _LOG_FACTORIALS[value]
    return np.where(mean > 0, np.exp(logs), value == 0)


def binomial(trials, chance, value):
    rest = np.maximum(trials - value, 0)
    logs = _LOG_FACTORIALS[trials] - _LOG_FACTORIALS[value] - _LOG_FACTORIALS[rest]
    logs = logs + value * np.log(chance) + rest * np.log1p(-chance)
    return np.exp(np.where(value <= trials, logs, -np.inf))


def _smoothed(start, steps):
    """Each state's weight with all the data, after each step (a map and its transpose)."""
    forward = [start]
    for ahead, _ in steps:
        forward.append(ahead(forward[-1]))
    future = np.ones_like(start)
    for index in reversed(range(len(steps))):
        forward[index + 1] = forward[index + 1] * future
        future = steps[index][1](future)
    return forward[1:]


def _moving(matrix, axis):
    """The step that moves one variable from each row's value to each column's."""

    def by(matrix):
        return lambda states: np.moveaxis(np.tensordot(states, matrix, (axis, 0)), -1, axis)

    return by(matrix), by(matrix.T)


def _weighing(likelihood):
    return (lambda states: states * likelihood,) * 2


def _arrivals(mean, grid):
    gaps = grid[None, :] - grid[:, None]
    return poisson(mean, np.maximum(gaps, 0)) * (gaps >= 0)


def population(random, scale, years):
    """A population that dies, is joined by others, and is counted in part."""
    model, grid = Summed(), np.arange(round(4 * scale + 150))
    steps, sites = [], {}

    def step(line, maps, is_site=True):
        sites[model.write(line)] = is_site
        steps.append(maps)

    step(f"N ~ Poisson({scale // 2});", _moving(_arrivals(scale // 2, grid), 0))
    size = random.poisson(scale // 2)
    for _ in range(years):
        arriving = round(random.uniform(0.3, 1) * scale, 1)
        size = random.binomial(size, 0.35) + random.poisson(arriving)
        seen = random.binomial(size, 0.25)
        step("N ~ Binomial(N, 0.35);", _moving(binomial(grid[:, None], 0.35, grid), 0))
        step(f"N +~ Poisson({arriving});", _moving(_arrivals(arriving, grid), 0))
        step(f"observe {seen} ~ Binomial(N, 0.25);", _weighing(binomial(grid, 0.25, seen)), False)
    joints = _smoothed((grid == 0) * 1.0, steps)
    for (place, is_site), joint in zip(sites.items(), joints, strict=True):
        if is_site:
            model.value(place, joint)
    return model.finish("N", joints[-1].sum(), joints[-1])


def two_populations(random, scale, years):
    """Two populations, of which the first feeds the second."""
    model, grid = Summed(), np.arange(round(3 * scale + 110))
    steps, sites = [], {}
    offspring = binomial(grid[:, None], 0.1, grid)

    def feed(states):
        return np.array(
            [np.convolve(*pair)[: len(grid)] for pair in zip(states, offspring, strict=True)]
        )

    def step(line, maps, axis=None):
        sites[model.write(line)] = axis
        steps.append(maps)

    for axis, name in enumerate("AB"):
        step(f"{name} ~ Poisson({scale // 3});", _moving(_arrivals(scale // 3, grid), axis), axis)
    for _ in range(years):
        step("B +~ Binomial(A, 0.1);", (feed, lambda future: feed(future[:, ::-1])[:, ::-1]), 1)
        for axis, name in enumerate("AB"):
            arriving = round(random.uniform(0.5, 1) * scale / (1 + 3 * axis), 1)
            seen = random.poisson(0.3 * arriving)
            survival = _moving(binomial(grid[:, None], 0.3, grid), axis)
            likelihood = np.expand_dims(binomial(grid, 0.2, seen), 1 - axis)
            step(f"{name} ~ Binomial({name}, 0.3);", survival, axis)
            step(f"{name} +~ Poisson({arriving});", _moving(_arrivals(arriving, grid), axis), axis)
            step(f"observe {seen} ~ Binomial({name}, 0.2);", _weighing(likelihood))
    joints = _smoothed(np.outer(grid == 0, grid == 0) * 1.0, steps)
    for (place, axis), joint in zip(sites.items(), joints, strict=True):
        if axis is not None:
            model.value(place, joint.sum(1 - axis))
    return model.finish("B", joints[-1].sum(), joints[-1].sum(0))


def _two_rates(model):
    """Writes two geometric priors. Gives their places, their grid and their joint weights."""
    grid = np.arange(330)
    prior = 0.15 * 0.85**grid
    places = [model.write(f"{name} ~ Geometric(0.15);") for name in ("Low", "High")]
    return places, grid, np.outer(prior, prior)


def _finish_two_rates(model, places, joint):
    for axis, place in enumerate(places):
        model.value(place, joint.sum(1 - axis))
    return model.finish("High", joint.sum(), joint.sum(0))


def mixture(random, length):
    """Each count comes from one of two rates."""
    model = Summed()
    places, grid, joint = _two_rates(model)
    shares = {}
    for seen in random.poisson(random.choice([1, 4], length)):
        low, high = (f"observe {seen} ~ Poisson(0.2 * {name});" for name in ("Low", "High"))
        likelihood = poisson(0.2 * grid, seen)
        first, second = 0.4 * likelihood[:, None], 0.6 * likelihood
        shares[model.write(f"if flip(0.4) {{ {low} }} else {{ {high} }}")] = first, second
        joint = joint * (first + second)
    for place, (first, second) in shares.items():
        share = first / np.maximum(first + second, 1e-300)
        model.note(place, {"probability": (joint * share).sum() / joint.sum()})
    return _finish_two_rates(model, places, joint)


def hmm(random, length):
    """A hidden state that switches now and then picks the rate of each count."""
    model = Summed()
    places, grid, prior = _two_rates(model)
    start = model.write("State ~ Bernoulli(0.5);")
    switching = np.array([[0.8, 0.2], [0.3, 0.7]])
    steps, branches = [], []
    for seen in random.poisson(np.repeat(random.choice([1, 4], length), 3)[:length]):
        branches.append(
            model.write(
                "if State = 0 {",
                f"  observe {seen} ~ Poisson(0.2 * Low); State ~ Bernoulli(0.2);",
                "} else {",
                f"  observe {seen} ~ Poisson(0.2 * High); State ~ Bernoulli(0.7);",
                "}",
            )
        )
        likelihood = poisson(0.2 * grid, seen)
        steps.append(np.array(np.broadcast_arrays(likelihood[:, None], likelihood)))
    forward = [np.array([prior / 2] * 2)]
    for likelihood in steps:
        forward.append(np.tensordot(switching, forward[-1] * likelihood, (0, 0)))
    future = np.ones_like(forward[0])
    for (line, _), before, likelihood in reversed([*zip(branches, forward, steps, strict=False)]):
        pairs = switching * np.tensordot(before * likelihood, future, ((1, 2), (1, 2)))
        model.note((line, ()), {"probability": pairs[0].sum() / pairs.sum()})
        model.value((line + 1, ()), pairs[0])
        model.value((line + 3, ()), pairs[1])
        future = likelihood * np.tensordot(switching, future, (1, 0))
    model.value(start, pairs.sum(1))
    return _finish_two_rates(model, places, forward[-1].sum(0))


def _gamma_grid(shape, rate):
    """Points and weights of a gamma prior: the trapezoid rule in the logarithm."""
    step = 0.01
    points = np.exp(np.arange(-40, 5, step))
    return points, step * (rate * points) ** shape * np.exp(-rate * points) / math.gamma(shape)


def switchpoint(random, length):
    """The rate of accidents changes once."""
    model = Summed()
    counts = random.poisson(np.where(np.arange(length) < length // 3, 3, 1))
    when = model.write(f"T ~ Uniform{{1..{length}}};")
    places = [model.write(f"{name} ~ Exponential(1);") for name in ("Early", "Late")]
    rates, prior = _gamma_grid(1, 1)
    likelihoods = poisson(rates, counts[:, None])
    early = np.cumprod([prior, *likelihoods[:-1]], 0)
    late = prior * np.cumprod(likelihoods[::-1], 0)[::-1]
    weights = np.r_[0, early.sum(1) * late.sum(1) / length]
    for year, seen in enumerate(counts, 1):
        before, after = (f"observe {seen} ~ Poisson({name});" for name in ("Early", "Late"))
        place = model.write(f"if {year} < T {{ {before} }} else {{ {after} }}")
        model.note(place, {"probability": weights[year + 1 :].sum() / weights.sum()})
    model.value(when, weights)
    model.value(places[0], late.sum(1) @ early, rates)
    model.value(places[1], early.sum(1) @ late, rates)
    return model.finish("T", weights.sum(), weights)


def survey(random, plots, density):
    """Plots share one density, and the animals of each are counted on three visits."""
    model, grid = Summed(), np.arange(400)
    start = model.write("Density ~ Gamma(2, 0.5);")
    densities, joint = _gamma_grid(2, 0.5)
    abundance = poisson(densities[:, None], grid)
    likelihoods = {}
    for plot in range(plots):
        counts = random.binomial(random.poisson(density), 0.4, 3)
        visits = (f"observe {seen} ~ Binomial(N{plot}, 0.4);" for seen in counts)
        place = model.write(f"N{plot} ~ Poisson(Density);", *visits)
        likelihoods[place] = binomial(grid, 0.4, counts[:, None]).prod(0)
        joint = joint * (abundance @ likelihoods[place])
    for place, likelihood in likelihoods.items():
        others = joint / np.maximum(abundance @ likelihood, 1e-300)
        model.value(place, others @ abundance * likelihood)
    model.value(start, joint, densities)
    return model.finish("Density", joint.sum(), joint, densities)
