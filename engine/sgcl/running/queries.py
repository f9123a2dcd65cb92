"""What the product asks of a checked program. Each function may raise `InferenceError`."""

from sgcl.inference.queries.engine import Plan, infer, observation_probability, plan, posterior_at

__all__ = ["Plan", "infer", "observation_probability", "plan", "posterior_at"]
