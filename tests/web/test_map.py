import json
import re
import signal
import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import urlencode
from xml.etree import ElementTree

import peers
import pytest
import twin
from harness import cli, need
from playwright.sync_api import expect, sync_playwright
from routed import Network, Wire, case, imported

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"), args=QUIET)
        page, errors, requests = browser.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append((request.method, request.url.split(":")[1])))
        yield page
        browser.close()
    assert errors == [] and set(requests) == {("GET", "//127.0.0.1")}


def drawn(page, link):
    return page.locator(f'#map [data-link="{link}"]').first


def has(name):
    return re.compile(rf"\b{name}\b")


def test_a_failure_appears_with_no_reload_and_a_restart_is_survived(start, page):
    daemon = start(state_dir="state")
    page.goto(daemon.url)
    expect(page.locator("h1")).to_have_text("Whole as far as is known: 31 links unconfirmed")
    page.evaluate("window.sameLoad = true")
    daemon.event("ams-fra")
    expect(page.locator("h1")).to_contain_text("Degraded: ams-fra is down; bru-fra replaces it at +20; traffic from")
    for link, kind in (("ams-fra", "down"), ("bru-fra", "promoted"), ("dub-lon", "bridge"), ("bcn-mrs", "vital")):
        expect(drawn(page, link)).to_have_class(has(kind))
    expect(page.locator("#reports")).to_contain_text("bru-fra replaces it at +20")
    assert len({drawn(page, f"ams-lon-{n}").locator(".line").get_attribute("d") for n in (1, 2)}) == 2

    daemon.stop(9)
    expect(page.locator("#stale")).to_contain_text("STALE")
    daemon.start().event("dub-lon")
    expect(page.locator("h1")).to_contain_text(
        "Partitioned: dub-lon is down; nothing replaces it; 1 node cut off (dub)"
    )
    expect(page.locator("#stale")).to_be_hidden()
    daemon.topology.write_text("links: [")
    expect(page.locator("#problems")).to_contain_text("does not load")
    assert page.evaluate("window.sameLoad")


def test_a_daemon_that_hangs_shows_as_stale_too(start, page):
    daemon = start()
    page.clock.install()
    page.goto(daemon.url)
    expect(page.locator("h1")).to_contain_text("Whole")
    daemon.process.send_signal(signal.SIGSTOP)
    page.clock.fast_forward(13_000)
    expect(page.locator("#stale")).to_contain_text("STALE")


def test_selection_what_if_and_keyboard(start, page):
    daemon = start()
    page.goto(daemon.url)
    page.locator('#map [data-link="bcn-mad"] .badge').click()
    expect(page.locator("#selection")).to_contain_text("replaced by mad-par at +650")
    expect(drawn(page, "mad-par")).to_have_class(has("closing"))
    expect(drawn(page, "bcn-mrs")).to_have_class(has("related"))
    assert page.url.endswith("#link=bcn-mad")

    page.get_by_text("What if this fails").click()
    expect(drawn(page, "bcn-mad")).to_have_class(has("down"))
    page.keyboard.press("/")
    page.keyboard.type("Paris")
    page.keyboard.press("Enter")
    expect(page.locator("#selection h3")).to_have_text("par")
    page.get_by_text("What if this fails").press("Enter")
    expect(page.locator("#outcome")).to_contain_text("Cut off: lis, mad")
    page.keyboard.press("Escape")
    expect(drawn(page, "bcn-mad")).not_to_have_class(has("down"))

    page.goto(f"{daemon.url}/#link=dub-lon&fail-group=zealand-duct")
    expect(page.locator("#map .lost")).to_have_count(3)
    expect(page.locator("#selection")).to_contain_text("1 node would be cut off: dub")
    expect(page.locator(".pretended #bridges")).to_be_visible()
    page.goto(f"{daemon.url}/#link=gone")
    expect(page.locator("#selection")).to_contain_text('no link "gone"')
    assert daemon.status()["seq"] == 0

    for key in ("+", "ArrowLeft"):
        before = page.locator("#map svg").get_attribute("viewBox")
        page.locator("#map").press(key)
        expect(page.locator("#map svg")).not_to_have_attribute("viewBox", before)
    page.locator("#theme").click()
    expect(page.locator("body")).to_have_css("background-color", "rgb(16, 21, 28)")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_names_that_look_like_markup_stay_text(start, page, write):
    link, node = '"><img src=x onerror=alert(1)>/#&', "</text><b>x\x01"
    text = "name: <i>net</i>\n" + twin.as_yaml({link: (node, "]]>", 1)}, groups={link: ["<u>"]})
    daemon = start(text)
    page.goto(f"{daemon.url}/#{urlencode({'link': link})}")
    expect(page.locator("#selection h3")).to_have_text(link)
    daemon.event(link)
    expect(page.locator("#reports")).to_contain_text(link)
    expect(page.locator("#map text").first).to_contain_text(re.compile(r"</text><b>x\\x01|\]\]>"))
    expect(page.locator("img, b, i, u")).to_have_count(0)
    picture = ElementTree.fromstring(cli("analyze", write(text), "--format", "svg").stdout)
    assert "</text><b>x\\x01" in picture.itertext()


