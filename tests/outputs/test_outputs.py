import json
import socket
import time

import peers
from harness import free_port, request, wait_for

from resilienced.support.text import timestamp

FLAPS = [{"link": "ams-fra", "state": state} for state in ("down", "up")]


def forwarding_to(url):
    route = {"receiver": "r", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"}
    return json.dumps({"route": route, "receivers": [{"name": "r", "webhook_configs": [{"url": url}]}]})


def test_two_replicas_page_once_through_a_real_alertmanager(start, tmp_path):
    with peers.web_server() as pager, peers.alertmanager(tmp_path, forwarding_to(pager.url)) as port:

        def pages(name, status):
            alerts = [alert for post in pager.posts for alert in post["alerts"]]
            return [alert for alert in alerts if (alert["labels"]["alertname"], alert["status"]) == (name, status)]

        urls = [f"http://127.0.0.1:{free_port()}", f"http://127.0.0.1:{port}"]
        replicas = [start(outputs={"alertmanager": {"urls": urls}}) for _ in range(2)]
        for replica in replicas:
            replica.link("osl-sto", "drain", {})
            replica.event("bcn-mad")
        [page] = wait_for(lambda: pages("ResiliencedLinkDown", "firing"))
        assert page["annotations"]["description"] == (
            "bcn-mad is down; mad-par replaces it at +650; traffic from bcn to mad now goes by mrs, par, "
            "at 2550 instead of 620. 1 link down. Now unprotected: mad-par, bcn-mrs."
        )
        active = {alert["labels"]["link"] for alert in request(port, "/api/v2/alerts")[1]}
        assert active == {"bcn-mad", "mad-par", "bcn-mrs"}
        for replica in replicas:
            replica.event("dub-lon")
        assert (
            "1 node cut off: dub"
            in wait_for(lambda: pages("ResiliencedPartitioned", "firing"))[0]["annotations"]["summary"]
        )
        for replica in replicas:
            replica.call("/api/v1/events", [{"link": link, "state": "up"} for link in ("bcn-mad", "dub-lon")])
        wait_for(lambda: len(pages("ResiliencedLinkDown", "resolved")) == 2 and not request(port, "/api/v2/alerts")[1])
        assert len(pages("ResiliencedLinkDown", "firing")) == 2
        assert [output["healthy"] for output in replicas[0].status()["outputs"]] == [False, True]


def test_a_resolution_is_repeated_but_never_over_another_replicas_alert(start):
    def resolutions():
        return [alert for post in list(manager.posts) for alert in post if alert["endsAt"] <= timestamp(time.time())]

    def wait_for_rounds():
        manager.posts.clear()
        wait_for(lambda: len(manager.posts) > 5)

    with peers.web_server() as manager:
        daemon = start(outputs={"alertmanager": {"urls": manager.url, "resend": "100ms"}})
        daemon.event("ams-fra")
        [alert] = wait_for(lambda: next(filter(None, manager.posts), None))
        daemon.event("ams-fra", "up")
        wait_for(lambda: len([each for each in resolutions() if each["endsAt"] == resolutions()[-1]["endsAt"]]) > 2)
        manager.text = json.dumps([alert])
        wait_for_rounds()
        wait_for_rounds()
        assert not any(manager.posts)


def test_one_replicas_recovery_does_not_keep_ending_the_others_alert(start, tmp_path):
    with (
        peers.web_server() as pager,
        peers.web_server() as clock,
        peers.alertmanager(tmp_path, forwarding_to(pager.url)) as port,
    ):
        urls = [f"http://127.0.0.1:{port}", clock.url]
        first, second = (
            start(outputs={"alertmanager": {"urls": urls[:n], "resend": every}})
            for n, every in ((2, "100ms"), (1, "1h"))
        )
        for state, active in (("down", True), ("up", False)):
            first.event("ams-fra", state)
            wait_for(lambda active=active: bool(request(port, "/api/v2/alerts")[1]) == active)
        # A repeat that is already on its way may end it once.
        for _ in range(5):
            second.call("/api/v1/events", FLAPS[::-1])
            second.event("ams-fra")
            clock.posts.clear()
            wait_for(lambda: len(clock.posts) > 10)
            if active := request(port, "/api/v2/alerts")[1]:
                break
        assert [alert["labels"]["link"] for alert in active] == ["ams-fra"]


def test_alerts_are_resent_and_survive_a_restart(start):
    with peers.web_server() as manager:
        daemon = start(state_dir="state", outputs={"alertmanager": {"urls": manager.url, "resend": "100ms"}})
        daemon.event("ams-fra")
        wait_for(lambda: sum(map(bool, manager.posts)) >= 3)
        labels = manager.posts[-1][0]["labels"]
        daemon.stop(9)
        manager.posts.clear()
        daemon.start()
        assert wait_for(lambda: manager.posts)[0][0]["labels"] == labels


def test_the_webhook_is_retried_in_order_and_hides_its_url(start):
    with peers.web_server() as hook:
        hook.status = 503
        daemon = start(outputs={"webhook": {"url": hook.url + "/secret"}})
        daemon.link("ber-ham", "drain", {})
        daemon.event("bcn-mad")
        daemon.event("dub-lon")
        wait_for(lambda: daemon.metric("output_failures_total") >= 2 and daemon.metric("output_healthy") == 0)
        hook.status = 200
        wait_for(lambda: len(hook.posts) == 2 and daemon.metric("output_healthy") == 1)
    assert hook.posts[0]["text"].startswith("bcn-mad is down; mad-par replaces it at +650; traffic")
    assert hook.posts[0]["text"].endswith("instead of 620; now unprotected: mad-par, bcn-mrs")
    assert hook.posts[1]["cut_off"] == ["dub"]
    assert "secret" not in daemon.log_path.read_text() + daemon.call("/metrics")


def test_a_stop_says_what_the_webhook_never_got(start):
    daemon = start(outputs={"webhook": {"url": f"http://127.0.0.1:{free_port()}"}})
    daemon.call("/api/v1/events", FLAPS)
    assert daemon.stop() == 0 and "2 reports undelivered" in daemon.log("output_dropped")[0]["message"]


def test_stalled_receivers_hold_up_nothing_and_a_slow_stream_loses_nothing(start):
    with peers.web_server() as hook, socket.socket() as stalled:
        hook.open.clear()
        outputs = {"webhook": {"url": hook.url, "timeout": "60s"}, "alertmanager": {"urls": hook.url}}
        daemon = start(state_dir="state", outputs=outputs)
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", daemon.port))
        stalled.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
        with daemon.stream() as slow:
            for _ in range(2):
                daemon.call("/api/v1/events", FLAPS * 5000)
            assert daemon.status()["outputs"][1]["dropped"] == 0
            assert [next(slow)["seq"] for _ in range(20_000)] == list(range(1, 20_001))
