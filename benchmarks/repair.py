"""One failure or return with its repair, against a rebuild from links that are already in order."""

from pathlib import Path

import networkx
import numpy as np

from benchmarks.common import compare, medians, network, seconds
from benchmarks.kernel import networkx_graph
from resilienced.kernel.table import Table


def run(_directory: Path) -> None:
    for shape, tied in (("random", False), ("random", True), ("grid", False), ("grid", True), ("ring", False)):
        name, graph = f"{shape}, {'tied' if tied else 'float'}", network(shape, 10**6, tied)
        order = np.argsort(graph.weight, kind="stable")
        a, b = graph.a[order].astype(np.int32), graph.b[order].astype(np.int32)
        table = Table(graph.n_nodes, a, b, np.ones(len(a), np.bool_))
        table.adjacency  # noqa: B018 (The daemon builds this as it loads.)
        [rebuild_s] = medians(9, table.rebuild)
        links = np.random.default_rng(0).choice(np.flatnonzero(table.in_tree), 20 if shape == "ring" else 10_000)
        times = np.array([(seconds(table.take_down, link), seconds(table.bring_up, link)) for link in links.tolist()])
        downs, ups = times.T
        compare(f"{name}: mean failure / rebuild", downs.mean(), rebuild_s, None if shape == "ring" else 1 / 50)
        compare(f"{name}: p99 failure / rebuild", np.quantile(downs, 0.99), rebuild_s)
        compare(f"{name}: worst failure / rebuild", downs.max(), rebuild_s)
        compare(f"{name}: mean link-up / rebuild", ups.mean(), rebuild_s)
        if name == "random, float":
            recompute_s = seconds(list, networkx.minimum_spanning_edges(networkx_graph(graph)))
            compare(f"{name}: NetworkX after one failure / mean failure", recompute_s, downs.mean())
