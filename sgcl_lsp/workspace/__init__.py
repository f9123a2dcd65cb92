"""The open models, their settings, and the runs that keep up with them."""
