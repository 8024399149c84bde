import json
import os
import random
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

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


def test_concurrent_bursts_are_each_answered_for_the_network_as_it_stood(start):
    rng = random.Random(5)
    links = twin.random_links(rng, 20, 40)
    daemon = start(twin.as_yaml(links))
    bursts = [
        [{"link": rng.choice(list(links)), "state": rng.choice(["down", "up"])} for _ in range(20)] for _ in range(20)
    ]
    with ThreadPoolExecutor(4) as pool:
        batches = [pool.submit(daemon.call, "/api/v1/events", burst) for burst in bursts[:10]]
        singles = [pool.submit(daemon.call, "/api/v1/events", event) for burst in bursts[10:] for event in burst]
    reports = [report for batch in batches for report in batch.result()] + [single.result() for single in singles]
    changes = sorted((report for report in reports if report["outcome"] != "unchanged"), key=lambda r: r["seq"])
    assert [report["seq"] for report in changes] == list(range(1, len(changes) + 1))
    live = links
    for report in changes:
        link = report["link"]
        before, live = live, live | {link: links[link]} if report["state"] == "up" else twin.without(live, [link])
        assert twin.report(before, live, link).items() <= report.items()
    assert twin.comparable(daemon.call("/api/v1/analysis")["tree"]) == twin.table(live)


def test_bad_requests_get_an_error_and_change_nothing(start):
    daemon = start()
    good = {"link": "ams-fra", "state": "down"}
    for body, status, words in [
        ({"link": "ams-frx", "state": "down"}, 404, 'did you mean "ams-fra"'),
        ({"node": "ams", "port": "Gi9/9", "state": "down"}, 404, "no link on port"),
        ([good, {"link": "x", "state": "down"}], 404, "body[1]"),
        ([good, {"link": "dub-lon"}], 400, "body[1].state"),
        (good | {"state": "broken"}, 400, "'down' or 'up'"),
        (good | {"link": 7}, 400, "body.link"),
        (good | {"lnk": "x"}, 400, "unknown key"),
        (good | {"node": "ams", "port": "x"}, 400, "either"),
        ([good] * 10_001, 400, "10000"),
        (b"", 400, "JSON"),
        (b"\xff{", 400, "JSON"),
        (b"[" * 100_000, 400, "JSON"),
        (b"7", 400, "object"),
        (b'{"link": "\\ud800", "state": "down"}', 400, "JSON"),
    ]:
        answer = daemon.request("/api/v1/events", body)
        assert answer[0] == status and words in answer[1]["error"], answer
    for path, status in [
        ("/nothing", 404),
        ("/-/reload", 405),
        ("/api/v1/links/%ff", 404),
        ("/api/v1/history?limit=x", 400),
    ]:
        answer = daemon.request(path)
        assert answer[0] == status and answer[1]["error"]
    assert daemon.status()["seq"] == 0


def test_awkward_ids_and_ports(start):
    names = ["a/b", "{x}", "50%2F", "a b?#", "é\x1b[2J", "x/drain", ".."]
    daemon = start(twin.as_yaml(dict.fromkeys(names, ("a", "b", 1)), a_port={"a/b": "Gi0/1"}))
    assert [daemon.link(name)["link"] for name in names] == names
    assert daemon.call("/api/v1/events", {"node": "a", "port": "GigabitEthernet0/1", "state": "down"})["link"] == "a/b"
    assert "é\\x1b[2J is down" in daemon.cli("link", "down", names[4]).stdout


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


def test_watch_carries_on_across_a_restart(start, tmp_path):
    daemon = start(state_dir="state")
    command = [*PROGRAM, "watch", "--url", daemon.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "watching" in watch.stderr.readline()
            daemon.event("ams-fra")
            assert "ams-fra is down; bru-fra replaces it at +20" in watch.stdout.readline()
            daemon.stop()
            assert "NOT WATCHING" in watch.stderr.readline()
            daemon.start().event("dub-lon")
            assert "1 node cut off: dub" in watch.stdout.readline()
        finally:
            watch.terminate()


@pytest.mark.parametrize("config", [{}, {"state_dir": "state"}])
def test_watch_notices_a_restart_that_forgot_the_history(start, tmp_path, config):
    daemon = start(**config)
    daemon.event("ams-fra")
    command = [*PROGRAM, "watch", "--url", daemon.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as watch:
        try:
            assert "watching" in watch.stderr.readline()
            watch.send_signal(signal.SIGSTOP)
            daemon.stop()
            (tmp_path / "state/state.db").unlink(missing_ok=not config)
            daemon.start().event("dub-lon")
            watch.send_signal(signal.SIGCONT)
            assert "restarted without its latest state" in watch.stdout.readline()
            assert "#1 dub-lon is down" in watch.stdout.readline()
        finally:
            watch.kill()
