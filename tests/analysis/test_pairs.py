"""Compare the partitioning pairs of links with a brute-force search over every pair."""

import random
from itertools import combinations

import numpy as np
import pytest
import twin

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.importers.topology_file import parse_topology
from resilienced.kernel.pairs import classes


def snapshot(links, **extras):
    return Snapshot(parse_topology(twin.as_yaml(links, **extras).encode(), "t"))


def splits(nodes, links):
    """Count the nodes that each partitioning pair cuts off, leaving out pairs that include a bridge."""
    inner = sorted(links.keys() - twin.bridges(links))
    lost = {pair: len(twin.cut_off(nodes, links, twin.without(links, pair))) for pair in combinations(inner, 2)}
    return {pair: n for pair, n in lost.items() if n}


def class_of(link, pairs):
    return frozenset(each for pair in pairs if link in pair for each in pair)


def worst_by_class(chosen, pairs):
    worst = {}
    for pair in chosen:
        members = class_of(pair[0], pairs)
        worst[members] = max(worst.get(members, 0), pairs[pair])
    return worst


def check_rows(rows, chosen, pairs):
    found = {class_of(row["links"][0], pairs): row["nodes_cut_off"] for row in rows}
    assert found == worst_by_class(chosen, pairs) and len(found) == len(rows)
    assert list(found.values()) == sorted(found.values(), reverse=True)
    for row, members in zip(rows, found, strict=True):
        pair = tuple(row["links"])
        assert pair in chosen and (pairs[pair], len(members)) == (row["nodes_cut_off"], row["class_size"])


def sparse(rng):
    n_nodes = rng.choice([2, 4, 7, 12, 18])
    return twin.random_links(rng, n_nodes, rng.randint(max(n_nodes - 2, 1), n_nodes + 5))


def test_classes_and_their_worst_pairs_equal_brute_force(kernel):
    n_rows = 0
    for seed in range(250):
        rng = random.Random(seed)
        links = sparse(rng)
        state = {link: "down" for link in links if rng.random() < 0.07}
        network, pairs = snapshot(links, state=state), splits(twin.nodes_of(links), twin.without(links, state))
        check_rows(rows := list(pairs_of(network).rows()), pairs, pairs)
        n_rows += len(rows)
        for link in links:
            partners = pairs_of(network).partners(network.topology.link(link))
            assert partners["unprotects"] == sorted(class_of(link, pairs) - {link}), f"{seed=}"
    assert n_rows > 300


def test_new_pairs_equal_brute_force():
    n_rows = 0
    for seed in range(250):
        rng = random.Random(seed)
        links = sparse(rng)
        # A link's removal and a parallel one's addition would be a change of id.
        links = (
            dict({frozenset(each[:2]): (link, each) for link, each in links.items()}.values()) if seed % 2 else links
        )
        changed = rng.sample(sorted(links), min(3, len(links) - 1))
        old, new = twin.without(links, changed[: seed % 2]), twin.without(links, changed[1:])
        before, after = splits(twin.nodes_of(old), old), splits(twin.nodes_of(new), new)
        fresh = {pair for pair in after if pair not in before and not set(pair) & set(twin.bridges(old))}
        check_rows(rows := TopologyDiff(snapshot(old), snapshot(new)).diff()["new_partitioning_pairs"], fresh, after)
        n_rows += len(rows)
    assert n_rows > 50


def test_renaming_links_makes_no_new_pair():
    ring = {f"l{n}": (f"n{n}", f"n{(n + 1) % 4}", 1) for n in range(4)}
    renamed = {link.upper(): each for link, each in ring.items()}
    assert TopologyDiff(snapshot(ring), snapshot(renamed)).diff()["new_partitioning_pairs"] == []


@pytest.mark.parametrize("n_links", [3000, 3300, 4500])
def test_gabow_tarjan_sets_give_the_same_classes(n_links):
    rng = np.random.default_rng(n_links)
    a = np.arange(n_links, dtype=np.int32) % 3000
    b = ((a + np.where(np.arange(n_links) < 3000, 1, rng.integers(1, 3000, n_links))) % 3000).astype(np.int32)
    live = np.ones(n_links, np.bool_)
    one, other = (classes(3000, a, b, live, method) for method in ("path-halving", "gabow-tarjan"))
    assert all(map(np.array_equal, one, other)) and len(one.cut_off)
    assert n_links > 3000 or one.cut_off.tolist() == [1500]
