"""The exact posteriors of a model's independent parts, each by itself, at many points."""
