"""The methods, by name."""

import numpy as np

from qkannai.gates.parts import Sequence, minus_one
from qkannai.methods import rivals
from qkannai.methods.dilation import dilation
from qkannai.methods.fourier import fourier
from qkannai.methods.lcu import lcu
from qkannai.methods.polynomial import polynomial
from qkannai.methods.request import Method, Propagator, Request
from qkannai.methods.transport import transport

METHODS: dict[str, Method] = {
    "lcu": lcu,
    "dilation": dilation,
    "polynomial": polynomial,
    "fourier": fourier,
    "transport": transport,
    "lchs": rivals.lchs,
    "lchs-optimal": rivals.lchs_optimal,
    "schrodingerization": rivals.schrodingerization,
}
# `dilation` and the rivals apply a polynomial too, of a higher degree and with more qubits than `lcu`.
CONTENDERS = ("polynomial", "fourier", "transport", "lcu")
QUADRATURE_METHODS = ("lcu", "dilation")


def method_named(name: str) -> Method:
    """The method, which is skipped where there is nothing to apply: at time 0, or if L = 0."""

    def method(request: Request) -> Propagator:
        idle = not request.factor.norm or not any(kernel.reach for kernel in request.kernels)
        return _constant(request) if idle else METHODS[name](request)

    return method


def _constant(request: Request) -> Propagator:
    gains = np.array([kernel.transform(np.zeros(1))[0] for kernel in request.kernels])
    # Only a user's kernel can be negative, and it comes alone.
    part = Sequence(sum(request.factor.bits) + request.branches, minus_one() if gains[0] < 0 else [])
    errors = request.inexact
    return Propagator(part, (), np.abs(gains) + 1e-300, lambda b, vector: gains[b] * vector, errors, {}, 0)
