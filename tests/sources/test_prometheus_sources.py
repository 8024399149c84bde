import asyncio
import json
import re
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import peers
import pytest
import yaml
from harness import ROOT, request, wait_for

from resilienced.importers.topology_file import parse_topology
from resilienced.sources.context import SourceContext
from resilienced.sources.labels import STATE_NUMBERS, LabelSettings
from resilienced.sources.prometheus.series import known_states
from resilienced.sources.prometheus.source import PrometheusSettings, PrometheusSource
from resilienced.support.clock import steady_s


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
            assert daemon.link("ams-fra")["state"] == "down" and not daemon.status()["no_view"]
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
    assert daemon.status()["headline"].startswith("No view of the network: polls by prometheus get no answer")


def star(*ports, **keys):
    """A link from node r on each port, named after the port. `keys` has more keys for some of them."""
    links = [{"id": p, "a": "r", "b": f"to-{p}", "a_port": p, "weight": 1} | keys.get(p, {}) for p in ports]
    return json.dumps({"nodes": ["r", *(link["b"] for link in links)], "links": links})


def down_links(daemon):
    return {row["link"] for row in daemon.status()["out"]}


def state_set(port, state):
    return "".join(f'ifOperStatus{{ifName="{port}",ifOperStatus="{s}"}} {int(s == state)}\n' for s in STATE_NUMBERS)


@contextmanager
def scraped(tmp_path, text):
    """A device called r that serves `text`, and the settings to poll the real Prometheus that has scraped it."""
    with peers.web_server() as device:
        device.text = text
        with peers.prometheus(tmp_path, {"scrape_configs": [peers.scraping(device.port, instance="tcp://r")]}) as port:
            wait_for(lambda: request(port, "/api/v1/query?query=up==1")[1]["data"]["result"])
            yield device, {"url": f"http://127.0.0.1:{port}", "interval": "100ms"}


