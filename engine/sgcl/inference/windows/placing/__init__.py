"""Finds the windows that hold the posterior."""
