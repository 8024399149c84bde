"""Detours and paths, against plain Dijkstra."""

import json
import random
from itertools import permutations
from math import comb, inf

import pytest
import twin
import yaml
from bench import Bench
from harness import EXAMPLE
from routed import case

from resilienced.analysis import detours
from resilienced.analysis.overview import analysis
from resilienced.analysis.what_if import what_if, with_failures
from resilienced.forwarding import flat_spf
from resilienced.monitor.link_states import Damping
from resilienced.support.errors import InputError, Refused
from resilienced.support.lazy import realise

ROUTED = "routing: shortest-path\n"
COSTS = [[1], [0, 1], [0, 0, 0, 1, 2], [1, 2, 3], [0.1, 0.2, 0.3], range(1000), [0, 1, 2.5, 16777215]]


def routed(links, segments=(), no_transit=(), **extras):
    details = {node: {"kind": "segment"} for node in segments} | {node: {"transit": False} for node in no_transit}
    nodes = json.dumps({node: details.get(node, {}) for node in twin.nodes_of(links)})
    return Bench(f"{ROUTED}nodes: {nodes}\n{twin.as_yaml(links, **extras)}", Damping(downs=0))


def random_network(seed):
    """Ties, zeros, uneven metrics, segments, parallel links, separate parts and overloaded routers all come up."""
    rng = random.Random(seed)
    choices = COSTS[seed % len(COSTS)]
    shape = twin.random_links(rng, *rng.choice([(4, 7), (8, 13), (12, 17)]))
    segments = rng.sample(sorted(twin.nodes_of(shape)), rng.choice([0, 0, 1]))
    links = {link: (a, b, rng.choice(choices)) for link, (a, b, _) in shape.items()}
    share = rng.choice([0, 0.5])
    metrics = {
        key: {
            link: rng.choice(choices)
            for link, ends in links.items()
            if rng.random() < share and ends[at] not in segments
        }
        for at, key in enumerate(("a_metric", "b_metric"))
    }
    no_transit = rng.sample(sorted(set(twin.nodes_of(shape)) - set(segments)), rng.choice([0, 0, 1, 2]))
    costs = twin.routing_costs(links, **metrics, segments=segments, no_transit=no_transit)
    return rng, links, costs, routed(links, segments, no_transit, **metrics)


def are_connected(links, source, target):
    return target in twin.distances(
        links, twin.routing_costs({link: (a, b, 1) for link, (a, b, _) in links.items()}), source
    )


def check(row, costs, before, after, source, target):
    was, (cost, paths) = (
        twin.distances(before, costs, source).get(target),
        twin.shortest_paths(after, costs, source, target),
    )
    numbers = [None if each is None else twin.number(each) for each in (was, cost)]
    assert [row[key] for key in ("from", "to", "cost_before", "cost", "equal_paths")] == [
        source,
        target,
        *numbers,
        len(paths),
    ]
    assert (row["path"], row["via"]) in (paths or [(None, None)])
    assert ("no_route" in row) == (cost is None and are_connected(after, source, target))
    return None if cost is None else cost - was


def harm(costs, before, after, source, target):
    """The increase in cost, which is infinite if the last route is lost, and 0 if there was none."""
    was, cost = (twin.distances(links, costs, source).get(target, inf) for links in (before, after))
    return 0 if was == inf else cost - was


def check_both(rows, costs, links, live, link):
    a, b, _ = links[link]
    with_it = live | {link: links[link]}
    for row, (source, target) in zip(rows, ((a, b), (b, a)), strict=True):
        check(row, costs, with_it, twin.without(live, [link]), source, target)
        assert row["carried"] == (
            [link] in [path for path, _ in twin.shortest_paths(with_it, costs, source, target)[1]]
        )


@pytest.mark.parametrize("seed", range(56))
def test_reports_the_status_and_each_link(kernel, seed):
    rng, links, costs, bench = random_network(seed)
    live = dict(links)
    for _ in range(16):
        link = rng.choice(list(links))
        if link in live:
            del live[link]
            report = bench.see(link, "down") if rng.random() < 0.8 else bench.drain(link)
            check_both(report["detour"], costs, links, live, link)
        else:
            live[link] = links[link]
            reports = bench.undrain(link), bench.see(link, "up")
            assert not any("detour" in report for report in reports)
    for row in bench.status()["out"]:
        check_both(row["detour"], costs, links, live, row["link"])
    for link in links:
        check_both(bench.monitor.snapshot().detours(bench.link(link), False)["detour"], costs, links, live, link)


