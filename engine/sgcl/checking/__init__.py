"""Checks a model against its data: predicts each observation, and simulates new ones."""
