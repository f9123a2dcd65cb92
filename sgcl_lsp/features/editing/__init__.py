"""Help with the text, which needs no run."""