@contextmanager
def answering(answer):
    """The port of a server whose answer to a GET is `answer(path)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = answer(self.path).encode()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def test_state_sets_and_info_metrics(start, tmp_path):
    def text(**states):
        info = (f'ifOperStatus_info{{ifName="{port}",ifOperStatus="{state}"}} 1\n' for port, state in states.items())
        return "".join(state_set(port, state) for port, state in states.items()) + "".join(info)

    with scraped(tmp_path, text(a="up", b="down", c="lowerLayerDown", d="unknown")) as (device, settings):
        daemons = [
            start(star(*"abcd"), sources={"prometheus": settings | query})
            for query in ({}, {"query": "ifOperStatus_info"})
        ]
        for daemon in daemons:
            two_more_polls(daemon)
            assert down_links(daemon) == {"b", "c"}
        device.text = text(a="dormant", b="unknown", c="up", d="unknown")
        for daemon in daemons:
            wait_for(lambda daemon=daemon: down_links(daemon) == {"a", "b"})
            assert len(daemon.log("link_report")) == 4
            assert daemon.source("prometheus")["unmatched"] == 0


@pytest.mark.parametrize(
    ("members", "up_values", "down_values", "expected"),
    [
        ({"up": 0}, [1], [0, 2], [True]),
        ({"up": 1}, [1], [0], [False]),
        ({"down": 0}, [1], [0, 2], []),
        ({"down": 1}, [0], [1], [True]),
        ({"down": 0}, [0], [1], [False]),
        ({"down": 2}, [1], [0, 2], [True]),
        ({"up": 0, "dormant": 1}, [1, 5], [0, 2], [False]),
        ({"up": 0, "down": 0}, [1], [0, 2], []),
        ({"up": 0, "8": 1}, [1], [0, 2], []),
    ],
)
def test_queries_that_pick_from_a_state_set_and_values_of_ones_own(members, up_values, down_values, expected):
    values = {frozenset({("ifName", "a"), ("ifOperStatus", name)}): value for name, value in members.items()}
    assert [down for _, _, down in known_states(values, up_values, down_values)] == expected


def test_rows_that_disagree_change_nothing_unless_the_ifindex_settles_it(start, tmp_path):
    def text(live):
        rows = (
            (port, index, value) for port, first in (("a", 1), ("b", 2)) for index, value in ((first, live), (9, 6))
        )
        return "".join(f'ifOperStatus{{ifName="{port}",ifIndex="{index}"}} {value}\n' for port, index, value in rows)

    with scraped(tmp_path, text(1)) as (device, settings):
        daemon = start(star("a", "b", b={"a_ifindex": 2}), sources={"prometheus": settings})
        two_more_polls(daemon)
        assert daemon.log("link_report") == []
        [shown] = daemon.status()["unmatched"]
        assert re.match(r'ambiguous: .*"a".* is up by {ifIndex="1"}, and down by {ifIndex="9"}; leave', shown["reason"])
        device.text = text(2)
        wait_for(lambda: down_links(daemon) == {"a", "b"})
        device.text = text(1)
        daemon.becomes("b", "up")
        two_more_polls(daemon)
        assert down_links(daemon) == {"a"}


def test_a_scrape_that_lands_between_the_queries_does_not_freshen_the_old_value(start, tmp_path):
    failed, scraping, asked = threading.Event(), threading.Event(), threading.Event()

    def device(_):
        if not failed.is_set():
            scrapes.append(None)
            return if_status(1)
        scraping.set()
        asked.wait(30)
        return if_status(2)

    def relay(path):
        is_first_since = scraping.is_set() and "time=" not in path and not asked.is_set()
        answer = request(port, path)[1]
        if is_first_since:
            first_values.extend(series["value"][1] for series in answer["data"]["result"])
            asked.set()
            wait_for(lambda: not request(port, "/api/v1/query?query=ifOperStatus==1")[1]["data"]["result"])
        return json.dumps(answer)

    first_values, scrapes = [], []
    with answering(device) as device_port, answering(relay) as relay_port:
        job = peers.scraping(device_port, instance="ams") | {"scrape_interval": "2s"}
        with peers.prometheus(tmp_path, {"scrape_configs": [job]}) as port:
            daemon = start(sources={"prometheus": {"url": f"http://127.0.0.1:{relay_port}", "interval": "100ms"}})
            two_more_polls(daemon)
            n_scrapes = len(scrapes)
            wait_for(lambda: len(scrapes) > n_scrapes)  # The next is then 2 s away.
            failed.set()
            daemon.call("/api/v1/events", {"node": "ams", "port": "Hu0/0/0/0", "state": "down"})
            wait_for(asked.is_set)
            two_more_polls(daemon)
            daemon.stop()
    assert "1" in first_values
    assert [report["state"] for report in daemon.log("link_report")] == ["down"]


def test_the_documented_node_exporter_query(start, tmp_path):
    page = (ROOT / "docs/sources/prometheus.md").read_text()
    [example] = [text for text in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL) if "node_network" in text]
    ports = {
        "working": ("up", 1),
        "tunnel": ("unknown", 1),
        "disabled": ("down", None),
        "unplugged": ("down", 0),
        "orphan": ("lowerlayerdown", 0),
        "dormant": ("dormant", 1),
    }
    text = ""
    for name, (state, carrier) in ports.items():
        text += f'node_network_info{{device="{name}",operstate="{state}",duplex="full"}} 1\n'
        text += f'node_network_up{{device="{name}"}} {int(state == "up")}\n'
        text += "" if carrier is None else f'node_network_carrier{{device="{name}"}} {carrier}\n'
    with scraped(tmp_path, text) as (_, settings):
        daemon = start(
            star(*ports), sources={"prometheus": yaml.safe_load(example)["sources"]["prometheus"] | settings}
        )
        for name in ("working", "tunnel"):
            daemon.call("/api/v1/events", {"node": "r", "port": name, "state": "down"})
        wait_for(lambda: down_links(daemon) == {"disabled", "unplugged", "orphan", "dormant"})


@pytest.mark.parametrize("scheme", ["", "tcp://", "udp://", "https://", "snmp+tls://"])
@pytest.mark.parametrize("port", ["", ":161"])
@pytest.mark.parametrize("host", ["192.0.2.1", "[2001:db8::1]", "r.example.net"])
def test_a_scheme_and_a_port_are_no_part_of_a_nodes_name(scheme, port, host):
    document = json.loads(star("a")) | {"nodes": {"r": {"aliases": ["192.0.2.1", "2001:db8::1"]}, "to-a": {}}}
    topology = parse_topology(json.dumps(document).encode(), "t")
    event = LabelSettings().event({"instance": scheme + host + port}, True, None)
    assert topology.nodes[topology.find_node(*event.hosts)] == "r"


class Recorder(SourceContext):
    """Is its own network, and keeps what that is told, with the names of the port."""

    def __init__(self, text):
        super().__init__("prometheus", self)
        self.load(text)
        self.events = []

    topology = None

    def load(self, text):
        self.topology = parse_topology(text.encode(), "t")

    def observe(self, seen):
        self.events.append(SimpleNamespace(ports=self.topology.port_names(2 * seen.link + seen.end), **seen._asdict()))

    def set_view(self, source, has_view):
        pass

    def poll_until(self, condition, port, **settings):
        async def poll():
            source = PrometheusSource(PrometheusSettings(url=f"http://127.0.0.1:{port}", **settings))
            task = asyncio.create_task(source.run(self))
            await asyncio.to_thread(wait_for, lambda: task.done() or condition())
            assert task.cancel(), task.exception()

        asyncio.run(poll())


def vector(path, rows, now_s):
    """Prometheus's answer for rows of port, ifIndex and value, all sampled 5 s ago."""
    result = [
        {
            "metric": {"node": "r", "ifName": name, "ifIndex": str(index)},
            "value": [now_s, str(now_s - 5 if "timestamp" in path else value)],
        }
        for name, index, value in rows
        if not ("timestamp" in path and name == "untimed")
    ]
    return json.dumps({"status": "success", "data": {"resultType": "vector", "result": result}})


