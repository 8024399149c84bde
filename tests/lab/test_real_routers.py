"""The daemon against real FRR routers, from a topology that was imported from them with nothing typed."""

import json
import os
import re
import sys
from contextlib import ExitStack
from ipaddress import ip_interface

import peers
import pytest
import yaml
from harness import need, wait_for
from lab import AUTH, COMMUNITY, EXAMPLE, NOC, NOC_ADDRESS, PRIV, SYSLOG_PORT, USER, Lab, Link, Segment
from watched import ASK, Watched, by_command, by_snmp, imported, printed

INTERVAL_S = 0.5


def n_claims(lab, router="r1"):
    """How often a router's database names a neighbour, counted with none of our code. A whole link has two."""
    pattern = r"another Router|Transit Network|Attached Router" if lab.protocol == "ospf" else r"Extended Reachability"
    entries = re.split(r"(?=LS age:)", printed(lab, router))
    return sum(len(re.findall(pattern, entry)) for entry in entries if not entry.startswith("LS age: 3600"))


def await_links(lab, number):
    wait_for(lambda: imported(lab, "-", text=printed(lab)).count("weight") == number, 90)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    for program in ("vtysh", "snmpd", "nft", "rsyslogd", "curl"):
        need(program)
    if os.geteuid():
        pytest.skip("the lab needs root")

    def build(links, protocol, services):
        directory = tmp_path_factory.mktemp(protocol)
        for name, secret in (("community", COMMUNITY), ("auth", AUTH), ("priv", PRIV)):
            (directory / name).write_text(secret)
        return Lab(links, directory, protocol, services)

    return build


@pytest.fixture(scope="module", params=["ospf", "isis"])
def lab(request, build):
    with build(EXAMPLE, request.param, ["syslog", "snmp"]) as lab:
        yield lab


@pytest.fixture
def watch(tmp_path):
    """Starts a daemon on what the routers now have. OSPF is read by SNMP, and IS-IS by a command."""
    daemons = []

    def watch(lab, routers=("r1",), outputs=None, **sources):
        await_links(lab, 13)
        if lab.protocol == "ospf":
            flags = f"snmp://{lab.routers['r1'].management}", "--community-file", lab.workdir / "community"
            text = wait_for(lambda: imported(lab, *flags))
        else:
            text = imported(lab, "-", text=printed(lab))
        way = by_snmp if lab.protocol == "ospf" else by_command
        # Only the database's showing a link gone and back may raise it here, never the passing of time.
        sources["link_state"] = {"interval": INTERVAL_S, "grace": "1h", "routers": [way(lab, each) for each in routers]}
        daemons.append(daemon := Watched(lab, tmp_path, text, sources=sources, outputs=outputs or {}))
        daemon.start().agrees()
        return daemon

    yield watch
    for daemon in daemons:
        assert daemon.stop() == 0 and "Traceback" not in daemon.log_path.read_text()


def test_every_form_gives_the_labs_own_links(lab):
    await_links(lab, 13)
    ways = [lambda router=router: imported(lab, "-", text=printed(lab, router)) for router in ("r1", "r7")]
    if lab.protocol == "ospf":
        url, secrets = f"snmp://{lab.routers['r2'].management}", lab.workdir
        v3 = "--snmp-user", USER, "--auth-file", secrets / "auth", "--priv-file", secrets / "priv"
        walk = "snmpbulkwalk", "-v2c", "-c", COMMUNITY, "-On", lab.routers["r3"].management, "1.3.6.1.2.1.14"
        ways += [
            lambda: imported(lab, "-", text=lab.vtysh("r4", *(f"{command} json" for command in ASK["ospf"]))),
            lambda: imported(lab, url, "--community-file", secrets / "community"),
            lambda: imported(lab, url, *v3),
            lambda: imported(lab, "-", text=lab.run(NOC, *walk, check=False)),
        ]
    first = ways[0]()
    for way in ways[1:]:
        wait_for(lambda way=way: way() == first)

    names = lab.workdir / "names.yaml"
    names.write_text(json.dumps({each.loopback: {"address": each.management} for each in lab.routers.values()}))
    flags = "--ask-names", "--names", names, "--community-file", lab.workdir / "community"
    links = yaml.safe_load(imported(lab, "-", *flags, text=printed(lab)))["links"]
    found = {
        (link[side], link.get(f"{side}_port"), link[f"{side}_metric"], link.get(f"{side}_address"))
        for link in links
        for side in "ab"
        if f"{side}_metric" in link
    }
    true = set()
    for port in (port for ports in lab.ports.values() for port in ports):
        is_told = lab.protocol == "ospf" or not port.address.endswith("/32")  # IS-IS has nothing of an unnumbered port.
        name, address = (port.name, port.address.partition("/")[0]) if is_told else (None, None)
        true.add((port.router, name, port.cost, address))
    assert found == true


