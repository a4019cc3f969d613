"""What qkannai sets out to reach, and whether this run reached it."""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import qkannai as qk
from cases import heat
from harness.environments import PEERS, ROOT, BenchmarkError, versions_of
from harness.page import Section, figure, small, table
from harness.processes import own, peer, seconds
from probes.yardstick import ERROR, TIME

_LEAST_SUCCESS = 0.58
_MOST_QUERIES = {7: 14, 15: 24, 63: 78}
_MOST_CX = {
    "lcu": {7: 600, 15: 1250, 63: 4500},
    "polynomial": {8: 190, 16: 380, 64: 1800},
    "auto": {8: 160, 16: 360, 64: 900, 7: 80, 15: 135, 63: 270},
}
_HUGE = 2**20 - 1


class Target(NamedTuple):
    subject: str
    goal: str
    measured: str
    met: bool


def run() -> Section:
    groups = {"targets-cost": [*_circuits()], "targets-speed": [*_speed(), *_counting(), *_large_runs()]}
    blocks = {}
    for marker, targets in groups.items():
        rows = [[*target[:3], "met" if target.met else "**missed**"] for target in targets]
        blocks[marker] = table(["case", "target", "measured", "result"], rows, text_columns=4)
        for target in targets:
            if not target.met:
                print(
                    f"  Missed: {target.subject}: {target.goal}; measured {target.measured}", file=sys.stderr
                )
    return Section(blocks, other_software=[versions_of(name) for name in PEERS])


def _circuits() -> Iterator[Target]:
    for method, limits in _MOST_CX.items():
        for points, most in limits.items():
            result = qk.simulate(qk.plan(heat(points), method=method))
            counts, error = result.plan.counts(), result.error_measured
            goal, found = f"≤ {most:,} CX", f"{counts.two_qubit_gates:,} CX"
            met = counts.two_qubit_gates <= most and result.success_probability >= _LEAST_SUCCESS
            if method == "lcu":
                goal, found = (
                    f"≤ {_MOST_QUERIES[points]} queries, {goal}",
                    f"{counts.queries} queries, {found}",
                )
                met &= counts.queries <= _MOST_QUERIES[points]
            yield Target(
                f"`{method}`, {points} points",
                f"{goal}, success ≥ {_LEAST_SUCCESS}",
                f"{found}, success {result.success_probability:.3f}, error {_error(error)}",
                met and error is not None and error <= ERROR,
            )
    gates = qk.plan(heat(_HUGE), method="auto", operator=True).counts().two_qubit_gates
    yield Target("`auto --operator`, 2²⁰ − 1 points", "≤ 1,300 CX", f"{gates:,} CX", gates <= 1300)


def _speed() -> Iterator[Target]:
    peers = {name: seconds(peer(name, 64)) for name in PEERS}
    lcu = own("native", "lcu", points=63)
    ratio = seconds(lcu) / peers["PennyLane"]
    yield Target(
        "`lcu`, 63 points: plan, build and Aer",
        "no slower than PennyLane at 64 points, < 500 MB",
        f"{figure(seconds(lcu))} s against {figure(peers['PennyLane'])} s, {lcu['megabytes']:.0f} MB",
        ratio <= 1 and lcu["megabytes"] < 500,
    )
    fastest, best = min(peers.items(), key=lambda item: item[1])
    for job, subject in (("native", "plan, build and Aer"), ("as a peer", "the same at CX level")):
        ours = seconds(own(job, "polynomial", points=64))
        yield Target(
            f"`polynomial`, 64 points: {subject}",
            "≥ 3 times as fast as the fastest peer",
            f"{best / ours:.1f} times: {figure(ours)} s against {fastest}'s {figure(best)} s",
            best / ours >= 3,
        )


def _counting() -> Iterator[Target]:
    cube = [_HUGE] * 3
    for method in ("lcu", "auto"):
        record = own("count", method, points=cube)
        yield Target(
            f"`count --operator`, `{method}`, (2²⁰ − 1)³ points",
            "< 2 s, < 300 MB",
            f"{figure(seconds(record))} s, {record['megabytes']:.0f} MB",
            seconds(record) < 2 and record["megabytes"] < 300,
        )
    # Queries grow as the square root of the time.
    many, few = own("count", "lcu", points=cube), own("count", "lcu", points=cube, time=TIME / 100)
    queries, slowing = many["queries"] / few["queries"], seconds(many) / seconds(few)
    yield Target(
        f"`count --operator`, `lcu`, from {few['queries']:,} to {many['queries']:,} queries",
        "10 times the queries in ≤ 10 times the time",
        f"{queries:.1f} times the queries in {slowing:.2f} times the time",
        slowing <= min(queries, 10),
    )


def _large_runs() -> Iterator[Target]:
    yield _finishes("`dilation`, 7 points, on Aer", 120, "native", "dilation", points=7)
    for name in ("paper-dirichlet", "paper-neumann"):
        file = f"circuits/{name}.toml"
        yield _finishes(f"`{file}` on Aer", 120, "native", None, file=str(ROOT / file))
    for shape in ([1000] * 2, [100] * 3):
        subject = f"emulator, `lcu`, {' × '.join(map(figure, shape))} points"
        yield _finishes(subject, None, "emulate", "lcu", points=shape)


def _finishes(subject: str, limit: int | None, job: str, method: str | None, **case: Any) -> Target:
    goal = f"{f'≤ {limit} s' if limit else 'runs'}, within the requested error"
    try:
        record = own(job, method, repeats=1, **case)
    except BenchmarkError as failure:
        print(failure, file=sys.stderr)
        return Target(subject, goal, "did not finish", False)
    error, requested = record["error"], record["requested"]
    spent = f"{figure(seconds(record))} s, {record['megabytes']:.0f} MB"
    return Target(
        subject,
        goal,
        f"{spent}, error {_error(error)} ({small(requested)} requested)",
        error is not None and error <= requested and (limit is None or seconds(record) <= limit),
    )


def _error(error: float | None) -> str:
    return "not measured" if error is None else small(error)
