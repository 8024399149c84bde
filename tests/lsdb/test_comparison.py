"""Comparing LSDBs with a topology gives the right state for its links, and the right drift."""

import json
import random
from collections import Counter

import pytest
from routed import FORMS, Network, Wire, capture, imported, read

from resilienced.importers.topology_file import parse_topology
from resilienced.sources.lsdb.history import AdjacencyHistory
from resilienced.sources.lsdb.link_status import PolledLsdb, link_status


class LsdbTracker:
    def __init__(self, text):
        self.topology, self.seen = parse_topology(text.encode(), "t"), AdjacencyHistory({}, [])

    def poll(self, *texts):
        """Return whether each link that the LSDBs cover is down."""
        findings, seen = link_status(self.topology, [PolledLsdb(read(text), 0) for text in texts], self.seen)
        self.seen, view = AdjacencyHistory(*json.loads(json.dumps(seen))), findings.views[-1]
        self.drift, self.notes = [(each["kind"], each["message"]) for each in view.drift], view.notes
        self.reached = self.topology.nodes.take(view.reached)
        return dict(zip(self.topology.ids.take(findings.links), findings.down.tolist(), strict=True))


def down(states):
    return sorted(link for link, is_down in states.items() if is_down)


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.__name__)
def test_no_link_state_is_wrong_and_few_are_unknown(form):
    totals = Counter()
    for seed in (*range(300), 335, 521):
        network = Network.random(rng := random.Random(seed))
        tracker = LsdbTracker(network.as_typed())
        if seed % 2:
            assert tracker.poll(form(network)) == network.truth(), f"{seed=}"
        network.damage(rng)
        states, truth = tracker.poll(form(network)), network.truth()
        assert states.items() <= truth.items(), f"{seed=}"
        assert [kind for kind, _ in tracker.drift if kind != "metric"] == [], f"{seed=}"
        withheld = truth.keys() - states.keys()
        is_new_to_isis = not seed % 2 and form in (Network.isis, Network.xr)
        assert not withheld or is_new_to_isis or "nothing says which" in tracker.notes[0], f"{seed=}"
        totals.update(links=len(truth), down=len(down(states)), withheld=len(withheld))
    assert totals["withheld"] < totals["links"] / 25 < totals["down"]


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.__name__)
def test_an_imported_topology_has_no_drift_and_as_many_links_down_as_are(form):
    for seed in range(200):
        network = Network.random(rng := random.Random(seed))
        tracker = LsdbTracker(imported(form(network)))
        assert list(tracker.poll(form(network)).values()) == [False] * len(network.truth()), f"{seed=}"
        assert tracker.drift == []
        network.damage(rng)
        states, truth = Counter(tracker.poll(form(network)).values()), Counter(network.truth().values())
        assert states == truth or (states < truth and "nothing says which" in tracker.notes[0]), f"{seed=}"
        assert [kind for kind, _ in tracker.drift if kind != "metric"] == [], f"{seed=}"


def test_a_dead_designated_router_and_a_changed_cost():
    tracker = LsdbTracker(imported(capture("before")))
    assert down(tracker.poll(capture("dead-dr"))) == ["10.255.0.1--10.255.0.6@if5", "10.255.0.6--10.0.11.0/24"]
    assert down(tracker.poll(capture("cost-changed"))) == []
    assert tracker.drift == [
        ("metric", "10.255.0.1--10.255.0.6@if5 costs 200 from 10.255.0.1, not 25, and 200 from 10.255.0.6, not 25")
    ]


def typed(*links, **nodes):
    nodes = {f"r{router}": f"{{aliases: 10.255.0.{router}}}" for router in (1, 2, 3)} | nodes
    return (
        f"default_weight: 10\nnodes: {{{', '.join(f'{name}: {body}' for name, body in nodes.items())}}}\n"
        + f"links: [{', '.join(f'{{{link}}}' for link in links)}]"
    )


def test_a_link_that_runs_no_protocol_is_never_taken_for_down():
    tracker = LsdbTracker(
        typed("id: routed, a: r1, b: r2", "id: static, a: r1, b: r3", "id: v6, a: r2, b: r3, a_address: 'fe80::1'")
    )
    network = Network(Wire(1, {1: 10, 2: 10}, faults={1: "port"}))
    assert tracker.poll(network.cisco()) == {}
    assert tracker.poll(Network(Wire(1, {1: 10, 2: 10})).cisco()) == {"routed": False}
    assert tracker.poll(network.cisco()) == {"routed": True}
    tracker.topology = LsdbTracker(typed("id: routed, a: r1, b: r3", "id: other, a: r1, b: r2")).topology
    assert tracker.poll(network.cisco()) == {} and tracker.seen.areas == {}


