"""Finds the peaks of a likelihood, with no starting values and whatever the units of the data."""
