"""Core programs that are built by hand, and run on the tables of the planner."""

from contextlib import contextmanager
from fractions import Fraction

from flint import ctx

from sgcl import core
from sgcl.arithmetic.floats import Floats
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars, RationalScalars
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.surrogate import surrogate_of
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.reader import Reader
from sgcl.results import Options


def block(statements):
    return core.Block(statements, [core.Origin(n, n + 1, ()) for n in range(len(statements))])


def draw(target, law, adds=False):
    return core.Draw(target, law, adds)


def assign(target, value, *terms):
    return core.Assign(target, terms, value)


def observe(value, law):
    return core.Observe(core.Drawn(value, law))


def fraction(number):
    return Fraction(int(number.p), int(number.q))


@contextmanager
def reading(statements, name, arithmetic="fractions", surrogate=False):
    """A reader, and the probes of the variable."""
    budget = Budget(Options())
    lowered = lower(block(statements), [name], None, budget)
    plans = Plans(surrogate_of(lowered) if surrogate else lowered, (), budget)
    with ctx.workprec(256):
        scalars = (RationalScalars if arithmetic == "fractions" else BallScalars)(plans.points)
        numbers = Floats(scalars) if arithmetic == "floats" else Precise(scalars, budget.check_time)
        yield Reader(plans, numbers), list(lowered.results.values())


def summary(statements, name, arithmetic="fractions"):
    """The evidence, the mean and the variance."""
    with reading(statements, name, arithmetic) as (reader, probes):
        if (moments := reader.moments(probes)) is None:
            return None
        convert = fraction if arithmetic == "fractions" else float
        return tuple(map(convert, (reader.mass(probes), moments.mean, moments.variance)))


def summary_of(masses):
    if not (total := sum(masses.values())):
        return None
    mean = sum(value * mass for value, mass in masses.items()) / total
    return total, mean, sum((value - mean) ** 2 * mass for value, mass in masses.items()) / total
