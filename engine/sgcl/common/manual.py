"""Where the page that explains each diagnostic is."""

from functools import cache
from pathlib import Path


@cache
def diagnostics_page() -> Path:
    """A wheel has the page inside the package; a checkout has it under docs/."""
    package = Path(__file__).resolve().parents[1]
    shipped = package / "diagnostics.md"
    return shipped if shipped.is_file() else package.parents[1] / "docs" / "diagnostics.md"
