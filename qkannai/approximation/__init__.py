"""Kernels, quadrature rules, polynomials and phase factors."""