def test_links_in_an_area_that_is_not_shown_are_left_alone():
    network = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {2: 1, 3: 1}, area=1))
    tracker = LsdbTracker(network.as_typed())
    assert tracker.poll(network.cisco()) == {"w1": False}
    no_longer_a_border = Network(network.wires[0]).cisco()
    assert tracker.poll(no_longer_a_border) == {"w1": False}
    from_inside = Network(Wire(2, {1: 1, 3: 1}, area=1)).cisco().replace("10.255.0.1", "10.255.0.2")
    assert tracker.poll(network.cisco(), from_inside.replace("10.0.2.1", "10.0.2.2")) == {"w1": False, "w2": False}
    assert tracker.poll(network.cisco()) == {"w1": False}


def test_a_router_that_lags_behind_another_is_overruled_and_reaches_nothing():
    tracker = LsdbTracker(imported(capture("before")))
    assert down(tracker.poll(capture("r8-cut-off"), capture("before"))) == ["10.255.0.4--10.255.0.8@10.0.10.4"]
    assert tracker.reached == []


@pytest.mark.parametrize("form", [Network.cisco, Network.isis])
def test_a_parallel_link_that_the_file_lacks_does_not_pass_for_one_that_failed(form):
    network = Network(Wire(1, {1: 10, 2: 10}))
    tracker = LsdbTracker(imported(form(network)))
    tracker.poll(form(network))
    network.wires[0].faults[1] = "port"
    network.wires.append(Wire(2, {1: 10, 2: 10}))
    assert list(tracker.poll(form(network)).values()) == [True] and [kind for kind, _ in tracker.drift] == ["new_link"]


def test_drift_names_new_routers_segments_and_links():
    tracker = LsdbTracker(Network(Wire(1, {1: 10, 2: 10})).as_typed())
    tracker.poll(Network(Wire(1, {1: 10, 2: 10}), Wire(2, {1: 5, 2: 6, 3: 7}, is_lan=True)).isis())
    assert tracker.drift == [
        ("new_node", "router r3 (0000.0000.0003) is not in the topology"),
        ("new_node", "segment 10.0.2.0/24 is not in the topology"),
        *(("new_link", f"a link from r{n} to 10.0.2.0/24, at cost {n + 4}, is not in the topology") for n in (1, 2, 3)),
    ]


def test_weights_that_are_not_costs_are_not_drift():
    network = Network(Wire(1, {1: 10, 2: 10}), Wire(2, {2: 10, 3: 10}), Wire(3, {1: 20, 3: 10}))
    tracker = LsdbTracker(typed("a: r1, b: r2", "a: r2, b: r3", "a: r1, b: r3"))
    tracker.poll(network.cisco())
    assert tracker.drift == [("metric", "r1--r3 costs 20 from r1, not 10")]
    tracker = LsdbTracker(typed("a: r1, b: r2, weight: 440", "a: r2, b: r3, weight: 670", "a: r1, b: r3"))
    tracker.poll(network.cisco())
    assert tracker.drift == []


def test_routers_are_matched_by_address_and_no_match_is_reported():
    text = Network(Wire(1, {1: 10, 2: 10})).cisco()
    tracker = LsdbTracker("links: [{id: x, a: ams, b: fra, weight: 10, a_address: 10.0.1.2, b_address: 10.0.1.1}]")
    assert (tracker.poll(text), tracker.drift) == ({"x": False}, [])
    tracker = LsdbTracker("links: [{a: ams, b: fra, weight: 10}]")
    assert tracker.poll(text) == {} and "no router is a node of the topology" in tracker.notes[0]


