"""A link with `lsdb: false` is not expected in the LSDB, and does not disturb the links that are."""

import pytest
from routed import Network, Wire, read

from resilienced.importers.topology_file import parse_topology
from resilienced.importers.update.match_lsdb import compare_lsdb
from resilienced.importers.update.plan import Plan
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.drift import drift

PAIR, OUTSIDE = "a: r1, b: r2", "lsdb: false"
ONE_WIRE = Network(Wire(1, {1: 10, 2: 10}))
both_protocols = pytest.mark.parametrize("form", [Network.cisco, Network.isis], ids=["ospf", "isis"])


def compare(lsdb, *links, segments=()):
    nodes = [f"r{router}: {{aliases: 10.255.0.{router}}}" for router in (1, 2, 3)]
    nodes += [f"{name}: {{kind: segment}}" for name in segments]
    text = f"default_weight: 10\nnodes: {{{', '.join(nodes)}}}\nlinks:\n" + "".join(f"- {{{each}}}\n" for each in links)
    return LsdbComparison(parse_topology(text.encode(), "t"), read(lsdb))


def pruning(comparison):
    return Plan(compare_lsdb(comparison.topology, "t", comparison.database), prune=True).edits


def outcome(comparison):
    """Return the ids of the links that are matched and absent, and the kinds of drift. None may be ambiguous."""
    assert comparison.ambiguous == []
    matched, absent = (
        sorted(each.circuit.link_id for each in part) for part in (comparison.matches, comparison.absent)
    )
    return matched, absent, [each["kind"] for each in drift(comparison)]


@both_protocols
@pytest.mark.parametrize(("flag", "absent"), [("true", ["y"]), ("false", [])])
def test_it_is_never_absent_or_pruned(form, flag, absent):
    comparison = compare(form(ONE_WIRE), f"id: x, {PAIR}", f"id: y, a: r1, b: r3, a_address: 10.0.2.1, lsdb: {flag}")
    assert outcome(comparison) == (["x"], absent, [])
    assert comparison.topology.ids.take(pruning(comparison).removed_links) == absent


@both_protocols
@pytest.mark.parametrize("other", ["a", "z"])
@pytest.mark.parametrize("keys", ["weight: 10", "weight: 10, a_metric: 10", "weight: 99"])
def test_a_parallel_link_that_is_expected_gets_the_adjacency(form, other, keys):
    comparison = compare(form(ONE_WIRE), f"id: x, {PAIR}", f"id: {other}, {PAIR}, {keys}, {OUTSIDE}")
    assert outcome(comparison) == (["x"], [], [])


@both_protocols
def test_a_better_fitting_cost_does_not_win_it_the_adjacency(form):
    comparison = compare(form(ONE_WIRE), f"id: x, {PAIR}, a_metric: 20", f"id: y, {PAIR}, {OUTSIDE}")
    assert outcome(comparison) == (["x"], [], ["metric"])


def test_it_does_not_stop_isis_subnets_from_telling_parallel_links_apart():
    links = [f"id: w{number}, {PAIR}, a_address: 10.0.{number}.1" for number in (1, 2)]
    assert outcome(compare(ONE_WIRE.isis(), *links, f"id: y, {PAIR}, {OUTSIDE}")) == (["w1"], ["w2"], [])


@both_protocols
def test_it_is_matched_if_it_alone_fits(form):
    outside = f"id: y, {PAIR}, {OUTSIDE}"
    assert outcome(compare(form(ONE_WIRE), outside)) == (["y"], [], [])
    elsewhere = f"id: x, {PAIR}, a_address: 10.0.2.1"
    assert outcome(compare(form(ONE_WIRE), elsewhere, outside)) == (["y"], ["x"], [])
    two_wires = Network(*ONE_WIRE.wires, Wire(2, {1: 10, 2: 10}))
    assert outcome(compare(form(two_wires), f"id: x, {PAIR}", outside)) == (["x", "y"], [], [])


def test_an_adjacency_with_its_address_does_not_hide_the_failure_of_a_parallel_link():
    comparison = compare(ONE_WIRE.cisco(), f"id: x, {PAIR}", f"id: y, {PAIR}, a_address: 10.0.1.1, {OUTSIDE}")
    assert outcome(comparison) == (["y"], ["x"], [])


def test_it_is_in_no_set_of_ambiguous_links():
    outside = [f"id: {name}, {PAIR}, {OUTSIDE}" for name in "yz"]
    assert outcome(compare(ONE_WIRE.cisco(), *outside)) == ([], [], [])
    [(circuits, n_up)] = compare(ONE_WIRE.cisco(), f"id: w, {PAIR}", f"id: x, {PAIR}", *outside).ambiguous
    assert ([each.link_id for each in circuits], n_up) == (["w", "x"], 1)


@pytest.mark.parametrize(("flag", "absent"), [("true", ["y"]), ("false", [])])
def test_a_lag_is_outside_only_if_all_its_members_are(flag, absent):
    member = "a: r1, b: r3, a_bundle: ae0"
    members = f"id: y, {member}, a_port: e1, {OUTSIDE}", f"id: z, {member}, a_port: e2, lsdb: {flag}"
    assert outcome(compare(ONE_WIRE.cisco(), f"id: x, {PAIR}", *members)) == (["x"], absent, [])


def test_a_new_segment_does_not_replace_it():
    lan = Network(Wire(1, {1: 10, 2: 10, 3: 10}, is_lan=True))
    plan = pruning(compare(lan.cisco(), f"id: y, {PAIR}, a_metric: 10, {OUTSIDE}"))
    assert not plan.removed_links and list(plan.new_nodes) == ["10.0.1.0/24"]


def test_it_does_not_make_two_like_segments_ambiguous():
    network = Network(*(Wire(number, {1: 10, 2: 10, 3: 10}, is_lan=True) for number in (1, 2)))
    links = [f"a: r{router}, b: {lan}" for router in (1, 2, 3) for lan in ("red", "blue")]
    comparison = compare(network.isis(), *links, f"id: y, a: r1, b: red, {OUTSIDE}", segments=["red", "blue"])
    matched, absent, kinds = outcome(comparison)
    assert (len(matched), absent, kinds) == (6, [], [])
