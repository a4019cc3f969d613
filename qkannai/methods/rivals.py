"""LCHS and Schrödingerisation: exp(−TA) as an LCU of exp(−isA), tuned as `lcu` is.

A is centred, which halves the degree. The nodes ±s are joined into a cosine and a sine, which PREPARE
weighs itself, so SELECT needs no amplification. The nodes, radius and degree are the least that certify.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qkannai.approximation import chebyshev, rival_kernels
from qkannai.approximation.kernels import Gaussian, Identity
from qkannai.approximation.phases import safe_peak
from qkannai.approximation.polynomials import least, wave_degree, wave_tail
from qkannai.approximation.quadrature import MAX_NODES
from qkannai.approximation.rival_kernels import RivalKernel
from qkannai.encodings.dilation import scale_by_nodes
from qkannai.encodings.factor import Oracle, oracles
from qkannai.encodings.gram import centred_gram
from qkannai.encodings.lcu import combine, in_gray_order
from qkannai.encodings.select import Waves
from qkannai.gates.multiplexor import cosine_ramp
from qkannai.gates.parts import Sequence, named, undo
from qkannai.gates.wiring import Wiring
from qkannai.methods.request import Method, Propagator, Request, ancillas_of, by_series
from qkannai.methods.rules import Certifier, evaluable
from qkannai.support.arrays import Array, bits_for
from qkannai.support.errors import NotApplicableError


@dataclass(frozen=True)
class _Sum:
    """Σ_j a_j cos(s_j(A − c)) + b_j sin(s_j(A − c)) for each time, with c = α²/2 and s_j = radius·cos θ_j."""

    kernel: RivalKernel
    times: tuple[float, ...]
    centre: float
    radius: float
    bits: int
    degree: int

    @cached_property
    def waves(self) -> Waves:
        return Waves(self.centre * self.radius, self.degree, 1.0)

    @cached_property
    def weights(self) -> Array:
        """[branch, cosine or sine, node], by the trapezoid rule in θ."""
        count = 2**self.bits
        nodes = self.radius * chebyshev.half_nodes(count)
        lengths = self.radius * chebyshev.half_nodes(count)[::-1] * np.pi / (count - 1)
        lengths[-1] /= 2
        turned = lengths * np.exp(-1j * self.centre * nodes)
        rows = np.array(
            [self.kernel.density(nodes / t) / t * turned if t else nodes == 0 for t in self.times]
        )
        return np.stack([rows.real, rows.imag], axis=1)

    @cached_property
    def one_norms(self) -> Array:
        if 2**self.bits > MAX_NODES:  # |cos| + |sin| averages 4/π
            return np.array([4 / np.pi * self.kernel.mass if time else 1.0 for time in self.times])
        return np.abs(self.weights).sum(axis=(1, 2))

    def series(self) -> list[Array]:
        scales = chebyshev.half_nodes(2**self.bits)
        even, odd = (chebyshev.scaled_sum(self.waves.series[k], scales, self.weights[:, k]) for k in (0, 1))
        return [chebyshev.spread(chebyshev.difference(a, -b)) for a, b in zip(even, odd, strict=True)]


def _rival(name: str, kernels: Callable[[float], list[RivalKernel]]) -> Method:
    def method(request: Request) -> Propagator:
        if not all(isinstance(kernel, Gaussian | Identity) for kernel in request.kernels):
            raise NotApplicableError(
                f"Method `{name}` builds exp(−TA), and this equation's solution is not made of that. "
                "Use `lcu` or `polynomial`."
            )
        choices = oracles(request.factor)
        certifier = Certifier(request, choices[0].encoding.alpha)
        starts = [_start(request, certifier.alpha, kernel) for kernel in kernels(request.tolerance)]
        design, sources, bound = _tune(
            request, certifier, min(starts, key=lambda s: s.degree * s.kernel.mass**2)
        )
        return min(
            (_build(request, design, sources, bound, one) for one in choices), key=lambda p: p.cost(request)
        )

    return method


def _start(request: Request, alpha: float, kernel: RivalKernel) -> _Sum:
    """A design that worst-case bounds prove."""
    times = tuple(getattr(one, "time", 0.0) for one in request.kernels)
    radius = max(times) * kernel.radius(0.8 * request.tolerance - kernel.bias)
    # Twice as many nodes as keep the aliases of exp(−x) out of the spectrum.
    nodes = radius / 2 * (alpha**2 + 60 / min(filter(None, times)))
    degree = wave_degree(alpha**2 / 2 * radius, min(0.004, 0.05 * request.tolerance / kernel.mass))
    return _Sum(kernel, times, alpha**2 / 2, radius, bits_for(math.ceil(nodes)), max(degree, 1))


def _tune(request: Request, certifier: Certifier, start: _Sum) -> tuple[_Sum, dict[str, Array], Array]:
    kernel, moving = start.kernel, np.array(start.times) > 0

    def sources(design: _Sum) -> dict[str, Array]:
        return {
            "kernel": kernel.bias * moving,
            "truncation": kernel.tail(design.radius / max(design.times)) * moving,
            "polynomial": wave_tail(design.waves.frequency, design.degree) * design.one_norms,
        }

    def works(design: _Sum) -> bool:
        return evaluable(2**design.bits, design.degree) and request.fits(certifier.measured(design.series()))

    sharp = max(start.times) * kernel.sharp_radius(0.85 * request.tolerance)
    for radius in np.linspace(min(sharp, start.radius), start.radius, 6):
        degree = max(
            1, wave_degree(start.centre * radius, min(0.004, 0.05 * request.tolerance / kernel.mass))
        )
        fewest = max(1, bits_for(int(start.centre * radius / 2) + 1))
        for bits in range(min(fewest, start.bits), start.bits + 1):
            design = replace(start, radius=float(radius), bits=bits, degree=degree)
            if works(design):
                lowest = min(degree, max(1, wave_degree(design.waves.frequency, 0.004 / request.repetitions)))
                found = least(lambda d, design=design: works(replace(design, degree=d)), lowest, degree)  # type: ignore[misc]
                design = replace(design, degree=found)
                bound = certifier.measured(design.series())
                return (
                    design,
                    {name: np.minimum(part, bound) for name, part in sources(design).items()},
                    bound,
                )
    return start, sources(start), np.sum(list(sources(start).values()), axis=0)


def _build(
    request: Request, design: _Sum, sources: dict[str, Array], bound: Array, oracle: Oracle
) -> Propagator:
    base, count = centred_gram(oracle.encoding), 2**design.bits
    ramp = cosine_ramp(design.bits, math.pi / 2 / (count - 1))
    scaled = scale_by_nodes(base, count, design.radius, lambda: chebyshev.half_nodes(count), ramp)
    gain = safe_peak(design.degree, request.repetitions) / (1 + wave_tail(scaled.alpha, design.degree))
    waves = replace(design.waves, gain=gain).part(scaled, request.solver)
    wiring = Wiring(scaled.registers)
    wiring.add("signal", 1)
    index = (*range(base.system, scaled.system), wiring.one("parity"))
    select = named("SELECT", None, wiring.width, [*oracle.entry, waves.on(), *undo(oracle.entry)])
    branch = wiring.add("branch", request.branches)
    steps = combine(
        [select.on()], index, lambda: in_gray_order(design.weights).reshape(-1, 2 * count), branch
    )
    return Propagator(
        Sequence(wiring.width, steps),
        ancillas_of(wiring, request),
        design.one_norms / gain,
        by_series(request.factor, oracle.encoding.alpha, 2 * design.degree, design.series),
        bound,
        sources,
        2 * design.degree,
        {"alpha": oracle.encoding.alpha, "radius": design.radius, "nodes": count, "degree": design.degree},
    )


_BIASES = (0.1, 0.3, 0.6)
lchs = _rival("lchs", lambda _: [rival_kernels.improved_lchs(beta) for beta in (0.6, 0.7, 0.75, 0.8, 0.85)])
lchs_optimal = _rival("lchs-optimal", lambda error: [rival_kernels.optimal_lchs(b * error) for b in _BIASES])
schrodingerization = _rival(
    "schrodingerization", lambda error: [rival_kernels.schrodingerization(b * error) for b in _BIASES]
)
