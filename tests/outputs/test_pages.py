"""What reaches a person through a real Alertmanager with the shipped files, by the rules and by the direct push."""

import re
from contextlib import ExitStack
from itertools import count
from urllib.parse import urlencode

import peers
import pytest
from harness import EXAMPLE, ROOT, request, wait_for

# Two sites of three routers each. Those of s have two uplinks each, and those of t have one.
UPLINKS = {
    f"{node}-{core}": (node, core)
    for node, cores in {
        "s1": "ams par",
        "s2": "ams par",
        "s3": "ams par",
        "t1": "ber",
        "t2": "ber",
        "t3": "ber",
    }.items()
    for core in cores.split()
}
INSIDE = {f"{site}{a}-{site}{b}": (f"{site}{a}", f"{site}{b}") for site in "st" for a, b in ("12", "23", "13")}
NETWORK = EXAMPLE.read_text().replace(
    "nodes:\n", "nodes:\n" + "".join(f"  {s}{n}: {{}}\n" for s in "st" for n in "123")
)
NETWORK += "".join(f"  - {{id: {link}, a: {a}, b: {b}, weight: 900}}\n" for link, (a, b) in UPLINKS.items())
NETWORK += "".join(f"  - {{id: {link}, a: {a}, b: {b}, weight: 950}}\n" for link, (a, b) in INSIDE.items())
SITE_S, SITE_T = ([link for link in UPLINKS if link.startswith(site)] for site in "st")
FRA = ["ams-fra", "bru-fra", "fra-par", "fra-prg", "fra-zrh"]

OUTAGES = {
    "a link": ["bru-par"],
    "a link that was others' last replacement": ["osl-sto"],
    "the only link of one node": ["dub-lon"],
    "a router": FRA,
    "a duct": ["ams-fra", "bru-fra"],
    "a site, with two uplinks on each router": [*SITE_S, "s1-s2"],
    "a site, with one uplink on each router": SITE_T,
    "a ring cut twice": ["bcn-mrs", "mad-par"],
    "two unrelated failures: a router and a link": [*FRA, "ams-lon-2"],
    "two sites": [*SITE_S, *SITE_T],
    "a site, with the daemon killed and restarted during both the outage and the recovery": SITE_S,
}


