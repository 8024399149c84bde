import socket
import time

import peers
import pytest
from harness import ROOT, free_port, request, wait_for

from resilienced.support.text import timestamp


def if_status(value):
    return f'ifOperStatus{{ifName="Hu0/0/0/0",ifIndex="3"}} {value}\nifOperStatus{{ifName="unused"}} 2\n'


def two_more_polls(daemon):
    for _ in range(2):
        last = daemon.source("prometheus")["last_heard_s"]
        wait_for(lambda last=last: daemon.source("prometheus")["last_heard_s"] > last)


def test_polling_a_real_prometheus(start, tmp_path):
    with peers.web_server() as device:
        device.text = if_status(7)
        with peers.prometheus(
            tmp_path, {"scrape_configs": [peers.scraping(device.port, instance="192.0.2.1:161")]}
        ) as port:
            settings = {"url": f"http://127.0.0.1:{port}", "interval": "100ms"}
            daemon = start(sources={"prometheus": settings})
            [report] = wait_for(lambda: daemon.log("link_report"))
            assert (report["source"], report["replacement"]) == ("prometheus", "bru-fra")

            device.status = 500
            wait_for(lambda: "matches no series" in str(daemon.source("prometheus")["error"]))
            device.status, device.text = 200, if_status(4)
            two_more_polls(daemon)
            assert daemon.link("ams-fra")["state"] == "down"
            device.text = if_status(1)
            daemon.becomes("ams-fra", "up")

            # An end left down by a lost datagram is mended.
            daemon.call("/api/v1/events", {"node": "ams", "port": "Hu0/0/0/0", "state": "down"})
            daemon.becomes("ams-fra", "up")
            assert daemon.source("prometheus")["unmatched"] == 1

            # A sample from before an event does not undo it.
            stale = start(sources={"prometheus": settings | {"time_query": "timestamp(ifOperStatus) - 60"}})
            stale.call("/api/v1/events", {"node": "ams", "port": "Hu0/0/0/0", "state": "down"})
            two_more_polls(stale)
            assert stale.link("ams-fra")["state"] == "down"

            wrong = start(sources={"prometheus": settings | {"query": "up{"}})
            wait_for(lambda: "parse error" in str(wrong.source("prometheus")["error"]))
    wait_for(lambda: daemon.metric("source_healthy", source="prometheus") == 0)


def test_the_shipped_rule_and_route_through_real_servers(start, tmp_path):
    daemon = start()
    route = (ROOT / "deploy/alertmanager/alertmanager.yml").read_text().replace("11908", str(daemon.port))
    with peers.web_server() as device, peers.alertmanager(tmp_path, route) as manager:
        device.text = if_status(2)
        config = {
            "scrape_configs": [peers.scraping(device.port, instance="ams-r1.example.net")],
            "rule_files": [str(ROOT / "deploy/prometheus/port-down.yml")],
            "alerting": {"alertmanagers": [{"static_configs": [{"targets": [f"127.0.0.1:{manager}"]}]}]},
        }
        with peers.prometheus(tmp_path, config) as port:
            [report] = wait_for(lambda: daemon.log("link_report"), 90)
            assert (report["source"], report["replacement"]) == ("alertmanager", "bru-fra")
            device.status = 500
            wait_for(lambda: request(port, "/api/v1/query?query=max_over_time(up[2s])==0")[1]["data"]["result"])
            assert len(request(port, "/api/v1/alerts")[1]["data"]["alerts"]) == 2
            assert daemon.link("ams-fra")["state"] == "down"
            device.status, device.text = 200, if_status(1)
            daemon.becomes("ams-fra", "up")


def alert(link, status, began_s, ended_s=None, name="PortDown"):
    ends = timestamp(ended_s) if ended_s else "0001-01-01T00:00:00Z"
    return {
        "status": status,
        "labels": {"alertname": name, "link": link},
        "startsAt": timestamp(began_s),
        "endsAt": ends,
    }


@pytest.mark.parametrize("skew_s", [0, 600], ids=["clocks agree", "its clock is ahead"])
def test_each_alert_counts_and_a_stale_repeat_does_not(start, skew_s):
    daemon, now_s = start(), time.time() + skew_s

    def notify(*alerts):
        answer = daemon.call("/api/v1/alertmanager", {"version": "4", "status": "firing", "alerts": alerts})
        return answer, [row["link"] for row in daemon.status()["out"]]

    first, second = alert("ams-fra", "firing", now_s - 30), alert("ber-ham", "firing", now_s - 20)
    assert notify(first, second)[1] == ["ams-fra", "ber-ham"]
    assert notify(alert("ams-fra", "resolved", now_s - 30, now_s - 10), second)[1] == ["ber-ham"]
    assert notify(first)[1] == ["ber-ham"]
    ours = alert("dub-lon", "firing", now_s, name="ResiliencedLinkUnprotected")
    assert notify(ours, alert("x", "firing", now_s)) == ({"matched": 0, "unmatched": 1, "ignored": 1}, ["ber-ham"])
    assert notify(alert("ams-fra", "firing", now_s - 5))[1] == ["ams-fra", "ber-ham"]
    assert daemon.request("/api/v1/alertmanager", {"alerts": [{"status": "odd"}]})[0] == 400


def test_one_failure_from_both_ends_and_three_sources_is_one_report(start):
    port = free_port()
    daemon = start(sources={"syslog": {"listen": f"127.0.0.1:{port}"}})
    with socket.create_connection(("127.0.0.1", port)) as sock:
        sock.sendall(b"<1>1: ams: %LINK-3-UPDOWN: Interface Hu0/0/0/0, changed state to down\n")
        sock.sendall(b"<1>Jun  9 21:40:07 fra-r1 mib2d[9]: SNMP_TRAP_LINK_DOWN: ifName et-0/0/0\n")
    wait_for(lambda: daemon.link("ams-fra").get("down_at") == ["ams", "fra"])
    daemon.call("/api/v1/alertmanager", {"alerts": [alert("ams-fra", "firing", time.time())]})
    daemon.event("ams-fra")
    assert len(daemon.log("link_report")) == 1
    assert sum(sample.value for sample in daemon.samples("events_total")) == 4
