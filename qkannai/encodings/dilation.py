"""The Hermitian dilation H of L, and H_S = Σ_j s_j |j⟩⟨j| ⊗ H."""

from collections.abc import Callable

import numpy as np

from qkannai.encodings.encoding import Action, Encoding, Subspace
from qkannai.gates.control import under
from qkannai.gates.multiplexor import amplitude_rotation
from qkannai.gates.parts import Conjugate, Part, S, Wires, X, named
from qkannai.gates.wiring import Registers, cut
from qkannai.support.arrays import Array, bits_for


def dilate(root: Encoding) -> Encoding:
    """H = i|0⟩⟨1| ⊗ L† − i|1⟩⟨0| ⊗ L, with the position qubit above the system. It makes two queries."""
    position = root.system
    registers, moved = _opened(root, "position", 1)
    halves = [
        *under(position, [root.part.on(moved)], 0),
        *under(position, [root.part.inverse.on(moved)]),
        X.on(position),
    ]
    nodes, edges = (space.opened(position, 1) for space in (root.columns, root.rows))
    both = Subspace(
        nodes.size + edges.size,
        lambda: np.concatenate([nodes.states(), edges.states() + 2**position]),
        nodes.where(((position, 0),)).terms + edges.where(((position, 1),)).terms,
    )

    def apply(vector: Array) -> Array:
        return 1j * np.concatenate(
            [root.apply_adjoint(vector[nodes.size :]), -root.apply(vector[: nodes.size])]
        )

    width = root.width + 1
    part = named("HAM_H", "block-encoding of H", width, [Conjugate(width, [S.on(position)], halves).on()])
    return Encoding(part, registers, position + 1, both, both, root.alpha, apply, apply, root.error)


def scale_by_nodes(
    base: Encoding, count: int, radius: float, scales: Callable[[], Array], scalar: Part | None = None
) -> Encoding:
    """Σ_j radius·scales[j] |j⟩⟨j| ⊗ base, with the index above the system.

    The scalar is ⟨0|R_j|0⟩ for a rotation on an ancilla of its own, beside an uncontrolled `base`.
    The paper's oracle, which controls `base`, has the block γ_j·H/α + (1 − |γ_j|)·I.
    """
    bits = bits_for(count)
    index = range(base.system, base.system + bits)
    registers, moved = _opened(base, "index", bits)
    ancilla = base.width + bits
    rotation = named("gamma", "node rotations", bits + 1, [(scalar or amplitude_rotation(bits, scales)).on()])

    def indexed(space: Subspace) -> Subspace:
        return Subspace(
            count * space.size,
            lambda: np.add.outer(np.arange(count) << base.system, space.states()).ravel(),
            space.opened(base.system, bits).where(((ancilla, 0),)).terms,
        )

    def blockwise(action: Action) -> Action:
        return lambda vector: np.concatenate(
            [
                radius * scale * action(block)
                for scale, block in zip(scales(), np.split(vector, count), strict=True)
            ]
        )

    return Encoding(
        named("HAM_HS", None, ancilla + 1, [rotation.on(index, ancilla), base.part.on(moved)]),
        (*registers, ("scalar", 1)),
        base.system + bits,
        indexed(base.rows),
        indexed(base.columns),
        radius * base.alpha,
        blockwise(base.apply),
        blockwise(base.apply_adjoint),
        radius * base.error,
    )


def _opened(base: Encoding, name: str, size: int) -> tuple[Registers, Wires]:
    """The registers with a new one above the system, and where the old wires now are."""
    system, ancillas = cut(base.registers, base.system)
    moved = (*range(base.system), *range(base.system + size, base.width + size))
    return (*system, (name, size), *ancillas), moved
