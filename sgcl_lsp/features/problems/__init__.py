"""Diagnostics and the actions that are offered beside them."""
