from itertools import permutations

import pytest
from bench import TRIANGLE, Bench

from resilienced.monitor.link_states import Damping
from resilienced.support.errors import NotFound

NETWORK = """
nodes:
  a: {aliases: [10.255.0.1]}
  b: {aliases: [10.255.0.2, 0000.0000.0002]}
  c: {aliases: [10.255.0.3]}
  d: {aliases: [10.255.0.4]}
links:
  - {id: one, a: a, b: b, a_port: [Ethernet0, etp1], b_port: Gi0/1, a_address: 10.0.1.1/30, b_address: 10.0.1.2}
  - {id: two, a: a, b: b, a_port: Ethernet4, b_port: Gi0/2, a_address: 10.0.2.1, b_address: 10.0.2.2}
  - {id: m1, a: b, b: c, a_port: Gi0/3, b_port: xe-0/0/0, a_bundle: Po1, b_bundle: ae0, b_address: "2001:DB8::3"}
  - {id: m2, a: c, b: b, b_port: Gi0/4, a_port: xe-0/0/1, b_bundle: Port-channel1, a_bundle: ae0}
  - {id: bare, a: c, b: d}
"""


@pytest.fixture
def bench():
    return Bench(NETWORK, Damping(downs=0))


def test_a_port_that_is_up_never_clears_a_lost_adjacency(bench):
    bench.port_event("a", "etp1", "down", "adjacency")
    assert bench.published[0]["message"] == "one is down (adjacency lost); two replaces it at +0"
    for signal in ("port", "carrier", "line_protocol"):
        for state in ("down", "up"):
            bench.port_event("b", "Gi0/1", state, signal)
            assert bench.port_event("a", "Ethernet0", state, signal, confirms_s=30) == {"one"}
    assert bench.status()["out"][0]["layers"] == ["adjacency"]
    assert bench.see("one", "up", explicit=True)["state"] == "up"


def test_an_adjacency_that_forms_clears_both_ends_and_both_layers(bench):
    for node, port in (("a", "etp1"), ("b", "Gi0/1")):
        for signal in ("port", "line_protocol", "adjacency", "disabled"):
            bench.port_event(node, port, "down", signal)
    assert bench.status()["out"][0]["layers"] == ["port", "adjacency"]
    assert bench.port_event("b", "Gi0/1", "up", "adjacency") == set()
    assert bench.port_event("a", "etp1", "down", at_s=bench.now_s - 1) == set(), "a poll from before it formed"


@pytest.mark.parametrize("downs", list(permutations(["carrier", "line_protocol"])))
def test_carrier_does_not_clear_the_line_protocol(bench, downs):
    for signal in downs:
        bench.port_event("b", "Gi0/1", "down", signal)
    assert bench.port_event("b", "Gi0/1", "up", "carrier") == {"one"}
    assert bench.port_event("b", "Gi0/1", "up", "line_protocol") == set()
    bench.port_event("b", "Gi0/1", "down", "carrier")
    assert bench.port_event("b", "Gi0/1", "up", "carrier") == set()


def test_a_disabled_port_is_down_until_it_has_gone_and_come_back(bench):
    bench.port_event("b", "Gi0/1", "down", "disabled")
    assert bench.port_event("b", "Gi0/1", "up") == {"one"}
    bench.port_event("b", "Gi0/1", "down")
    assert bench.port_event("b", "Gi0/1", "up") == set()
    bench.port_event("b", "Gi0/1", "down", "disabled")
    bench.port_event("b", "Gi0/1", "down")
    assert bench.port_event("b", "Gi0/1", "up", "disabled") == {"one"}, "an attempt to recover is no recovery"


@pytest.mark.parametrize("signal", ["port", "adjacency"])
@pytest.mark.parametrize("own_fault", ["port", "adjacency"])
def test_a_bundles_event_applies_to_all_its_members_but_raises_none_that_is_down_by_itself(bench, signal, own_fault):
    assert bench.port_event("c", "xe-0/0/1", "down", own_fault) == {"m2"}
    assert bench.port_event("b", "Port-channel1", "down", signal) == {"m1", "m2"}
    assert bench.port_event("b", "Gi0/3", "up", own_fault) == {"m1", "m2"}
    assert bench.port_event("b", "po1", "up", signal) == {"m2"}


