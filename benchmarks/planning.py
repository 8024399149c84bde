"""The classes of links of which any two split the network, and the links that would remove every bridge."""

from functools import partial
from pathlib import Path

import networkx
import numpy as np

from benchmarks.common import Network, compare, medians, ms, network, seconds, show
from resilienced import replacement_edges
from resilienced.analysis.augmentation.suggest import suggest
from resilienced.analysis.snapshot import Snapshot
from resilienced.importers.topology_file import parse_topology
from resilienced.kernel.pairs import classes


def carrier(n_links: int) -> Network:
    """Chains of up to five links between junctions, and some spurs. Most links are in a class, as a carrier's are."""
    rng = np.random.default_rng(n_links)
    n_spurs, n_junctions = n_links // 12, n_links // 6
    is_last = rng.random(n_links - n_spurs) < 1 / 3
    is_last[4::5] = is_last[-1] = True
    inner = n_junctions + np.cumsum(~is_last) - 1
    b = np.where(is_last, rng.integers(n_junctions, size=len(inner)), inner)
    a = np.where(np.roll(is_last, 1), rng.integers(n_junctions, size=len(inner)), np.roll(inner, 1))
    tips = inner[-1] + 1 + np.arange(n_spurs)
    a, b = np.append(a[a != b], rng.integers(tips)), np.append(b[a != b], tips)
    shuffled = rng.permutation(tips[-1] + 1)
    return Network(len(shuffled), shuffled[a], shuffled[b], rng.uniform(1, 1000, len(a)))


def all_classes(graph: Network) -> int:
    a, b = graph.a.astype(np.int32), graph.b.astype(np.int32)
    return len(classes(graph.n_nodes, a, b, np.ones(len(a), np.bool_)).cut_off)


def as_snapshot(edges: list[tuple[int, int]], has_places: bool) -> Snapshot:
    nodes = sorted({node for edge in edges for node in edge})
    places = (f"  n{node}: {{lat: {node * 7 % 601 / 10}, lon: {node * 13 % 1201 / 10}}}\n" for node in nodes)
    links = (f"  - {{id: l{link}, a: n{a}, b: n{b}, weight: 1}}\n" for link, (a, b) in enumerate(edges))
    text = ("nodes:\n" + "".join(places)) * has_places + "links:\n" + "".join(links)
    return Snapshot(parse_topology(text.encode(), "benchmark"))


def largest_component(n_links: int) -> "networkx.Graph[int]":
    graph = carrier(n_links)
    peer = networkx.Graph(zip(graph.a.tolist(), graph.b.tolist(), strict=True))
    return networkx.convert_node_labels_to_integers(peer.subgraph(max(networkx.connected_components(peer), key=len)))


def run(_directory: Path) -> None:
    for name, make in (
        ("carrier", carrier),
        ("random", partial(network, "random")),
        ("grid", partial(network, "grid")),
    ):
        small, graph = make(10**5), make(10**6)
        ours = partial(all_classes, graph)
        show(f"{name}: classes in 1M links", ours())
        compare(f"{name}: all classes / the table", *medians(15, ours, partial(replacement_edges, *graph)), 3)
        compare(f"{name}: 1M links / 100k links", *medians(21, ours, partial(all_classes, small)), 15)
        compare(f"{name}: 10M links / 1M links", *medians(5, partial(all_classes, make(10**7)), ours), 15)

    peer = largest_component(300)
    a, b = np.array(peer.edges).T
    [ours_s] = medians(101, partial(all_classes, Network(len(peer), a, b, a)))
    theirs_s = seconds(lambda: list(networkx.k_edge_components(peer, 3)))
    compare(f"{len(a):,} links: k_edge_components / all classes", theirs_s, ours_s)

    peer = largest_component(100_000)

    def theirs() -> int:
        return len(list(networkx.k_edge_augmentation(peer, 2)))

    for has_places in (False, True):
        snapshot = as_snapshot(list(peer.edges), has_places)
        n_ours, n_theirs = len(suggest(snapshot)["links"]), theirs()
        theirs_s, ours_s = medians(3, theirs, partial(suggest, snapshot))
        what = f"100k links{', with coordinates' * has_places}: k_edge_augmentation / suggest"
        show(what, theirs_s / ours_s, f"{ms(theirs_s)} / {ms(ours_s)}; {n_theirs:,} and {n_ours:,} new links")
