"""Variable elimination, for the parts of a model whose variables all have few values."""