@pytest.mark.parametrize("skew_s", [-600, 0, 600])
def test_only_a_known_state_confirms_and_the_servers_clock_is_measured(skew_s):
    rows = [("a", 1, 1), ("b", 2, 4), ("c", 3, 1), ("c", 4, 2), ("d", 5, "NaN"), ("untimed", 6, 1), ("e", 7, 2)]
    context, began_s = Recorder(star(*"abcde", "untimed")), steady_s()
    with answering(lambda path: vector(path, rows, time.time() - skew_s)) as port:
        context.poll_until(lambda: len(context.events) >= 2, port, interval=20)
    assert [(event.ports, event.confirms_s) for event in context.events] == [(["a"], 60), (["e"], 60)]
    assert began_s - 5 <= context.events[0].at_s <= steady_s() - 5
    assert context.clock_skew_s == pytest.approx(skew_s, abs=steady_s() - began_s)
    assert [reason.split()[0] for reason in context.unmatched] == ["ambiguous:", "time_query"]


def test_a_slow_poll_neither_delays_the_next_nor_passes_for_skew():
    def slow(path):
        if "time=" not in path:
            starts_s.append(time.monotonic())
            time.sleep(0.8)
        return vector(path, [("a", 1, 1)], time.time())

    context, starts_s = Recorder(star("a")), []
    with answering(slow) as port:
        context.poll_until(lambda: len(context.events) >= 3, port, interval=1)
    assert 1.5 < starts_s[2] - starts_s[0] < 3.4
    assert context.clock_skew_s == 0


@pytest.mark.parametrize("reload_at", range(1, 5))
def test_a_reload_at_any_turn_does_not_hide_a_dispute(reload_at):
    async def yield_if_due():
        turns.append(None)
        if len(turns) == reload_at:
            context.load(star("a", "b", a={"weight": 2}))  # The two links swap numbers.

    context, turns = Recorder(star("a", "b")), []
    context.yield_if_due = yield_if_due
    with answering(lambda path: vector(path, [("a", 1, 1), ("a", 2, 2), ("b", 3, 1)], time.time())) as port:
        context.poll_until(lambda: context.events, port)
    assert len(turns) > reload_at
    assert [event.ports for event in context.events] == [["b"]]
