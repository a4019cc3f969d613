"""Pictures. Each function returns a matplotlib Figure, and matplotlib is loaded at the first call."""

from qkannai.cli.plot_circuit import circuit
from qkannai.cli.plot_costs import components, scaling
from qkannai.cli.plot_kernel import kernel
from qkannai.cli.plot_solution import solution

__all__ = ["circuit", "components", "kernel", "scaling", "solution"]
