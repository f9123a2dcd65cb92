"""Exact posteriors of SGCL programs."""
