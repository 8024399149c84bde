"""The diff goes by the same link identity as the daemon's state, also after a large edit."""

import pytest

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.snapshot import Snapshot
from resilienced.importers.topology_file import parse_topology

RING = "{a: a, b: b, groups: [g]}, {a: b, b: c}, {a: c, b: a, weight: 2, groups: [g]}"


def diff(*files):
    old, new = (Snapshot(parse_topology(f"default_weight: 1\nlinks: [{links}]".encode(), "t")) for links in files)
    return TopologyDiff(old, new).diff()


def test_a_renamed_node_brings_no_new_bridge_pair_or_shared_risk():
    old = f"{RING}, {{a: a, b: leaf}}"
    result = diff(old, old.replace(": a,", ": z,"))
    assert result["links_added"] == ["b--z", "c--z", "leaf--z"] and result["nodes_removed"] == ["a"]
    for key in ("unprotected", "bridges_removed", "new_partitioning_pairs", "new_shared_risk_replacements"):
        assert result[key] == [], key


@pytest.mark.parametrize(
    ("new", "unprotected"),
    [
        ("{id: x, a: b, b: leaf, a_port: p, b_port: q}", []),  # It is recabled at one end, and keeps its id.
        ("{id: y, a: a, b: leaf, a_port: r, b_port: s}", []),  # Another link takes its place between the same nodes.
        ("{id: y, a: b, b: leaf, a_port: p, b_port: q}", ["y"]),  # It is both recabled and renamed.
        ("{id: x, a: b, b: other, a_port: r, b_port: s}", ["x"]),  # Its id passes to an unrelated link.
    ],
)
def test_which_bridges_are_new(new, unprotected):
    assert (
        diff(f"{RING}, {{id: x, a: a, b: leaf, a_port: p, b_port: q}}", f"{RING}, {new}")["unprotected"] == unprotected
    )


def test_a_hub_whose_many_leaves_are_all_renamed_has_no_new_bridge():
    """A search of the hub's links for each leaf would outlast the runner's timeout."""
    old, new = (", ".join(f"{{a: hub, b: {name}{n}, weight: {n}}}" for n in range(5000)) for name in ("old", "new"))
    result = diff(old, new)
    assert len(result["links_added"]) == 5000 and result["unprotected"] == result["bridges_removed"] == []
