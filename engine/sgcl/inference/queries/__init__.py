"""Whole queries: from a core program to a result whose digits hold."""
