"""Says which of a result's figures are exact, which are integrated and which are sampled."""

from sgcl.common.wording import counted
from sgcl.presentation.tables import not_estimated
from sgcl.results import Inference


def methods(inference: Inference) -> dict[str, str | None]:
    """One word for each kind of unknown, or None where the model has none of that kind."""
    fit, integration = inference.fit, inference.integration
    numerical = integration and ("sampled" if integration.sampling else "integrated")
    has_effects = bool(fit and fit.effects) or bool(integration and integration.effects)
    return {
        "variables": inference.route,
        "parameters": "fitted"
        if fit
        else numerical
        if integration and integration.parameters
        else None,
        "effects": (numerical or "integrated") if has_effects else None,
    }


def sentences(inference: Inference, remedy: str | None = None) -> list[str]:
    """`remedy` is how this interface asks for the uncertainty of the estimates."""
    fit, integration = inference.fit, inference.integration
    found = [
        "Variables were summed out exactly."
        if inference.route == "exact"
        else "Counts were summed over windows of values, and what lies outside those counts "
        "against the digits."
    ]
    if fit is not None:
        if fit.effects:
            found.append(f"Normal effects were integrated numerically by {fit.effects}.")
        if not_estimated(inference.posteriors, fit):
            found.append(
                "Posteriors are averaged over the normal approximation to the estimates."
                if fit.with_uncertainty
                else "Posteriors at the estimates leave out the uncertainty of those estimates"
                + (f", which {remedy} allows for." if remedy else ".")
            )
    elif integration is not None:
        count = len(integration.parameters)
        subject = "The parameter" if count == 1 else "The parameters" if count else "The effects"
        subject += " and the effects" * bool(count and integration.effects)
        verb = "was" if subject == "The parameter" else "were"
        done = "sampled" if integration.sampling else "integrated numerically"
        likelihoods = counted(integration.evaluations, "exact likelihood")
        found.append(f"{subject} {verb} {done} by {integration.method}, from {likelihoods}.")
        if sampling := integration.sampling:
            found.append(
                f"The least effective sample size is {sampling.effective_draws:,.0f} and the "
                f"greatest R-hat {sampling.r_hat:.3f}, with "
                f"{counted(sampling.divergences, 'divergence')}."
            )
    return found
