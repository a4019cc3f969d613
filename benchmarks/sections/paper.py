"""The paper's comparison table as counted queries, and its figure of the kernels."""

import math

import numpy as np

import qkannai as qk
from cases import heat
from harness import plots
from harness.page import Cell, Section, small, table
from probes.yardstick import TIME
from qkannai.approximation import rival_kernels
from qkannai.approximation.kernels import Gaussian

# Each method with the power of T‖A‖ in the paper's bound.
POWERS = {
    "lcu": "½",
    "polynomial": "½",
    "dilation": "½",
    "lchs": "1",
    "lchs-optimal": "1",
    "schrodingerization": "1",
}
_SIZES = (15, 23, 31, 47, 63)
_TIMES = (0.01, 0.02, 0.04, 0.08, 0.16)
_POINTS_ON_AER = 7
_KERNEL_ERROR, _BETA = 1e-6, 0.8


def run() -> Section:
    queries, queries_plot = _queries()
    kernels, kernels_plot = _kernels()
    blocks = {"paper-queries": queries, "paper-kernels": kernels}
    return Section(blocks, {"queries": queries_plot, "kernels": kernels_plot})


def _operator_queries(method: str, points: int, time: float) -> int:
    """No initial state, so that its decay plays no part, and no use of the spectral gap."""
    return qk.plan(heat(points, time), method=method, operator=True, gap=0).counts().queries


def _queries() -> tuple[str, bytes]:
    picture, (by_time, by_norm) = plots.canvas(2)
    norms = [(2 * (points + 1) * math.cos(math.pi / 2 / (points + 1))) ** 2 for points in _SIZES]
    rows: list[list[Cell]] = []
    for method, power in POWERS.items():
        over_time = [_operator_queries(method, _SIZES[0], time) for time in _TIMES]
        over_norm = [_operator_queries(method, points, TIME) for points in _SIZES]
        plots.line(by_time, method, _TIMES, over_time)
        plots.line(by_norm, method, norms, over_norm)
        counts = qk.plan(heat(_SIZES[-1]), method=method).counts()
        error = qk.simulate(qk.plan(heat(_POINTS_ON_AER), method=method)).error_measured
        rows.append(
            [
                f"`{method}`",
                *(counts.queries, counts.success_probability, round(counts.queries_per_success)),
                round(counts.queries / math.sqrt(counts.success_probability)),
                *(f"{plots.slope(_TIMES, over_time):.2f}", f"{plots.slope(norms, over_norm):.2f}", power),
                None if error is None else small(error),
            ]
        )
    by_time.set(title=f"{_SIZES[0]} points", xlabel="T", ylabel="queries to L")
    by_norm.set(title=f"T = {TIME}, {_SIZES[0]} to {_SIZES[-1]} points", xlabel="‖A‖", ylabel="queries to L")
    plots.mark(by_time, _TIMES)
    plots.mark(by_norm, [round(norm) for norm in norms])
    headings = [
        "method",
        f"queries, {_SIZES[-1]} points",
        "success",
        "queries per success",
        "queries ÷ √success",
    ]
    headings += ["slope in T", "slope in ‖A‖", "paper's power", f"error on Aer, {_POINTS_ON_AER} points"]
    return table(headings, rows), plots.png(picture)


def _kernels() -> tuple[str, bytes]:
    kernels: dict[str, tuple[str, Gaussian | rival_kernels.RivalKernel]] = {
        "lcu": ("Kannai", Gaussian(1.0)),
        "lchs": (f"improved LCHS, β = {_BETA}", rival_kernels.improved_lchs(_BETA)),
        "lchs-optimal": ("optimal LCHS", rival_kernels.optimal_lchs(_KERNEL_ERROR)),
        "schrodingerization": ("optimal Schrödingerisation", rival_kernels.schrodingerization(_KERNEL_ERROR)),
    }
    picture, (tails, magnitudes) = plots.canvas(2)
    radii, s = np.linspace(0, 120, 1201), np.linspace(-10, 10, 801)
    rows: list[list[Cell]] = []
    for method, (label, kernel) in kernels.items():
        style = {"color": plots.STYLES[method][0], "label": label}
        tails.semilogy(radii, [kernel.tail(radius) for radius in radii], **style)
        magnitudes.plot(s, np.abs(kernel.density(s)), **style)
        rows.append([label, f"{kernel.radius(_KERNEL_ERROR):.1f}", f"{kernel.mass:.2f}"])
    tails.axhline(_KERNEL_ERROR, color="0.6", linestyle=":")
    tails.set(title="Truncation error", xlabel="R", ylabel="∫ |K| beyond ±R", xlim=(0, 120), ylim=(1e-10, 5))
    magnitudes.set(title="Magnitude", xlabel="s", ylabel="|K(s)|", xlim=(-10, 10), ylim=(0, None))
    return table(["kernel", f"R for a tail of {small(_KERNEL_ERROR)}", "1-norm"], rows), plots.png(picture)
