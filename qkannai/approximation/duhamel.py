"""Duhamel's integral ∫ exp(−tA) dt as a sum of exponentials."""

import math

import numpy as np

from qkannai.approximation.polynomials import least
from qkannai.support.arrays import Array
from qkannai.support.errors import InputError

_MAX_SLICES = 1023


def time_slices(time: float, damping: float, turning: float, tolerance: float) -> tuple[Array, Array, float]:
    """Gauss–Legendre times and weights, and their error, for ‖H₁‖ ≤ damping and ‖H₂‖ ≤ turning."""

    def error(count: int) -> float:
        # On a Bernstein ellipse, ‖exp(−tA)‖ ≤ exp(max(0, −Re t)·‖H₁‖ + |Im t|·‖H₂‖).
        angle = np.geomspace(1e-6, 40, 400)
        growth = time / 2 * ((np.cosh(angle) - 1) * damping + np.sinh(angle) * turning)
        exponent = growth - 2 * (count - 1) * angle - np.log(np.expm1(2 * angle))
        return time * 32 / 15 * math.exp(min(exponent.min(), 600))

    count = least(lambda n: n > _MAX_SLICES or error(n) <= tolerance, 2)
    if count > _MAX_SLICES:
        raise InputError(
            f"The source needs over {_MAX_SLICES:,} time slices. Shorten `time`, or coarsen the grid."
        )
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return time * (nodes + 1) / 2, time * weights / 2, error(count)
