"""A node's death or a duct's cut reaches a person once, and so does its end."""

from contextlib import ExitStack

import peers
import pytest
import twin
from harness import cli, request, wait_for

# A hub with 20 links: 19 to a ring, which three circuits in one duct join to a far ring, and one to a stub.
HUB = {f"hub-{n}": ("hub", f"n{n}", 1) for n in range(20)}
DUCT = {f"duct-{n}": (f"n{n}", f"far{n}", 2) for n in range(3)}
RINGS = {f"ring-{n}": (f"n{n}", f"n{(n + 1) % 19}", 5) for n in range(19)}
RINGS |= {f"far-{n}": (f"far{n}", f"far{(n + 1) % 4}", 5) for n in range(4)}
OTHERS = {"old": ("n3", "n5", 99), "spare": ("n7", "n9", 99), "stub": ("n11", "stub", 1)}
NETWORK = "name: net\n" + twin.as_yaml(HUB | DUCT | RINGS | OTHERS, groups={link: ["duct"] for link in DUCT})


def set_all(daemon, links, state):
    daemon.call("/api/v1/events", [{"link": link, "state": state} for link in links])


@pytest.mark.parametrize("way", ["rules", "push"])
@pytest.mark.parametrize(("links", "cause"), [(HUB, "NodeDown hub"), (DUCT, "GroupDown duct")], ids=["node", "group"])
def test_through_the_alertmanager_configuration_that_we_ship(start, tmp_path, way, links, cause):
    def alerted():
        alerts = request(port, "/api/v2/alerts")[1]
        return {each["labels"]["link"] for each in alerts if each["labels"]["alertname"] == "ResiliencedLinkDown"}

    def pages(*expected):
        """Those since the last call. The last is of a later failure, so any that was due has come before it."""
        wait_for(lambda: set(expected) <= set(map(peers.page_in_words, pager.posts)))
        assert sorted(map(peers.page_in_words, pager.posts)) == sorted(expected)
        posts, pager.posts = pager.posts, []
        return posts

    with ExitStack() as stack:
        pager = stack.enter_context(peers.web_server())
        port = stack.enter_context(peers.alertmanager(tmp_path, peers.shipped_routes(pager.url, "6s")))
        daemon = start(NETWORK, outputs={"alertmanager": {"urls": f"http://127.0.0.1:{port}"}} if way == "push" else {})
        if way == "rules":
            stack.enter_context(peers.prometheus(tmp_path, peers.alerting(daemon.port, port)))
        daemon.event("old")
        pages("firing LinkDown old")

        first, *rest = links
        daemon.event(first)
        wait_for(lambda: first in alerted())
        set_all(daemon, rest, "down")
        wait_for(lambda: alerted() == {"old", *links})
        daemon.event("spare")
        posts = pages(f"firing {cause}", "firing LinkDown spare")
        assert any(f"({len(links)} links down)" in post["commonAnnotations"]["summary"] for post in posts)

        # The first link is back well before the others.
        set_all(daemon, [first, "spare"], "up")
        pages("resolved LinkDown spare")
        set_all(daemon, rest, "up")
        wait_for(lambda: alerted() == {"old"})
        daemon.event("spare")
        pages(f"resolved {cause}", "firing LinkDown spare")

        # A partition that the incident does not explain is not held back.
        set_all(daemon, [*links, "stub"], "down")
        pages(f"firing {cause}", "firing LinkDown stub", "firing Partitioned")


def incident_hook(start, hook, **more):
    return start(NETWORK, state_dir="state", outputs={"webhook": {"url": hook.url, "mode": "incidents"} | more})


def named(rows):
    return [row["name"] for row in rows]


def test_the_webhook_posts_an_incident_its_change_and_its_end(start):
    with peers.web_server() as hook:
        daemon = incident_hook(start, hook, settle="1s")
        daemon.link("old", "drain", {})
        set_all(daemon, HUB, "down")
        wait_for(lambda: hook.posts)
        daemon.event("stub")
        wait_for(lambda: len(hook.posts) == 2)
        set_all(daemon, [*HUB, "stub"], "up")
        wait_for(lambda: len(hook.posts) == 3)
    assert [(named(post["incidents"]), named(post["ended"])) for post in hook.posts] == [
        (["hub"], []),
        (["hub", "stub"], []),
        ([], ["hub", "stub"]),
    ]
    assert all(post["kind"] == "incident" and post["settled"] for post in hook.posts)
    assert "hub is down or isolated (20 links down); 1 other node cut off (n19)" in hook.posts[0]["text"]
    assert hook.posts[2]["text"].startswith("Incident over: node hub, link stub. Whole as far as is known")


