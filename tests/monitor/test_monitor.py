import random

import pytest
import twin
from bench import TRIANGLE, Bench

from resilienced.analysis.diff import TopologyDiff
from resilienced.monitor.link_states import FORGET_AFTER_S, Damping


@pytest.mark.parametrize("seed", range(12))
def test_simulation_equals_brute_force_after_every_step(kernel, seed):
    rng = random.Random(seed)
    pool = twin.random_links(rng, *[(5, 9), (14, 26), (45, 70)][seed % 3])
    links, down, drained, building = dict(pool), set(), set(), None
    ports = {end: {link: link for link in pool} for end in ("a_port", "b_port")}
    bench = Bench(links, Damping(downs=0), **ports)
    for step in range(120):
        where, action, link = f"{seed=} {step=}", rng.random(), rng.choice(list(links))
        before = twin.without(links, down | drained)
        if action < 0.1 and building:
            links, prepared = building
            bench.monitor.adopt(prepared, bench.now_s)
            building = report = None
        elif action < 0.1:
            # The events of the next steps arrive while this reload is under way.
            edited = {key: (b, a, rng.choice([w, w, 1])) for key, (a, b, w) in pool.items() if rng.random() < 0.9}
            building, report = (edited, bench.prepare(edited, **ports)), None
        elif action < 0.15:
            drained.add(link)
            report = bench.drain(link)
        elif action < 0.3:
            drained.discard(link)
            report = bench.undrain(link)
        else:
            state = "down" if action < 0.55 else "up"
            link = rng.choice(sorted(down & links.keys()) or [link]) if action > 0.75 else link
            if state == "down":
                down.add(link)
            else:
                down.discard(link)
            report = bench.see(link, state)
        live = twin.without(links, down | drained)
        if report and report["outcome"] == "partitioned" and before == live:  # A drain ended on a down bridge.
            assert twin.report(live | {link: links[link]}, live, link).items() <= report.items(), where
        elif report:
            assert twin.report(before, live, link).items() <= report.items(), where
        if seed % 2 and step % 5:
            continue  # A burst: the next event finds the table not yet repaired.
        snapshot, expected = bench.monitor.snapshot(), twin.table(live)
        assert twin.comparable(snapshot.rows()) == expected, where
        planned = twin.without(links, drained)
        assert bench.status()["cut_off"] == twin.cut_off(twin.nodes_of(links), planned, live), where
        if report and before != live:
            old = {key for key, replacement in twin.replacements(before).items() if not replacement}
            new = [row["link"] for row in expected if not row["replacement"]]
            last = bench.published[-1]
            assert last["seq"] == report["seq"], where
            assert last.get("unprotected", []) == [key for key in new if key not in old][:20], where
            assert last.get("protected", []) == sorted(old.difference(new, [link]))[:20], where


def test_the_answer_is_published_before_the_table_is_repaired():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    assert [report["replacement"] for report in bench.published] == ["ca"] and bench.monitor.reporter.pending_repair
    bench.monitor.reporter.repair_table()
    assert bench.published[1]["message"] == "now unprotected: bc, ca"


def test_a_link_is_down_while_either_end_is_and_is_reported_once():
    bench = Bench(TRIANGLE)
    steps = [("down", 0), ("down", 1), ("down", 0), ("up", 0), ("up", 1)]
    outcomes = [bench.see("ab", state, end=end)["outcome"] for state, end in steps]
    assert outcomes == ["replaced", "unchanged", "unchanged", "unchanged", "restored"]
    assert [report["seq"] for report in bench.published if report["kind"] == "link"] == [1, 2]


def test_an_older_observation_is_dropped_unless_the_clock_was_set_back():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    assert bench.see("ab", "up", at_s=990)["state"] == "down"
    bench.now_s -= 500
    assert bench.see("ab", "up", at_s=bench.now_s)["state"] == "up"


def test_an_end_stays_with_its_node_when_the_file_turns_the_link_round():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down", end=0)
    bench.reload(TRIANGLE | {"ab": ("b", "a", 1)})
    assert bench.see("ab", "up", end=0)["message"] == "ab is still down at a"
    assert bench.see("ab", "up", end=1)["state"] == "up"


def test_a_renamed_link_stays_down():
    bench = Bench(TRIANGLE, a_port={"ab": "Gi0/1"})
    bench.see("ab", "down", end=0)
    bench.reload(twin.without(TRIANGLE, ["ab"]) | {"new": ("a", "b", 1)}, a_port={"new": "Gi0/1"})
    assert bench.state("new") == "down" and not bench.is_live_in_table("new")


def test_only_absent_links_are_forgotten():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    bench.see("bc", "down")
    bench.reload(twin.without(TRIANGLE, ["ab"]))
    bench.wait(FORGET_AFTER_S + 1)
    bench.wait(FORGET_AFTER_S + 1)
    bench.reload(TRIANGLE)
    assert (bench.state("ab"), bench.state("bc")) == ("up", "down")


def test_a_link_long_down_survives_a_brief_absence():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    for _ in range(2):
        bench.wait(FORGET_AFTER_S - 30)
        bench.reload(twin.without(TRIANGLE, ["ab"]))
        bench.wait(60)
        bench.reload(TRIANGLE)
        assert bench.state("ab") == "down"