@pytest.mark.parametrize("seed", range(56))
def test_the_ranking_paths_and_what_if(kernel, seed):
    rng, links, costs, bench = random_network(seed)
    bench.see(gone := rng.choice(list(links)), "down")
    live, snapshot, nodes = twin.without(links, [gone]), bench.monitor.snapshot(), sorted(twin.nodes_of(links))
    ranked = []
    for row in analysis(snapshot)["detours"]:
        link, rest = row["link"], twin.without(live, [row["link"]])
        increase, ends = check(row, costs, live, rest, row["from"], row["to"]), (row["from"], row["to"])
        assert row["cost_increase"] == (None if increase is None else twin.number(increase))
        worst, back = (harm(costs, live, rest, *each) for each in (ends, ends[::-1]))
        assert set(ends) == set(links[link][:2]) and back <= worst
        ranked.append((-worst, link))
    assert ranked == sorted(ranked) and {link for _, link in ranked} == live.keys() - twin.bridges(live)

    failures = rng.sample(list(links), 2), rng.sample(nodes, rng.randint(0, 1)), []
    after = {
        link: ends for link, ends in live.items() if link not in failures[0] and not set(ends[:2]) & set(failures[1])
    }
    for source in nodes:
        target = rng.choice(nodes)
        check(
            detours.path(snapshot, with_failures(snapshot, *failures), source, target),
            costs,
            live,
            after,
            source,
            target,
        )
    rows = realise(what_if(snapshot, *failures))["failed_detours"]
    assert sorted(row["link"] for row in rows) == sorted([*(live.keys() - after.keys())] * 2)
    for row in rows:
        check(row, costs, live, after, row["from"], row["to"])


def test_paths_are_those_of_real_routers_around_an_overloaded_one():
    """The table has the next hops of FRR 8.4's kernel routes, with each link down in turn."""
    table = json.loads(case("isis-overload-next-hops.json"))
    healthy = Bench(yaml.safe_dump(table["topology"])).monitor.snapshot()
    for failure in table["cases"]:
        after = with_failures(healthy, failure["down"], [], [])
        for source, target in permutations(table["topology"]["nodes"], 2):
            path = detours.path(healthy, after, source, target)["path"]
            assert (path and path[0]) in (failure["next_hops"][target].get(source) or [None])


def test_costs_with_more_digits_than_the_search_has_are_summed_exactly():
    rng = random.Random(1)
    links = {
        link: (a, b, rng.random() * 10 ** rng.randint(-4, 4))
        for link, (a, b, _) in twin.random_links(rng, 12, 30).items()
    }
    bench, costs = routed(links), twin.routing_costs(links)
    assert bench.monitor.snapshot().spf.costs.are_rounded
    for link in links:
        check_both(bench.see(link, "down")["detour"], costs, links, twin.without(links, [link]), link)
        bench.see(link, "up")


def test_costs_too_far_apart_to_route_by_are_refused():
    links = {"ab": ("a", "b", 1), "bc": ("b", "c", 1), "ac": ("a", "c", 1000)}
    assert routed(links | {"cd": ("c", "d", 10**15)}).see("ac", "down")["detour"][0]["cost"] == 2
    assert routed(links | {"cd": ("c", "d", 1e30)}, a_metric={"cd": 1}, b_metric={"cd": 1}).see("ac", "down")["detour"]
    with pytest.raises(InputError, match="too many times the least"):
        routed(links | {"cd": ("c", "d", 1e30)})


def test_a_drains_reports_have_no_way_over_its_own_links():
    bench = Bench(EXAMPLE.read_text())
    reports = bench.drain_all("group", "rhine-duct")
    assert {each["link"]: each["detour"] for each in reports} == {
        row["link"]: row["detour"] for row in bench.status()["out"]
    }
    bench.undrain_all("group", "rhine-duct")
    assert bench.see("ams-fra", "down")["detour"][0]["via"] == ["bru"]


