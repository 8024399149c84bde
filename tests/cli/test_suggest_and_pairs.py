"""Test partitioning pairs and `suggest` through the commands, the API and the metrics."""

import json
from xml.etree import ElementTree

import pytest
from harness import EXAMPLE, cli

from resilienced.cli.display import SCREEN_LINES

SPUR = "links:\n  - {a: 'x: #', b: 'no', weight: 0.00001}\n"


def test_pairs_in_analyze_the_api_the_metrics_and_link_show(start):
    worst = {"links": ["bcn-mrs", "mad-par"], "nodes_cut_off": 3, "class_size": 3}
    assert json.loads(cli("analyze", EXAMPLE, "--format", "json").stdout)["partitioning_pairs"][0] == worst
    assert "  bcn-mrs  mad-par               3               3\n" in cli("analyze", EXAMPLE).stdout
    daemon = start(metrics={"max_series": 2})
    analysis = daemon.call("/api/v1/analysis?limit=1")
    assert (analysis["partitioning_pairs"], analysis["risk_counts"]["partitioning_pairs"]) == ([worst], 5)
    text = daemon.call("/metrics")
    assert 'resilienced_pair_nodes_at_risk{link="bcn-mrs",other="mad-par"} 3' in text
    assert text.count("\nresilienced_pair_nodes_at_risk{") == 2 and "\nresilienced_partitioning_pairs 5" in text
    shown = cli("link", "show", "bcn-mad", "--url", daemon.url).stdout
    assert "If it fails  these become bridges: bcn-mrs, mad-par" in shown
    daemon.event("bcn-mad")
    assert daemon.call("/api/v1/links/mad-par")["unprotects"] == []


def test_fail_on_partitioning_pair(write):
    ring = "links:\n" + "".join(f"  - {{a: {a}, b: {b}, weight: 1}}\n" for a, b in ("pq", "qr", "rs", "sp", "pr"))
    weak, strong = write(ring, "weak.yaml"), write(ring + "  - {a: q, b: s, weight: 1}\n", "strong.yaml")
    gate = "--fail-on", "partitioning-pair"
    done = cli("diff", strong, weak, *gate)
    assert done.returncode == 1 and "would now partition" in done.stdout
    assert done.stderr == "failed on partitioning-pair: 2 classes (p--q + q--r, p--s + r--s)\n"
    assert [cli("diff", weak, new, *gate).returncode for new in (weak, strong)] == [0, 0]
    assert [cli("check", each, *gate).returncode for each in (weak, strong)] == [1, 0]


@pytest.mark.parametrize(
    "text", [EXAMPLE.read_text(), SPUR, SPUR.replace("  -", "-")], ids=["example", "spur", "flush"]
)
def test_the_yaml_can_be_pasted(write, text):
    lines = cli("suggest", write(text), "--format", "yaml").stdout
    assert cli("check", pasted := write(text + lines, "pasted.yaml"), "--fail-on", "bridge").returncode == 0
    assert ("needs a route of its own" in lines) == ("x: #" in text)
    assert "there is no bridge" in cli("suggest", pasted).stdout


def test_the_picture_marks_the_new_links():
    picture = ElementTree.fromstring(cli("suggest", EXAMPLE, "--format", "svg").stdout)
    marked = [each.findtext("{*}title") for each in picture.iter() if each.get("class") == "link new"]
    assert marked == ["dub to lis: new link", None]  # The second is the legend's.


@pytest.mark.parametrize(
    "text",
    [
        "a,b,price\ndub,lis,900\nDUB,par,300\nams,fra,1\n",
        "From;To;Price (EUR)\r\ndub;lis;900,0\r\ndub;par;300,0\r\n",
        "a,b,cost,monthly price,status\ndub,lis,1,£900,planned\ndub,par,9999,£300,\nlis,par,0,,\n",
        "links:\n  - {a: dub, b: lis, weight: 900}\n  - {a: dub, b: par, weight: 300}\n",
        '[{"a": "dub", "b": "lis", "cost": 900}, {"a": "dub", "b": "par", "cost": 300}]',
    ],
)
def test_candidates_are_read_in_any_format(write, text):
    done = cli("suggest", EXAMPLE, "--candidates", write(text, "offers"), "--format", "json")
    assert [(row["a"], row["b"], row["weight"]) for row in json.loads(done.stdout)["links"]] == [("dub", "lis", 900)]


def test_a_candidates_details_reach_the_yaml(write):
    offers = write("a,b,price,weight,groups,a_port,id\ndub,lis,900,7,duct,Gi0/9,wave\n", "offers.csv")
    lines = cli("suggest", EXAMPLE, "--candidates", offers, "--format", "yaml").stdout
    assert lines.endswith("  - {id: wave, a: dub, b: lis, weight: 7, a_port: Gi0/9, groups: [duct]}\n")


def test_links_that_the_file_takes_out_are_named(write):
    text = "default_weight: 1\nlinks: [{a: x, b: y}, {a: y, b: z}, {a: x, b: z, state: maintenance}]"
    assert "1 link that the file takes out did not count (x--z)" in cli("suggest", write(text)).stdout


def test_bridges_that_no_candidate_covers_are_listed(write):
    printed = cli("suggest", EXAMPLE, "--candidates", write("a,b,price,weight\ndub,par,300,7\n", "offers.csv")).stdout
    for words in ("1 of 2 bridges", "at a price of 300", "No candidate covers: lis-mad", "not proven the cheapest"):
        assert words in printed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,price\ndub,liss,1\n", 'offers.csv:2: no node "liss"; did you mean "lis"?'),
        ("a,b,price\ndub,lis,-1\n", "offers.csv:2: the price is negative"),
        ("a,b,price\ndub,lis,1\ndub,par,ask\n", 'offers.csv:3: price "ask" is no plain number'),
        ("a,b,price\ndub,lis,$1\ndub,par,€1\n", "give one currency"),
        ("a,b,km\ndub,lis,1\n", 'it has no price, only "km"'),
        ("dub,lis,1\n", "give it a header like a,b,price"),
    ],
)
def test_invalid_candidates_are_refused(write, text, words):
    done = cli("suggest", EXAMPLE, "--candidates", write(text, "offers.csv"))
    assert done.returncode == 2 and words in done.stderr and "--" not in done.stderr


def test_analyze_and_status_fit_a_screen_however_much_is_wrong(start, write):
    def link(a, b, group):
        return f"  - {{a: {a}, b: {b}, weight: 1, groups: [{group}]}}\n"

    petals = (
        link("hub", f"p{n}", n) + link(f"p{n}", f"q{n}", n) + link(f"q{n}", "hub", n) + link(f"p{n}", f"s{n}", "x")
        for n in range(60)
    )
    text = "routing: shortest-path\nlinks:\n" + "".join(petals)
    assert len(cli("analyze", write(text)).stdout.splitlines()) <= SCREEN_LINES
    assert len(cli("analyze", write(text), "--all").stdout.splitlines()) > 400
    daemon = start(text)
    for n in range(30):
        daemon.event(f"hub--p{n}")
        daemon.event(f"p{n}--s{n}")
        daemon.request("/api/v1/events", {"node": f"stranger{n}", "port": "e1", "state": "down"})
    brief, full = (cli("status", "--url", daemon.url, *flags).stdout.splitlines() for flags in ((), ("--all",)))
    assert len(brief) <= SCREEN_LINES < len(full) and brief[0].startswith("Partitioned")


def test_help_groups_the_commands():
    lines = cli("--help").stdout.splitlines()
    assert lines[lines.index("Describe a network:") + 1].split()[0] == "import" and "Commands:" not in lines