@contextmanager
def proxy_with_prefix(port):
    class Handler(StreamRequestHandler):
        def handle(self):
            head = b"".join(iter(lambda: self.rfile.readline() or b"\r\n", b"\r\n"))
            if head.startswith(b"GET /noc/map/"):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as upstream:
                    upstream.sendall(head.replace(b"/noc/map", b"", 1).replace(b"keep-alive", b"close") + b"\r\n")
                    while data := upstream.recv(65536):
                        self.wfile.write(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}/noc/map/"
        server.shutdown()


def test_read_protection_behind_a_path_prefix(start, page, write):
    daemon = start(http={"token_file": write("top-secret", "token"), "protect_reads": True})
    daemon.headers = {"Authorization": "Bearer top-secret"}
    with proxy_with_prefix(daemon.port) as url:
        page.goto(url)
        for token, selector, words in (("\u201cwrong\u201d", "#sign-in", "refused"), ("top-secret", "h1", "Whole")):
            page.locator("#token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator(selector)).to_contain_text(words)
        daemon.event("ams-fra")
        expect(drawn(page, "ams-fra")).to_have_class(has("down"))
        expect(page.locator("#sign-in")).to_be_hidden()


def test_a_large_network_is_drawn_around_the_selection(start, page):
    daemon = start(twin.as_yaml({f"l{n}": (f"n{n}", f"n{(n + 1) % 5000}", 1) for n in range(5000)}))
    page.goto(f"{daemon.url}/#node=n2500")
    expect(page.locator("#note")).to_contain_text("120 of 5,000 nodes")
    expect(page.locator('#map [data-node="n2500"]')).to_have_class(has("chosen"))
    page.goto(f"{daemon.url}/#link=l77")
    expect(drawn(page, "l77")).to_have_class(has("chosen"))
    expect(page.locator('#map [data-node="n2500"]')).to_have_count(0)


def test_a_large_map_opens_on_the_outage_and_counts_every_link(start, page):
    links = {f"l{n}": (f"n{n}", f"n{(n + 1) % 3000}", 1) for n in range(3000)}
    links |= {f"s{n}": ("n1500", f"leaf{n}", 5) for n in range(300)}
    daemon = start(twin.as_yaml(links, groups={"s7": ["card"]}))
    daemon.link("l0", "drain", {})
    daemon.event("s7")
    page.goto(daemon.url)
    expect(drawn(page, "s7")).to_have_class(has("down"))
    page.goto(f"{daemon.url}/#node=n1500")
    expect(page.locator("#selection")).to_contain_text("and 290 more")
    page.goto(f"{daemon.url}/#group=card")
    expect(page.locator("#selection")).to_contain_text("Links: s7")


def test_what_is_unconfirmed_shows_with_no_report(start, page):
    def answer(*nodes):
        result = [{"metric": {"node": node, "port": "p"}, "value": [1e9, "1"]} for node in nodes]
        return json.dumps({"status": "success", "data": {"resultType": "vector", "result": result}})

    network = """
        default_weight: 1
        nodes: {r1: , r2: , lan: {kind: segment}}
        links: [{id: one, a: r1, b: lan, a_port: p}, {id: two, a: r2, b: lan, a_port: p}]
    """
    with peers.web_server() as prometheus:
        prometheus.text = answer("r1", "r2")
        daemon = start(network, sources={"prometheus": {"url": prometheus.url, "interval": "500ms"}})
        page.goto(daemon.url)
        expect(page.locator("header")).to_have_class("whole")
        expect(page.locator('#map [data-node="lan"]')).to_have_class(has("segment"))
        prometheus.text = answer("r1")
        expect(drawn(page, "two")).to_have_class(has("unconfirmed"))
        expect(drawn(page, "one")).not_to_have_class(has("unconfirmed"))
        expect(page.locator("header")).to_have_class("uncertain")
        expect(page.locator("#unconfirmed")).to_contain_text("Not answering: r2")
        expect(page.locator("#legend")).to_contain_text("Unconfirmed")


def test_drift_shows_with_no_report_and_as_text(start, page, write):
    network = Network(Wire(1, {1: 1, 2: 1}))
    database = write(network.isis(), "lsdb")
    source = {"routers": [{"command": ["cat", database]}], "interval": "200ms"}
    page.goto(start(imported(network.isis()), sources={"link_state": source}).url)
    expect(page.locator("h1")).to_have_text("Whole: no link is down")
    expect(page.locator("#drift")).to_be_hidden()
    network.wires.append(Wire(2, {2: 5, 3: 5}))
    database.write_text(network.isis(name=lambda router: "<b>r3</b>" if router == 3 else f"r{router}"))
    expect(page.locator("h1")).to_have_text("Whole: no link is down, 2 differences from the routers")
    expect(page.locator("#drift")).to_contain_text("a link from r2 to <b>r3</b>, at cost 5, is not in the topology")


COVERED = """() => {
    const boxes = (selector) => [...document.querySelectorAll(selector)].map((each) => each.getBoundingClientRect());
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    const labels = boxes("#map .node text:not(.crowded):not([transform])");
    const earlier = (at) => [...boxes("#map .badge"), ...labels.slice(0, at)];
    return labels.filter((label, at) => earlier(at).some((other) => overlap(label, other))).length;
}"""


def test_a_dead_spine_is_one_card_with_its_links_folded(start, page):
    links = {
        f"leaf-{n}:ethernet-1/4{s}--spine-{s}:Ethernet{n}/1": (f"leaf-{n}", f"spine-{s}", 1)
        for s in range(4)
        for n in range(32)
    }
    daemon = start(twin.as_yaml(links))
    page.goto(daemon.url)
    daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in links if "spine-0" in link])
    expect(page.locator("#incidents h3")).to_have_text(["spine-0 is down or isolated"])
    expect(page.locator("#map .dead")).to_have_count(1)
    expect(page.locator("#map .named text:visible")).to_have_count(34)  # With the spine that took over.
    assert "nothing replaces" not in page.locator("aside").inner_text()
    expect(page.locator("#vital")).to_be_hidden()
    page.get_by_text("32 links down", exact=True).click()
    daemon.call("/api/v1/nodes/leaf-5/drain", {"reason": "optics"})
    expect(page.locator("#drains")).to_have_text("node leaf-5, 4 links (optics)drained")
    expect(page.locator("#incidents details a:visible")).to_have_count(31)
    page.locator("#incidents details").get_by_text("leaf-7:ethernet-1/40…spine-0").click()
    expect(page.locator("#selection h3")).to_have_text("leaf-7:ethernet-1/40--spine-0:Ethernet7/1")
    expect(page.locator("#selection")).to_contain_text("Down with node spine-0")


