"""A model as a script: the steps that would make its data, free of the engine's limits."""
