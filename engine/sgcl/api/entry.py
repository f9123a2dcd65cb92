"""`sgcl.infer`, `sgcl.fit` and `sgcl.likelihood`"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from sgcl.analysis.check import check
from sgcl.api.arguments import Data, read_inputs, read_items, read_options, read_source, read_whole
from sgcl.api.estimates import Fit
from sgcl.api.likelihoods import Likelihood
from sgcl.api.model import Model, accepted, warn_of
from sgcl.api.result import Result
from sgcl.api.values import read_fraction
from sgcl.common.tuning import tuned
from sgcl.results import Options
from sgcl.running import pipeline
from sgcl.syntax import parse

_DEFAULTS = Options()


def infer(
    source_or_path: str | os.PathLike[str],
    data: Data = None,
    constants: Mapping[str, Any] | None = None,
    *,
    variable: str | None = None,
    masses: bool = True,
    limit: int | None = None,
    rational: bool = False,
    precision: int | None = None,
    bounds: bool = False,
    unroll: int | None = None,
    time_limit: float = _DEFAULTS.time_limit,
    memory_limit: int = _DEFAULTS.memory_limit,
    quantiles: Iterable[float] | None = None,
    strict: bool = False,
    level: float = 0.95,
    sample: bool = False,
    draws: int = _DEFAULTS.draws,
    seed: int = _DEFAULTS.seed,
) -> Result:
    """Compute the posterior of an SGCL model. Parameters are integrated over their priors.

    Args:
        source_or_path: The text of the model, or its file. A string is a path if it is one line
            and ends in `.sgcl` or names a file.
        data: Lists, arrays, columns or DataFrames in place of the model's `data` of the same
            names, or one DataFrame.
            None, NaN, `pandas.NA` and masked entries are missing values.
        constants: Numbers in place of the model's `const` or `param` of the same names. A float
            is read as its shortest decimal, so 0.1 is 1/10; a string such as "1/3" as in SGCL.
        variable: The variable to report, in place of the returned one.
        masses: False to compute the moments only.
        limit: List the masses of the values below this.
        rational: Compute with fractions, and fill `Result.exact`.
        precision: Compute so many bits of each figure, for `Result.decimal`.
        bounds: Compute rigorous enclosures, and fill `Result.bounds`.
        unroll: The passes of a `while` that names none.
        time_limit: In seconds.
        memory_limit: In bytes.
        quantiles: The levels of `Result.quantiles`; by default the median, and the ends of the
            interval.
        strict: Allow only the forms of the paper that defines SGCL.
        level: Of the intervals.
        sample: Sample the parameters and effects, also where quadrature would do.
        draws: The least effective sample size at which sampling stops.
        seed: The same seed gives the same draws.

    Raises:
        ModelError: The model has an error, or passed a limit.
        OSError: The model's file cannot be read.
    """
    options = read_options(
        variable, masses, limit, quantiles, level, time_limit, memory_limit
    )._replace(
        rational=rational,
        precision=read_whole("precision", precision, 1),
        bounds=bounds,
        sample=sample,
        draws=read_whole("draws", draws, 1) or _DEFAULTS.draws,
        seed=read_whole("seed", seed, 0) or 0,
    )
    return Result(_solved(source_or_path, options, data, constants, unroll, strict))


def fit(
    source_or_path: str | os.PathLike[str],
    data: Data = None,
    constants: Mapping[str, Any] | None = None,
    *,
    profile: bool = False,
    variable: str | None = None,
    masses: bool = True,
    limit: int | None = None,
    quantiles: Iterable[float] | None = None,
    unroll: int | None = None,
    strict: bool = False,
    time_limit: float = _DEFAULTS.time_limit,
    memory_limit: int = _DEFAULTS.memory_limit,
    level: float = 0.95,
    start: Mapping[str, float] | None = None,
    with_uncertainty: bool = False,
) -> Fit:
    """Estimate the parameters of an SGCL model by maximum likelihood.

    `profile` asks for intervals by profile likelihood, and `start` adds a starting point to the
    search's own. `with_uncertainty` averages the variables' posteriors over the normal
    approximation to the estimates. The other arguments and the errors are those of `infer`. A fit
    that does not converge, or whose parameters are not identified, gives a `ModelWarning`.
    """
    starts = [(key, read_fraction(x, f"start[{key!r}]")) for key, x in read_items("start", start)]
    options = read_options(
        variable, masses, limit, quantiles, level, time_limit, memory_limit
    )._replace(
        fit=True,
        profile=profile,
        starts=tuple((key, float(value)) for key, value in starts),
        with_uncertainty=with_uncertainty,
    )
    return Fit(_solved(source_or_path, options, data, constants, unroll, strict))


def likelihood(
    source_or_path: str | os.PathLike[str],
    data: Data = None,
    constants: Mapping[str, Any] | None = None,
    *,
    strict: bool = False,
) -> Likelihood:
    """Compile a model once into its exact log-likelihood, for an optimiser or a sampler.

    The arguments and the errors are those of `infer`.
    """
    name, folder, text = read_source(source_or_path)
    with tuned():
        analysis = check(
            parse(text), folder=folder, **read_inputs(text, data, constants, None, strict)
        )
        checked = pipeline.assemble(text, analysis)
        compiled = Likelihood(name, checked)
    warn_of(name, checked)
    return compiled


def _solved(
    source_or_path: str | os.PathLike[str],
    options: Options,
    data: Data,
    constants: Mapping[str, Any] | None,
    unroll: int | None,
    strict: bool,
) -> Model:
    name, folder, text = read_source(source_or_path)
    with tuned():
        inputs = read_inputs(text, data, constants, unroll, strict)
        run = pipeline.run(text, options, folder=folder, **inputs)
    return accepted(name, run)