def table_in_the_manual():
    section = (ROOT / "docs/alerting.md").read_text().partition("| Outage | Pages | All-clears |")[2].split("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines()[2:]]
    return {outage: (sorted(re.findall(r"`Resilienced(\w+)`", pages)), int(ends)) for outage, pages, ends in rows}


class OnCall:
    """A daemon, an Alertmanager and the person behind it."""

    def __init__(self, stack, start, directory, way):
        self.pager, self.markers, self.prometheus = stack.enter_context(peers.web_server()), count(), None
        self.port = stack.enter_context(peers.alertmanager(directory, peers.shipped_routes(self.pager.url, "3s")))
        outputs = {"alertmanager": {"urls": f"http://127.0.0.1:{self.port}"}} if way == "push" else {}
        self.daemon, self.down = start(NETWORK, state_dir="state", outputs=outputs), set()
        if way == "rules":
            rules = directory / "alerts.yml"
            rules.write_text((ROOT / "deploy/prometheus/alerts.yml").read_text().replace("for: 1m", "for: 0s"))
            config = peers.alerting(self.daemon.port, self.port) | {"rule_files": [str(rules)]}
            self.prometheus = stack.enter_context(peers.prometheus(directory, config))

    def set(self, state, *links):
        """Report some links, and wait until Alertmanager knows."""

        def alerted():
            alerts = [each["labels"] for each in request(self.port, "/api/v2/alerts")[1]]
            return {each["link"] for each in alerts if each["alertname"] == "ResiliencedLinkDown" and "a" in each}

        self.daemon.call("/api/v1/events", [{"link": link, "state": state} for link in links])
        self.down = self.down | set(links) if state == "down" else self.down - set(links)
        wait_for(lambda: alerted() == self.down, 60)

    def restart(self):
        def is_scraped():
            answer = request(self.prometheus, "/api/v1/query?" + urlencode({"query": "up == 1"}))[1]
            return bool(answer["data"]["result"])

        self.daemon.stop(9)
        wait_for(lambda: not self.prometheus or not is_scraped())
        assert self.pages() == []
        self.daemon.start()
        wait_for(lambda: not self.prometheus or is_scraped())

    def pages(self):
        """Return the notifications since the last call. A marker takes the same route, after all that are due."""
        labels = {"alertname": "ResiliencedLinkDown", "link": f"marker-{next(self.markers)}"}
        request(self.port, "/api/v2/alerts", [{"labels": labels}], {"Content-Type": "application/json"})
        wait_for(lambda: any(post["commonLabels"] == labels for post in self.pager.posts))
        posts, self.pager.posts = self.pager.posts, []
        return [post for post in posts if "marker" not in post["commonLabels"].get("link", "")]


@pytest.fixture(params=["rules", "push"])
def on_call(request, start, tmp_path):
    with ExitStack() as stack:
        yield OnCall(stack, start, tmp_path, request.param)


def names(posts, status):
    assert {post["status"] for post in posts} <= {status}
    return sorted(post["commonLabels"]["alertname"].removeprefix("Resilienced") for post in posts)


def test_the_manual_has_a_row_for_each_outage():
    assert list(table_in_the_manual()) == list(OUTAGES)


@pytest.mark.parametrize("outage", OUTAGES)
def test_each_row_of_the_manual(on_call, outage):
    (expected, n_all_clears), links = table_in_the_manual()[outage], OUTAGES[outage]
    on_call.set("down", *links)
    if "restarted" in outage:
        wait_for(lambda: on_call.pager.posts)
    pages = on_call.pages()
    assert names(pages, "firing") == expected
    for page in pages:
        if nodes := page["commonLabels"].get("partition"):
            parting = [link for link in links if link not in INSIDE and set(link.split("-")) & set(nodes.split(", "))]
            assert all(name in page["commonAnnotations"]["summary"] for name in (nodes, *parting))
            assert "took over" not in page["commonAnnotations"]["summary"]

    for n_back, link in enumerate(links):
        if "restarted" in outage and n_back in (0, 2):  # By the second time, one router is back.
            on_call.restart()
        on_call.set("up", link)
    all_clears = on_call.pages()
    assert names(all_clears, "resolved") == expected and len(all_clears) == n_all_clears
    assert not any("still" in str(post["commonAnnotations"]) for post in all_clears)


def test_new_bridges_page_each_time_though_a_partition_came_between(on_call):
    def unprotected():
        return [peers.page_in_words(post) for post in on_call.pages() if "Unprotected" in str(post["commonLabels"])]

    firing = ["firing LinkUnprotected cph-osl, firing LinkUnprotected cph-sto"]
    on_call.set("down", "osl-sto")
    assert unprotected() == firing
    on_call.set("down", "dub-lon")
    on_call.set("up", "osl-sto")
    assert unprotected() == [firing[0].replace("firing", "resolved")]
    on_call.set("up", "dub-lon")
    on_call.set("down", "osl-sto")
    assert unprotected() == firing


def test_an_alert_that_paged_before_a_partition_took_it_in_has_its_own_all_clear(on_call):
    on_call.set("down", "s1-ams", "s1-par", "s1-s2", "s1-s3")
    assert names(on_call.pages(), "firing") == ["NodeDown"]
    on_call.set("down", *SITE_S)
    assert names(on_call.pages(), "firing") == ["NodesCutOff"]
    on_call.set("up", *on_call.down)
    assert names(on_call.pages(), "resolved") == ["NodeDown", "NodesCutOff"]


def test_the_pushed_all_clear_says_how_the_outage_ended(start, tmp_path):
    def all_clear():
        [post] = on_call.pages()
        return post["status"], post["commonAnnotations"]["summary"]

    with ExitStack() as stack:
        on_call = OnCall(stack, start, tmp_path, "push")
        on_call.set("down", *FRA, *SITE_T)
        assert len(on_call.pages()) == 2
        for link in FRA:
            on_call.set("up", link)
        assert all_clear() == ("resolved", "fra was down or isolated, and is back")
        on_call.daemon.link(SITE_T[0], "drain", {})
        on_call.down.remove(SITE_T[0])
        on_call.set("up", *SITE_T[1:])
        assert all_clear() == ("resolved", "t1, t2, t3 were cut off together, and are back")
