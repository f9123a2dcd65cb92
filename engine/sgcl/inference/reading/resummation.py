"""A stabler route to the moments of a count whose mean is far larger than its spread.

Centring its raw moments cancels. Its masses can be centred one by one, and a very high
factorial moment bounds what lies beyond the last of them, by Markov's inequality:
P(X ≥ s) ≤ E[C(X, k)] / C(s, k).
"""

from math import ceil

from flint import arb

from sgcl.arithmetic.floats import Floats
from sgcl.common.limits import MAX_MASSES
from sgcl.inference.lowering.steps import Probe
from sgcl.inference.reading.moments import Moments, of_centred_sums, sums_about
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.rows import masses_by_value, total_mass

_ENOUGH_BITS = 26  # seven digits, and a little for the kurtosis
_DEVIATIONS = 12  # a bell has e^−72 of its mass beyond them


def resummed(plans: Plans, numbers: Floats, probe: Probe, rough: Moments) -> Moments:
    """The rough moments, or better ones where those are needed and cheaper than balls."""
    bits = rough.fourth.rel_accuracy_bits()
    if bits >= _ENOUGH_BITS or rough.variance.rel_accuracy_bits() < 4:
        return rough
    mean, spread = float(rough.mean), float(rough.variance.sqrt())
    reach = _DEVIATIONS * (spread + 1)
    if not (probe.support.integer and reach < mean < MAX_MASSES):
        return rough
    centre, stop = round(mean), round(mean + reach)
    # For a bell-shaped count this order gives the tightest bound. It is above 4·stop / reach, so
    # that (x − centre)^4 / C(x, order) falls from `stop` on.
    order = ceil(stop * reach / (spread**2 + reach))
    if (rows := plans.masses_and_tail(probe, stop, order)) is None:
        return rough
    window, high = rows
    assert probe.variable is not None
    sums = sums_about(numbers.scalars, masses_by_value(numbers, window, probe.variable), centre)
    beyond = total_mass(numbers, high) / numbers.scalars.binomial(stop, order)
    sums = [each + arb(0, 1) * beyond * (stop - centre) ** power for power, each in enumerate(sums)]
    found = of_centred_sums(sums, arb(centre))
    return found if found.fourth.rel_accuracy_bits() > bits else rough