@pytest.mark.parametrize(
    ("link", "how", "at"),
    [
        pytest.param("r2-r3", "down", None, id="port down"),
        pytest.param("r2-r3", "silent", None, id="silent loss"),
        pytest.param("r2-r3", "silent", "r3", id="one-way loss"),
        pytest.param("r1-r2b", "silent", None, id="one of a parallel pair"),
        pytest.param("r1-r6", "silent", None, id="unnumbered"),
    ],
)
def test_a_failure_is_reported_within_a_poll_of_the_routers_noticing(lab, watch, link, how, at):
    daemon, before = watch(lab), n_claims(lab)
    lab.fail(link, how, at)
    try:
        wait_for(lambda: n_claims(lab) < before)
        daemon.await_a_whole_poll()
        assert daemon.down() == {daemon.link_of(link)}
    finally:
        lab.restore(link)
    daemon.agrees()
    assert daemon.blamed() == {daemon.link_of(link)}


def forwarded(lab, daemon, source, target):
    """The kernels' ways from a router or the segment (None) to another, each as its cost and the daemon's link ids."""

    def hop_links(port, peer):
        routers = [port.router, peer] if port.broadcast else [None]
        return [daemon.link_of(port.link, router) for router in routers if router or not port.broadcast]

    if source is None:  # Whoever is on the segment can hand its traffic to any router there.
        ways = [
            (cost, [daemon.link_of("lan", port.router), *links])
            for port in lab.ports["lan"]
            if not port.failed
            for cost, links in forwarded(lab, daemon, port.router, target)
        ]
        return [way for way in ways if way[0] == min(ways)[0]]
    unused = str(ip_interface(lab.ports["lan"][0].address).network[-2])
    return [
        (sum(port.cost for port, _ in path), [link for hop in path for link in hop_links(*hop)])
        for path in lab.paths(source, lab.routers[target].loopback if target else unused)
    ]


def test_every_detour_is_a_way_that_the_kernels_then_take(lab, watch):
    def await_taken(row):
        def is_taken():
            ways[:] = forwarded(lab, daemon, router_of.get(row["from"]), router_of.get(row["to"]))
            if row["cost"] is None:
                return not ways
            return (row["cost"], row["path"]) in ways and {cost for cost, _ in ways} == {row["cost"]}

        ways = []
        try:
            wait_for(is_taken)
        except AssertionError as error:
            error.add_note(f"we say {row}, and the kernels {ways}")
            raise

    daemon = watch(lab)
    nodes = yaml.safe_load(daemon.topology.read_text())["nodes"]
    router_of = {
        node: name
        for node in nodes
        for name, each in lab.routers.items()
        if each.loopback in nodes[node].get("aliases", ())
    }
    failures = [(link.id, None) for link in EXAMPLE if isinstance(link, Link)] + [("lan", f"r{n}") for n in (5, 6, 7)]
    for link, at in failures:
        link_id = daemon.link_of(link, at)
        # Without its designated router, a segment carries nothing until another is chosen, and the report says that.
        is_designated = at and at == wait_for(lambda: designated(lab))
        lab.fail(link, at=at)
        try:
            daemon.agrees([link_id])
            *_, report = (each for each in daemon.reports("down") if each["link"] == link_id)
            there, back = detour = daemon.link(link_id)["detour"]
            assert is_designated or report["detour"] == detour
            for row in (there, back):
                await_taken(row)
        finally:
            lab.restore(link)
        daemon.agrees()