def test_nodes_cut_off_together_lead_as_one_card(start, page):
    daemon = start()
    page.goto(daemon.url)
    daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in ("ams-fra", "bcn-mrs", "mad-par")])
    titles = page.locator("#incidents h3:visible")
    expect(titles).to_have_text(["bcn, lis, mad are cut off together", "ams-fra: down"])
    expect(page.locator("#incidents")).to_contain_text("Parted by: bcn-mrs, mad-par")


def test_on_a_crowded_map_what_is_down_or_selected_is_named_and_no_mark_covers_a_name(start, page):
    grid = {f"{x}-{y}{way}": (f"site-{x}-{y}", f"site-{x + dx}-{y + dy}", 1 + (7 * x + 3 * y) % 5)
            for x in range(18) for y in range(18) for way, dx, dy in (("e", 1, 0), ("s", 0, 1))}  # fmt: skip
    daemon = start(twin.as_yaml(grid))
    for link in ("9-9e", "9-9s", "8-9e", "9-8s", "11-10e"):
        daemon.event(link)
    page.goto(daemon.url)
    ends = [f"site-{place}" for place in ("9-9", "10-9", "9-10", "8-9", "9-8", "11-10", "12-10")]
    for node in ends:
        expect(page.locator(f'#map [data-node="{node}"] text')).to_be_visible()
    expect(page.locator("#fit")).to_have_class("offered")
    assert page.evaluate(COVERED) == 0
    page.goto(f"{daemon.url}/#link=3-3e")
    expect(drawn(page, "3-3e")).to_have_class(has("chosen"))
    page.locator("#fit").click()
    expect(page.locator("#fit")).not_to_have_class("offered")
    for node in (*ends, "site-3-3", "site-4-3"):
        expect(page.locator(f'#map [data-node="{node}"] text')).to_be_visible()
    assert page.evaluate(COVERED) == 0