@pytest.mark.parametrize(
    ("node", "port", "neighbours", "down"),
    [
        ("a", "", ["10.0.2.2", "10.255.0.2"], {"two"}),
        ("b", "", ["10.0.1.1"], {"one"}),
        ("a", "Ethernet4", ["0000.0000.0002"], {"two"}),
        ("a", "Ethernet4", ["192.0.2.99"], {"two"}),
        ("b", "", ["2001:db8:0::3"], {"m1", "m2"}),
        ("c", "", ["10.255.0.2"], {"m1", "m2"}),
        ("d", "eth7", ["10.9.9.9", "10.255.0.3"], {"bare"}),
    ],
)
def test_an_adjacency_is_found_by_port_address_or_neighbour(bench, node, port, neighbours, down):
    assert bench.port_event(node, port, "down", "adjacency", neighbours=neighbours) == down


@pytest.mark.parametrize(
    ("node", "port", "neighbours", "reason"),
    [
        ("a", "", ["10.255.0.2"], 'by any of "one", "two"'),
        ("a", "", ["10.0.9.2", "10.255.0.2"], "has no link to"),
        ("a", "", ["192.0.2.99"], "no neighbour"),
        ("b", "Tunnel0", ["10.255.0.3"], 'on port "Tunnel0"'),
        ("a", "etp1", ["10.255.0.4"], 'that port leads to "b"'),
    ],
)
@pytest.mark.parametrize("state", ["down", "up"])
def test_a_link_is_never_guessed_from_a_neighbour(bench, node, port, neighbours, reason, state):
    with pytest.raises(NotFound, match=reason):
        bench.port_event(node, port, state, "adjacency", neighbours=neighbours)


def test_the_hosts_own_address_tells_parallel_links_and_tunnels_apart(bench):
    with pytest.raises(NotFound, match="has no link to"):
        bench.port_event("a", "", "down", "adjacency", neighbours=["10.255.0.2"], own_address="10.0.9.1")
    assert bench.port_event("a", "", "down", "adjacency", neighbours=["10.255.0.2"], own_address="10.0.2.1") == {"two"}


def lan(routers):
    nodes = "".join(f"  {name}:\n" for name in routers)
    links = "".join(f"  - {{id: {name}, a: {name}, b: lan, a_port: eth0}}\n" for name in routers)
    return Bench(f"nodes:\n  lan: {{kind: segment}}\n{nodes}links:\n{links}", Damping(downs=0))


def report_neighbour(bench, observer, state, neighbour, **more):
    return bench.port_event(observer, "eth0", state, "adjacency", neighbours=[neighbour], **more)


def test_on_a_segment_a_lost_adjacency_takes_the_neighbours_link_down():
    bench = lan("pqr")
    assert report_neighbour(bench, "p", "down", "q") == {"q"}
    assert report_neighbour(bench, "p", "down", "r") == {"q", "r"}
    assert bench.port_event("q", "eth0", "up") == {"q", "r"}
    assert report_neighbour(bench, "p", "up", "q") == {"r"}
    assert report_neighbour(bench, "q", "down", "p", port_was_lost=True) == {"r"}
    with pytest.raises(NotFound, match="no one link there"):
        report_neighbour(bench, "p", "down", "stranger")


def test_a_router_that_falls_off_a_segment_takes_no_other_link_with_it_in_any_order():
    for losses in permutations(["pq", "pr", "ps", "qp", "rp"]):
        bench = lan("pqrs")
        for observer, neighbour in losses:
            down = report_neighbour(bench, observer, "down", neighbour)
        assert down == {"p"}, losses
        assert report_neighbour(bench, "q", "up", "p") == set(), losses


def test_a_port_that_goes_down_discredits_its_recent_losses_and_no_older_one():
    bench = lan("pqr")
    report_neighbour(bench, "p", "down", "q")
    bench.wait(20)
    report_neighbour(bench, "p", "down", "r")
    assert bench.port_event("p", "eth0", "down") == {"p", "q"}
    assert bench.port_event("p", "eth0", "up") == {"q"}


def test_a_late_event_on_a_segment_counts_from_when_it_was_made():
    bench = lan("pqr")
    assert report_neighbour(bench, "p", "down", "q", at_s=bench.now_s - 20) == {"q"}
    assert report_neighbour(bench, "p", "up", "q", at_s=bench.now_s - 10) == set()
    assert report_neighbour(bench, "r", "down", "q", at_s=bench.now_s - 30) == set()


