"""Drains of links, nodes and groups."""

import random

import pytest
import twin
from bench import Bench

from resilienced.analysis.nodes_and_groups import plan_drain
from resilienced.analysis.snapshot import PollCoverage, Snapshot
from resilienced.monitor.link_states import FORGET_AFTER_S, Damping
from resilienced.support.text import timestamp

SQUARE = {"ab": ("a", "b", 1), "bc": ("b", "c", 2), "cd": ("c", "d", 3), "da": ("d", "a", 4), "ac": ("a", "c", 5)}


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
            expected = twin.effects(before, after, twin.cut_off(nodes, planned, after), is_out)
            assert (expected | {"cut_off": lost}).items() <= plan.items()
            assert bool(plan["refusal"]) == (bool(lost) and not is_out) and set(plan["links"]) == covered[key]
            for_s = rng.choice([5, 20, 10**6])
            reports = bench.drain_all(kind, name, for_s)
            assert not {report["replacement"] for report in reports} & covered[key]
            ends_s[key] = bench.now_s + for_s
        elif action < 0.6 and ends_s:
            kind, name = key = rng.choice(sorted(ends_s))
            del ends_s[key]
            bench.undrain_all(kind, name)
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
    bench.drain_all("node", "b", 60, "upgrade")
    bench.drain("ab", 30)
    assert (
        bench.status()["headline"] == "Whole as far as is known: 5 links unconfirmed, 2 links in maintenance (node b)"
    )
    notes = bench.monitor.snapshot().why_out(bench.monitor.topology.link("ab"))
    assert notes["drain"]["reason"] == "upgrade" and [each["name"] for each in notes["drains"]] == ["ab", "b"]
    assert bench.undrain("ab")["message"].endswith(" (drained with node b)")
    for link in ("ab", "bc"):
        bench.see(link, "down")
    assert bench.status()["incidents"] == []
    bench.wait(60)
    assert [each["name"] for each in bench.status()["incidents"]] == ["b"]


def test_a_drain_covers_new_links_and_follows_a_new_name():
    bench = Bench(SQUARE, groups={"cd": ["duct"]})
    bench.drain_all("node", "b")
    bench.drain_all("group", "duct")
    edited = SQUARE | {"ab": ("a", "z", 1), "bc": ("z", "c", 2), "new": ("z", "d", 7)}
    change = bench.reload(edited, groups={"cd": ["trench"], "new": ["trench"]})
    assert change["state_moved"] == [
        {"kind": "node", "link": "b", "to": "z"},
        {"kind": "group", "link": "duct", "to": "trench"},
    ]
    assert bench.out("maintenance") == {"ab", "bc", "new", "cd"}
    bench.undrain_all("node", "z")
    assert bench.out("maintenance") == {"cd", "new"}


@pytest.mark.parametrize(("away_s", "expected"), [(60, {"ab", "bc"}), (FORGET_AFTER_S, set())])
def test_a_drained_node_that_leaves_the_file_is_reported_once_and_remembered_a_while(away_s, expected):
    bench, rest = Bench(SQUARE), twin.without(SQUARE, ["ab", "bc"])
    bench.drain_all("node", "b")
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
    bench.wait(3600)
    bench.drain_all("node", "b", 100)
    assert bench.status()["drains"][0]["until"] == timestamp(bench.now_s + 100)
    bench.monitor.set_wall_offset(step_s)
    status, until = bench.status(), timestamp(bench.now_s + 100 + step_s)
    assert {status["drains"][0]["until"], *(row["drain"]["until"] for row in status["out"])} == {until}
    bench.wait(99)
    assert bench.out("maintenance") == {"ab", "bc"}
    bench.wait(1)
    assert bench.out("maintenance") == set()


def test_the_silence_of_a_node_that_is_drained_or_cut_off_is_explained():
    bench = Bench(SQUARE | {"de": ("d", "e", 1)})
    bench.drain_all("node", "b")
    bench.see("de", "down")
    snapshot = bench.monitor.snapshot()
    silent = Snapshot(
        snapshot.topology,
        snapshot.state,
        polled=PollCoverage(snapshot.table.live, ["a", "b", "e"]),
        drains=snapshot.drains,
    )
    assert (silent.count_expected_silent(), snapshot.count_expected_silent()) == (2, 0)


@pytest.mark.parametrize(("kind", "name"), [("link", "ab"), ("node", "b"), ("group", "duct")])
@pytest.mark.parametrize(
    ("for_s", "away_s", "is_kept"), [(None, 60, True), (30, 60, False), (None, FORGET_AFTER_S, False)]
)
def test_every_kind_of_drain_is_kept_and_ends_alike_while_out_of_the_file(kind, name, for_s, away_s, is_kept):
    bench = Bench(SQUARE, groups={"ab": ["duct"]})
    bench.drain_all(kind, name, for_s)
    change = bench.reload(twin.without(SQUARE, ["ab", "bc"]))
    assert [(each["link"], each["reason"]) for each in change["state_lost"]] == [
        (name, "it left the file while drained")
    ]
    bench.wait(away_s)
    assert bench.reload(SQUARE, groups={"ab": ["duct"]}) == {} and (bench.state("ab") == "maintenance") == is_kept


def test_a_link_that_is_both_down_and_drained_is_reported_once():
    bench = Bench(SQUARE)
    bench.see("ab", "down")
    bench.drain("ab")
    rest = twin.without(SQUARE, ["ab"])
    assert bench.reload(rest | {"x": SQUARE["ab"]})["state_moved"] == [{"link": "ab", "to": "x"}]
    assert bench.reload(rest)["state_lost"] == [{"link": "x", "reason": "it left the file while drained"}]
    bench.reload(rest | {"x": SQUARE["ab"]})
    assert bench.state("x") == "maintenance" and bench.undrain("x")["state"] == "down"


def test_a_drained_link_that_is_renamed_still_rejects_a_stale_down():
    bench = Bench(SQUARE)
    bench.drain("ab")
    bench.see("ab", "up")
    bench.reload(twin.without(SQUARE, ["ab"]) | {"x": SQUARE["ab"]})
    bench.see("x", "down", at_s=bench.now_s - 100)
    assert bench.undrain("x")["state"] == "up"
