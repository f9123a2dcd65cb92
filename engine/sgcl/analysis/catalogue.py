"""Moved to `sgcl.distributions`."""

from sgcl.distributions import DISTRIBUTIONS, Entry

__all__ = ["DISTRIBUTIONS", "Entry"]