def test_a_failure_and_a_recovery_while_the_daemon_is_stopped(lab, watch):
    daemon = watch(lab)
    daemon.stop()
    lab.fail("r4-r5")
    try:
        await_links(lab, 12)
        daemon.start().await_a_whole_poll()
        assert daemon.down() == {daemon.link_of("r4-r5")}
        daemon.stop()
    finally:
        lab.restore("r4-r5")
    await_links(lab, 13)
    daemon.start().await_a_whole_poll()
    assert daemon.down() == set()


def edit_link(daemon, link_id, **keys):
    document = yaml.safe_load(daemon.topology.read_text())
    next(link for link in document["links"] if link["id"] == link_id).update(keys)
    daemon.topology.write_text(yaml.safe_dump(document))
    daemon.call("/-/reload", {})


def test_a_link_that_is_renamed_while_down_recovers_with_its_adjacency(lab, watch):
    daemon = watch(lab)
    link = daemon.link_of("r2-r3")
    lab.fail("r2-r3", "silent")
    try:
        daemon.agrees([link])
        edit_link(daemon, link, id="renamed")
        daemon.await_a_whole_poll()
        assert daemon.down() == {"renamed"}
    finally:
        lab.restore("r2-r3")
    daemon.agrees()


def test_a_link_taken_out_of_the_protocol_is_up_once_the_file_says_so(lab, watch):
    daemon = watch(lab)
    link, port = daemon.link_of("r2-r3"), lab.ports["r2-r3"][0]
    passive = "ip ospf passive" if lab.protocol == "ospf" else "isis passive"
    lab.vtysh(port.router, "configure", f"interface {port.name}", passive)
    try:
        daemon.agrees([link])
        edit_link(daemon, link, lsdb=False)
        daemon.agrees(n_unconfirmed=1)
        daemon.update("--prune")
        assert daemon.link_of("r2-r3") == link
    finally:
        lab.vtysh(port.router, "configure", f"interface {port.name}", f"no {passive}")
    daemon.agrees()


def test_a_poll_corrects_for_a_lost_recovery_message(lab, watch):
    daemon = watch(lab, syslog={"listen": f"{NOC_ADDRESS}:{SYSLOG_PORT}"})
    if lab.protocol == "ospf":  # Its database has no host names, which the lines go by.
        names = lab.workdir / "hosts.yaml"
        names.write_text(json.dumps({each.loopback: name for name, each in lab.routers.items()}))
        daemon.update("--names", names)
        daemon.call("/-/reload", {})

    def n_heard():
        return sum(each.value for each in daemon.samples("events_total") if each.labels["source"] == "syslog")

    lab.fail("r3-r4", "silent")
    try:
        wait_for(lambda: n_heard() >= 2)
        rule = f"table ip deaf {{ chain in {{ type filter hook input priority 0; udp dport {SYSLOG_PORT} drop; }}; }}"
        lab.run(NOC, "nft", "-f", "-", input=rule)
        await_links(lab, 12)
        daemon.await_a_whole_poll()
        assert daemon.down() == {daemon.link_of("r3-r4")}
    finally:
        lab.restore("r3-r4")
    daemon.agrees()
    lab.run(NOC, "nft", "delete", "table", "ip", "deaf")
    assert [each["source"] for each in daemon.reports("up")] == ["link_state"]


