"""A kernel given as a Python function, integrated adaptively."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.integrate import quad_vec

from qkannai.approximation.kernels import Kernel
from qkannai.support.arrays import Array
from qkannai.support.errors import InputError

ACCURACY = 1e-11  # of every integral, as a fraction of ∫ |K|


class UserKernel(Kernel):
    """The even part of `function` on [−support, support]; the odd part adds nothing to g."""

    smooth = False
    accuracy = 10 * ACCURACY

    def __init__(self, function: Callable[[float], Any], support: float) -> None:
        self._function, self._support = function, support
        self._moments = cache(self._integrate_moments)

    @cached_property
    def mass(self) -> float:
        return self._absolute(0.0, 0.0)

    @property
    def reach(self) -> float:
        return self._support

    def density(self, s: Array) -> Array:
        return np.array([self._value(point) if abs(point) <= self._support else 0.0 for point in s])

    def transform(self, sigma: Array) -> Array:
        top = float(np.abs(sigma).max())
        if np.size(sigma) > 4 * self.resolution(top) + 8:
            return np.polynomial.chebyshev.chebval(sigma / (top or 1), self.series(top))
        return self._integral(lambda angle: np.cos(sigma * self._support * math.cos(angle)), self._support)

    def tail(self, radius: float) -> float:
        return self._absolute(radius, 1e-16 * self.mass) if radius < self._support else 0.0

    def moments(self, radius: float, count: int) -> Array:
        return self._moments(radius, count)

    def _integrate_moments(self, radius: float, count: int) -> Array:
        inner, orders = min(radius, self._support), 2 * np.arange(count)
        return self._integral(lambda a: np.cos(orders * math.acos(math.cos(a) * inner / radius)), inner)

    def _value(self, s: float) -> float:
        try:
            with np.errstate(all="ignore"):
                value = complex(self._function(s) + self._function(-s)) / 2
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"`kernel` failed at s = ±{s:g}: {error}") from error
        if value.imag or not math.isfinite(value.real):
            raise InputError(f"`kernel` must be real and finite, but its even part at s = {s:g} is {value}.")
        return value.real

    def _integral(self, factor: Callable[[float], Array], radius: float) -> Array:
        """∫ K(s) factor(θ) ds with s = radius·cos θ, which tames a singularity at the ends."""
        return _integrate(
            lambda a: 2 * radius * math.sin(a) * self._value(radius * math.cos(a)) * factor(a),
            math.pi / 2,
            absolute=ACCURACY * self.mass,
        )

    def _absolute(self, beyond: float, floor: float) -> float:
        radius = self._support
        integral = _integrate(
            lambda a: 2 * radius * math.sin(a) * abs(self._value(radius * math.cos(a))),
            math.acos(beyond / radius),
            absolute=floor or 1e-300,
            relative=1e-6,
        )
        return float(integral) * (1 + 1e-6)


def _integrate(function: Callable[[float], Any], end: float, absolute: float, relative: float = 0) -> Any:
    # Many first panels, so that a narrow peak is not stepped over.
    value, error = quad_vec(
        function, 0, end, absolute, relative, norm="max", limit=4000, points=np.linspace(0, end, 33)[1:-1]
    )
    if not error <= max(absolute, relative * np.abs(value).max()):
        raise InputError(
            f"`kernel` cannot be integrated accurately (the error stays at {error:.1e}). "
            "It must be bounded, but for a singularity like 1/√(radius − |s|) at the ends."
        )
    return value
