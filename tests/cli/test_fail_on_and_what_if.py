"""Test `--fail-on` in `diff` and `check`, and the `what-if` command."""

import json

import twin
from harness import EXAMPLE, cli


def edited(write, *removed, more=""):
    lines = EXAMPLE.read_text().splitlines(keepends=True)
    return write("".join(line for line in lines if not any(f"id: {link}," in line for link in removed)) + more)


def test_diff_fails_only_on_new_findings(write):
    everything = ["--fail-on", "new-bridge,partition", "--fail-on", "shared-risk"]
    same = cli("diff", EXAMPLE, EXAMPLE, *everything)
    assert same.returncode == 0 and "No link or node differs" in same.stdout
    for removed, condition, words in [
        ("mad-par", "new-bridge", "2 bridges (bcn-mrs, bcn-mad)"),
        ("dub-lon", "partition", "1 cut-off node (dub)"),
        ("ams-lon-1", "shared-risk-replacement", "1 shared-risk link (lon-par)"),
    ]:
        path = edited(write, removed)
        assert cli("diff", EXAMPLE, path).returncode == 0
        result = cli("diff", EXAMPLE, path, "--fail-on", condition, "--format", "json")
        assert result.returncode == 1 and words in result.stderr
        assert json.loads(result.stdout)["links_removed"] == [removed]
    assert [cli("check", EXAMPLE, "--fail-on", name).returncode for name in ("bridge", "partition", "x")] == [1, 0, 2]
    assert "(dub)" in cli("check", edited(write, "dub-lon"), "--fail-on", "partition").stderr


def test_diff_fails_on_the_loss_of_the_last_diverse_replacement(write):
    links, groups = {"p": ("a", "b", 1), "q": ("a", "b", 2), "r": ("a", "b", 3)}, {"p": ["x\ny"], "q": ["x\ny"]}
    old, new = (
        write(twin.as_yaml(links, groups=groups), "old"),
        write(twin.as_yaml(twin.without(links, "r"), groups=groups)),
    )
    gate = "--fail-on", "shared-risk,partitioning-group"
    assert cli("diff", old, new, *gate).stderr.splitlines() == [
        "failed on shared-risk: 1 shared-risk link (p)",
        "failed on partitioning-group: 1 group (x\\ny)",
    ]
    assert cli("diff", new, new, *gate).returncode == 0
    assert [cli("check", path, "--fail-on", "partitioning-group").returncode for path in (old, new)] == [0, 1]


def test_a_bridge_that_gains_a_port_is_not_new(write):
    old, new = (write(f"links: [{{a: x, b: y, weight: 1{more}}}]", more or "old") for more in ("", ", a_port: e0"))
    result = cli("diff", old, new, "--fail-on", "new-bridge", "--format", "json")
    assert (result.returncode, json.loads(result.stdout)["bridges_removed"]) == (0, [])


def test_a_shared_risk_that_gains_a_port_is_not_new(write):
    text = "links: [{a: x, b: y, weight: 1, groups: g%s}, {id: spare, a: x, b: y, weight: 2, groups: g}]"
    old, new = (write(text % more, more or "old") for more in ("", ", a_port: e0"))
    assert [cli(*files, "--fail-on", "shared-risk").returncode for files in (("check", new), ("diff", old, new))] == [
        1,
        0,
    ]


def test_what_if_on_a_file_and_on_live_state(start):
    assert "Cut off              cph, osl, sto" in cli("what-if", EXAMPLE, "--group", "zealand-duct").stdout
    assert cli("what-if", EXAMPLE, "--node", "amz").returncode == cli("what-if", EXAMPLE).returncode == 2
    daemon = start()
    daemon.event("ams-fra")
    before = daemon.call("/api/v1/analysis")
    live = json.loads(daemon.cli("what-if", "--link", "bru-fra", "--format", "json").stdout)
    from_file = json.loads(cli("what-if", EXAMPLE, "--group", "rhine-duct", "--format", "json").stdout)
    assert live["tree"] == from_file["tree"] and (live["promoted"], live["added_cost"]) == (["fra-prg"], 50)
    assert daemon.call("/api/v1/analysis") == before
    daemon.event("dub-lon")
    assert daemon.cli("what-if", "--node", "fra").stdout.startswith("No further node is cut off")
    assert daemon.cli("what-if", EXAMPLE, "--node", "fra").returncode == 2
    assert daemon.request("/api/v1/what-if?links=ams-fra")[0] == 400
