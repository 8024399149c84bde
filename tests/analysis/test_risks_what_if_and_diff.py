"""Compare hidden risks, what-if, weight margins and diff with brute force on random networks."""

import random

import pytest
import twin

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.explain import explain
from resilienced.analysis.overview import analysis
from resilienced.analysis.snapshot import Snapshot
from resilienced.analysis.what_if import what_if
from resilienced.importers.topology_file import parse_topology
from resilienced.support.lazy import realise


def snapshot(links, **extras):
    return Snapshot(parse_topology(twin.as_yaml(links, **extras).encode(), "t"))


def scenario(seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, *[(3, 4), (8, 12), (20, 30), (90, 130)][seed % 4])
    names = [f"g{n}" for n in range(rng.choice([2, 5, 20]))]
    groups = {link: rng.sample(names, rng.randint(0, 2)) for link in links}
    state = {link: "down" for link in links if rng.random() < 0.1}
    return rng, links, twin.without(links, state), groups, snapshot(links, groups=groups, state=state)


def at_nodes(links, nodes):
    return [link for link, (a, b, _) in links.items() if a in nodes or b in nodes]


def bridges(links):
    return {link for link, replacement in twin.replacements(links).items() if not replacement}


def test_hidden_risks_equal_brute_force(kernel):
    for seed in range(48):
        _, links, live, groups, network = scenario(seed)
        result, nodes, table = realise(analysis(network)), twin.nodes_of(links), twin.replacements(live)
        shared = {}
        for link, replacement in table.items():
            if replacement and (common := set(groups[link]) & set(groups[replacement])):
                tainted = [spare for spare in live if spare not in table and set(groups[spare]) & set(groups[link])]
                gained = twin.forest(twin.without(live, [link, *tainted])) - table.keys()
                shared[link] = sorted(common), next(iter(gained), None)
        rows = result["shared_risk_replacements"]
        assert {row["link"]: (row["groups"], row["diverse_replacement"]) for row in rows} == shared, f"{seed=}"

        def ranked(counts):
            return sorted(((name, n) for name, n in counts.items() if n), key=lambda pair: (-pair[1], pair[0]))

        lost = {
            name: len(twin.cut_off(nodes, live, twin.without(live, [link for link in links if name in groups[link]])))
            for name in set().union(*groups.values())
        }
        assert [(row["group"], row["nodes_cut_off"]) for row in result["partitioning_groups"]] == ranked(lost)
        lost = {
            node: len(twin.cut_off(nodes, live, twin.without(live, at_nodes(live, [node])), [node])) for node in nodes
        }
        assert [(row["node"], row["nodes_cut_off"]) for row in result["partitioning_nodes"]] == ranked(lost)
        uses = {link: list(table.values()).count(link) for link in live}
        assert [(row["link"], row["replaces"]) for row in result["busiest_spares"]] == ranked(uses)


def test_what_if_equals_brute_force(kernel):
    for seed in range(48):
        rng, links, live, groups, network = scenario(seed)
        nodes = twin.nodes_of(links)
        some_links, some_nodes = (
            rng.sample(list(links), rng.randint(0, 2)),
            rng.sample(sorted(nodes), rng.randint(0, 2)),
        )
        some_groups = groups[rng.choice(list(links))][: rng.randint(0, 1)]
        in_groups = [link for link in links if set(groups[link]) & set(some_groups)]
        after = twin.without(live, [*some_links, *in_groups, *at_nodes(links, some_nodes)])
        result = realise(what_if(network, some_links, some_nodes, some_groups))
        assert twin.comparable(result["tree"]) == twin.table(after), f"{seed=}"
        assert set(result["failed"]) == live.keys() - after.keys()
        assert set(result["promoted"]) == twin.forest(after) - twin.forest(live)
        assert result["added_cost"] == twin.number(twin.total(after) - twin.total(live))
        assert result["cut_off"] == twin.cut_off(nodes, live, after, some_nodes)
        assert set(result["unprotected"]) == bridges(after) - bridges(live)


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 9, 10])
def test_a_links_margin_is_exactly_where_the_tree_changes(seed):
    _, _, live, _, _ = scenario(seed)
    live = {link: (a, b, int(link[1:]) % 7) for link, (a, b, _) in live.items()}
    network, tree = snapshot(live), twin.forest(live)
    for link, (a, b, _) in live.items():
        row = explain(network.topology, network.table, network.topology.link(link))
        if row["role"] == "bridge":
            assert row["at_risk"] == sorted(twin.smaller_side(live, link))
            continue
        edge, outwards = (row["weight_max"], 0.5) if link in tree else (row["weight_min"], -0.5)
        assert twin.forest(live | {link: (a, b, edge - outwards)}) == tree
        assert twin.forest(live | {link: (a, b, edge + outwards)}) != tree
        node, goal, _ = live[row["replacement"] or link]
        for step in row["path"]:
            [node] = set(live[step][:2]) - {node}
        assert node == goal and set(row["path"]) <= tree


def test_diff_equals_brute_force():
    for seed in range(48):
        rng, links, old, _, _ = scenario(seed)
        new = {link: (b, a, rng.choice([w, w, w, 3])) for link, (a, b, w) in links.items() if rng.random() < 0.85}
        if not old or not new:
            continue
        result = TopologyDiff(snapshot(old), snapshot(new)).diff()
        was, now = twin.replacements(old), twin.replacements(new)
        assert result["links_changed"] == sorted(link for link in old.keys() & new if old[link][2] != new[link][2])
        assert (result["entered_tree"], result["left_tree"]) == (
            sorted(now.keys() - was),
            sorted(was.keys() - now.keys()),
        )
        for key, one, other in (("unprotected", new, old), ("bridges_removed", old, new)):
            others = [set(other[link][:2]) for link in bridges(other)]
            assert set(result[key]) == {link for link in bridges(one) if set(one[link][:2]) not in others}
        was, now = (
            {row["link"]: (row["replacement"], row["cost_increase"]) for row in twin.table(x)} for x in (old, new)
        )
        assert [row["link"] for row in result["replacement_changes"]] == sorted(
            link for link in was.keys() & now if was[link] != now[link]
        )
        assert result["tree_weight_change"] == twin.number(twin.total(new) - twin.total(old))
        kept, parts = twin.nodes_of(old) & twin.nodes_of(new), twin.parts(twin.nodes_of(new), new)
        lost = sum(len(part) for part in parts if not part & kept)
        for component in twin.parts(twin.nodes_of(old), old):
            lost += len(component & kept) - max(len(component & part) for part in parts)
        assert len(result["cut_off"]) == lost, f"{seed=}"
