"""Drains of whole nodes and groups."""

import random

import pytest
import twin
from bench import Bench

from resilienced.analysis.nodes_and_groups import plan_drain
from resilienced.analysis.snapshot import PollCoverage, Snapshot
from resilienced.monitor.link_states import FORGET_AFTER_S, Damping

SQUARE = {"ab": ("a", "b", 1), "bc": ("b", "c", 2), "cd": ("c", "d", 3), "da": ("d", "a", 4), "ac": ("a", "c", 5)}


def drain(bench, kind, name, for_s=None, reason=""):
    return bench.monitor.drain_whole((kind, name), bench.now_s, for_s and bench.now_s + for_s, reason)


@pytest.mark.parametrize("seed", range(15))
def test_overlapping_drains_and_their_plans_equal_the_twin(seed):
    rng = random.Random(seed)
    links = twin.random_links(rng, 8, 16)
    groups = twin.random_groups(rng, links)
    covered = {("link", link): {link} for link in links}
    for link, (a, b, _) in links.items():
        for key in (("node", a), ("node", b), *(("group", group) for group in groups[link])):
            covered.setdefault(key, set()).add(link)
    bench, ends_s, down, drained = Bench(links, Damping(downs=0), groups=groups), {}, set(), set()
    for _ in range(60):
        live = twin.without(links, down.union(*map(covered.get, ends_s)))
        kind, name = key = rng.choice(sorted(covered))
        action = rng.random()
        if action < 0.3:
            plan = plan_drain(bench.monitor.snapshot(), kind, name, {"until": None, "reason": ""}, False, True)
            after = twin.without(live, covered[key])
            nodes, planned = twin.nodes_of(links), twin.without(links, drained)
            is_dead = (
                kind == "node"
                and len(covered[key] & down - drained) >= 2
                and name in twin.cut_off(nodes, planned, live)
            )
            is_out = is_dead or after == live
            before = live | {link: links[link] for link in covered[key]} if is_out else live
            lost = twin.cut_off(nodes, before, after, [name] if kind == "node" else [])
            expected = twin.effects(before, after, twin.cut_off(nodes, planned, after))
            assert (expected | {"cut_off": lost}).items() <= plan.items()
            assert bool(plan["refusal"]) == (bool(lost) and not is_out) and set(plan["links"]) == covered[key]
            for_s = rng.choice([5, 20, 10**6])
            reports = [bench.drain(name, for_s)] if kind == "link" else drain(bench, kind, name, for_s)
            assert not {report["replacement"] for report in reports} & covered[key]
            ends_s[key] = bench.now_s + for_s
        elif action < 0.6 and ends_s:
            kind, name = key = rng.choice(sorted(ends_s))
            del ends_s[key]
            if kind == "link":
                bench.monitor.undrain(bench.link(name), bench.now_s)
            else:
                bench.monitor.undrain_whole(key, bench.now_s)
        elif action < 0.7:
            bench.reload(links, groups=groups)
        else:
            down ^= {link := rng.choice(list(links)[:4])}
            bench.see(link, "down" if link in down else "up")
        bench.wait(1)
        ends_s = {key: end_s for key, end_s in ends_s.items() if end_s > bench.now_s}
        drained = set().union(*map(covered.get, ends_s))
        assert (bench.out("maintenance"), bench.out("down")) == (drained, down - drained)
        assert twin.comparable(bench.monitor.snapshot().rows()) == twin.table(twin.without(links, down | drained))


def test_a_drained_node_is_no_trouble_and_its_links_say_why_they_are_out():
    bench = Bench(SQUARE)
    drain(bench, "node", "b", 60, "upgrade")
    bench.drain("ab", 30)
    assert (
        bench.status()["headline"] == "Whole as far as is known: 5 links unconfirmed, 2 links in maintenance (node b)"
    )
    notes = bench.monitor.notes("ab")
    assert notes["drain"]["reason"] == "upgrade" and [each["name"] for each in notes["drains"]] == ["ab", "b"]
    assert bench.monitor.undrain(bench.link("ab"), bench.now_s)["message"].endswith(" (drained with node b)")
    for link in ("ab", "bc"):
        bench.see(link, "down")
    assert bench.status()["incidents"] == []
    bench.wait(60)
    assert [each["name"] for each in bench.status()["incidents"]] == ["b"]


def test_a_drain_covers_new_links_and_follows_a_new_name():
    bench = Bench(SQUARE, groups={"cd": ["duct"]})
    drain(bench, "node", "b")
    drain(bench, "group", "duct")
    edited = SQUARE | {"ab": ("a", "z", 1), "bc": ("z", "c", 2), "new": ("z", "d", 7)}
    change = bench.reload(edited, groups={"cd": ["trench"], "new": ["trench"]})
    assert change["state_moved"] == [
        {"kind": "node", "link": "b", "to": "z"},
        {"kind": "group", "link": "duct", "to": "trench"},
    ]
    assert bench.out("maintenance") == {"ab", "bc", "new", "cd"}
    bench.monitor.undrain_whole(("node", "z"), bench.now_s)
    assert bench.out("maintenance") == {"cd", "new"}


@pytest.mark.parametrize(("away_s", "expected"), [(60, {"ab", "bc"}), (FORGET_AFTER_S, set())])
def test_a_drained_node_that_leaves_the_file_is_reported_once_and_remembered_a_while(away_s, expected):
    bench, rest = Bench(SQUARE), twin.without(SQUARE, ["ab", "bc"])
    drain(bench, "node", "b")
    assert bench.reload(rest)["state_lost"] == [
        {"kind": "node", "link": "b", "reason": "it left the file while drained"}
    ]
    assert bench.reload(rest) == {} and bench.status()["drains"] == []
    bench.wait(away_s)
    bench.reload(SQUARE)
    assert bench.out("maintenance") == expected


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_drain_keeps_its_length_when_the_clock_is_set(step_s):
    bench = Bench(SQUARE)
    drain(bench, "node", "b", 100)
    bench.now_s += step_s
    bench.monitor.shift(step_s)
    bench.wait(99)
    assert bench.out("maintenance") == {"ab", "bc"}
    bench.wait(1)
    assert bench.out("maintenance") == set()


def test_the_silence_of_a_node_that_is_drained_or_cut_off_is_explained():
    bench = Bench(SQUARE | {"de": ("d", "e", 1)})
    drain(bench, "node", "b")
    bench.see("de", "down")
    snapshot = bench.monitor.snapshot()
    silent = Snapshot(
        snapshot.topology,
        snapshot.state,
        polled=PollCoverage(snapshot.table.live, ["a", "b", "e"]),
        drains=snapshot.drains,
    )
    assert (silent.count_silent_for_a_reason(), snapshot.count_silent_for_a_reason()) == (2, 0)
