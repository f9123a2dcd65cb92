"""The sum of a network over given windows, and the posterior of each of its factors."""
