"""What the names in a model mean."""

from sgcl.analysis.names.resolution import (
    Kind,
    Occurrence,
    definitions,
    occurrence_at,
    occurrences,
    references,
    visible_at,
)

__all__ = [
    "Kind",
    "Occurrence",
    "definitions",
    "occurrence_at",
    "occurrences",
    "references",
    "visible_at",
]