def test_an_observer_is_known_after_a_rename_and_while_one_of_its_two_links_works():
    links = "[{id: p, a: %s, b: lan, a_port: eth0}, {id: q, a: q, b: lan}%s]"
    network = "nodes: {%s: , q: , lan: {kind: segment}}\nlinks: " + links
    bench = Bench(network % ("p", "p", ""))
    report_neighbour(bench, "p", "down", "q")
    bench.reload(network % ("z", "z", ""))
    assert bench.port_event("z", "eth0", "down") == {"p"}
    bench = Bench(network % ("p", "p", ", {id: second, a: p, b: lan, a_port: eth1}"))
    bench.port_event("p", "eth1", "down")
    assert report_neighbour(bench, "p", "down", "q") == {"second", "q"}


def test_a_segment_is_worded_as_one():
    bench = Bench("nodes: {a: , b: , lan: {kind: segment}}\nlinks: [{id: x, a: a, b: lan}, {a: a, b: b}]")
    assert bench.see("x", "down")["message"].endswith("1 node cut off: segment lan")
    assert bench.status()["cut_off"] == ["lan"] and "(segment lan)" in bench.status()["headline"]


def poll(bench, nodes):
    for link, (a, b, _) in TRIANGLE.items():
        for end, node in enumerate((a, b)):
            if node in nodes:
                bench.see(link, "up", end=end, confirms_s=30)


def test_no_link_is_down_is_said_only_of_confirmed_links():
    bench = Bench(TRIANGLE)
    assert bench.status()["headline"] == "Whole as far as is known: 4 links unconfirmed"
    poll(bench, "abc")
    assert (bench.status()["headline"], bench.status()["unconfirmed_count"]) == ("Whole: no link is down", 0)
    bench.wait(15)
    poll(bench, "ab")
    bench.wait(15)
    assert bench.status()["headline"] == "Uncertain: 1 node not answering polls (c), 1 link unconfirmed"
    bench.reload({"first": ("a", "b", 0), "x": ("a", "b", 1)} | {link: TRIANGLE[link] for link in ("bc", "ca", "cd")})
    assert (bench.status()["unconfirmed"], bench.status()["silent"]) == (["cd", "first"], ["c"])
    assert bench.explain("x")["confirmed"]


def test_a_link_that_is_up_against_the_latest_poll_is_not_confirmed():
    bench = Bench(TRIANGLE)
    poll(bench, "abcd")
    bench.see("ab", "down", end=0, confirms_s=30)
    assert bench.status()["unconfirmed_count"] == 0
    bench.see("ab", "up", end=0)
    bench.see("ab", "up", end=1, confirms_s=30)
    assert bench.status()["headline"] == "Whole as far as is known: 1 link unconfirmed"
    assert not bench.explain("ab")["confirmed"]
    bench.see("ab", "up", end=0, confirms_s=30)
    assert bench.status()["headline"] == "Whole: no link is down"


def test_a_bundle_that_is_up_confirms_no_member(bench):
    bench.port_event("b", "Po1", "up", confirms_s=30)
    assert bench.status()["unconfirmed_count"] == 5


@pytest.mark.parametrize("step_s", [-900, 86400])
def test_drains_holds_and_confirmations_keep_their_length_when_the_clock_is_set(step_s):
    bench = Bench(TRIANGLE)
    for state in ("down", "up") * 6:
        bench.see("ab", state, confirms_s=100)
    bench.drain("cd", 100)
    bench.monitor.set_wall_offset(step_s)
    bench.wait(90)
    assert (bench.state("ab"), bench.state("cd"), bench.status()["unconfirmed_count"]) == ("down", "maintenance", 3)
    bench.wait(40)
    assert (bench.state("ab"), bench.state("cd"), bench.status()["unconfirmed_count"]) == ("up", "up", 4)


def test_a_drain_that_ends_on_a_down_bridge_reports_the_partition():
    bench = Bench(TRIANGLE)
    bench.drain("cd", 60)
    bench.see("cd", "down")
    bench.wait(60)
    report = bench.published[-1]
    assert (report["outcome"], report["nodes_cut_off"], report["cut_off"]) == ("partitioned", 1, ["d"])
    assert report["message"] == "cd is down; nothing replaces it, and 1 node cut off: d"
