"""Normal effects, integrated out by adaptive Gauss-Hermite quadrature."""
