"""Follows a model in the order of execution, with supports in the place of values."""
