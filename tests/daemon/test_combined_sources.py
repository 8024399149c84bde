"""Sources together, through the real daemon."""

import json
import socket

import peers
from harness import free_port, wait_for

NETWORK = """
default_weight: 1
nodes: {r1: , r2: {aliases: [10.255.0.2]}, r3: }
links:
  - {id: far, a: r1, b: r2, a_port: eth1, b_port: eth1}
  - {id: near, a: r1, b: r3, a_port: eth2}
"""
OSPF = "<29>Jun  3 10:00:00 r1 ospfd[17]: AdjChg: Nbr 10.255.0.2, NbrIP 10.0.1.2 (default) on eth1:10.0.1.1: {}\n"


def test_a_poll_of_ports_heals_no_lost_adjacency_and_a_silent_router_shows(start, tmp_path):
    with peers.web_server() as r1, peers.web_server() as r2:
        r1.text = r2.text = 'ifOperStatus{ifName="eth1"} 1\nifOperStatus{ifName="eth2"} 1\n'
        jobs = [peers.scraping(r.port, instance=name) | {"job_name": name} for name, r in (("r1", r1), ("r2", r2))]
        with peers.prometheus(tmp_path, {"scrape_configs": jobs}) as port:
            syslog = free_port()
            polling = {"url": f"http://127.0.0.1:{port}", "interval": "500ms"}
            sources = {"syslog": {"listen": f"127.0.0.1:{syslog}"}, "prometheus": polling}
            daemon = start(NETWORK, state_dir="state", sources=sources)
            wait_for(lambda: daemon.status()["headline"] == "Whole: no link is down")
            with socket.create_connection(("127.0.0.1", syslog)) as sock:
                sock.sendall(OSPF.format("Full -> Deleted (InactivityTimer)").encode())
            daemon.becomes("far", "down")
            daemon.stop(9)
            daemon.start()
            wait_for(lambda: daemon.metric("events_total", source="prometheus", outcome="unchanged") > 6)
            expected = "Partitioned: far is down (adjacency lost); nothing replaces it; 1 node cut off (r2)"
            assert daemon.status()["headline"] == expected
            assert "no adjacency at r1 since" in daemon.cli("link", "show", "far").stdout
            with socket.create_connection(("127.0.0.1", syslog)) as sock:
                sock.sendall(OSPF.format("Loading -> Full (LoadingDone)").encode())
            daemon.becomes("far", "up")

            r1.status = 500
            expected = "Uncertain: 1 node not answering polls (r1), 1 link unconfirmed"
            wait_for(lambda: daemon.status()["headline"] == expected)
            assert daemon.metric("links_unconfirmed") == daemon.metric("node_silent", node="r1") == 1
            wait_for(lambda: "\nUnconfirmed by any poll: near\n" in daemon.cli("status").stdout)


def test_the_api_can_speak_of_either_layer(start):
    daemon = start(NETWORK)
    end = {"node": "r1", "port": "eth1"}
    assert daemon.call("/api/v1/events", end | {"state": "down", "layer": "adjacency"})["layer"] == "adjacency"
    assert daemon.call("/api/v1/events", end | {"state": "up"})["state"] == "down"
    assert daemon.event("far", "up")["state"] == "up"


def test_a_burst_over_tcp_leaves_room_for_requests(start):
    """Each event on a ring rebuilds the table. The burst fits one read, so only yielding within it lets others in."""
    n_links, syslog = 20_000, free_port()
    links = [{"a": f"n{n}", "b": f"n{(n + 1) % n_links}"} for n in range(n_links)]
    links[0]["a_port"] = "e1"
    daemon = start(
        json.dumps({"default_weight": 1, "links": links}),
        flapping={"downs": 0},
        sources={
            "syslog": {"listen": f"127.0.0.1:{syslog}", "patterns": [r"(?P<node>n0) (?P<port>e1) (?P<state>\w+)"]}
        },
    )
    burst, seqs = b"n0 e1 down\nn0 e1 up\n" * 400, set()
    with socket.create_connection(("127.0.0.1", syslog)) as sock:
        sock.sendall(burst)
        wait_for(lambda: seqs.add(daemon.event("n5--n6", "up")["seq"]) or 800 in seqs)
    assert len(seqs) > 5


def test_the_api_takes_a_bundles_name(start):
    members = [{"id": port, "a": "r1", "b": "r2", "a_port": port, "a_bundle": "Po1"} for port in ("e1", "e2")]
    daemon = start(json.dumps({"default_weight": 1, "links": members}))
    bundle = {"node": "r1", "port": "Port-channel1"}
    assert daemon.call("/api/v1/events", bundle | {"state": "down"})["outcome"] == "partitioned"
    daemon.event("e2")
    assert [report["link"] for report in daemon.call("/api/v1/events", [bundle | {"state": "up"}])] == ["e1"]
    assert daemon.link("e2")["state"] == "down"