@pytest.mark.parametrize("routers", [("r1",), ("r1", "r4")], ids=["alone", "with another"])
def test_the_polled_router_is_cut_off(lab, watch, routers):
    daemon = watch(lab, routers=routers)
    with ExitStack() as restoring:
        for port in lab.routers["r1"].ports:
            lab.fail(port.link)
            restoring.callback(lab.restore, port.link)
        daemon.agrees(daemon.links_at("r1"), n_unconfirmed=9 if len(routers) == 1 else 0)
        assert len(daemon.status()["cut_off"]) == 1 and daemon.status()["still_reached"] == []
    daemon.agrees()
    assert daemon.blamed() == daemon.links_at("r1")


def test_a_dead_router(lab, watch):
    daemon = watch(lab)
    lab.kill("r3")
    try:
        await_links(lab, 10)
        daemon.await_a_whole_poll()
        assert daemon.down() == daemon.links_at("r3") == daemon.blamed()
        assert len(daemon.status()["cut_off"]) == 1 and daemon.status()["still_reached"] == []
    finally:
        lab.revive("r3")
    daemon.agrees()


PAGER = """
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
class Pager(BaseHTTPRequestHandler):
    def do_POST(self):
        with open(sys.argv[1] + self.path, "ab") as file:
            file.write(self.rfile.read(int(self.headers["Content-Length"])).strip() + b"\\n")
        self.send_response(200)
        self.end_headers()
HTTPServer(("127.0.0.1", 8000), Pager).serve_forever()
"""


def test_a_dead_router_pages_once_by_every_way(lab, watch, tmp_path):
    def posts(way):
        return [json.loads(line) for line in (tmp_path / way).read_text().split("\n")[:-1]]

    def pages(*expected):
        for way in ("rules", "push"):
            wait_for(lambda way=way: len(posts(way)) >= len(expected), 90)
            assert list(map(peers.page_in_words, posts(way))) == list(expected), way

    def spawn(*command):
        stack.callback((process := lab.spawn(NOC, *command)).wait)
        stack.callback(process.kill)

    with ExitStack() as stack:
        spawn(sys.executable, "-c", PAGER, tmp_path)
        for way, port in (("rules", 9093), ("push", 9094)):
            (tmp_path / way).touch()
            (config := tmp_path / f"{way}.yml").write_text(peers.shipped_routes(f"http://127.0.0.1:8000/{way}", "15s"))
            places = f"--storage.path={tmp_path}/{port}", f"--web.listen-address=127.0.0.1:{port}"
            spawn(need("prometheus-alertmanager"), f"--config.file={config}", *places, "--cluster.listen-address=")
        daemon = watch(lab, outputs={"alertmanager": {"urls": "http://127.0.0.1:9094"}})
        timing = {"global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"}}
        (config := tmp_path / "prometheus.yml").write_text(json.dumps(peers.alerting(daemon.port, 9093) | timing))
        spawn(need("prometheus"), f"--config.file={config}", f"--storage.tsdb.path={tmp_path}/tsdb")
        lab.kill("r3")
        try:
            daemon.agrees(daemon.links_at("r3"))
            [incident] = daemon.status()["incidents"]
            assert incident["kind"] == "node" and set(incident["links"]) == daemon.links_at("r3")
            pages(f"firing NodeDown {incident['name']}")
        finally:
            lab.revive("r3")
        daemon.agrees()
        pages(f"firing NodeDown {incident['name']}", f"resolved NodeDown {incident['name']}")
        # Whatever else was due comes before the page for a later failure.
        lab.fail("r1-r2b")
        stack.callback(lab.restore, "r1-r2b")
        pages(
            f"firing NodeDown {incident['name']}",
            f"resolved NodeDown {incident['name']}",
            f"firing LinkDown {daemon.link_of('r1-r2b')}",
        )


