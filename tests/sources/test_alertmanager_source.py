import socket
import time
from contextlib import contextmanager

import peers
import pytest
from harness import EXAMPLE, ROOT, free_port, request, wait_for

from resilienced.sources.alertmanager.alert_tracker import DUPLICATE_WINDOW_S
from resilienced.sources.labels import STATE_NUMBERS
from resilienced.support.text import timestamp

AMS = {"instance": "ams", "ifName": "Hu0/0/0/0"}


def shipped_route(daemon):
    return (ROOT / "deploy/alertmanager/alertmanager.yml").read_text().replace("11908", str(daemon.port))


def states(daemon):
    return [report["state"] for report in daemon.log("link_report")]


def notify(daemon, *alerts):
    daemon.call("/api/v1/alertmanager", {"alerts": alerts})
    return [row["link"] for row in daemon.status()["out"]]


def state_set(state, alias=""):
    labels = f'ifName="Hu0/0/0/0",ifAlias="{alias}"'
    return "".join(f'ifOperStatus{{{labels},ifOperStatus="{name}"}} {int(name == state)}\n' for name in STATE_NUMBERS)


def number(state, alias=""):
    return f'ifOperStatus{{ifName="Hu0/0/0/0",ifAlias="{alias}"}} {STATE_NUMBERS[state]}\n'


@contextmanager
def alerting(tmp_path, device, manager):
    config = {
        "scrape_configs": [peers.scraping(device.port, instance="ams-r1.example.net")],
        "rule_files": [str(ROOT / "deploy/prometheus/port-down.yml")],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [f"127.0.0.1:{manager}"]}]}]},
    }
    with peers.prometheus(tmp_path, config) as port:
        wait_for(lambda: request(port, "/api/v1/alertmanagers")[1]["data"]["activeAlertmanagers"])
        yield lambda query: request(port, f"/api/v1/query?query={query}")[1]["data"]["result"]


@pytest.mark.parametrize("form", [number, state_set])
def test_the_shipped_rule_and_route_through_real_servers(start, tmp_path, form):
    daemon = start()
    with peers.web_server() as device, peers.alertmanager(tmp_path, shipped_route(daemon)) as manager:
        with alerting(tmp_path, device, manager) as query:
            device.text = form("down")
            [report] = wait_for(lambda: daemon.log("link_report"), 90)
            assert (report["source"], report["replacement"]) == ("alertmanager", "bru-fra")
            device.text = form("down", alias="edited")
            wait_for(lambda: len(request(manager, "/api/v2/alerts")[1]) == 2)
            device.text = form("unknown", alias="edited")
            wait_for(lambda: query("min_over_time(port:oper_status[2s])==4"))
            device.status = 500
            wait_for(lambda: query("max_over_time(up[2s])==0"))
        with alerting(tmp_path, device, manager) as query:  # Prometheus restarts while the device is silent.
            wait_for(lambda: len(query("time()-port:down:timestamp_seconds<1")) == 2)
            assert states(daemon) == ["down"]
            device.status, device.text = 200, form("up", alias="edited")
            daemon.becomes("ams-fra", "up")
    assert states(daemon) == ["down", "up"]


def post(manager, began_s, ends_s, **labels):
    labels = {"alertname": "PortDown", "notify": "resilienced"} | labels
    body = [{"labels": labels, "startsAt": timestamp(began_s), "endsAt": timestamp(ends_s)}]
    assert request(manager, "/api/v2/alerts", body, {"Content-Type": "application/json"})[0] == 200


def test_an_alert_that_lapses_and_fires_again_in_a_real_alertmanager(start, tmp_path):
    daemon, began_s = start(), time.time()
    with peers.alertmanager(tmp_path, shipped_route(daemon)) as manager:
        post(manager, began_s, time.time() + 3, **AMS)
        wait_for(lambda: states(daemon) == ["down", "up"])
        post(manager, began_s, time.time() + 600, **AMS)
        wait_for(lambda: states(daemon) == ["down", "up", "down"], DUPLICATE_WINDOW_S + 30)
        post(manager, began_s, time.time(), **AMS)
        daemon.becomes("ams-fra", "up")


