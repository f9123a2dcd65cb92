"""Maximum likelihood: the search, what the curvature says, and intervals."""
