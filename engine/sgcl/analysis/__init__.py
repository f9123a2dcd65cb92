"""Tree to diagnostics and a small core program."""
