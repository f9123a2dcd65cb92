"""T ~ Gamma(S, rate) for a real S, whose density is an integral of Gamma densities over S.

A quadrature rule for S makes that a finite mixture. Its panels are narrow enough for the rule to be
exact to the tolerance: as a function of log S, a Gamma density has a width of about 1 / √S, or of 1
where S is small.
"""

import numpy as np

from sgcl.arithmetic.indices import group_columns
from sgcl.inference.densities.mixtures import Part
from sgcl.inference.densities.numerics.curves import Densities, draw_at
from sgcl.inference.densities.numerics.quadrature import divided, nodes_of, panels_between
from sgcl.inference.densities.numerics.working import NoDensityError, Working, floats

_WIDTHS_IN_PANEL = 2
_MOST_PANELS = 2000
_RULE_ERROR = 100  # as a multiple of the tolerance


def with_fixed_shapes(work: Working, part: Part, depth: float) -> Part:
    if part.random_shape is None:
        return part
    (draw,), (source, slopes) = part.draws, part.random_shape
    parameters, slopes = work.array(draw.parameters), work.array(slopes)
    densities = work.array(source.parameters)
    depths = np.full(densities.shape[1], depth)
    sources = Densities(work, source.family, densities, depths, source.stretch)
    axis = sources.axis
    panels = panels_between(work, axis.edges, [], 1)
    largest = floats(draw_at(work, source.family, panels.stops)) * floats(slopes).max()
    counts = np.ceil(np.diff(axis.edges) * np.sqrt(np.maximum(largest, 1)) / _WIDTHS_IN_PANEL)
    if counts.sum() > _MOST_PANELS:
        raise NoDensityError("the shape of a Gamma in it spreads too widely")
    panels = divided(work, panels, counts.astype(np.int64))
    nodes = nodes_of(work, panels).ravel()
    rule = np.outer((panels.stops - panels.starts) / 2, work.rule.weights).reshape(-1, 1)
    masses = rule * work.apply("exp", sources.logs(nodes))

    examples, groups = group_columns(np.stack([part.cases, draw.chosen, part.at_edge]))
    weights, errors = np.full((2, densities.shape[1], len(examples)), work.number(0))
    own = work.array(part.weights)
    np.add.at(weights, (source.chosen, groups), own)
    doubts = work.array(part.errors) + abs(own) * (_RULE_ERROR * axis.tolerance)
    np.add.at(errors, (source.chosen, groups), doubts)
    terms = np.tile(examples, len(nodes))
    fixed = parameters[:, draw.chosen[terms]]
    shapes = draw_at(work, source.family, nodes).repeat(len(examples))
    fixed[0] += slopes[draw.chosen[terms]] * shapes
    return part._replace(
        draws=(draw._replace(parameters=fixed, chosen=np.arange(len(terms))),),
        random_shape=None,
        cases=part.cases[terms],
        weights=work.product(masses, weights).ravel(),
        errors=work.product(masses, errors).ravel(),
        at_edge=part.at_edge[terms],
    )
