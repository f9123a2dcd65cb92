"""Integration over the priors, with an estimate of its error."""
