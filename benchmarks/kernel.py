"""The whole table from unsorted arrays, against the tree alone from a graph that the peer has already built."""

import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import networkx
import rustworkx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from benchmarks.common import Network, compare, medians, network, show
from resilienced import replacement_edges


def triples(graph: Network) -> list[tuple[int, int, float]]:
    return list(zip(graph.a.tolist(), graph.b.tolist(), graph.weight.astype(float).tolist(), strict=True))


def scipy_tree(graph: Network) -> Any:
    matrix = csr_array((graph.weight.astype(float), (graph.a, graph.b)), shape=(graph.n_nodes, graph.n_nodes))
    return partial(minimum_spanning_tree, matrix)


def rustworkx_tree(graph: Network) -> Any:
    peer = rustworkx.PyGraph()
    peer.add_nodes_from(range(graph.n_nodes))
    peer.add_edges_from(triples(graph))
    return partial(rustworkx.minimum_spanning_edges, peer, weight_fn=float)


def networkx_graph(graph: Network) -> Any:
    peer = networkx.MultiGraph()
    peer.add_weighted_edges_from(triples(graph))
    return peer


def networkx_every_link(peer: Any) -> None:
    for u, v, key, data in list(networkx.minimum_spanning_edges(peer)):
        peer.remove_edge(u, v, key)
        list(networkx.minimum_spanning_edges(peer))
        peer.add_edge(u, v, key, **data)


def run(_directory: Path) -> None:
    for shape in ("random", "grid"):
        for tied in (False, True):
            name = f"{shape}, {'tied' if tied else 'float'}"
            small, graph, large = (network(shape, 10**power, tied) for power in (5, 6, 7))
            ours = partial(replacement_edges, *graph)
            ours_s, scipy_s, rustworkx_s = medians(15, ours, scipy_tree(graph), rustworkx_tree(graph))
            compare(f"{name}: 1M links / SciPy", ours_s, scipy_s, 0.5)
            compare(f"{name}: 1M links / rustworkx", ours_s, rustworkx_s, 0.8)
            compare(f"{name}: 1M links / 100k links", *medians(21, ours, partial(replacement_edges, *small)), 15)
            compare(f"{name}: Gabow-Tarjan alone / default", *medians(7, partial(ours, method="gabow-tarjan"), ours))
            compare(f"{name}: 10M links / SciPy", *medians(3, partial(replacement_edges, *large), scipy_tree(large)), 1)
            tracemalloc.start()  # The kernel allocates through NumPy alone, which reports here.
            replacement_edges(*large)
            show(f"{name}: 10M links, peak bytes a link", tracemalloc.get_traced_memory()[1] / len(large.a), "", 80)
            tracemalloc.stop()
    graph = network("random", 1000)
    ours, peer = partial(replacement_edges, *graph), networkx_graph(graph)
    one_s, every_s = medians(3, lambda: list(networkx.minimum_spanning_edges(peer)), partial(networkx_every_link, peer))
    [ours_s] = medians(101, ours)
    compare("1,000 links: NetworkX after one failure / our whole table", one_s, ours_s)
    compare("1,000 links: NetworkX for every tree link / our whole table", every_s, ours_s)
