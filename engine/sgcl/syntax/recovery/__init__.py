"""What to say of text that does not parse, and how to read on after it."""
