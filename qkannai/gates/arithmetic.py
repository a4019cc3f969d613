"""Reversible arithmetic on registers whose least significant bit comes first."""

from collections.abc import Sequence as Register

from qkannai.gates.cascade import AND, Cascade, Cube, When, cube
from qkannai.gates.parts import CX, Choice, Conjugate, Lowering, Part, Sequence, Step, X


def increment(width: int, bits: Register[int], controls: Cube = ()) -> Part:
    """bits += 1 if `controls` hold: 7 CX a bit in the wide lowering."""
    return Cascade(width, _carries(bits, controls))


def _carries(bits: Register[int], controls: Cube) -> list[When]:
    return [When(controls + cube(bits[:top], -1), "x", bits[top]) for top in reversed(range(len(bits)))]


def add_constant(width: int, bits: Register[int], constant: int, controls: Cube = ()) -> Part:
    """bits += constant if `controls` hold, by one increment or decrement for each signed digit."""
    steps = []
    for low in range(len(bits)):
        if constant & 1:
            digit = 2 - constant % 4
            step = increment(width, bits[low:], controls)
            steps.append((step if digit == 1 else step.inverse).on())
            constant -= digit
        constant >>= 1
    return Sequence(width, steps)


def add(width: int, addend: Register[int], bits: Register[int]) -> Part:
    """bits += addend, which is no longer than they are."""
    gates = [gate for low, wire in enumerate(addend) for gate in _carries(bits[low:], ((wire, 1),))]
    if len(addend) < 3:
        return Cascade(width, gates)
    # Cuccaro's ripple: each addend qubit holds the carry out of its place for a while.
    carries = [width, *addend]
    up: list[Step] = []
    down: list[Step] = []
    places = min(len(addend), len(bits) - 1)
    for carry, wire, bit in list(zip(carries, addend, bits))[:places]:  # noqa: B905
        up += [CX.on(wire, bit), CX.on(wire, carry), AND.on(carry, bit, wire)]
        down[:0] = [AND.on(carry, bit, wire), CX.on(wire, carry), CX.on(carry, bit)]
    top = [increment(width, bits[places:], ((carries[places], 1),)).on()]
    top += [CX.on(wire, bits[-1]) for wire in addend[places:]]
    return Choice(Cascade(width, gates), {Lowering.WIDE: Sequence(width, [*up, *top, *down])})


def between(
    width: int, bits: Register[int], first: int, second: int, kind: str, *angles: float, controls: Cube = ()
) -> Part:
    """A one-qubit gate whose |0⟩ and |1⟩ are the labels `first` and `second` of the register."""
    differing = [bit for bit in range(len(bits)) if (first ^ second) >> bit & 1]
    pivot = bits[differing[0]]
    align = [X.on(pivot)] if first >> differing[0] & 1 else []
    align += [CX.on(pivot, bits[bit]) for bit in differing[1:]]
    others = tuple(literal for literal in cube(bits, first) if literal[0] != pivot)
    return Conjugate(width, align, [Cascade(width, [When(controls + others, kind, pivot, angles)]).on()])


def labels_from(bits: Register[int], start: int) -> list[Cube]:
    """Disjoint cubes that cover the labels ≥ start. They share prefixes, so testing all is linear."""
    if start >= 2 ** len(bits):
        return []
    lowest = (start & -start).bit_length() - 1 if start else len(bits)
    path = cube(bits, start)[::-1][: len(bits) - lowest]
    return [(*path[:k], (wire, 1)) for k, (wire, value) in enumerate(path) if not value] + [path]