def designated(lab):
    if lab.protocol == "isis":
        return re.search(r"^(r\d)\.(?!00)\w\w-00 [^(\n]*$", lab.vtysh("r1", "show isis database"), re.MULTILINE)[1]
    return next(name for name in ("r5", "r6", "r7") if "State DR," in lab.vtysh(name, "show ip ospf interface"))


def test_a_dead_designated_router(lab, watch):
    daemon = watch(lab)
    dead, before = designated(lab), daemon.topology.read_text()
    lab.kill(dead)
    try:
        daemon.agrees(daemon.links_at(dead))
        assert daemon.status()["drift"] == []
        assert '"10.0.11.0/24": {kind: segment}' in imported(lab, "-", text=printed(lab))
    finally:
        lab.revive(dead)
    daemon.agrees()
    wait_for(lambda: imported(lab, "-", text=printed(lab)) == before)


def test_a_new_cost(lab, watch):
    daemon = watch(lab)
    link = daemon.link_of("r1-r6")
    lab.set_cost("r1-r6", 200, at="r6")
    try:
        [drift] = wait_for(lambda: daemon.status()["drift"])
        assert drift["kind"] == "metric" and drift["message"].startswith(f"{link} costs 200 from ")
        assert daemon.metric("topology_drift") == 1
        assert "weight: 200, a_metric: 25, b_metric: 200" in daemon.update()
        wait_for(lambda: daemon.link(link)["weight"] == 200 and not daemon.status()["drift"])
    finally:
        lab.set_cost("r1-r6", 25, at="r6")
    wait_for(lambda: daemon.status()["drift"])
    assert daemon.blamed() == set()


def test_a_new_link_is_drift_and_explains_a_false_partition(lab, watch):
    """This comes last, since the lab keeps the cable."""
    daemon = watch(lab)
    lab.add_link(Link("r3", "r8", 50))
    [drift] = wait_for(lambda: daemon.status()["drift"])
    assert drift["kind"] == "new_link" and "at cost 50" in drift["message"]
    lab.fail("r4-r8")
    daemon.agrees([daemon.link_of("r4-r8")])
    [name] = wait_for(lambda: daemon.status()["still_reached"])
    assert f"1 node cut off ({name}, though the routers still reach {name})" in daemon.status()["headline"]
    assert "is updated" in daemon.update()
    wait_for(lambda: daemon.status()["condition"] == "degraded" and not daemon.status()["drift"])
    assert "is updated" in daemon.update("--prune")
    daemon.agrees()
    assert daemon.status()["summary"]["links"] == 13


def test_an_area_that_the_router_asked_is_not_in_is_never_taken_for_down(build, tmp_path):
    links = [Link("r1", "r2", 10), Link("r2", "r3", 11, area=1), Segment("pair", {"r3": 12, "r4": 12}, area=1)]
    with build(links, "ospf", ["snmp"]) as lab:
        for name in ("r3", "r4"):
            lab.vtysh(name, "configure", "interface lo", "no ip ospf area 0", "ip ospf area 1")
        flags = f"snmp://{lab.routers['r2'].management}", "--community-file", lab.workdir / "community"
        text = wait_for(lambda: (text := imported(lab, *flags)).count("weight") == 3 and text, 90)
        assert "segment" not in text and text == imported(lab, "-", text=printed(lab, "r2"))
        wait_for(lambda: "10.255.0.3" in lab.vtysh("r1", "show ip ospf route"))
        source = {"interval": INTERVAL_S, "routers": [by_snmp(lab, "r1")]}
        daemon = Watched(lab, tmp_path, text, sources={"link_state": source}).start()
        try:
            daemon.await_a_whole_poll()
            lab.fail("r2-r3")
            wait_for(lambda: "10.255.0.3" not in lab.vtysh("r1", "show ip ospf route"))
            daemon.await_a_whole_poll()
            assert (daemon.blamed(), daemon.status()["unconfirmed_count"]) == (set(), 2)
        finally:
            daemon.stop()