@pytest.mark.parametrize(
    ("far_end", "state"), [({"ab": ("a", "d", 1)}, "up"), ({"ab": ("a", "z", 1), "bc": ("z", "c", 2)}, "down")]
)
def test_a_recabled_end_starts_afresh_and_a_renamed_one_does_not(far_end, state):
    bench = Bench(TRIANGLE)
    bench.see("ab", "down", end=1)
    bench.reload(TRIANGLE | far_end)
    assert bench.state("ab") == state and bench.is_live_in_table("ab") == (state == "up")


def test_a_repeated_down_is_stored():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    bench.monitor.links.unsaved.clear()
    bench.see("ab", "down")
    assert bench.monitor.links.unsaved == {"ab"}


def test_a_state_in_the_file_overrides_observations():
    bench = Bench(TRIANGLE, state={"ab": "down"})
    assert bench.see("ab", "up", explicit=True)["message"] == "ab is still down, because the topology file says so"


def flap(bench, times):
    return [[bench.see("ab", state) for state in ("down", "up")] for _ in range(times)]


def test_a_flapping_link_is_held_down_until_it_is_quiet():
    bench = Bench(TRIANGLE)
    assert {(down["outcome"], up["outcome"]) for down, up in flap(bench, 5)} == {("replaced", "restored")}
    [[down, up]] = flap(bench, 1)
    assert (down["outcome"], down["flapping"], up["outcome"], up["state"]) == ("replaced", True, "unchanged", "down")
    bench.wait(100)
    flap(bench, 1)
    bench.wait(100)
    assert bench.status()["out"][0]["message"] == "ab is flapping, and held down; ca replaces it at +4"
    bench.wait(21)
    assert (bench.published[-1]["source"], bench.published[-1]["outcome"]) == ("timer", "restored")


def test_quiet_does_not_raise_a_link_last_seen_down_and_an_explicit_up_does():
    bench = Bench(TRIANGLE)
    flap(bench, 6)
    assert bench.see("ab", "up", explicit=True)["outcome"] == "restored"
    flap(bench, 6)
    bench.see("ab", "down")
    bench.wait(500)
    assert bench.state("ab") == "down" and not bench.status()["out"][0]["flapping"]


def test_a_drain_is_quiet_and_ends_by_itself():
    bench = Bench(TRIANGLE)
    assert not bench.refusal("ab")
    report = bench.drain("ab", 60, "splice")
    assert (report["state"], report["replacement"], report["planned"]) == ("maintenance", "ca", True)
    assert bench.see("ab", "down")["outcome"] == "unchanged"
    assert (bench.status()["condition"], bench.status()["unprotected"]) == ("whole", [])
    bench.wait(60)
    last = bench.published[-1]
    assert (last["state"], last["outcome"], last.get("planned")) == ("down", "still_out", None)
    assert [row["link"] for row in bench.status()["unprotected"]] == ["bc", "ca"]


def test_a_drain_that_partitions_the_network_as_it_now_stands_is_refused():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down")
    assert "would cut off 1 node (b)" in bench.refusal("bc")
    assert bench.state("bc") == "up"
    assert bench.drain("bc")["outcome"] == "partitioned"


def test_the_status_never_names_a_replacement_that_has_since_failed():
    bench = Bench(TRIANGLE | {"ab2": ("a", "b", 3)})
    assert bench.see("ab", "down")["replacement"] == "ab2"
    bench.see("ab2", "down")
    assert [row["replacement"] for row in bench.status()["out"]] == ["ca", "ca"]


def test_a_reload_report_gives_the_weight_after_events_that_overtook_it():
    bench = Bench(TRIANGLE)
    before = bench.monitor.snapshot()
    bench.reload(TRIANGLE | {"de": ("d", "e", 10)})
    fields = TopologyDiff(before, bench.monitor.snapshot()).for_report({})
    bench.see("ab", "down")
    report = bench.monitor.reporter.report_reload(fields, bench.now_s)
    assert (report["as_of_seq"], report["tree_weight_change"], report["tree_weight"]) == (0, 10, 18)


def test_notes_follow_every_change_and_a_snapshot_keeps_its_own():
    bench = Bench(TRIANGLE)
    bench.see("ab", "down", end=0)
    first = bench.monitor.snapshot()
    bench.see("ab", "down", end=1)
    assert (first.notes["ab"]["down_at"], bench.monitor.snapshot().notes["ab"]["down_at"]) == (["a"], ["a", "b"])
    bench.reload({link: ends for link, ends in TRIANGLE.items() if link != "ab"})
    assert bench.monitor.snapshot().notes == {}
    bench.reload(TRIANGLE)
    assert bench.monitor.links.down_notes("ab")["down_at"] == ["a", "b"]
    bench.see("ab", "up")
    assert bench.monitor.snapshot().notes == {}


def test_draining_a_failed_bridge_silences_it_but_does_not_make_the_network_whole():
    bench = Bench(TRIANGLE)
    bench.see("cd", "down")
    assert not bench.refusal("cd")
    bench.drain("cd")
    assert bench.status()["headline"] == "Degraded: 1 link in maintenance, 1 node cut off by maintenance (d)"
    assert bench.status()["cut_off_count"] == 0


def test_the_report_and_the_status_name_the_same_half():
    for ends in ("bc", "cb"):
        bench = Bench({"ab": ("a", "b", 1), "x": (*ends, 1), "cd": ("c", "d", 1)})
        assert bench.see("x", "down")["cut_off"] == bench.status()["cut_off"] == ["c", "d"]