def test_the_wording_of_messages():
    def said(bench, link):
        return bench.see(link, "down")["message"].partition("; ")[2]

    assert said(Bench(EXAMPLE.read_text()), "ams-fra").startswith(
        "bru-fra replaces it at +20; traffic from ams to fra now goes by bru, at 670 instead of 440; "
    )
    assert said(Bench(EXAMPLE.read_text()), "ams-lon-1").endswith("now goes by link ams-lon-2, at 590 instead of 420")
    assert said(Bench(EXAMPLE.read_text()), "ams-lon-2").endswith(
        "unchanged; it carried no traffic between ams and lon"
    )
    assert "traffic" not in said(Bench(EXAMPLE.read_text()), "dub-lon")
    links = {
        "ab": ("a", "b", 2),
        "al": ("a", "lan", 2),
        "bl": ("b", "lan", 1),
        "ac": ("a", "c", 1),
        "cb": ("c", "b", 1),
    }
    assert said(routed(links, ["lan"]), "ab").endswith(
        "traffic from a to b now goes by c (one of 2 equal paths), at 2 as before; it carried no traffic from b to a"
    )
    assert "traffic from segment lan to b now goes by a, at 2 instead of 0" in said(
        routed(twin.without(links, ["ac", "cb"]), ["lan"]), "bl"
    )


def test_a_report_says_why_no_route_is_left():
    links = {"ab": ("a", "b", 1), "ac": ("a", "c", 1), "cb": ("c", "b", 1)}
    bench = routed(links, no_transit=["c"])
    assert bench.see("ab", "down")["message"].endswith(
        "; no route is left between a and b: c carries no transit traffic"
    )
    assert "no route is left between a and b" in bench.status()["headline"]
    assert (
        routed(links, b_metric={"cb": 16777215})
        .see("ab", "down")["message"]
        .endswith(
            "traffic from a to b now goes by c, at 2 instead of 1; no route is left from b to a: cb has the metric "
            "16777215, which RFC 5305 keeps out of SPF (FRR 8.4 uses such a link all the same)"
        )
    )


def test_a_report_does_not_wait_for_a_long_search(monkeypatch):
    bench = routed({f"l{n}": (f"n{n}", f"n{(n + 1) % 40}", 1) for n in range(40)})
    for limit, most in (("REPORT_STEPS", 60), ("REPORT_HOPS", 38)):
        with monkeypatch.context() as patched:
            patched.setattr(flat_spf, limit, most)
            report = bench.see("l0", "down")
            assert "detour" not in report and report["detour_omitted"] and "`link show` gives it" in report["message"]
            assert bench.status()["out"][0]["detour_omitted"]
            assert bench.monitor.snapshot().detours(bench.link("l0"), False)["detour"][0]["cost"] == 39
            bench.see("l0", "up")
    assert bench.see("l0", "down")["detour"][1]["cost"] == 39


@pytest.mark.parametrize(
    ("limit", "words"), [("MAX_RANKED", "not ranked past 30 links"), ("RANKING_STEPS", "too long")]
)
def test_a_ranking_that_is_left_out_says_so(monkeypatch, limit, words):
    monkeypatch.setattr(detours, limit, 30)
    document = analysis(Bench(EXAMPLE.read_text()).monitor.snapshot())
    assert "detours" not in document and words in document["detours_omitted"]


def test_equal_paths_are_counted_as_far_as_they_can_be():
    def equal_paths(links, source, target):
        snapshot = routed(links).monitor.snapshot()
        answer = detours.path(snapshot, snapshot, source, target)
        assert answer["path"]
        return answer["equal_paths"]

    grid = {
        f"{x},{y},{dx}": (f"{x},{y}", f"{x + dx},{y + 1 - dx}", 1)
        for x in range(41)
        for y in range(41)
        for dx in (0, 1)
    }
    assert (equal_paths(grid, "0,0", "20,20"), equal_paths(grid, "0,0", "40,40")) == (comb(40, 20), 10**15)
    diamond = {"sx": ("s", "x", 1), "sy": ("s", "y", 1), "xy": ("x", "y", 0), "xt": ("x", "t", 1), "yt": ("y", "t", 1)}
    assert equal_paths(diamond, "s", "t") == 4
    assert equal_paths({f"{a},{b}": (f"n{a}", f"n{b}", 0) for a in range(16) for b in range(a)}, "n0", "n1") is None


def test_without_routing_nothing_is_said_of_traffic():
    bench = Bench(EXAMPLE.read_text().replace("routing:", "#"))
    report, snapshot = bench.see("ams-fra", "down"), bench.monitor.snapshot()
    said = json.dumps([report, bench.status(), realise(what_if(snapshot, ["ber-ham"], [], []))])
    assert "detour" not in said and "traffic" not in said
    with pytest.raises(Refused, match="routing: shortest-path"):
        detours.path(snapshot, snapshot, "ams", "fra")
