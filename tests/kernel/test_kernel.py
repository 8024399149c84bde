"""Compare the kernel's replacements and repairs with brute force, and test its argument checks."""

import random

import numpy as np
import pytest
import twin

from resilienced import replacement_edges
from resilienced.kernel import edges, solver
from resilienced.kernel.table import Table


def random_arrays(seed, n_nodes, n_links):
    links = list(twin.random_links(random.Random(seed), n_nodes, n_links).values())
    return dict(enumerate((int(a[1:]), int(b[1:]), weight) for a, b, weight in links))


def solve(n_nodes, links, **options):
    in_tree, replacement = replacement_edges(n_nodes, *zip(*links.values(), strict=True), **options)
    assert (replacement[~in_tree] == -1).all()
    return {link: None if replacement[link] < 0 else replacement[link] for link in np.flatnonzero(in_tree)}


def assert_all_methods_are_right(n_nodes, links):
    expected = twin.replacements(links)
    for method in ("auto", "gabow-tarjan", "path-halving"):
        assert solve(n_nodes, links, method=method) == expected, method


def test_tiny_graphs_equal_brute_force(kernel):
    for seed in range(400):
        n_nodes = 2 + seed % 9
        links = random_arrays(seed, n_nodes, 1 + seed % 17)
        assert_all_methods_are_right(n_nodes, links)


@pytest.mark.parametrize("seed", range(10))
def test_graphs_of_many_microsets_equal_brute_force(kernel, seed):
    links = random_arrays(seed, 600, [550, 700, 1300][seed % 3])
    assert_all_methods_are_right(600, links)


@pytest.mark.parametrize("seed", range(6))
def test_deep_trees_equal_brute_force(kernel, seed):
    """A long spine with few spares makes finds cross many exhausted microsets."""
    rng = random.Random(seed)
    tree = [(node, max(node - rng.randint(1, 1 + seed), 0), 0) for node in range(1, 700)]
    spares = [(a, min(a + rng.choice([3, 40, 300]), 699), rng.randint(1, 9)) for a in rng.sample(range(699), 60)]
    links = dict(enumerate(tree + spares))
    assert_all_methods_are_right(700, links)


@pytest.mark.parametrize("hops", [0.002, 0.02, 0.05])
def test_gabow_tarjan_takes_over_when_the_hops_are_spent(kernel, monkeypatch, hops):
    links = random_arrays(5, 500, 1500)
    labelled_before = []
    labeller = solver.labeller
    monkeypatch.setitem(solver.HOPS_FOR_EACH_NODE_AND_LINK, "auto", hops)
    monkeypatch.setattr(
        solver, "labeller", lambda rooted, wanted: labelled_before.append(sum(~wanted)) or labeller(rooted, wanted)
    )
    result = solve(500, links)
    assert result == twin.replacements(links)
    assert 0 < labelled_before[0] < sum(replacement is not None for replacement in result.values())


@pytest.mark.parametrize("shape", ["chain", "ring", "star"])
def test_a_million_nodes(shape):
    n = 1_000_000
    b = np.arange(1, n + (shape == "ring")) % n
    a = np.zeros_like(b) if shape == "star" else np.arange(len(b))
    in_tree, replacement = replacement_edges(n, a, b, np.ones(len(b)))
    assert in_tree[: n - 1].all() and in_tree.sum() == n - 1
    assert (replacement[: n - 1] == (n - 1 if shape == "ring" else -1)).all()


