"""The top level of a circuit as a row of boxes, read from its parts, so that no circuit is built."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from qkannai.gates.parts import Labelled, Op, Part, Repeat
from qkannai.methods.plans import Plan

Rows = tuple[int | None, ...]  # the register of each wire, or None for a work qubit
UNNAMED = "gates"


@dataclass(frozen=True)
class Box:
    name: str
    rows: frozenset[int]
    named: bool = True


@dataclass(frozen=True)
class Loop:
    body: tuple["Box | Loop", ...]
    times: int


def outline(plan: Plan) -> tuple[list[tuple[str, int]], list[Box | Loop]]:
    """The registers that have qubits, and what acts on them in time order."""
    registers = [(name, size) for name, size in plan._registers if size]

    @cache
    def holds_a_name(part: Part) -> bool:
        if isinstance(part, Repeat):
            return holds_a_name(part.body)
        return bool(_name(part)) or any(holds_a_name(child) for child, _ in part.outline())

    def read(part: Part, rows: Rows) -> Iterator[Box | Loop]:
        touched = frozenset(row for row in rows if row is not None)
        if name := _name(part):
            yield Box(name, touched)
        elif not holds_a_name(part):
            if isinstance(part, Op):
                yield Box(UNNAMED if part.controls else part.kind.upper(), touched, named=False)
            elif used := _used(part, rows):
                yield Box(UNNAMED, used, named=False)
        elif isinstance(part, Repeat):
            body = _merged(read(part.body, rows))
            yield from [Loop(tuple(body), part.times)] if part.times > 1 else body * part.times
        else:
            for child, wires in part.outline():
                yield from read(child, _rows_of(wires, rows))

    wires = tuple(row for row, (_, size) in enumerate(registers) for _ in range(size))
    return registers, _merged(read(plan._part, wires))


def _name(part: Part) -> str | None:
    return (part.label.name or part.label.component) if isinstance(part, Labelled) else None


def _rows_of(wires: tuple[int, ...], rows: Rows) -> Rows:
    return tuple(rows[wire] if wire < len(rows) else None for wire in wires)


def _used(part: Part, rows: Rows) -> frozenset[int]:
    """The registers that its children touch, which may be fewer than it spans."""
    steps = [part.body.on()] if isinstance(part, Repeat) else part.outline()
    return frozenset(row for _, wires in steps for row in _rows_of(wires, rows) if row is not None)


def _merged(items: Iterator[Box | Loop]) -> list[Box | Loop]:
    """With each run of unnamed gates as one box."""
    merged: list[Box | Loop] = []
    for item in items:
        last = merged[-1] if merged else None
        if isinstance(item, Box) and isinstance(last, Box) and not item.named and not last.named:
            merged[-1] = Box(UNNAMED, last.rows | item.rows, named=False)
        elif isinstance(item, Loop) or item.rows:
            merged.append(item)
    return merged
