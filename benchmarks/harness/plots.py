"""One look for every plot, with one colour and marker for each method."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

STYLES = {
    "lcu": ("#0072b2", "o"),
    "polynomial": ("#009e73", "s"),
    "auto": ("#d55e00", "D"),
    "fourier": ("#e69f00", "^"),
    "transport": ("#cc79a7", "v"),
    "dilation": ("#56b4e9", "P"),
    "lchs": ("#882255", "X"),
    "lchs-optimal": ("#999933", "<"),
    "schrodingerization": ("#555555", ">"),
    "PennyLane": ("#555555", "<"),
    "Qrisp": ("#aaaaaa", ">"),
}


def canvas(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    picture = Figure(figsize=(10.5, 3.3 * rows + 0.5), layout="constrained")
    panels = list(picture.subplots(rows, columns, squeeze=False).ravel())
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
    return picture, panels


def line(panel: Axes, name: str, x: Sequence[float], y: Sequence[float], **style: Any) -> None:
    colour, marker = STYLES[name]
    panel.loglog(x, y, **{"color": colour, "marker": marker, "markersize": 5, "label": name} | style)


def mark(panel: Axes, places: Sequence[float]) -> None:
    """Ticks at the measured sizes, in place of a logarithmic axis's own."""
    panel.set_xticks(places, [f"{place:,g}" for place in places])
    panel.xaxis.set_minor_locator(NullLocator())


def png(picture: Figure) -> bytes:
    """With one legend, below all the panels."""
    entries = {}
    for panel in picture.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    picture.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False)
    stream = io.BytesIO()
    picture.savefig(stream, format="png", dpi=110)
    return stream.getvalue()


def slope(x: Sequence[float], y: Sequence[float]) -> float:
    """The exponent of the power law that fits best."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
