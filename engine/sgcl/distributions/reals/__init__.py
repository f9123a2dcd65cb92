"""Distributions of real numbers, for variables and as priors of parameters."""
