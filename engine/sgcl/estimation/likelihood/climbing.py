"""The former place of `sgcl.estimation.search`."""

from sgcl.estimation.search.axes import natural_axes
from sgcl.estimation.search.climbing import Peak, climb_seconds, peaks, promising

__all__ = ["Peak", "climb_seconds", "natural_axes", "peaks", "promising"]
