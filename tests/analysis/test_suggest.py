"""Compare the suggested links with a brute-force search over every set of new links."""

import random
from decimal import Decimal
from itertools import combinations, combinations_with_replacement

import pytest
import twin
import yaml

from resilienced.analysis.augmentation import pairing
from resilienced.analysis.augmentation.suggest import Candidate, suggest
from resilienced.analysis.snapshot import Snapshot
from resilienced.importers.topology_file import parse_topology


def snapshot(links, places=None):
    nodes = {
        node: dict(zip(("lat", "lon"), (places or {}).get(node, ()), strict=False)) for node in twin.nodes_of(links)
    }
    entries = [{"id": link, "a": a, "b": b, "weight": 1} for link, (a, b, _) in links.items()]
    return Snapshot(parse_topology(yaml.dump({"nodes": nodes, "links": entries}).encode(), "t"))


def plus(links, pairs):
    return links | {f"new{n}": (a, b, 1) for n, (a, b) in enumerate(pairs)}


def ends(suggestion):
    return [(row["a"], row["b"]) for row in suggestion["links"]]


def at_risk(links):
    return {node for bridge in twin.bridges(links) for node in twin.smaller_side(links, bridge)}


def possible(links):
    parts = twin.parts(twin.nodes_of(links), links)
    return [pair for part in parts for pair in combinations(sorted(part), 2)]


