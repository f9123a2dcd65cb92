"""A part of a program as a product of factors, each of a few counts."""
