"""What inference is asked and what it answers. Importing this loads no numerical library."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from sgcl.analysis.core import Origin
from sgcl.limits import DEFAULT_MEMORY_LIMIT_BYTES, DEFAULT_TIME_LIMIT_SECONDS

PROMISED_DIGITS = 6


class Options(NamedTuple):
    variable: str | None = None  # in place of the returned one
    sites: bool = False
    masses: bool = True
    limit: int | None = None  # list the masses of the values below this, not by the tail rule
    rational: bool = False
    precision: int | None = None  # bits
    bounds: bool = False
    time_limit: float = DEFAULT_TIME_LIMIT_SECONDS
    memory_limit: int = DEFAULT_MEMORY_LIMIT_BYTES
    progress: Callable[[float], None] | None = None  # given the share done, from 0 to 1


class Figure(NamedTuple):
    """A number, and how far it can be trusted."""

    # Any exponent, so that 1e-5000 is ordinary. It may be longer than `digits`: round to show it.
    # None where no digit is known, or where an unfinished `while` leaves only bounds.
    value: Decimal | None
    # Significant digits that hold. A skewness or log evidence below 1 counts decimal places.
    digits: int
    exact: Fraction | None = None  # with `rational`
    # With `bounds` or an unfinished `while`; None for a side with no bound.
    bounds: tuple[Decimal | None, Decimal | None] | None = None


class Masses(NamedTuple):
    """P(X = first), P(X = first + 1), and so on."""

    first: int
    figures: tuple[Figure, ...]


class Posterior(NamedTuple):
    variable: str
    mean: Figure
    variance: Figure
    stddev: Figure
    skewness: Figure | None  # None for a point mass
    kurtosis: Figure | None
    integer: bool
    masses: Masses | None  # None for a real variable, and where they were not asked for


class ValueSite(NamedTuple):
    """The value that a statement has just set, given that the statement is reached."""

    origin: Origin
    variable: str
    # None if never reached. It has masses only where they came free; `posterior_at` gives them.
    posterior: Posterior | None


class BranchSite(NamedTuple):
    origin: Origin
    probability: Figure | None  # None if never reached


class Notice(NamedTuple):
    """A warning about a result: fewer digits than promised, or a list of masses cut short."""

    code: str
    message: str
    origin: Origin


class Estimate(NamedTuple):
    seconds: float
    memory: int  # bytes
    live_variables: int  # the most that are held at once
    extrapolated: bool  # planning was cut short, and the rest is projected from its growth
    drivers: tuple[Notice, ...]  # `cost` warnings, where `seconds` is above 10


class Inference(NamedTuple):
    total: Figure
    log_total: Figure
    # The one variable that was asked for or returned; with neither, every variable.
    posteriors: tuple[Posterior, ...]
    sites: tuple[ValueSite | BranchSite, ...]  # by position, then by pass
    arithmetic: Literal["float", "ball", "rational"]
    bits: int | None  # working precision; None for fractions
    digits: int  # the fewest of any figure
    finished: bool  # False where mass is left in a `while`, so that figures are only bounds
    notices: tuple[Notice, ...]
    estimate: Estimate  # what `estimate` would have said, from the plan that was run


class InferenceError(Exception):
    """Inference has no answer. `code` is a diagnostic code, and the message says what to do."""

    def __init__(self, code: str, message: str, origin: Origin | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.origin = origin