def scenario(seed, sizes):
    """Make a network of trees, rings and parallel links, with coordinates for all nodes, some or none."""
    rng = random.Random(seed)
    n_nodes = rng.choice(sizes)
    links = {f"t{n}": (f"n{n}", f"n{rng.randrange(n)}", 1) for n in range(1, n_nodes) if n == 1 or rng.random() < 0.88}
    extra = [rng.sample(range(n_nodes), 2) for _ in range(rng.choice([0, 0, 1, 1 + n_nodes // 8]))]
    links |= {f"x{n}": (f"n{a}", f"n{b}", 1) for n, (a, b) in enumerate(extra)}
    share = [0, 0.7, 1][seed % 3]
    places = {
        node: (rng.randint(0, 9), rng.randint(0, 9)) for node in sorted(twin.nodes_of(links)) if rng.random() < share
    }
    return rng, links, snapshot(links, places)


def check_figures(links, suggestion):
    so_far = links
    for n, row in enumerate(suggestion["links"], 1):
        after = plus(links, ends(suggestion)[:n])
        assert row["bridges_removed"] == len(twin.bridges(so_far)) - len(twin.bridges(after)) > 0
        assert row["nodes_protected"] == len(at_risk(so_far)) - len(at_risk(after))
        doubled = [link for link in twin.bridges(links) if set(links[link][:2]) == {row["a"], row["b"]}]
        assert row["doubles"] == next(iter(doubled), None)
        so_far = after
    assert suggestion["bridges_before"] == len(twin.bridges(links))
    assert sorted(suggestion["bridges_left"]) == sorted(twin.bridges(so_far))
    assert suggestion["bridges_after"] == len(suggestion["bridges_left"])


def test_the_number_of_suggested_links_is_minimal():
    for seed in range(150):
        _, links, network = scenario(seed, [2, 4, 6, 7])
        check_figures(links, suggestion := suggest(network))
        assert suggestion["bridges_after"] == 0, f"{seed=}"
        if suggestion["links"]:
            for fewer in combinations(possible(links), len(suggestion["links"]) - 1):
                assert twin.bridges(plus(links, fewer)), f"{seed=}"


@pytest.mark.parametrize("n_near", [4, 200])
def test_larger_networks_get_a_link_for_every_two_leaves(monkeypatch, n_near):
    monkeypatch.setattr(pairing, "_NEAR", n_near)
    for seed in range(60):
        _, links, network = scenario(seed, [15, 40, 70])
        nodes, bridges = twin.nodes_of(links), twin.bridges(links)
        blocks = twin.parts(nodes, twin.without(links, bridges))
        leaves = [block for block in blocks if sum(len(set(links[each][:2]) & set(block)) for each in bridges) == 1]
        needed = sum((sum(set(leaf) <= set(part) for leaf in leaves) + 1) // 2 for part in twin.parts(nodes, links))
        added = ends(suggest(network))
        assert len(added) == needed and not twin.bridges(plus(links, added)), f"{seed=}"


def test_a_limited_count_protects_the_most_nodes():
    for seed in range(200):
        _, links, network = scenario(seed, [5, 8, 9])
        most = 1 + seed % 2
        check_figures(links, suggestion := suggest(network, most))
        least = min(len(at_risk(plus(links, each))) for each in combinations_with_replacement(possible(links), most))
        assert len(at_risk(plus(links, ends(suggestion)))) == least and len(suggestion["links"]) <= most, f"{seed=}"


def test_a_count_is_allocated_optimally_when_a_second_link_gains_more_than_the_first():
    def chain(name, start, length):
        nodes = [start, *(f"{name}{n}" for n in range(length))]
        return {f"{name}-{n}": (nodes[n], nodes[n + 1], 1) for n in range(length)}

    def ring(name, size):
        return {f"{name}-{n}": (f"{name}{n}", f"{name}{(n + 1) % size}", 1) for n in range(size)}

    links = (
        ring("r", 20)
        | chain("stem", "r0", 1)
        | chain("p", "stem0", 4)
        | chain("q", "stem0", 4)
        | chain("s", "stem0", 4)
    )
    links |= ring("k", 20) | chain("u", "k0", 6)
    assert [sum(row["nodes_protected"] for row in suggest(snapshot(links), n)["links"]) for n in (1, 2, 3)] == [
        6,
        13,
        19,
    ]


def test_short_links_are_preferred():
    star = {leaf: ("hub", leaf, 1) for leaf in "abcd"}
    places = {"hub": (0, 0), "a": (5, 5), "b": (5, 6), "c": (-5, 5), "d": (-5, 6)}
    assert sorted(ends(suggest(snapshot(star, places)))) == [("a", "b"), ("c", "d")]
    assert ends(suggest(snapshot(star, places | {"c": (5, 6.5)}), 1)) == [("b", "c")]
    # Of three leaves, the far one goes to a node that is near it, and not to another leaf.
    spurs = star | {"d": ("hub", "near", 1), "e": ("near", "hub", 1)}
    assert sorted(ends(suggest(snapshot(spurs, places | {"near": (-4, 5)})))) == [("a", "b"), ("c", "near")]


def test_chosen_candidates_cover_every_coverable_bridge_with_none_redundant():
    n_cheapest = 0
    for seed in range(120):
        rng, links, network = scenario(seed, [4, 7, 10])
        offered = {pair: rng.randint(0, 9) for pair in rng.choices(possible(links), k=6)}
        candidates = [Candidate(*map(network.topology.node, pair), Decimal(price)) for pair, price in offered.items()]
        check_figures(links, suggestion := suggest(network, None, candidates))
        uncoverable, chosen = set(twin.bridges(plus(links, offered))), ends(suggestion)
        assert set(suggestion["uncoverable"]) == set(suggestion["bridges_left"]) == uncoverable, f"{seed=}"
        assert all(set(twin.bridges(plus(links, set(chosen) - {each}))) != uncoverable for each in chosen)
        sets = (each for n in range(7) for each in combinations(offered, n))
        least = min(sum(map(offered.get, each)) for each in sets if set(twin.bridges(plus(links, each))) == uncoverable)
        assert least <= suggestion["total_price"] == sum(map(offered.get, chosen))
        n_cheapest += suggestion["total_price"] == least
        check_figures(links, one := suggest(network, 1, candidates))
        assert len(at_risk(plus(links, ends(one)))) == min(len(at_risk(plus(links, [each]))) for each in offered)
    assert n_cheapest > 100
