"""What inference is asked."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from sgcl.common.limits import DEFAULT_MEMORY_LIMIT_BYTES, DEFAULT_TIME_LIMIT_SECONDS
from sgcl.common.meter import Start

FLOAT_BITS = 53  # the precision of a double
DEFAULT_LEVEL = Fraction(19, 20)
DEFAULT_DRAWS = 1000
DEFAULT_LEVELS = (Fraction(1, 40), Fraction(1, 2), Fraction(39, 40))


class Options(NamedTuple):
    variable: str | None = None  # in place of what is returned
    sites: bool = False
    masses: bool = True  # also quantiles and densities
    limit: int | None = None  # list the masses of the values below this, not by the tail rule
    rational: bool = False
    precision: int | None = None  # bits
    bounds: bool = False
    time_limit: float = DEFAULT_TIME_LIMIT_SECONDS
    memory_limit: int = DEFAULT_MEMORY_LIMIT_BYTES
    progress: Callable[[float], None] | None = None  # given the share done, from 0 to 1
    levels: tuple[Fraction, ...] = DEFAULT_LEVELS  # of quantiles; with none, no density is made
    fit: bool = False  # maximise over the parameters, where a run integrates over them
    profile: bool = False  # a fit's intervals are by profile likelihood
    start: Start = Start()  # from which the two limits count
    level: Fraction = DEFAULT_LEVEL  # of a fit's intervals
    starts: tuple[tuple[str, float], ...] = ()  # values of parameters, for one more starting point
    with_uncertainty: bool = False  # after a fit, average over the estimates' normal approximation
    sample: bool = False  # also where quadrature would do
    draws: int = DEFAULT_DRAWS  # the least effective sample size at which a sampler stops
    seed: int = 0
    on_draws: Callable[[float], None] | None = None  # given the effective draws so far
