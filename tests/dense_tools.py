"""Independent linear algebra for the tests: nothing here shares code with what it checks."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from scipy.linalg import expm

from qkannai.gates.circuits import build_circuit

SIMULATOR = AerSimulator(method="statevector", fusion_enable=False, max_parallel_threads=1)


def evolve(circuit, states):
    """Aer's output for each input, given as a basis state or as a vector."""
    jobs = []
    for state in states:
        job = QuantumCircuit(circuit.num_qubits)
        if np.ndim(state):
            job.set_statevector(np.pad(state, (0, 2**circuit.num_qubits - len(state))).astype(complex))
        else:
            for qubit in range(circuit.num_qubits):
                job.x(qubit) if state >> qubit & 1 else job.id(qubit)
        job.compose(circuit, inplace=True)
        job.save_statevector()
        jobs.append(job)
    result = SIMULATOR.run(jobs).result()
    return np.array([np.asarray(result.get_statevector(k)) for k in range(len(jobs))]).T


def unitary(part, lowering, columns=None):
    """The part's matrix, after checking that its work qubits return to 0."""
    size = 2**part.width
    circuit = build_circuit(part, (("q", part.width),), lowering)
    if lowering.value == "narrow":
        circuit = transpile(
            circuit, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False
        )
    output = evolve(circuit, range(size) if columns is None else columns)
    assert np.abs(output[size:]).max(initial=0) < 1e-12
    return output[:size]


def axis(points, length=1.0, walls=("dirichlet", "dirichlet")):
    """Spacing, nodes, edge midpoints and the difference matrix of one axis, from the documented layout."""
    walls = (walls, walls) if isinstance(walls, str) else walls
    if walls[0] == "periodic":
        h = length / points
        nodes = h * np.arange(points)
        return h, nodes, (nodes - h / 2) % length, (np.roll(np.eye(points), 1, 0) - np.eye(points)) / h
    low, high = (wall == "dirichlet" for wall in walls)
    h = length / (points + (low + high) / 2)
    nodes = h * (np.arange(points) + (1 if low else 0.5))
    keep = slice(0 if low else 1, None if high else -1)
    difference = (np.eye(points + 1, points, -1) - np.eye(points + 1, points)) / h
    return h, nodes, np.append(nodes - h / 2, nodes[-1] + h / 2)[keep], difference[keep]


def gradient(axes, diffusivity=None):
    """The stacked difference matrix, and the nodes' coordinates, for a list of `axis` results."""
    blocks = []
    for along in range(len(axes)):
        block = np.eye(1)
        for k, (_, nodes, _, difference) in enumerate(axes):
            block = np.kron(block, difference if k == along else np.eye(len(nodes)))
        if diffusivity is not None:
            where = np.meshgrid(*[a[2 if k == along else 1] for k, a in enumerate(axes)], indexing="ij")
            block = np.sqrt(diffusivity(*where) + 0 * where[0]).reshape(-1, 1) * block
        blocks.append(block)
    return np.vstack(blocks), [c.ravel() for c in np.meshgrid(*[a[1] for a in axes], indexing="ij")]


def duhamel(matrix, time, initial, source=0):
    """u(time) for u′ = −Au + f, by SciPy's expm of the augmented matrix."""
    size = len(matrix)
    augmented = np.zeros((size + 1, size + 1), complex)
    augmented[:size, :size], augmented[:size, size] = -matrix, source
    return (expm(time * augmented) @ np.append(initial + np.zeros(size), 1))[:size]


def distance(first, second):
    return np.linalg.norm(first / np.linalg.norm(first) - second / np.linalg.norm(second))
