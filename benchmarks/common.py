"""Networks to measure on, timing, and printing."""

import time
from collections.abc import Callable, Iterator
from ipaddress import IPv4Address
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Network(NamedTuple):
    n_nodes: int
    a: NDArray[Any]
    b: NDArray[Any]
    weight: NDArray[Any]


def network(shape: str, n_links: int, tied: bool = False) -> Network:
    """A random graph of 4 links a node, a square grid or a ring. Tied weights are 1 to 10."""
    rng = np.random.default_rng(n_links)
    if shape == "random":
        n_nodes = n_links // 4
        a = rng.integers(n_nodes, size=n_links)
        b = (a + rng.integers(1, n_nodes, n_links)) % n_nodes
    elif shape == "ring":
        n_nodes, a = n_links, np.arange(n_links)
        b = np.roll(a, -1)
    else:
        side = round((n_links / 2) ** 0.5)
        n_nodes, grid = side**2, np.arange(side**2).reshape(side, side)
        a, b = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    return Network(n_nodes, a, b, rng.integers(1, 11, len(a)) if tied else rng.uniform(1, 1000, len(a)))


def _links(graph: Network) -> Iterator[tuple[int, tuple[int, int, float]]]:
    return enumerate(zip(graph.a.tolist(), graph.b.tolist(), graph.weight.tolist(), strict=True))


def topology_file(directory: Path, n_links: int, block_style: bool = False) -> Path:
    """A random network as an operator would write it, with all that config/topology.yaml has.

    Nodes have coordinates and aliases. Links have ports, groups and a quoted description, between comments.
    """
    path = directory / f"full-{n_links}-{'block' if block_style else 'flow'}.yaml"
    if path.exists():
        return path
    graph = network("random", n_links)
    ports_used = [0] * graph.n_nodes
    with path.open("w") as file:
        file.write("name: benchmark\n\nnodes:\n")
        for node in range(graph.n_nodes):
            place = f"lat: {node * 7 % 1200 / 10 - 60:.2f}, lon: {node * 13 % 3400 / 10 - 170:.2f}"
            file.write(f"  pop{node}-r1: {{{place}, aliases: [{IPv4Address('10.0.0.1') + node}]}}\n")
        file.write("\nlinks:\n")
        for link, (a, b, weight) in _links(graph):
            if link % 50 == 0:
                file.write(f"\n  # Region {link // 50}\n")
            ports_used[a] += 1
            ports_used[b] += 1
            groups = f"duct-{a % 900}, carrier-{link % 100}" if link % 4 == 0 else f"duct-{a % 900}"
            keys = [
                f"id: ckt-{link}",
                f"a: pop{a}-r1",
                f"b: pop{b}-r1",
                f"weight: {weight:.2f}",
                f"a_port: Hu0/0/0/{ports_used[a]}",
                f"b_port: et-0/0/{ports_used[b]}",
                f"groups: [{groups}]",
                f'description: "100G wave, order #{link}"',
            ]
            file.write("  - " + ("\n    ".join(keys) if block_style else "{" + ", ".join(keys) + "}") + "\n")
    return path


def bare_topology_file(directory: Path, n_links: int, with_ports: bool = False) -> Path:
    """The same network with no more than the table needs, for what does not depend on the rest."""
    path = directory / f"bare-{n_links}-{'ports' if with_ports else 'plain'}.yaml"
    if not path.exists():
        with path.open("w") as file:
            file.write("links:\n")
            for link, (a, b, weight) in _links(network("random", n_links)):
                port = f", a_port: Gi0/{link}" if with_ports else ""
                file.write(f"  - {{id: l{link}, a: n{a}, b: n{b}, weight: {weight:.2f}{port}}}\n")
    return path


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def medians(n_rounds: int, *works: Callable[[], object]) -> list[float]:
    """Take turns, so that a slow spell of the machine hits all alike."""
    rounds = [[seconds(work) for work in works] for _ in range(n_rounds)]
    return [median(times) for times in zip(*rounds, strict=True)]


def ms(duration_s: float) -> str:
    return f"{duration_s * 1000:,.0f} ms" if duration_s >= 0.1 else f"{duration_s * 1000:.3g} ms"


def show(
    what: str, value: float, detail: str = "", at_most: float | None = None, at_least: float | None = None
) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"{'met' if value <= at_most else 'MISSED'} (<= {at_most:g})"
    if at_least is not None:
        verdict = f"{'met' if value >= at_least else 'MISSED'} (>= {at_least:g})"
    print(
        f"  {what:<62}{value:>10,.{0 if value >= 100 else 2 if value >= 0.1 else 4}f}  {verdict:<18}{detail}",
        flush=True,
    )


def compare(what: str, ours_s: float, theirs_s: float, at_most: float | None = None) -> None:
    show(what, ours_s / theirs_s, f"{ms(ours_s)} / {ms(theirs_s)}", at_most)


def status_mb(pid: int | str, field: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(f"{field}:")), 0)
