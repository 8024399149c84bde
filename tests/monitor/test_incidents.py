import random
from itertools import permutations

import pytest
import twin
from bench import Bench
from harness import EXAMPLE

from resilienced.analysis.snapshot import DriftStatus
from resilienced.analysis.what_if import what_if
from resilienced.drawing.picture import map_document
from resilienced.monitor.link_states import Damping

FRA = ["ams-fra", "bru-fra", "fra-par", "fra-prg", "fra-zrh"]


def europe(*down):
    bench = Bench(EXAMPLE.read_text())
    for link in down:
        bench.see(link, "down")
    return bench


def found(bench):
    return {(each["kind"], each["name"]): each["links"] for each in bench.status()["incidents"]}


def timeless(bench):
    return [each | {"since": None} for each in bench.status()["incidents"]]


def outage(rng, links, groups):
    """Whole nodes and groups, some with a link unheard of, and single links."""
    down = set(rng.sample(list(links), rng.randint(0, 2)))
    for node in rng.sample(sorted(twin.nodes_of(links)), rng.randint(0, 2)):
        down |= {link for link, (a, b, _) in links.items() if node in (a, b) and rng.random() < 0.9}
    if rng.random() < 0.6:
        group = rng.choice([group for its in groups.values() for group in its] or [""])
        down |= {link for link in links if group in groups[link]}
    return sorted(down)


@pytest.mark.parametrize("seed", range(150))
def test_incidents_equal_the_twin(seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, *[(5, 7), (10, 15), (16, 20)][seed % 3])
    groups = twin.random_groups(rng, links)
    down, drained = outage(rng, links, groups), rng.sample(list(links), rng.randint(0, 2))
    bench = Bench(links, groups=groups)
    for link in drained:
        bench.drain(link)
    for link in down:
        bench.see(link, "down")
    expected, status = twin.incidents(links, groups, down, drained), bench.status()
    assert found(bench) == expected and status["incidents_count"] == len(expected)

    live, nodes = twin.without(links, down + drained), twin.nodes_of(links)
    lost = set(twin.cut_off(nodes, twin.without(links, drained), live))
    dead = {name for kind, name in expected if kind == "node"}
    piece_of = {node: frozenset(piece) for piece in twin.parts(nodes, live) for node in piece}
    behind = {}
    for key, its in expected.items():
        ends = [links[link][:2] for link in its]
        behind[key] = {node for a, b in ends if piece_of[a] != piece_of[b] for node in piece_of[a] | piece_of[b]} & lost
    for each in status["incidents"]:
        joint = {key := (each["kind"], each["name"])}
        for _ in expected:
            joint |= {other for other in expected if any(behind[other] & behind[one] for one in joint)}
        mended = live | {link: links[link] for one in joint for link in expected[one]}
        assert (twin.effects(mended, live, lost) | {"cut_off": sorted(behind[key] - dead)}).items() <= each.items()
        within_reach = [link for link in each["unprotected"] if links[link][0] not in lost]
        assert each["at_risk"] == (sorted(twin.smaller_side(live, within_reach[0])) if within_reach else [])
    told = {key: {name for each in status["incidents"] for name in each[key]} for key in ("cut_off", "unprotected")}
    assert told == {"cut_off": lost - dead, "unprotected": {row["link"] for row in status["unprotected"]}}
    costs = [(each["cut_off_count"] + (each["kind"] == "node"), each["links_count"]) for each in status["incidents"]]
    assert costs == sorted(costs, reverse=True)
    partitions = {tuple(each["cut_off"]): each["links"] for each in status["partitions"]}
    assert partitions == twin.partitions(links, groups, down, drained)
    for each in status["partitions"]:
        own = [incident for incident in status["incidents"] if incident["partition"] == each["name"]]
        assert len(own) == each["incidents_count"] and not {links[link][0] for link in each["promoted"]} & lost
    assert not partitions or status["headline"].startswith(f"Partitioned: {status['partitions'][0]['message']}")


@pytest.mark.parametrize("seed", range(6))
def test_every_order_of_the_same_events_gives_the_same_incidents(seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, 5, 7)
    groups = twin.random_groups(rng, links)
    *down, drained = rng.sample(list(links), 5)
    bench, seen = Bench(links, Damping(downs=0), groups=groups), []
    for order in permutations([*down, drained]):
        for at, link in enumerate(order, 1):
            bench.drain(link) if link == drained else bench.see(link, "down")
            assert found(bench) == twin.incidents(links, groups, order[:at], {drained} & set(order[:at]))
        seen.append(timeless(bench))
        for link in order:
            bench.undrain(link) if link == drained else bench.see(link, "up")
    assert all(each == seen[0] for each in seen) and found(bench) == {}


