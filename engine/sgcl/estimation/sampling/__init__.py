"""Draws from a posterior that quadrature cannot reach, by the No-U-Turn sampler."""
