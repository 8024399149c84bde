"""An overloaded IS-IS router, or a link at the maximum metric, from the import to each command's answer."""

import json

import pytest
from harness import cli, request
from routed import case, imported

OVERLOADED, AT_MAX_METRIC = case("isis-overload.txt"), case("isis-max-metric.txt")
WITHOUT_AB = "--from", "ra", "--to", "rb", "--link", "ra--rb"


def test_a_path_goes_around_an_overloaded_router_and_still_reaches_it(write):
    topology = write(imported(OVERLOADED))
    assert cli("path", topology, *WITHOUT_AB).stdout.startswith("traffic from ra to rb would go by rd, at 100 instead")
    assert json.loads(cli("path", topology, "--from", "ra", "--to", "rc", "--format", "json").stdout)["cost"] == 10
    answer = cli("path", topology, *WITHOUT_AB, "--node", "rd").stdout
    assert answer == "there would be no route from ra to rb: rc carries no transit traffic\n"


def test_every_answer_says_why_the_maximum_metric_leaves_no_route(write, start):
    text, why = imported(AT_MAX_METRIC), "has the metric 16777215, which RFC 5305 keeps out of SPF"
    topology, daemon = write(text, "file.yaml"), start(text)
    assert cli("path", topology, *WITHOUT_AB).stdout.startswith(f"there would be no route from ra to rb: rb--rc {why}")
    assert why in cli("analyze", topology).stdout and why in cli("what-if", topology, "--link", "ra--rb").stdout
    assert why in cli("link", "show", "ra--rb", "--url", daemon.url).stdout
    daemon.event("ra--rb")
    assert why in cli("status", "--url", daemon.url).stdout and why in request(daemon.port, "/metrics")[1]


@pytest.mark.parametrize(("before", "now", "words"), [("0/0/0", "0/0/1", "is set"), ("0/0/1", "0/0/0", "is clear")])
def test_an_update_notes_a_change_of_the_overload_bit_and_does_not_write_it(write, before, now, words):
    topology = write(text := imported(OVERLOADED.replace("0/0/1", before)))
    assert (
        "overload" not in cli("import", write(OVERLOADED.replace("0/0/1", before), "same"), "--update", topology).stderr
    )
    result = cli("import", write(OVERLOADED.replace("0/0/1", now), "lsdb"), "--update", topology)
    assert f"the overload bit of rc {words}" in result.stderr and topology.read_text() == text


def test_a_diff_shows_the_links_of_a_router_that_stops_carrying_transit_traffic(write):
    text = imported(OVERLOADED)
    result = cli("diff", write(text.replace(", transit: false", ""), "old.yaml"), write(text), "--format", "json")
    assert json.loads(result.stdout)["links_changed"] == ["ra--rc", "rb--rc"]


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ("transit: maybe", 2, ':1: node "a": transit "maybe" is neither true nor false; write false if'),
        ("transit: false, kind: segment", 2, ':1: node "a": a segment always carries transit traffic'),
        ("transit: no", 0, 'transit: false affects only paths and detours; add "routing: shortest-path"'),
    ],
)
def test_check_finds_a_transit_key_that_cannot_work(write, keys, status, words):
    result = cli("check", write(f"nodes: {{a: {{{keys}}}, b: }}\nlinks: [{{a: a, b: b, weight: 1}}]\n"))
    assert result.returncode == status and words in result.stdout + result.stderr
