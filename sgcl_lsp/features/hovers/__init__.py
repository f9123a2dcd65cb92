"""What a name is, and after a run, what the data say of it."""
