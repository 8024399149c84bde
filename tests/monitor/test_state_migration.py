"""Outages and drains across edits of the file."""

import pytest
from bench import Bench, topology_of

from resilienced.monitor.preparation import PreviousState, prepare


def file(*links, nodes=""):
    """Each link is "ID A[:PORT] B[:PORT] [WEIGHT]", with - for the default id."""
    lines = []
    for link in links:
        link_id, a, b, weight = [*link.split(), "1"][:4]
        (a, _, a_port), (b, _, b_port) = a.partition(":"), b.partition(":")
        ends = f"a: {a}, b: {b}, a_port: '{a_port}', b_port: '{b_port}'"
        lines.append(f"  - {{id: '{link_id.strip('-')}', {ends}, weight: {weight}}}\n")
    return f"{nodes}\nlinks:\n{''.join(lines)}"


EDITS = {
    "ids shift": (["1 a:p b:p", "2 b:q c:p"], ["1 c:r a:r", "2 a:p b:p", "3 b:q c:p"], "2"),
    "ids shift with no ports": (["1 a b", "2 b c"], ["1 c a", "2 a b", "3 b c"], "2"),
    "ids shift among parallel links": (["1 a b 1", "2 a b 5"], ["1 a b 9", "2 a b 1", "3 a b 5"], "2"),
    "ids are swapped": (["1 a:p b:p", "2 a:q b:q"], ["2 a:p b:p", "1 a:q b:q"], "2"),
    "parallel weights are swapped": (["1 a b 1", "2 a b 5"], ["1 a b 5", "2 a b 1"], "1"),
    "it is turned round": (["1 a:p b:q"], ["1 b:q a:p"], "1"),
    "its port is spelt out": (["- a:Gi0/1 b"], ["- a:GigabitEthernet0/1 b"], "a:GigabitEthernet0/1--b"),
    "it gains ports": (["- a b", "- b c"], ["- a:p b:p", "- b c"], "a:p--b:p"),
    "it loses its ports": (["- a:p b:p", "- b c"], ["- a b", "- b c"], "a--b"),
    "its node is renamed": (["- a:p b:p", "- b:q c:p"], ["- z:p b:p", "- b:q c:p"], "b:p--z:p"),
    "its node is renamed, with no ports": (["- a b", "- b c", "- c a"], ["- z b", "- b c", "- c z"], "b--z"),
    "the far node is renamed": (["- a b", "- b c", "- c a"], ["- a z", "- z c", "- c a"], "a--z"),
    "both nodes are renamed": (["- a b", "- b c", "- c a 2"], ["- y z", "- z c", "- c y 2"], "y--z"),
    "every node is renamed": (["1 a:p b:p"], ["1 y:p z:p"], "1"),
    "every node gains a domain": (["- a b"], ["- a.example b.example"], "a.example--b.example"),
    "the far end is recabled": (["1 a:p b:p", "2 b:q c:q"], ["9 a:p c:p", "2 b:q c:q"], "9"),
    "it is deleted, and ids shift": (["1 a:p b:p", "2 a:q b:q"], ["1 a:q b:q"], None),
    "it is deleted, and ids shift, with no ports": (["1 a b", "2 a c", "3 b c"], ["1 a c", "2 b c"], None),
    "a parallel one is deleted, and ids shift": (["1 a b 1", "2 a b 5"], ["1 a b 5"], None),
    "its leaf gives way to one on another port": (["- a:p b:p", "- b:q c"], ["- z:p b:r", "- b:q c"], None),
    "its node gives way to another": (["- a b 1", "- b c"], ["- z b 7", "- b c"], None),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("state", ["down", "maintenance"])
def test_state_follows_the_link(edit, state):
    before, after, heir = EDITS[edit]
    bench = Bench(file(*before))
    link = next(iter(Bench(file(before[0])).monitor.topology.ids))
    bench.see(link, "down", end=0) if state == "down" else bench.drain(link)
    change = bench.reload(file(*after))
    assert bench.out(state) == ({heir} if heir else set())
    assert change.get("state_moved", []) == ([{"link": link, "to": heir}] if heir not in (link, None) else [])
    assert [lost["link"] for lost in change.get("state_lost", [])] == ([] if heir else [link])
    assert bench.reload(file(*after)) == {} and bench.out(state) == ({heir} if heir else set())
    bench.reload(file(*before))
    assert bench.out(state) == {link}


def test_a_link_that_moves_to_another_port_leaves_the_old_ports_down_behind():
    bench = Bench(file("1 a:p b:p", "2 b:q c"))
    bench.port_event("a", "p", "down")
    bench.drain("1")
    change = bench.reload(file("1 a:q b:p", "2 b:q c"))
    assert change == {
        "state_lost": [{"link": "1", "reason": "it was down at a p, where it no longer ends"}],
        "state_lost_count": 1,
    }
    assert bench.undrain("1")["state"] == "up"


def test_each_ports_down_goes_to_the_link_that_is_now_on_it():
    bench = Bench(file("1 a:p b:p", "2 c:p d:p"))
    bench.port_event("b", "p", "down")
    bench.reload(file("1 a:p d:p", "2 c:p b:p"))
    assert bench.out("down") == {"2"} and bench.port_event("b", "p", "up") == set()


def test_an_old_name_kept_as_an_alias_is_followed():
    bench = Bench(file("- a b", "- b c"))
    bench.see("a--b", "down")
    bench.reload(file("- z y 5", "- y c 6", nodes="nodes: {z: {aliases: [a]}, y: {aliases: [b]}, c: }"))
    assert bench.out("down") == {"y--z"}


def test_a_bundles_down_stays_with_the_bundle():
    members = "links: [{id: 1, a: a, b: b, a_port: p, a_bundle: Po1}, {id: 2, a: a, b: b, a_port: q, a_bundle: %s}]"
    bench = Bench(members % "Po1")
    bench.port_event("a", "Po1", "down")
    assert [lost["link"] for lost in bench.reload(members % "Po2")["state_lost"]] == ["2"]
    assert bench.out("down") == {"1"}


def test_an_event_during_the_reload_follows_too_and_a_healthy_record_stays_behind():
    bench = Bench(file("1 a:p b:p", "2 b:q c:p"))
    for state in ("down", "up") * 5:
        bench.see("2", state)
    prepared = bench.prepare(file("2 a:p b:p", "3 b:q c:p"))
    bench.port_event("a", "p", "down")
    bench.monitor.adopt(prepared, bench.now_s)
    assert bench.out("down") == {"2"} and not bench.is_live_in_table("2")
    bench.port_event("a", "p", "up")
    bench.port_event("a", "p", "down")
    assert bench.port_event("a", "p", "up") == set(), "the other link's flaps do not count"


@pytest.mark.parametrize("key", ["a_ifindex: %d", "a_address: 10.0.0.%d", "description: circuit %d"])
@pytest.mark.parametrize("ids", ["y z", "y x"], ids=["shifted", "swapped"])
def test_parallel_links_with_no_port_names(key, ids):
    def parallel(ids):
        return "links:\n" + "".join(f"- {{id: {id_}, a: a, b: b, {key % n}}}\n" for n, id_ in enumerate(ids.split(), 1))

    bench = Bench(parallel("x y"))
    bench.see("x", "down", end=0)
    assert bench.reload(parallel(ids))["state_moved"] == [{"link": "x", "to": "y"}] and bench.out("down") == {"y"}


def test_another_ifindex_is_another_port_and_a_name_for_the_same_one_is_not():
    bench = Bench("links: [{id: x, a: a, b: b, a_ifindex: 1}]")
    bench.see("x", "down", end=0)
    assert bench.reload("links: [{id: x, a: a, b: b, a_ifindex: 1, a_port: p}]") == {} and bench.out("down") == {"x"}
    assert bench.reload("links: [{id: x, a: a, b: b, a_ifindex: 1}]") == {} and bench.out("down") == {"x"}
    assert "ifIndex 1" in bench.reload("links: [{id: x, a: a, b: b, a_ifindex: 2}]")["state_lost"][0]["reason"]


def test_a_drain_does_not_pass_to_a_link_that_takes_its_port():
    bench = Bench(file("x a:p b", "y a:q c", "z b c"))
    bench.drain("x")
    assert bench.reload(file("y a:p c", "z b c"))["state_lost_count"] == 1 and bench.out("maintenance") == set()
    bench.drain("y")
    bench.reload(file("z b c", "w a b"))
    bench.reload(file("z b c", "w a b", "new a:p d"))
    assert bench.out("maintenance") == set()


def test_with_no_last_topology_a_link_that_was_retired_passes_nothing_to_its_twin():
    bench = Bench(file("keep a b", "retired a b"))
    bench.see("retired", "down")
    prepared = prepare(topology_of(file("keep a b")), PreviousState.of(None, bench.monitor.links))
    assert bench.monitor.adopt(prepared, bench.now_s)["state_lost_count"] == 1 and bench.out("down") == set()
