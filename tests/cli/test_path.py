"""Test the `path` command, and detours in other commands and in the metrics."""

import json

import twin
from harness import EXAMPLE, cli


def test_a_file_and_a_daemon_give_the_same_path(start):
    daemon, query = start(), ["--from", "lon", "--to", "vie", "--group", "rhine-duct", "--format", "json"]
    answer = json.loads(cli("path", EXAMPLE, *query).stdout)
    assert answer == json.loads(daemon.cli("path", *query).stdout)
    assert (answer["cost_before"], answer["cost"], answer["via"]) == (1670, 1840, ["ams", "ham", "ber", "prg"])
    daemon.event("ams-fra")
    assert daemon.cli("path", "--from", "ams", "--to", "fra").stdout.startswith(
        "traffic from ams to fra goes by bru, at 670"
    )
    assert "there would be no way" in daemon.cli("path", "--from", "ams", "--to", "dub", "--node", "lon").stdout
    assert "from fra to ams: by bru, at 670 instead of 440" in daemon.cli("link", "show", "ams-fra").stdout
    assert daemon.metric("failover_detour_cost", link="ams-fra", to="fra") == 670
    assert "by mad, par" in daemon.cli("what-if", "--link", "bcn-mrs").stdout
    assert "+2170" in cli("analyze", EXAMPLE).stdout


def test_invalid_path_queries_are_refused(start, write):
    daemon, plain = start(), write(twin.as_yaml({"l": ("a", "b", 1)}))
    unrouted = cli("path", plain, "--from", "a", "--to", "b")
    assert unrouted.returncode == 2 and 'add "routing: shortest-path"' in unrouted.stderr
    queries = {"from=ams": 400, "from=ams&to=fra&to=bru": 400, "from=ams&to=fra&links=x": 400, "from=ams&to=frr": 404}
    assert {query: daemon.request(f"/api/v1/path?{query}")[0] for query in queries} == queries


def test_a_detour_over_the_search_limit_is_omitted_from_the_report_but_not_from_the_link(start):
    ring = {f"l{n}": (f"n{n}", f"n{(n + 1) % 30_000}", 1) for n in range(30_000)}
    daemon = start("routing: shortest-path\n" + twin.as_yaml(ring), metrics={"max_series": 2})
    assert (
        daemon.metric("detours_ranked") == 0
        and "too long" in daemon.call("/api/v1/analysis?limit=1")["detours_omitted"]
    )
    assert daemon.event("l0")["detour_omitted"]
    assert [len(row["path"]) for row in daemon.link("l0")["detour"]] == [29_999] * 2


def test_the_ranking_metric_is_bounded(start):
    samples = start(metrics={"max_series": 2}).samples("detour_cost_increase")
    assert [(each.labels["link"], each.value) for each in samples] == [("bcn-mrs", 2170), ("bcn-mad", 1930)]