def test_lists_count_what_they_leave_out_and_put_new_bridges_first(start, page):
    links = {f"stub{n}": (f"s{n}", f"s{n + 1}", 1) for n in range(30)}
    daemon = start(twin.as_yaml(links | {"one": ("s0", "x", 1), "two": ("s0", "x", 1)}))
    daemon.event("one")
    page.goto(daemon.url)
    expect(page.locator("#bridges li").first).to_contain_text("newtwo")
    expect(page.locator("#bridges li").last).to_have_text("and 25 more")
    page.locator("#search").fill("stub")
    expect(page.locator("#found li").last).to_have_text("and 10 more")


def test_dots_are_ids_too_and_a_name_cannot_turn_the_text_around(start, page):
    daemon = start(twin.as_yaml({".": ("a", "b\u202e", 1), "..": ("a", "b\u202e", 2)}))
    for link, role in ((".", "In the tree"), ("..", "A spare")):
        page.goto(f"{daemon.url}/#link={link}")
        expect(page.locator("#selection")).to_contain_text(role)
    daemon.call("/api/v1/events", [{"link": link, "state": "down"} for link in (".", "..")])
    expect(page.locator("#incidents")).to_contain_text("b\\u202e")
    assert "\u202e" not in page.locator("body").text_content() + page.title()


def test_a_route_that_no_router_would_carry_is_not_offered(start, page):
    daemon = start(imported(case("isis-overload.txt")).replace("rd: {", "rd: {transit: false, "))
    page.goto(f"{daemon.url}/#link=ra--rb")
    expect(page.locator("#selection")).to_contain_text("Without it, there is no route from ra to rb: r")
    expect(page.locator("#detours li").first).to_contain_text("carries no transit trafficno route")
    page.get_by_text("What if this fails").click()
    expect(page.locator("#outcome")).to_contain_text("Traffic from ra to rb: no route, since r")
    daemon.event("ra--rb")
    page.goto(f"{daemon.url}/#from=ra&to=rb")
    expect(page.locator("#incidents")).to_contain_text("No route is left from ra to rb")
    expect(page.locator("#path")).to_contain_text("Now: there is no route: r")


def test_the_path_between_two_nodes_now_and_under_a_what_if(start, page):
    daemon = start()
    page.goto(f"{daemon.url}/#node=lon")
    page.get_by_text("Path from here").click()
    expect(page.locator("#path")).to_contain_text("Select the node at the other end")
    page.locator('#map [data-node="vie"] .dot').click()
    expect(page.locator("#path")).to_contain_text("Now: by ams, fra, prg, at 1670")
    expect(drawn(page, "fra-prg")).to_have_class(has("route"))
    page.locator("#path").get_by_text("fra", exact=True).click()
    page.get_by_text("What if this fails").click()
    expect(page.locator("#path")).to_contain_text("If that happened: by ams, ham, ber, prg, at 1840 instead of 1670")
    expect(drawn(page, "fra-prg")).to_have_class(has("former"))
    expect(drawn(page, "ber-prg")).to_have_class(has("route"))

    page.goto(f"{daemon.url}/#link=ams-fra")
    expect(page.locator("#selection")).to_contain_text("traffic from ams to fra goes by bru, at 670 instead of 440")
    expect(drawn(page, "ams-bru")).to_have_class(has("route"))
    expect(page.locator("#detours li").first).to_have_text("bcn-mrs: by mad, par+2170")
    daemon.event("ams-fra")
    expect(page.locator("#incidents")).to_contain_text("Traffic from ams to fra now goes by bru")

    daemon.topology.write_text(daemon.topology.read_text().replace("routing:", "#"))
    page.goto(f"{daemon.url}/#from=lon&to=vie")
    expect(page.locator("#path")).to_contain_text("does not say how traffic is routed")
    expect(page.locator("#detours")).to_be_hidden()
