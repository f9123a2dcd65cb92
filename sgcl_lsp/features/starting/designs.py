"""The common designs. Each writes its model for a table, or None if it has no such data."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from statistics import fmean, pvariance
from typing import NamedTuple

from sgcl_lsp.features.starting.columns import Survey, is_binary, numbers
from sgcl_lsp.features.starting.writing import Writer

_OVERDISPERSED = 3  # the ratio of variance to mean from which a regression is negative binomial


def _regression(writer: Writer) -> str | None:
    survey = writer.survey
    response, trials = survey.response, survey.trials
    if response is None:
        return None
    linear, counts = writer.linear("b", survey.covariates(response, trials)), numbers(response)
    if trials is not None:
        kind, law = "Binomial", f"Binomial({writer.cell(trials)}, logistic(linear))"
    elif is_binary(response):
        kind, law = "Logistic", "Bernoulli(logistic(linear))"
    elif pvariance(counts) > _OVERDISPERSED * fmean(counts):
        writer.parameters.append(
            "# The smaller the size, the more the counts vary.\nparam size > 0;"
        )
        kind, law = "Negative binomial", "NegBinomial(mean = exp(linear), size = size)"
    else:
        kind, law = "Poisson", "Poisson(exp(linear))"
    return writer.model(
        f"{kind} regression. Each row of the table is one observation.",
        f"for i in 1..len(d) {{\n  const linear = {linear};\n"
        f"  observe {writer.cell(response)} ~ {law};\n}}",
    )


def _repeated_counts(writer: Writer) -> str | None:
    survey = writer.survey
    if is_binary(*survey.visits or filter(None, [survey.response])):
        return None
    return _visited_sites(
        writer,
        "Repeated counts (an N-mixture model). N animals live at each site,\n"
        "and each visit sees each of them with some probability.",
        "N[{site}] ~ Poisson(exp({linear}));",
        "Binomial(N[{site}], logistic({linear}))",
        "return sum(N) as total;",
    )


def _occupancy(writer: Writer) -> str | None:
    survey = writer.survey
    is_detection = is_binary(*survey.visits or filter(None, [survey.response]))
    return _visited_sites(
        writer,
        "Occupancy. Z is 1 where the species lives, and a visit may miss it there.",
        "Z[{site}] ~ Bernoulli(logistic({linear}));",
        "Bernoulli(Z[{site}] * logistic({linear}))",
        "return sum(Z) as occupied;",
        "{counts}" if is_detection else "min({counts}, 1)",
    )


def _visited_sites(
    writer: Writer, comment: str, state: str, law: str, ending: str, seen: str = "{counts}"
) -> str | None:
    """From a table with a column for each visit, or with a row for each."""
    survey = writer.survey
    if survey.visits:
        writer.data.append(f"data y = {seen.format(counts=writer.run(survey.visits))};")
        state = state.format(site="i", linear=writer.linear("b", survey.covariates(*survey.visits)))
        law = law.format(site="i", linear=writer.linear("a", (), survey.conditions()))
        body = (
            f"for i in 1..len(y) {{\n  {state}\n  for j in 1..len(y[i]) {{\n"
            f"    observe y[i, j] ~ {law};\n  }}\n}}"
        )
    elif survey.site and survey.response:
        writer.data.append(f"data y = {seen.format(counts=writer.column(survey.response))};")
        state = state.format(site="site", linear=writer.linear("b", ()))
        law = law.format(site=writer.cell(survey.site), linear=writer.linear("a", ()))
        body = (
            f"for site in levels({writer.column(survey.site)}) {{\n  {state}\n}}\n"
            "for i in 1..len(d) {\n"
            f"  observe y[i] ~ {law};\n}}"
        )
    else:
        return None
    return writer.model(comment, f"{body}\n\n{ending}")


def _capture_histories(writer: Writer) -> str | None:
    survey = writer.survey
    if survey.history:
        column = f", {writer.key(survey.history)}" * bool(survey.history.name)
        writer.data = [f"data y = histories({writer.path}{column});"]
    elif survey.visits and len(survey.visits) > 2 and is_binary(*survey.visits):
        writer.data.append(f"data y = {writer.run(survey.visits)};")
    else:
        return None
    writer.parameters.append("param 0 < survival, recapture < 1;")
    return writer.model(
        "Survival from capture histories (the Cormack-Jolly-Seber model).\n"
        "Each row is an animal, which is followed from its first capture on.",
        """for i in 1..len(y) {
  Marked := 0;
  Alive := 0;
  for t in 1..len(y[i]) {
    if Marked = 1 {
      Alive ~ Bernoulli(survival * Alive);
      observe y[i, t] ~ Bernoulli(recapture * Alive);
    } else if not missing(y[i, t]) and y[i, t] = 1 {
      Marked := 1;
      Alive := 1;
    }
  }
}

return survival, recapture;""",
    )


def _yearly_series(writer: Writer) -> str | None:
    year, response = writer.survey.year, writer.survey.response
    if year is None or response is None or writer.survey.rows < 3 or is_binary(response):
        return None
    step = "N ~ Poisson(growth * N);"
    if any(later - earlier > 1 for earlier, later in pairwise(numbers(year))):
        step = f"loop {writer.cell(year, 't')} - {writer.cell(year, 't - 1')} {{ {step} }}"
    writer.parameters.append("param start, growth > 0;")
    return writer.model(
        "A population of N animals that grows by a factor each year, and is counted with error.",
        "N ~ Poisson(start);\nfor t in 1..len(d) {\n"
        f"  if t > 1 {{\n    {step}\n  }}\n"
        f"  observe {writer.cell(response, 't')} ~ Poisson(N);\n}}\n\nreturn N;",
    )


class Design(NamedTuple):
    title: str
    needs: str  # of a table, as it reads after "It needs"
    write: Callable[[Writer], str | None]


_VISITS = "a column for each visit, or a row for each and a column “site”"
DESIGNS = (
    Design("Regression", "a column of counts, or of 0 and 1", _regression),
    Design("Repeated counts", f"counts in {_VISITS}", _repeated_counts),
    Design("Occupancy", _VISITS, _occupancy),
    Design(
        "Capture histories",
        "a column “ch” of histories like 0110, or three columns of 0 and 1",
        _capture_histories,
    ),
    Design("Yearly series", "a column of rising years and a column of counts", _yearly_series),
)


def starting_models(path: Path, written: str) -> dict[Design, str | None]:
    """`written` is the path as the model must give it. Raises `FileError`."""
    survey = Survey(path)
    return {design: design.write(Writer(survey, written)) for design in DESIGNS}
