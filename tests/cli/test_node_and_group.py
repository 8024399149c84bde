"""Test incidents, and drains of nodes and groups, through the command line."""

import json
import subprocess

import twin
from harness import EXAMPLE, PROGRAM, wait_for

FRA = ["ams-fra", "bru-fra", "fra-par", "fra-prg", "fra-zrh"]


def set_all(daemon, links, state):
    daemon.call("/api/v1/events", [{"link": link, "state": state} for link in links])


def test_a_dead_node_leads_the_status_the_log_and_watch_and_survives_a_restart(start):
    daemon = start(state_dir="state")
    command = [*PROGRAM, "watch", "--url", daemon.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "watching" in watch.stderr.readline()
            set_all(daemon, FRA, "down")
            assert "fra is down or isolated" in next(line for line in watch.stdout if " #" not in line)
            before = daemon.status()["incidents"]
            assert "fra is down or isolated" in daemon.log("incident")[0]["message"]
            printed = daemon.cli("status").stdout
            assert printed.startswith("Partitioned: fra is down or isolated") and "nothing replaces" not in printed
            assert "Since" in daemon.cli("node", "show", "fra").stdout
            assert daemon.metric("node_down", node="fra") == 1 and daemon.samples("group_down") == []
            daemon.stop(9)
            assert daemon.start().status()["incidents"] == before
            assert "NOT WATCHING" in watch.stderr.readline() and "watching" in watch.stderr.readline()
            wait_for(lambda: len(daemon.log("incident")) == 2)
            set_all(daemon, FRA, "up")
            assert "node fra. Whole" in next(line for line in watch.stdout if "Incident over" in line)
        finally:
            watch.kill()
    assert daemon.samples("node_down") == []


def test_watch_starts_with_the_headline_and_prints_json_incidents_only_if_asked(start):
    daemon = start()
    set_all(daemon, FRA, "down")
    wait_for(lambda: daemon.log("incident"))
    forms = [], ["--format", "json"], ["--format", "json", "--incidents"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    table, plain, asked = watches = [
        subprocess.Popen([*PROGRAM, "watch", "--url", daemon.url, *f], **pipes) for f in forms
    ]
    try:
        assert all("watching" in watch.stderr.readline() for watch in watches)
        assert table.stdout.readline().startswith("Partitioned: fra is down or isolated")
        daemon.event("dub-lon")
        assert [json.loads(asked.stdout.readline())["kind"] for _ in range(2)] == ["link", "incident"]
        daemon.event("lis-mad")
        assert [json.loads(plain.stdout.readline())["link"] for _ in range(2)] == ["dub-lon", "lis-mad"]
    finally:
        for watch in watches:
            watch.kill()
            watch.communicate()


def test_a_dry_run_changes_nothing_and_a_refusal_drains_nothing(start):
    daemon = start()
    printed = daemon.cli("node", "drain", "fra", "--dry-run").stdout
    assert "mrs-par would take over" in printed and "losing mil-zrh next would cut off 1 node (zrh)" in printed
    assert "mad-par would take over (tree weight +650)" in daemon.cli("link", "drain", "bcn-mad", "--dry-run").stdout
    for kind, name, lost in (
        ("node", "lon", "(dub)"),
        ("group", "zealand-duct", "(cph, osl, sto)"),
        ("link", "dub-lon", "(dub)"),
    ):
        for flags in ([], ["--dry-run"]):
            refused = daemon.cli(kind, "drain", name, *flags)
            assert refused.returncode == 1 and f"{lost}; restore another path first" in refused.stderr
    assert daemon.request("/api/v1/nodes/lon/drain", {})[0] == 409
    assert daemon.call("/api/v1/nodes/lon/drain", {"dry_run": True, "force": True})["cut_off"] == ["dub"]
    for action, body in (("", None), ("/drain", {}), ("/undrain", {})):
        assert daemon.request(f"/api/v1/groups/rhine-dcut{action}", body) == (
            404,
            {"error": 'no group "rhine-dcut"; did you mean "rhine-duct"?'},
        )
    assert daemon.status()["seq"] == 0
    assert daemon.cli("node", "drain", "dub").returncode == 0
    assert daemon.request("/api/v1/nodes/dub/undrain", {"dry_run": True})[0] == 400
    assert daemon.link("dub-lon")["state"] == "maintenance"


def test_drains_overlap_and_outlast_a_restart_with_an_edit(start):
    def drained():
        return {row["link"] for row in daemon.status()["out"]}

    daemon = start(state_dir="state")
    assert daemon.cli("group", "drain", "rhine-duct", "--for", "2h", "--reason", "splice").returncode == 0
    answer = json.loads(daemon.cli("node", "drain", "fra", "--format", "json").stdout)
    assert answer["links"] == FRA and daemon.status()["condition"] == "whole"
    daemon.stop(9)
    daemon.topology.write_text(EXAMPLE.read_text().replace("fra:", "ffm:").replace(" fra,", " ffm,"))
    daemon.start()
    assert drained() == set(FRA) and "node fra to ffm" in daemon.log("state_followed")[0]["message"]
    assert "group rhine-duct is drained until" in daemon.cli("link", "show", "ams-fra").stdout
    assert "(splice)" in daemon.cli("group", "show", "rhine-duct").stdout
    assert "fra-par" not in daemon.cli("status").stdout
    assert "still in maintenance: ams-fra, bru-fra" in daemon.cli("node", "undrain", "ffm").stdout
    assert daemon.cli("node", "undrain", "ffm").stdout.startswith("node ffm was not drained")
    daemon.stop(9)
    daemon.start()
    assert drained() == {"ams-fra", "bru-fra"}
    daemon.call("/api/v1/groups/rhine-duct/drain", {"for": "100ms"})
    wait_for(lambda: not drained())


def test_names_that_are_dots_or_have_slashes(start):
    daemon = start(twin.as_yaml({".": ("..", "a/b", 1), "..": ("..", "a/b", 2)}, groups={".": ["."]}))
    for kind, name in (("link", "."), ("link", ".."), ("node", ".."), ("node", "a/b"), ("group", ".")):
        shown = json.loads(daemon.cli(kind, "show", name, "--format", "json").stdout)
        assert shown["link" if kind == "link" else "name"] == name


def test_a_node_or_group_that_is_already_out_reports_its_current_effects(start):
    daemon = start()
    set_all(daemon, ["ams-lon-1", "ams-lon-2", "lon-par", "cph-ham", "ber-cph"], "down")
    assert "cph is down or isolated, or else group zealand-duct" in daemon.cli("group", "show", "zealand-duct").stdout
    for _ in range(2):  # No device is left to report dub-lon down, which is no reason to refuse.
        assert "and was out already; 1 node cut off (dub)" in daemon.cli("node", "drain", "lon").stdout
    assert "maintenance, and down" in daemon.cli("node", "show", "lon").stdout
    daemon.call("/api/v1/nodes/cph/drain", {})
    assert daemon.call("/api/v1/nodes/osl")["state"] == "cut_off"
    assert 'did you mean "fra"?' in daemon.cli("node", "show", "fra-r1.example.net").stderr
