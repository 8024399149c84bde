"""Outputs across restarts, limits and wrong clocks."""

import json
import socket
import time
from email.utils import formatdate

import peers
import pytest
import twin
from harness import Clock, request, wait_for

from resilienced.outputs.alertmanager.push import WORST_LINKS

SILENT = json.dumps({"route": {"receiver": "r"}, "receivers": [{"name": "r"}]})


@pytest.mark.parametrize("signal", [15, 9])
def test_the_webhook_resumes_from_the_history(start, signal):
    with peers.web_server() as hook:
        daemon = start(state_dir="state", outputs={"webhook": {"url": hook.url}})
        daemon.event("ams-fra")
        wait_for(lambda: hook.posts)
        hook.status = 503
        daemon.link("ber-ham", "drain", {})
        daemon.event("bcn-mad")
        daemon.event("dub-lon")
        wait_for(lambda: daemon.metric("output_failures_total"))
        daemon.stop(signal)
        hook.status = 200
        daemon.start().event("ams-fra", "up")
        wait_for(lambda: hook.posts[-1]["seq"] == 5)
    assert [post["seq"] for post in hook.posts] == [1, 3, 4, 5] and hook.posts[1]["unprotected"]


def test_a_new_webhook_gets_no_old_reports_and_those_lost_are_counted(start):
    daemon = start(state_dir="state")
    daemon.event("ams-fra")
    daemon.stop()
    with peers.web_server() as hook:
        hook.status = 503
        daemon = start(state_dir="state", history=4, outputs={"webhook": {"url": hook.url}})
        daemon.call("/api/v1/events", [{"link": "ams-fra", "state": state} for state in ("up", "down")] * 5)
        daemon.stop()
        hook.status = 200
        daemon.start()
        wait_for(lambda: len(hook.posts) == 4)
    assert [post["seq"] for post in hook.posts] == [8, 9, 10, 11] and daemon.metric("output_dropped_total") == 6


@pytest.mark.parametrize("state", [{"state_dir": "state"}, {}], ids=["on disk", "in memory"])
def test_a_drain_of_more_links_than_the_queue_holds_is_posted_whole(start, state):
    ducted = {f"l{n}": ("hub", f"n{n}", 1) for n in range(5120)}
    spare = {f"s{n}": ("hub", f"n{n}", 2) for n in range(5120)}
    with peers.web_server() as hook:
        hook.open.clear()
        text = twin.as_yaml(ducted | spare, groups={link: ["duct"] for link in ducted})
        daemon = start(text, outputs={"webhook": {"url": hook.url, "maintenance": True, "timeout": "60s"}}, **state)
        daemon.call("/api/v1/groups/duct/drain", {})
        hook.open.set()
        wait_for(lambda: len(hook.posts) >= len(ducted), 120)
    assert [post["seq"] for post in hook.posts] == list(range(1, 5121)) and not daemon.metric("output_dropped_total")
    assert {post["link"]: post["unprotected"] for post in hook.posts} == {f"l{n}": [f"s{n}"] for n in range(5120)}


@pytest.mark.parametrize("form", [str, lambda seconds: formatdate(time.time() + seconds + 1, usegmt=True)])
def test_retry_after_is_honoured(start, form):
    with peers.web_server() as hook:
        daemon = start(outputs={"webhook": {"url": hook.url}})
        hook.status, hook.headers = 429, {"Retry-After": form(3)}
        daemon.event("ams-fra")
        wait_for(lambda: hook.requests)
        hook.status = 200
        wait_for(lambda: hook.posts)
    assert len(hook.requests) == 2 and hook.requests[1].at_s - hook.requests[0].at_s > 1.5


def test_no_alert_or_series_ends_while_its_link_is_down(start, tmp_path):
    ids = [f"l{number:03}" for number in range(WORST_LINKS + 60)]
    links = [{"id": link, "a": "a", "b": "b"} for link in ("spare", *ids)]

    def alerted():
        return {alert["labels"].get("link") for alert in request(port, "/api/v2/alerts")[1]} - {"spare"}

    def series():
        return {sample.labels["link"] for sample in daemon.samples("link_down")}

    with peers.alertmanager(tmp_path, SILENT) as port:
        outputs = {"alertmanager": {"urls": f"http://127.0.0.1:{port}"}}
        daemon = start(json.dumps({"default_weight": 1, "links": links}), state_dir="state", outputs=outputs)
        daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in ids[60:]])
        wait_for(lambda: alerted() == set(ids[60:]))
        before = series()
        daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in ids[:60]])
        wait_for(lambda: alerted() == set(ids))
        assert series() == before and len(before) == 50
        daemon.stop(9)
        updated = {alert["fingerprint"]: alert["updatedAt"] for alert in request(port, "/api/v2/alerts")[1]}
        daemon.start()
        wait_for(
            lambda: all(each["updatedAt"] > updated[each["fingerprint"]] for each in request(port, "/api/v2/alerts")[1])
        )
        daemon.event(ids[-1], "up")
        wait_for(lambda: alerted() == set(ids[:-1]))


@pytest.mark.parametrize("skew_s", [-3600, 3600])
def test_alerts_fire_and_end_though_our_clock_is_wrong(start, tmp_path, skew_s):
    clock = Clock(tmp_path)
    clock.set(skew_s)
    with peers.alertmanager(tmp_path, SILENT) as port:
        daemon = start(outputs={"alertmanager": {"urls": f"http://127.0.0.1:{port}"}}, env=clock.env)
        for link in ("ams-fra", "ber-ham"):
            daemon.event(link)
            wait_for(lambda link=link: link in [each["labels"]["link"] for each in request(port, "/api/v2/alerts")[1]])
            daemon.event(link, "up")
            wait_for(lambda: request(port, "/api/v2/alerts")[1] == [])
            assert daemon.metric("clock_skew_seconds") == pytest.approx(skew_s, abs=10)
            assert "check NTP" in daemon.cli("status").stdout
            clock.set(skew_s := -skew_s)
        clock.set(0)
        wait_for(lambda: daemon.status()["clock"]["healthy"])


def test_a_stream_client_that_is_cut_off_before_its_first_report_can_resume(start):
    daemon = start()
    daemon.event("bcn-mad")
    with socket.create_connection(("127.0.0.1", daemon.port)) as sock, sock.makefile() as lines:
        sock.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        last_id = next(line for line in lines if line.startswith(("id: ", ": alive"))).removeprefix("id: ").strip()
    daemon.event("ams-fra")
    with daemon.stream(last_id) as stream:
        assert next(stream)["link"] == "ams-fra"
