"""Unknown parameters: their exact likelihood, which is maximised or integrated numerically."""
