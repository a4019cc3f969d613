"""Our own methods beyond the peers' task, and on grids up to ten times as fine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

import qkannai as qk
from cases import VARYING, heat
from harness import plots
from harness.page import Cell, Section, small, table
from harness.processes import own, seconds
from qkannai.support.errors import NotApplicableError

METHODS = ("lcu", "polynomial", "fourier", "transport")
_TIMED_SIZES = (63, 255, 630)
_TIMED_METHODS = ("lcu", "polynomial", "transport")
# Amplitudes times CX, as a measure of Aer's work: above this a run takes minutes.
_MOST_WORK = 2e10


@dataclass(frozen=True)
class Case:
    title: str
    sizes: Sequence[int]
    axes: int = 1
    diffusivity: float | str = 1

    def keys(self, points: int) -> dict[str, Any]:
        return {"points": [points] * self.axes, "diffusivity": self.diffusivity}

    def plans(self, points: int) -> dict[str, qk.Plan]:
        """Of the methods that apply."""
        problem, found = heat(**self.keys(points)), {}
        for method in METHODS:
            try:
                found[method] = qk.plan(problem, method=method)
            except NotApplicableError:
                continue
        return found


LINE = Case("1D", (63, 127, 255, 511, 630))
SQUARE = Case("2D", (15, 31, 63, 127, 150), axes=2)
VARIABLE = Case("Variable diffusivity", (31, 63, 127, 255, 310), diffusivity=VARYING)


def run() -> Section:
    picture, panels = plots.canvas(3, rows=2)
    growth = [
        row
        for case, panel in zip((LINE, SQUARE, VARIABLE), panels, strict=False)
        for row in _grow(case, panel)
    ]
    _plot_runs(*panels[3:])
    headings = ["case", "method", "points per axis", "queries", "CX", "qubits", "slope of CX"]
    blocks = {"scaling-cases": _case_table(), "scaling-growth": table(headings, growth, text_columns=2)}
    return Section(blocks, {"scaling": plots.png(picture)})


def _case_table() -> str:
    rows: list[list[Cell]] = []
    for case in (SQUARE, VARIABLE):
        points = case.sizes[0]
        for method, plan in case.plans(points).items():
            record, counts = own("native", method, repeats=2, **case.keys(points)), plan.counts()
            rows.append(
                [
                    f"{case.title}, {' × '.join([str(points)] * case.axes)} points",
                    f"`{method}`",
                    *(counts.queries, counts.two_qubit_gates, counts.depth, counts.qubits),
                    *(record["success"], record["cx"] / record["success"], small(record["error"])),
                    *(seconds(record), record["megabytes"]),
                ]
            )
    headings = ["case", "method", "queries", "CX", "depth", "qubits", "success", "CX per success", "error"]
    return table([*headings, "build and Aer, s", "peak MB"], rows, text_columns=2)


def _grow(case: Case, panel: Axes) -> list[list[Cell]]:
    """Draws the case's cost against its size, and returns a row for each method."""
    plans = {points: case.plans(points) for points in case.sizes}
    rows: list[list[Cell]] = []
    for method in plans[case.sizes[0]]:
        sizes = [points for points in case.sizes if method in plans[points]]
        counts = [plans[points][method].counts() for points in sizes]
        plots.line(panel, method, sizes, [one.two_qubit_gates_per_success for one in counts])
        columns = [
            sizes,
            *([getattr(one, key) for one in counts] for key in ("queries", "two_qubit_gates", "qubits")),
        ]
        spans = [f"{column[0]:,} → {column[-1]:,}" if column[-1] else None for column in columns]
        rows.append([case.title, f"`{method}`", *spans, f"{plots.slope(sizes, columns[2]):.2f}"])
    panel.set(title=case.title, xlabel="points per axis")
    panel.set_ylabel("CX per success")
    plots.mark(panel, [*case.sizes[:3], case.sizes[-1]])
    return rows


def _plot_runs(building: Axes, running: Axes, memory: Axes) -> None:
    for method in _TIMED_METHODS:
        sizes = [points for points in _TIMED_SIZES if _affordable(qk.plan(heat(points), method=method))]
        records = [own("native", method, repeats=2, points=points) for points in sizes]
        plots.line(building, method, sizes, [record["seconds"]["build"] for record in records])
        plots.line(running, method, sizes, [record["seconds"]["simulate"] for record in records])
        plots.line(memory, method, sizes, [record["megabytes"] for record in records])
    building.set(title="1D: plan and build", ylabel="seconds")
    running.set(title="1D: run on Aer", ylabel="seconds")
    memory.set(title="1D: peak memory", ylabel="MB", yscale="linear")
    memory.set_ylim(0, 1.2 * memory.dataLim.ymax)
    for panel in (building, running, memory):
        panel.set_xlabel("points")
        plots.mark(panel, _TIMED_SIZES)


def _affordable(plan: qk.Plan) -> bool:
    counts = plan.counts()
    return 2 ** (counts.qubits - counts.registers.get("work", 0)) * counts.two_qubit_gates <= _MOST_WORK
