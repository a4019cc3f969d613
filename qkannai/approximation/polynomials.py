"""The polynomials that circuits apply: waves, near-best approximations and the sign function."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.special import i0, jv

from qkannai.approximation import chebyshev
from qkannai.support.arrays import Array


def least(works: Callable[[int], bool], low: int = 0, high: int | None = None) -> int:
    """The least n ≥ low that works, if all above it do. `high`, if given, is known to work."""
    if high is None:
        stride = 1
        while not works(low + stride - 1):
            low, stride = low + stride, 2 * stride
        high = low + stride - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle + 1, high)
    return high


def wave_series(frequency: float, degree: int) -> Array:
    """The Jacobi–Anger series of cos(frequency·x) if `degree` is even, else of sin(frequency·x)."""
    orders = np.arange(degree % 2, degree + 1, 2)
    if abs(frequency) < 1:
        bessel = jv(orders, frequency)
    else:
        # Sampling is accurate to the last bits at large arguments, where `jv` loses three digits.
        size = 2 * max(degree, wave_degree(abs(frequency), 1e-17)) + 2
        samples = np.exp(1j * frequency * np.sin(2 * np.pi * np.arange(size) / size))
        bessel = np.fft.fft(samples).real[orders] / size
    series = np.zeros(degree + 1)
    series[orders] = 2 * bessel * (-1.0) ** (orders // 2)
    series[0] /= 2
    return series


def wave_tail(frequency: float, degree: int) -> float:
    """A bound on the error of exp(i·frequency·x) cut off at `degree`: 2 Σ_{k>degree} |J_k|."""
    order = degree + 1
    if frequency == 0:
        return 0.0
    if order <= frequency:
        return math.inf
    # Past its turning point J_k is positive, and J_{k+1}/J_k < exp(−a) with cosh a = k/frequency.
    angle = math.acosh(order / frequency)
    if order < 1e6:
        first = float(jv(order, frequency))
    else:  # Kapteyn's inequality
        excess = angle - math.tanh(angle) if angle > 1e-2 else angle**3 / 3 * (1 - angle**2)
        first = math.exp(-order * excess)
    return 2 * first / -math.expm1(-angle) if angle else math.inf


def wave_degree(frequency: float, error: float) -> int:
    """The least degree at which `wave_tail` is within `error`."""
    return least(lambda degree: wave_tail(frequency, degree) <= error, int(frequency))


def near_best(series: Array, degree: int) -> Array:
    """The Carathéodory–Fejér approximation: for a smooth function, minimax to many digits."""
    head, tail = series[: degree + 1].copy(), series[degree + 1 :]
    significant = np.flatnonzero(np.abs(tail) > 1e-5 * np.abs(tail).max(initial=0))
    if len(significant) < 2 or significant[-1] > 1500:
        return head
    tail = tail[: significant[-1] + 1]
    values, vectors = np.linalg.eigh(scipy.linalg.hankel(tail))
    vector = vectors[:, np.abs(values).argmax()]
    if abs(vector[0]) < 1e-8:
        return head
    # The error curve continues the tail downwards, from order `degree` to `−degree`.
    curve = np.concatenate([np.zeros(2 * degree + 1), tail])
    for k in range(2 * degree, -1, -1):
        curve[k] = -curve[k + 1 : k + len(vector)] @ vector[1:] / vector[0]
    better = head - curve[degree : 2 * degree + 1]
    better[1:] -= curve[:degree][::-1]
    if not np.isfinite(better).all():
        return head
    return min(head, better, key=lambda p: chebyshev.sup_norm(chebyshev.difference(series, p)))


def sign_series(degree: int) -> Array:
    """An odd series near sign(x), its ripple cut to 1% by a Kaiser window, scaled to stay below 1."""
    orders = np.arange(1, degree + 1, 2)
    series = np.zeros(degree + 1)
    series[orders] = (-1.0) ** (orders // 2) / orders * i0(3.8 * np.sqrt(1 - (orders / (degree + 1)) ** 2))
    return series * (0.998 / chebyshev.sup_norm(series))


def sign_degree(threshold: float, floor: float) -> int:
    """An odd degree at which `sign_series` is at least `floor` (up to 0.975) on [threshold, 1]."""
    if threshold < 1e-3:
        return 2 * math.ceil(2 / threshold) + 1  # degree × threshold tends to 3.93

    def works(half: int) -> bool:
        series = sign_series(2 * half + 1)
        intervals = 256 * (half + 1)
        inside = np.cos(np.linspace(0, np.pi, intervals + 1)) >= threshold
        lowest = chebyshev.evaluate(series, intervals)[inside].min()
        return bool(min(lowest, np.polynomial.chebyshev.chebval(threshold, series)) >= floor + 2e-4)

    return 2 * least(works) + 1
