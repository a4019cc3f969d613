"""The equations that a problem file can name."""

from qkannai.problems.biharmonic import Biharmonic
from qkannai.problems.epd import EulerPoissonDarboux
from qkannai.problems.hamilton_jacobi import HamiltonJacobi
from qkannai.problems.heat import Heat
from qkannai.problems.linear_system import LinearSystem
from qkannai.problems.ode import ODE
from qkannai.problems.poisson import Poisson
from qkannai.problems.problem import Problem

_CLASSES: list[type[Problem]] = [
    Heat,
    Biharmonic,
    HamiltonJacobi,
    EulerPoissonDarboux,
    Poisson,
    ODE,
    LinearSystem,
]
EQUATIONS = {kind.equation: kind for kind in _CLASSES}
