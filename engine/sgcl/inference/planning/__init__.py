"""The backward sweep on indices: which coefficients each point of a program needs."""
