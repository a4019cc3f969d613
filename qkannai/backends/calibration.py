"""What a device's calibration says of a circuit that is transpiled for it."""

import math
from collections import Counter

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target

Uses = Counter[tuple[str, tuple[int, ...]]]  # by gate and physical qubits

_BROKEN = 0.5  # IBM gives a gate that is out of order an error of 1


def uses_of(circuit: QuantumCircuit) -> Uses:
    place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    return Counter((item.name, tuple([place[qubit] for qubit in item.qubits])) for item in circuit.data)


def _error(target: Target, name: str, qubits: tuple[int, ...]) -> float | None:
    return getattr(target[name].get(qubits), "error", None) if name in target else None


def is_broken(target: Target, name: str, qubits: tuple[int, ...]) -> bool:
    return (_error(target, name, qubits) or 0) >= _BROKEN


def fidelity(target: Target, uses: Uses, measured: tuple[int, ...]) -> float | None:
    """The chance that no gate and no readout fails. None if the target states no errors."""
    uses = uses + Counter(("measure", (qubit,)) for qubit in measured)
    known = [(error, times) for use, times in uses.items() if (error := _error(target, *use)) is not None]
    return math.prod(max(1 - error, 0.0) ** times for error, times in known) if known else None


def duration(target: Target, circuit: QuantumCircuit) -> float | None:
    """Seconds along the longest path. None if the target does not time every gate."""
    try:
        return float(circuit.estimate_duration(target, unit="s"))
    except QiskitError:
        return None


def without_broken_couplers(target: Target) -> Target | None:
    """The target less its broken couplers and those of broken qubits, or None if it has neither."""
    gates = [name for name in target if isinstance(target.operation_from_name(name), Gate)]
    broken = {qubits for name in gates for qubits in target[name] if is_broken(target, name, qubits)}
    if not broken:
        return None
    dead = {qubits[0] for qubits in broken if len(qubits) == 1}
    working = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in gates:
        kept = {
            qubits: properties
            for qubits, properties in target[name].items()
            if qubits is None
            or len(qubits) == 1
            or not (is_broken(target, name, qubits) or dead.intersection(qubits))
        }
        if kept:
            working.add_instruction(target.operation_from_name(name), kept, name=name)
    return working
