"""The arithmetic that a plan can be run in: wide floats, balls and fractions."""
