"""Runs a script on rows of concrete values: on random ones, or on all that matter."""
