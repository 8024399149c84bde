import random
from itertools import permutations

import pytest
import twin
from bench import Bench
from harness import EXAMPLE

from resilienced.analysis.snapshot import DriftStatus
from resilienced.monitor.link_states import Damping
from resilienced.outputs.alert_selector import AlertSelector
from resilienced.outputs.incident_tracker import GRACE_S, advance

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
    assert bench.status()["incidents"][0]["since"] == bench.monitor.links.notes("fra-zrh")["since"]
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


class Alerts:
    """The tracker's and the selector's steps, on the bench's clock."""

    def __init__(self, most=50):
        self.selector, self.incidents = AlertSelector(most, most), None

    def track(self, bench):
        self.incidents = advance(self.incidents, bench.monitor.snapshot(), bench.now_s)
        return self.incidents

    def choose(self, bench):
        return self.selector.select(self.track(bench))


def test_an_incident_that_ended_between_two_scrapes_gets_no_lingering_series():
    bench, alerts = europe(*FRA), Alerts()
    alerts.track(bench)
    bench.see(FRA[0], "up")
    assert [name for _, name in alerts.track(bench).lingering] == ["fra"] and alerted(alerts, bench) == []


def test_links_stay_explained_while_their_node_comes_back_and_no_longer():
    def chosen():
        result = alerts.choose(bench)
        return set(bench.monitor.topology.ids.take(result.explained)), [cause.name for cause in result.lingering]

    bench, alerts = europe(*FRA, "bcn-mad"), Alerts()
    assert chosen() == (set(FRA), [])
    for n_up in (1, 2):
        bench.see(FRA[n_up - 1], "up")
        assert chosen() == (set(FRA[n_up:]), ["fra"])
        bench.wait(GRACE_S - 2)
        assert chosen() == (set(FRA[n_up:]), ["fra"])
    bench.wait(2)
    assert chosen() == chosen() == (set(), [])


def test_a_partition_is_explained_only_if_all_of_it_is():
    def is_explained(*down):
        return Alerts().choose(europe(*down)).partition_is_explained

    assert is_explained(*FRA) and is_explained(*FRA, "bcn-mad")
    assert not is_explained(*FRA, "dub-lon") and not is_explained("ams-fra", "bru-fra", "dub-lon")
    assert not is_explained("ams-fra", "bru-fra")


def alerted(alerts, bench):
    chosen = alerts.choose(bench)
    return sorted(cause.name for cause in (*chosen.nodes_and_groups, *chosen.lingering))


@pytest.mark.parametrize(("age_s", "expected"), [(5, ["fra"]), (GRACE_S, ["fra", "rhine-duct"])])
def test_an_alert_that_has_paged_does_not_end_when_a_larger_incident_takes_it_in(age_s, expected):
    bench, alerts = europe(*FRA[:2]), Alerts()
    assert alerted(alerts, bench) == ["rhine-duct"]
    bench.wait(age_s)
    for link in FRA[2:]:
        bench.see(link, "down")
    assert alerted(alerts, bench) == expected
    bench.reload(EXAMPLE.read_text())
    bench.wait(1000)
    assert alerted(alerts, bench) == expected


def test_the_last_links_of_a_node_that_comes_back_are_not_taken_for_a_cut_duct_at_once():
    bench, alerts = europe(*FRA), Alerts()
    assert alerted(alerts, bench) == ["fra"]
    for link in FRA[2:]:
        bench.see(link, "up")
        assert alerted(alerts, bench) == ["fra"]
    bench.wait(GRACE_S)
    assert alerted(alerts, bench) == ["rhine-duct"]


def test_the_links_of_a_dead_node_leave_room_for_the_alert_of_another():
    bench, alerts = europe(*FRA), Alerts(3)
    alerts.choose(bench)
    bench.see("ams-lon-2", "down")
    chosen = alerts.choose(bench)
    assert len(chosen.down) == 3 and bench.link("ams-lon-2") in set(chosen.down) - set(chosen.explained)


def test_of_single_links_the_one_that_leaves_others_unprotected_is_worst_and_a_spare_least():
    assert [name for _, name in found(europe("ams-lon-2", "bru-par", "bcn-mad"))] == ["bcn-mad", "bru-par", "ams-lon-2"]


def test_the_alert_of_a_dead_node_that_is_renamed_takes_the_new_name():
    bench, alerts = europe(*FRA), Alerts()
    assert alerted(alerts, bench) == ["fra"]
    bench.wait(GRACE_S)
    bench.reload(EXAMPLE.read_text().replace("fra:", "ffm:").replace(" fra,", " ffm,"))
    assert alerted(alerts, bench) == ["ffm"]
