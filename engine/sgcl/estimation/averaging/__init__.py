"""Averages the exact posteriors over weighted points: a quadrature rule, the normal approximation
to a fit, the nodes of normal effects, a sampler's draws, or the estimates alone.

At each point the parts of a model are independent. So the cumulants of a total are sums over the
parts, and its characteristic function is a product.
"""