@pytest.mark.parametrize("seed", range(20))
def test_a_doubtful_replacement_names_the_group_and_the_cheapest_free_link(kernel, seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, 9, 24)
    groups = {link: rng.sample("pqr", rng.randint(0, 2)) for link in links}
    bench, live, n_doubts = Bench(links, groups=groups), dict(links), 0

    def doubt_in(document):
        return {key: document[key] for key in ("shared_groups", "diverse_replacement") if document.get("shared_groups")}

    while live:
        link = rng.choice(sorted(twin.forest(live)))
        ahead, report = bench.explain(link), bench.see(link, "down")
        del live[link]
        assert doubt_in(report) == doubt_in(ahead) == twin.doubt(live, groups, link, report["replacement"])
        if diverse := report.get("diverse_replacement"):
            assert report["diverse_cost_increase"] == twin.number(
                twin.weight(links, diverse) - twin.weight(links, link)
            )
        for row in bench.status()["out"]:
            assert doubt_in(row) == twin.doubt(live, groups, row["link"], row["replacement"])
            n_doubts += "shared_groups" in row
    assert n_doubts


def test_the_wording_of_messages():
    bench = europe("ams-fra")
    assert bench.published[0]["message"].endswith(
        "; bru-fra shares rhine-duct with it, and the cheapest that shares no group is fra-prg at +70"
    )
    bench.see("bru-fra", "down")
    assert bench.status()["headline"] == (
        "Degraded: group rhine-duct is down (2 links down); it cuts off no node; fra-prg took over (tree weight +70); "
        "no further link is left unprotected"
    )
    bench = europe(*FRA, "dub-lon")
    assert bench.status()["headline"] == (
        "Partitioned: fra is down or isolated (5 links down); it cuts off no other node; mrs-par took over "
        "(tree weight -60); 1 link left unprotected, and losing mil-zrh next would cut off 1 node (zrh). "
        "Also: dub-lon is down. In all: 2 nodes cut off (dub, fra), 6 links down, 1 link newly unprotected"
    )
    assert bench.status()["incidents"][0]["since"] == bench.monitor.links.down_notes("fra-zrh")["since"]
    bench.monitor.set_drift_status(DriftStatus(still_reached=frozenset(["fra"])))
    assert "fra has lost its links, though the routers still reach it" in bench.status()["headline"]


def test_a_node_and_a_group_with_the_same_links_are_both_named():
    bench = europe("cph-ham")
    assert "zealand-duct with it, and no replacement is free of its groups" in bench.published[0]["message"]
    bench.see("ber-cph", "down")
    [incident] = bench.status()["incidents"]
    assert incident["alternatives"] == [{"kind": "group", "name": "zealand-duct"}]
    assert incident["message"].startswith(
        "cph is down or isolated, or else group zealand-duct is down (2 links down); 2 other nodes cut off (osl, sto)"
    )


def test_nodes_that_are_cut_off_together_lead_the_headline():
    bench = europe("cph-osl", "cph-sto")
    assert bench.status()["headline"] == (
        "Partitioned: osl, sto are cut off together; parted from the rest by 2 links down (cph-osl, cph-sto); "
        "no link has taken over; 1 link left unprotected among the nodes cut off"
    )
    assert set(found(bench)) == {("link", "cph-osl"), ("link", "cph-sto")}
    for link in ("bcn-mad", "mad-par", "dub-lon"):
        bench.see(link, "down")
    assert bench.status()["partitions_count"] == 1
    assert ". Also: mad is down or isolated; dub-lon is down. In all: 5 nodes" in bench.status()["headline"]


def test_no_link_between_two_cut_off_nodes_is_said_to_take_over():
    site = {"ab": ("a", "b", 5), "bc": ("b", "c", 6), "ca": ("c", "a", 7)}
    core = {f"k{n}": (f"k{n}", f"k{(n + 1) % 4}", 1) for n in range(4)}
    uplinks = {f"up-{node}": (node, f"k{n}", 1) for n, node in enumerate("abc")}
    bench = Bench(site | core | uplinks)
    ahead = what_if(bench.monitor.snapshot(), list(uplinks), [], [])
    assert (list(ahead["promoted"]), list(ahead["taking_over"])) == (["ab", "bc"], [])
    assert ahead["message"] == "Partitioned: 3 links lost, 3 nodes cut off"
    for link in [*uplinks, "ab"]:
        bench.see(link, "down")
    status = bench.status()
    assert not any(each["promoted"] for each in status["partitions"] + status["incidents"])
    assert "took over" not in str(status) and "ca replaces" not in str(status)
    assert bench.explain("ab")["ends_cut_off"] and not bench.explain("up-a")["ends_cut_off"]
    assert "link promoted" not in map_document(bench.monitor.snapshot(), None)["svg"]


def test_a_node_with_more_links_than_are_repaired_one_by_one():
    links = {f"s{n}": ("hub", f"n{n}", 1) for n in range(150)} | {
        f"r{n}": (f"n{n}", f"n{n + 1}", 2) for n in range(150)
    }
    bench = Bench(links | {"spare": ("n0", "n1", 9)})
    for link in ("spare", *(f"s{n}" for n in range(150))):
        bench.see(link, "down")
    hub, spare = bench.status()["incidents"]
    assert (hub["promoted_count"], hub["added_cost"], hub["unprotected_count"]) == (149, 148, 149)
    assert (spare["promoted"], spare["unprotected"]) == ([], ["r0"])


def test_of_single_links_the_one_that_leaves_others_unprotected_is_worst_and_a_spare_least():
    assert [name for _, name in found(europe("ams-lon-2", "bru-par", "bcn-mad"))] == ["bcn-mad", "bru-par", "ams-lon-2"]
