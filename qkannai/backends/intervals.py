"""Confidence intervals for counts of shots."""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from qkannai.support.arrays import Array


def clopper_pearson(hits: Any, shots: int, risk: float) -> tuple[Array, Array]:
    """Bounds on each probability, which fail with a chance of at most `risk`."""
    hits = np.asarray(hits)
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), shots - hits + 1, risk / 2), 0.0)
    high = np.where(hits < shots, betaincinv(hits + 1, np.maximum(shots - hits, 1), 1 - risk / 2), 1.0)
    return low, high
