"""Formulas of bounded variables, worked out for all their cases at once."""
