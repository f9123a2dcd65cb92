"""A whole result. A *site* is one execution of a statement or condition that has a posterior."""

from typing import Literal, NamedTuple, TypeAlias

from sgcl.common.origins import Origin
from sgcl.results.findings import Estimate, Notice
from sgcl.results.parameters import Fit, Integration
from sgcl.results.posteriors import Figure, Posterior


class ValueSite(NamedTuple):
    """The value that a statement has just set, given that the statement is reached.

    In a `while` that is solved exactly there is one site for all passes, each counting once.
    """

    origin: Origin
    variable: str
    # None if never reached. It has masses only where they came free; `posterior_at` gives them.
    posterior: Posterior | None


class BranchSite(NamedTuple):
    origin: Origin
    probability: Figure | None  # None if never reached


class LoopSite(NamedTuple):
    """A `while` that is solved exactly."""

    origin: Origin  # from `while` to the end of its condition
    passes: Figure | None  # how many are expected; None if never reached


Site: TypeAlias = ValueSite | BranchSite


class Inference(NamedTuple):
    total: Figure
    log_total: Figure
    # The variable that was asked for, or the returned items; with neither, every variable.
    posteriors: tuple[Posterior, ...]
    sites: tuple[Site, ...]  # by position, then by pass
    arithmetic: Literal["float", "ball", "rational"]
    bits: int | None  # working precision; None for fractions
    digits: int  # the fewest of any figure
    finished: bool  # False where mass is left in a `while`, so that figures are only bounds
    notices: tuple[Notice, ...]
    estimate: Estimate  # what `estimate` would have said, from the plan that was run
    loops: tuple[LoopSite, ...] = ()  # with `sites`
    fit: Fit | None = None  # the other figures are then those at the estimates
    integration: Integration | None = None  # the other figures are then averaged
    route: Literal["exact", "window"] = "exact"  # by which the counts were summed out
    cases: tuple[tuple[Origin, int], ...] = ()  # by windows: the most that each statement took