def test_the_webhook_leads_with_a_partition_and_ends_it_once(start):
    with peers.web_server() as hook:
        daemon = start(outputs={"webhook": {"url": hook.url, "mode": "incidents", "settle": "200ms"}})
        set_all(daemon, ["bcn-mrs", "mad-par"], "down")
        wait_for(lambda: hook.posts)
        [partition] = hook.posts[0]["partitions"]
        assert partition["message"] in hook.posts[0]["text"].partition(". ")[0]
        for n_posts, link in enumerate(["bcn-mrs", "mad-par"], 2):
            daemon.event(link, "up")
            wait_for(lambda n_posts=n_posts: len(hook.posts) == n_posts)
    ends = [end for post in hook.posts for end in post["partitions_ended"]]
    assert [(end["name"], end["how"]) for end in ends] == [(partition["name"], "recovered")]


def test_a_link_that_a_larger_incident_takes_in_has_not_ended(start):
    with peers.web_server() as hook:
        daemon = incident_hook(start, hook, settle="200ms", maintenance=True)
        for n_posts, links in enumerate((["duct-0"], DUCT), 1):
            set_all(daemon, links, "down")
            wait_for(lambda n_posts=n_posts: len(hook.posts) == n_posts)
        daemon.link("old", "drain", {})
        wait_for(lambda: len(hook.posts) == 3)
        set_all(daemon, DUCT, "up")
        wait_for(lambda: len(hook.posts) == 4)
    assert named(hook.posts[1]["incidents"]) == ["duct"] and hook.posts[1]["ended"] == []
    assert named(hook.posts[3]["ended"]) == ["duct", "duct-0"]
    assert "1 link in maintenance" in hook.posts[2]["text"]


def test_a_drain_or_a_new_name_does_not_pass_for_a_recovery(start):
    with peers.web_server() as hook:
        daemon = incident_hook(start, hook, settle="200ms")
        set_all(daemon, [*HUB, "old"], "down")
        wait_for(lambda: hook.posts)
        daemon.topology.write_text(NETWORK.replace('"hub-', '"spoke-').replace('"old"', '"new"'))
        wait_for(lambda: len(hook.posts) == 2)
        daemon.call("/api/v1/nodes/hub/drain", {})
        wait_for(lambda: len(hook.posts) == 3)
    assert [post["ended"] for post in hook.posts[1:]] == [
        [{"kind": "link", "name": "old", "how": "removed"}],
        [{"kind": "node", "name": "hub", "how": "drained"}],
    ]
    assert not any("over:" in post["text"] for post in hook.posts)


def test_a_burst_that_never_settles_is_posted_all_the_same(start):
    def flap():
        daemon.call("/api/v1/events", [{"link": "old", "state": state} for state in ("down", "up")])
        return len(hook.posts) == 2

    with peers.web_server() as hook:
        daemon = incident_hook(start, hook, settle="3s")
        wait_for(flap, 40)
        wait_for(lambda: len(hook.posts) == 3)
    assert [post["settled"] for post in hook.posts] == [False, False, True]


def test_a_restart_repeats_no_post_and_loses_no_change(start):
    with peers.web_server() as hook:
        daemon = incident_hook(start, hook, settle="100ms")
        set_all(daemon, DUCT, "down")
        wait_for(lambda: hook.posts and daemon.log("incident"))
        hook.status = 503
        daemon.event("old")
        wait_for(lambda: daemon.metric("output_failures_total"))
        daemon.stop(9)
        hook.status = 200
        daemon.start()
        wait_for(lambda: len(hook.posts) == 2 and len(daemon.log("incident")) >= 2)
        daemon.stop()
        n_logged = len(daemon.log("incident"))
        daemon.start()
        wait_for(lambda: len(daemon.log("incident")) > n_logged)  # The log waits longer than this webhook.
        set_all(daemon, [*DUCT, "old"], "up")
        wait_for(lambda: not hook.posts[-1]["incidents"])
    assert [named(post["incidents"]) for post in hook.posts] == [["duct"], ["duct", "old"], []]


def test_settle_without_the_mode_is_refused(write):
    config = write("topology: t.yaml\noutputs: {webhook: {url: 'http://127.0.0.1:9', settle: 5s}}", "c.yaml")
    assert "add mode: incidents" in cli("check", "--config", config).stderr