@pytest.mark.parametrize(
    "pool",
    [
        np.array([0.0, -0.0, 5e-324, -5e-324, 1.7e308, -1.7e308, 1, 1 + 2**-52, 1 + 2**-51, -1, -1 - 2**-52]),
        np.array([-(2**63), 2**63 - 1, 2**63 - 2, 2**53, 2**53 + 1, 0, 1, -1]),
        np.array([2**64 - 1, 2**64 - 2, 2**63, 0, 1], np.uint64),
        np.array([1.5, -1.5, 0], ">f4"),
        np.array([3, -3], np.int8),
        np.random.default_rng(0).normal(size=400),
    ],
)
def test_links_are_ordered_by_exact_weight_then_index(kernel, pool):
    weight = pool[np.random.default_rng(1).integers(len(pool), size=3000)][::2]
    weight.flags.writeable = False
    assert edges._order(weight).tolist() == np.argsort(weight, kind="stable").tolist()


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((2, [0], [2], [1]), ValueError, r"b\[0\] is 2"),
        ((2, [-1], [1], [1]), ValueError, r"a\[0\] is -1"),
        ((2, [2**32], [1], [1]), ValueError, "range"),
        ((0, [0], [0], [1]), ValueError, "range"),
        ((-1, [], [], []), ValueError, "n_nodes"),
        ((2.0, [0], [1], [1]), TypeError, "n_nodes"),
        ((2, [0.5], [1], [1]), TypeError, "integers"),
        ((2, [0], [1], ["1"]), TypeError, "weight"),
        ((2, [0], [1], [None]), TypeError, "weight"),
        ((2, [0], [1], [np.nan]), ValueError, "finite"),
        ((2, [0], [1], [np.inf]), ValueError, "finite"),
        ((2, [0, 1], [1], [1]), ValueError, "one length"),
        ((2, [[0]], [[1]], [[1]]), ValueError, "one dimension"),
        ((2, [0], [1], np.ma.array([1], mask=[1])), ValueError, "masked"),
        ((2, *[np.broadcast_to(0, 2**40)] * 3), ValueError, "limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        replacement_edges(*arguments)


def test_odd_but_valid_arguments(kernel):
    assert replacement_edges(0, [], [], []).in_tree.tolist() == []
    assert replacement_edges(5, [], [], []).replacement.tolist() == []
    assert replacement_edges(2, [0, 0, 1], [0, 1, 0], [0, 1, 1]).replacement.tolist() == [-1, 2, -1]
    assert replacement_edges(2**62, [0, 0], [2**61, 2**61], [2, 1]).replacement.tolist() == [-1, 0]


@pytest.mark.parametrize("budget", [0, 60, 10**9], ids=["always rebuilt", "mixed", "always local"])
@pytest.mark.parametrize(("n_nodes", "n_links"), [(2, 4), (8, 14), (40, 50), (150, 190), (100, 350)])
def test_repair_equals_a_fresh_table_after_every_step(kernel, n_nodes, n_links, budget):
    for seed in range(4):
        rng = random.Random(seed)
        a, b, _ = zip(*random_arrays(seed, n_nodes, n_links).values(), strict=True)
        a, b = np.array(a, np.int32), np.array(b, np.int32)
        table = Table(n_nodes, a, b, np.ones(n_links, bool))
        table.budget = budget
        for step in range(120):
            was_bridge, out = table.bridges(), np.flatnonzero(~table.live)
            link = int(rng.choice(out)) if len(out) and rng.random() < 0.4 else rng.randrange(n_links)
            if table.live[link]:
                flipped, expected = table.take_down(link), table.bridges() & ~was_bridge
            else:
                flipped, expected = table.bring_up(link), was_bridge & ~table.bridges()
            fresh, where = Table(n_nodes, a, b, table.live), f"{seed=} {step=}"
            assert (table.in_tree == fresh.in_tree).all(), where
            assert (table.replacement == fresh.replacement).all(), where
            assert (table.nodes_at_risk() == fresh.nodes_at_risk()).all(), where
            assert table.n_components == fresh.n_components, where
            assert sorted(flipped) == np.flatnonzero(expected).tolist(), where
            has_parent = table.parent >= 0
            below = np.bincount(table.parent[has_parent], table.size[has_parent], n_nodes)
            assert (table.size == 1 + below).all(), where


def test_a_local_repair_needs_no_rebuild(monkeypatch):
    """On a wheel, the hub has every link, and is never walked."""
    rim = np.arange(1, 50_001, dtype=np.int32)
    a, b = np.concatenate([0 * rim, rim]), np.concatenate([rim, np.roll(rim, -1)])
    table = Table(len(rim) + 1, a, b, np.ones(len(a), bool))
    table.budget = 100
    monkeypatch.setattr(table, "rebuild", None)
    table.take_down(500)
    assert table.in_tree[50_499] and table.replacement[50_499] == 50_500