def test_a_real_silence_swallows_a_resolution_unless_it_spares_the_route(start, tmp_path):
    def silence(*matchers):
        matchers = [{"name": name, "value": text, "isEqual": equal, "isRegex": False} for name, equal, text in matchers]
        times = {"startsAt": timestamp(began_s), "endsAt": timestamp(began_s + 3600)}
        body = {"matchers": matchers, "createdBy": "test", "comment": "test"} | times
        return request(manager, "/api/v2/silences", body, {"Content-Type": "application/json"})[1]["silenceID"]

    def await_flushes():
        """Until an alert that no silence covers has come and gone twice, which takes two group intervals."""
        for _ in range(2):
            now_s = time.time()
            for ends_s, state in ((now_s + 600, "down"), (now_s, "up")):
                post(manager, now_s, ends_s, link="osl-sto")
                daemon.becomes("osl-sto", state)

    daemon = start(sources={"alertmanager": {"repeat_timeout": "3s"}}, flapping={"downs": 0})
    began_s = time.time()
    with peers.alertmanager(tmp_path, shipped_route(daemon)) as manager:
        for link in ("ams-fra", "ber-ham"):
            post(manager, began_s, began_s + 600, link=link)
            daemon.becomes(link, "down")
        swallowing = silence(("link", True, "ams-fra"))
        silence(("link", True, "ber-ham"), ("notify", False, "resilienced"))
        for link in ("ams-fra", "ber-ham"):
            post(manager, began_s, time.time(), link=link)
        daemon.becomes("ber-ham", "up")
        await_flushes()
        assert request(manager, f"/api/v2/silence/{swallowing}", method="DELETE")[0] == 200
        await_flushes()
        wait_for(lambda: any("ams-fra" in line["message"] for line in daemon.log("alert_unheard")))
        assert daemon.link("ams-fra")["state"] == "down"

        # The lost resolution does not outweigh a later alert's.
        now_s = time.time()
        post(manager, now_s, now_s + 2, link="ams-fra", ifAlias="edited")
        daemon.becomes("ams-fra", "up")


def alert(link, status, began_s, ended_s=None, name="PortDown", **labels):
    ends = timestamp(ended_s) if ended_s else "0001-01-01T00:00:00Z"
    return {
        "status": status,
        "labels": {"alertname": name, "link": link} | labels,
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


def test_a_port_is_down_while_any_alert_fires_however_it_is_named_and_across_a_reload(start):
    daemon, now_s = start(), time.time()
    other = {"node": "ams", "port": "HundredGigE0/0/0/0"}
    assert notify(daemon, alert("", "firing", now_s - 9, **AMS)) == ["ams-fra"]
    handover = alert("", "resolved", now_s - 9, now_s - 5, **AMS), alert("", "firing", now_s - 5, **other)
    assert notify(daemon, *handover) == ["ams-fra"]
    assert states(daemon) == ["down"]
    daemon.topology.write_text(EXAMPLE.read_text().replace("ams-fra", "rhine").replace("weight: 440", "weight: 1"))
    daemon.call("/-/reload", {})
    assert notify(daemon, alert("rhine", "resolved", now_s - 4, now_s - 3)) == ["rhine"]
    assert notify(daemon, alert("", "resolved", now_s - 5, now_s - 2, **other)) == []


def test_a_repeat_from_a_clock_that_is_ahead_undoes_nothing(start):
    daemon, ahead_s = start(), time.time() + 600
    firing, resolved = alert("ams-fra", "firing", ahead_s), alert("ams-fra", "resolved", ahead_s, ahead_s + 1)
    assert notify(daemon, firing) == ["ams-fra"]
    daemon.event("ams-fra", "up")
    assert notify(daemon, firing) == []
    assert notify(daemon, resolved) == []
    daemon.event("ams-fra", "down")
    assert notify(daemon, resolved) == ["ams-fra"]


def test_a_rule_of_ones_own_may_keep_the_state_label(start):
    assert notify(start(), alert("ams-fra", "firing", time.time(), name="Mine", ifOperStatus="down")) == ["ams-fra"]
