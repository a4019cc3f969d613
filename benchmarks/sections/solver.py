"""The linear solver's amplified queries against the condition number."""

import math

import numpy as np

import qkannai as qk
from harness import plots
from harness.page import Cell, Section, small, table
from qkannai.support.arrays import norm

_SIZES = (7, 15, 31, 63, 127)
_PAPERS_POWER = 1.5


def _poisson(points: int, worst: bool) -> qk.Poisson:
    """The right-hand side is the eigenvector of the largest eigenvalue, or else of the least."""
    mode = points if worst else 1
    source = np.sin(math.pi * mode * np.arange(1, points + 1) / (points + 1))
    return qk.Poisson(qk.Grid(points), source=source)


def _relative_error(plan: qk.Plan) -> float:
    """With the norm: any polynomial leaves an eigenvector's direction right."""
    exact = np.asarray(plan.problem.reference())
    return norm(qk.simulate(plan, "emulator").solution - exact) / norm(exact)


def run() -> Section:
    conditions = [math.tan(math.pi / 2 / (points + 1)) ** -2 for points in _SIZES]
    picture, panels = plots.canvas(2)
    rows: list[list[Cell]] = []
    for panel, worst in zip(panels, (True, False), strict=True):
        title = "largest eigenvalue" if worst else "least eigenvalue"
        for method in ("lcu", "polynomial"):
            plans = [qk.plan(_poisson(points, worst), method=method, amplify=True) for points in _SIZES]
            queries = [plan.counts().queries for plan in plans]
            preparations = [plan.counts().state_preparations for plan in plans]
            plots.line(panel, method, conditions, queries)
            rows.append(
                [
                    *(title, f"`{method}`", queries[0], queries[-1]),
                    *(f"{plots.slope(conditions, queries):.2f}", _PAPERS_POWER),
                    f"{round(plots.slope(conditions, preparations), 2) + 0:.2f}",
                    small(max(map(_relative_error, plans))),
                ]
            )
        # The bound has no constant, so the guide is drawn just above the first point.
        guide = [2 * queries[0] * (condition / conditions[0]) ** _PAPERS_POWER for condition in conditions]
        panel.loglog(conditions, guide, ":", color="0.4", label="slope of the paper's bound, 3/2")
        panel.set(title=f"b belongs to the {title}", xlabel="condition number κ", ylabel="amplified queries")
    headings = ["b belongs to the", "method", *(f"queries, κ = {conditions[end]:,.0f}" for end in (0, -1))]
    headings += ["slope in κ", "paper's bound", "slope of state preparations", "largest relative error"]
    return Section({"solver": table(headings, rows, text_columns=2)}, {"solver": plots.png(picture)})