@pytest.mark.parametrize("is_lan", [False, True])
@pytest.mark.parametrize("form", [Network.cisco, Network.isis])
def test_links_to_switches_between_two_routers_share_the_adjacencys_fate(is_lan, form):
    links = "id: x, a: r1, b: s1, a_address: 10.0.1.1", "id: y, a: s2, b: r2, b_address: 10.0.1.2", "a: s1, b: s2"
    tracker, network = (
        LsdbTracker(typed(*links, s1="", s2="")),
        Network(Wire(1, {1: 7, 2: 7}, is_lan), Wire(2, {1: 1, 2: 1})),
    )
    assert tracker.poll(form(Network(network.wires[0]))) == {"x": False, "y": False} and tracker.drift == []
    network.wires[0].faults[1] = "silent"
    assert tracker.poll(form(network)) == {"x": True, "y": True}


@pytest.mark.parametrize("form", [Network.cisco, Network.isis])
def test_the_largest_part_of_a_split_lan_is_the_segment(form):
    whole = Network(Wire(1, dict.fromkeys(range(1, 6), 9), is_lan=True), Wire(2, {1: 1, 5: 1}))
    split = Network(Wire(1, {1: 9, 2: 9, 3: 9}, is_lan=True), Wire(1, {4: 9, 5: 9}, is_lan=True), whole.wires[1])
    tracker = LsdbTracker(whole.as_typed())
    assert down(tracker.poll(form(split))) == ["w1-4", "w1-5"] and tracker.drift == []


def test_a_lan_of_two_that_a_third_router_joins_takes_no_link_down():
    tracker = LsdbTracker(imported(Network(Wire(1, {1: 9, 2: 9}, is_lan=True)).cisco()))
    assert tracker.poll(Network(Wire(1, {1: 9, 2: 9, 3: 9}, is_lan=True)).cisco()) == {} and len(tracker.drift) == 5


def test_two_identical_segments_are_ambiguous_when_one_loses_a_router():
    network = Network(*(Wire(number, {1: 10, 2: 10, 3: 10}, is_lan=True) for number in (1, 2)))
    links = [f"a: r{router}, b: {lan}" for router in (1, 2, 3) for lan in ("red", "blue")]
    tracker = LsdbTracker(typed(*links, red="{kind: segment}", blue="{kind: segment}"))
    assert list(tracker.poll(network.isis()).values()) == [False] * 6
    network.wires[1].faults[3] = "port"
    assert tracker.poll(network.isis()) == {} and "only 5 of the links" in tracker.notes[0]


def test_two_routers_on_the_sides_of_a_split_lan_agree_on_which_is_the_segment():
    def seen_from(router, members):
        text = Network(Wire(1, {1: 9} | {each: 9 for each in members if each != router}, is_lan=True)).cisco()
        return text.replace("10.255.0.1", f"10.255.0.{router}").replace("10.0.1.1", f"10.0.1.{router}")

    tracker = LsdbTracker(Network(Wire(1, dict.fromkeys(range(1, 6), 9), is_lan=True)).as_typed())
    assert down(tracker.poll(seen_from(1, [1, 2]), seen_from(3, [3, 4, 5]))) == ["w1-1", "w1-2"]


@pytest.mark.parametrize("is_lan", [False, True])
@pytest.mark.parametrize("form", [Network.cisco, Network.isis])
def test_on_a_segment_of_two_routers_the_survivors_link_is_not_down(form, is_lan):
    links = "id: x, a: r1, b: lan, a_address: 10.0.1.1", "id: y, a: r2, b: lan, a_address: 10.0.1.2", "a: r3, b: lan"
    tracker, network = LsdbTracker(typed(*links, lan="{kind: segment}")), Network(Wire(1, {1: 10, 2: 10}, is_lan))
    assert tracker.poll(form(network)) == {"x": False, "y": False}
    network.dead = {2}
    assert tracker.poll(form(network)) == {"y": True}
    network.dead, network.wires[0].faults = set(), {1: "port"}
    assert tracker.poll(form(network)) == {"x": True}


def test_weak_evidence_of_addresses_takes_no_link_down():
    tracker = LsdbTracker(typed("id: x, a: r1, b: r2, a_address: 10.9.9.1, b_address: 10.9.9.2"))
    assert tracker.poll(Network(Wire(1, {1: 10, 2: 10}, is_unnumbered=True)).cisco()) == {"x": False}
    tracker = LsdbTracker(typed("id: x, a: r1, b: r2, a_address: 10.9.9.1, b_address: 10.9.9.2"))
    assert tracker.poll(Network(Wire(1, {1: 10, 2: 10})).isis()) == {}, "the subnet may be some other interface's"
