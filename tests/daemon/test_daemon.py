import json
import os
import signal
import socket
import subprocess

import pytest
import twin
from harness import EXAMPLE, PROGRAM, cli, free_port, need, request, wait_for

PAPER = twin.as_yaml(twin.PAPER)


def test_the_main_job_end_to_end(start):
    daemon = start(PAPER)
    assert daemon.request("/-/ready")[0] == daemon.request("/-/healthy")[0] == 200
    assert daemon.log("state_in_memory")
    assert daemon.metric("vital_link_cost_increase", link="d--f", replacement="a--b") == 9
    with daemon.stream() as stream:
        first, second = daemon.event("d--f"), daemon.event("a--b")
        assert {"seq": 1, "outcome": "replaced", "replacement": "a--b", "tree_weight": 40}.items() <= first.items()
        assert (second["seq"], second["replacement"], second["cost_increase"]) == (2, "c--e", 1)
        heard = [next(stream) for _ in range(3)]
    assert heard[:2] == [first | {"id": "1"}, second | {"id": "2"}]
    assert (heard[2]["id"], heard[2]["unprotected"]) == ("2.1", ["c--d", "a--d"])
    assert daemon.event("a--b")["outcome"] == "unchanged"
    assert [line["link"] for line in daemon.log("link_report")] == ["d--f", "a--b"]

    assert daemon.metric("tree_weight") == 41 and daemon.metric("links", state="down") == 2
    assert daemon.metric("vital_link_cost_increase", link="d--f") is None
    assert daemon.metric("bridge_nodes_at_risk", link="c--d") == 2
    assert daemon.metric("events_total", source="api", outcome="replaced") == 2

    daemon.topology.write_text(PAPER + "  - {a: a, b: h, weight: 20}\n")
    [reloaded] = wait_for(lambda: daemon.log("reload_report"))
    assert reloaded["message"] == "topology reloaded: 1 link added (a--h); protected again: a--d, c--d"
    assert daemon.link("d--f")["state"] == "down"

    daemon.topology.write_text(PAPER + "  - {a: a, b: h, wieght: 20}\n")
    wait_for(lambda: daemon.metric("topology_last_reload_successful") == 0)
    assert 'did you mean "weight"' in daemon.cli("status").stdout
    assert "topology.yaml:15" in daemon.log("reload_failed")[0]["errors"][0]
    assert daemon.request("/-/reload", {})[0] == 400 and daemon.cli("reload").returncode == 1
    assert daemon.event("a--d")["replacement"] == "a--h"

    daemon.topology.write_text(PAPER)
    wait_for(lambda: daemon.metric("topology_last_reload_successful") == 1)
    for link in ("a--d", "a--b", "d--f"):
        daemon.event(link, "up")
    assert daemon.samples("link_down") == daemon.samples("bridge_nodes_at_risk") == []
    assert daemon.call("/api/v1/analysis") == json.loads(cli("analyze", daemon.topology, "--format", "json").stdout)
    assert daemon.stop() == 0


def test_metrics_are_bounded_and_clean_under_promtool(start):
    links = {f'l{n}"\\\n': ("hub", f"n{n // 2}", n) for n in range(300)} | {"far": ("hub", "n0", 1e308)}
    daemon = start(twin.as_yaml(links, groups=dict.fromkeys(links, "duct")))
    daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in list(links)[:140:2]])
    assert [len(daemon.samples(name)) for name in ("link_down", "vital_link_cost_increase")] == [50, 50]
    result = subprocess.run([need("promtool"), "check", "metrics"], input=daemon.call("/metrics").encode())
    assert result.returncode == 0


def test_ctrl_c_is_a_clean_exit_even_with_a_client_on_the_stream(start):
    daemon = start()
    with daemon.stream():
        assert daemon.stop(signal.SIGINT) == 0
    assert daemon.log("stopped")


@pytest.mark.parametrize("fault", ["busy port", "busy syslog port", "missing file", "directory", "no topology"])
def test_a_failed_start_is_one_clear_line(write, tmp_path, fault):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        taken = f"127.0.0.1:{busy.getsockname()[1]}"
        syslog = write(f"sources: {{syslog: {{listen: '{taken}', protocols: tcp}}}}")
        arguments, words = {
            "busy port": (["--topology", EXAMPLE, "--listen", taken], "address already in use; stop"),
            "busy syslog port": (["--topology", EXAMPLE, "--config", syslog], "for syslog over tcp"),
            "missing file": (["--topology", tmp_path / "no/such.yaml"], "no such file"),
            "directory": (["--topology", tmp_path], "not a regular file"),
            "no topology": ([], "give --topology"),
        }[fault]
        result = cli("run", "--listen", "127.0.0.1:0", *arguments)
    assert result.returncode == 2 and words in result.stderr and result.stderr.count("\n") == 1
    assert "Traceback" not in result.stdout


def test_a_log_that_nobody_reads_does_not_stop_reports():
    port, (reader, writer) = free_port(), os.pipe()
    process = subprocess.Popen([*PROGRAM, "run", "--topology", EXAMPLE, "--listen", f"127.0.0.1:{port}"], stdout=writer)
    os.close(writer)
    try:
        events = [{"link": "ams-fra", "state": state} for state in ("down", "up")] * 1000
        assert wait_for(lambda: request(port, "/api/v1/events", events))[1][-1]["seq"] == 2000
        process.terminate()
        with os.fdopen(reader) as log:
            assert [line["seq"] for line in map(json.loads, log) if "outcome" in line] == list(range(1, 2001))
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("state", [{}, {"state_dir": "state"}])
def test_a_source_without_a_state_dir_is_warned_of_at_the_start_in_the_status_and_by_check(start, state):
    daemon = start(sources={"prometheus": {"url": f"http://127.0.0.1:{free_port()}"}}, **state)
    texts = (
        str(daemon.log("state_in_memory")),
        daemon.cli("status").stdout,
        cli("check", "--config", daemon.config).stderr,
    )
    assert ["a restart forgets the outages found by prometheus" in " ".join(text.split()) for text in texts] == [
        not state
    ] * 3


@pytest.mark.parametrize(("name", "labels"), [("", {}), ("name: net\n", {}), ("", {"network": "net"})])
def test_a_push_with_no_network_label_is_warned_of(start, name, labels):
    push = {"urls": f"http://127.0.0.1:{free_port()}", "labels": labels}
    daemon = start(name + "links: [{a: x, b: y, weight: 1}]", outputs={"alertmanager": push})
    texts = str(daemon.log("network_unnamed")), cli("check", "--config", daemon.config).stderr
    assert ["no network label" in text for text in texts] == [not name and not labels] * 2
