"""Detours on a geographic network: all of them against NetworkX, and one in an event."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from benchmarks.common import compare, medians, ms, show
from benchmarks.events import post
from benchmarks.server import daemon
from resilienced import analyze, load_topology
from resilienced.analysis.detours import ranking_of
from resilienced.analysis.snapshot import Snapshot

Link = tuple[int, int, int, int]
"""Its nodes, and the cost of leaving each."""


def geographic(n_links: int, is_even: bool) -> list[Link]:
    """Sites gather round cities, and a site has 3.5 links to its neighbours. A cost is a length in kilometres.

    The links are the shortest tree of the sites' triangulation, and others of it at random, mostly short ones.
    """
    rng = np.random.default_rng(n_links)
    n_nodes = round(n_links / 1.75)
    cities = rng.uniform(0, 80 * n_nodes**0.5, (n_nodes // 40, 2))
    points = cities[rng.integers(len(cities), size=n_nodes)] + rng.normal(0, 150, (n_nodes, 2))
    corners = Delaunay(points).simplices
    pairs = np.unique(np.sort(np.concatenate([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    lengths = 1 + np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).astype(int)
    graph = nx.Graph((a, b, {"weight": lengths[at], "at": at}) for at, (a, b) in enumerate(pairs.tolist()))
    preference = lengths * rng.uniform(0.2, 1, len(pairs))
    preference[[data["at"] for *_, data in nx.minimum_spanning_edges(graph)]] = 0
    chosen = np.argsort(preference)[:n_links]
    back = lengths if is_even else lengths + rng.integers(0, 100, len(pairs)) * (rng.random(len(pairs)) < 0.2)
    return list(map(tuple, np.column_stack([pairs, lengths, back])[chosen].tolist()))


def as_file(path: Path, links: list[Link], is_routed: bool = True) -> Path:
    def lines() -> Iterator[str]:
        yield "routing: shortest-path\nlinks:\n" if is_routed else "links:\n"
        for at, (a, b, there, back) in enumerate(links):
            metric = f", b_metric: {back}" if back != there else ""
            yield f"  - {{id: ckt-{at}, a: pop{a}, b: pop{b}, weight: {there}{metric}}}\n"

    path.write_text("".join(lines()))
    return path


def by_networkx(graph: "nx.Graph[int]") -> None:
    """Each link is taken out of the graph for its search, which is quicker than hiding it."""
    for a, b, data in list(graph.edges(data=True)):
        graph.remove_edge(a, b)
        with suppress(nx.NetworkXNoPath):
            nx.bidirectional_dijkstra(graph, a, b)
        graph.add_edge(a, b, **data)


def all_detours(directory: Path, is_even: bool, name: str) -> None:
    links = geographic(5000, is_even)
    topology = load_topology(as_file(directory / "routed.yaml", links))
    graph = nx.Graph() if is_even else nx.DiGraph()
    graph.add_weighted_edges_from(edge for a, b, there, back in links for edge in ((a, b, there), (b, a, back)))
    theirs_s, ranking_s, analysis_s = medians(
        7, lambda: by_networkx(graph), lambda: ranking_of(Snapshot(topology)), lambda: analyze(topology)
    )
    show(f"{name}: NetworkX / all detours", theirs_s / ranking_s, f"{ms(theirs_s)} / {ms(ranking_s)}", at_least=25)
    show(f"{name}: NetworkX / whole analysis", theirs_s / analysis_s, f"{ms(theirs_s)} / {ms(analysis_s)}", at_least=4)


def events(directory: Path, n_links: int, is_even: bool, name: str) -> None:
    """Only the failures are timed, since a recovery has no detour."""
    links = geographic(n_links, is_even)
    with (
        daemon(as_file(directory / "routed.yaml", links)) as routed,
        daemon(as_file(directory / "plain.yaml", links, is_routed=False)) as plain,
    ):
        bodies = plain.tree_events()
        sides = [(routed, cycle(bodies), []), (plain, cycle(bodies), [])]
        for _ in range(60):
            for client, its_events, times in sides:
                times += post(client, its_events, 100)[::2]
        omitted = [b"detour_omitted" in routed.call("/api/v1/events", body) for body in bodies[:4000]][::2]
    compare(f"{name}: failure with / without detour, {n_links:,} links", median(sides[0][2]), median(sides[1][2]), 1.25)
    show(f"{name}: per cent of those whose detour was omitted", 100 * sum(omitted) / len(omitted))


def run(directory: Path) -> None:
    for is_even, name in ((True, "even costs"), (False, "uneven costs")):
        all_detours(directory, is_even, name)
        for n_links in (5000, 100_000):
            events(directory, n_links, is_even, name)
