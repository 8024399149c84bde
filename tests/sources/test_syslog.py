"""The syslog source frames its input, and a running daemon receives lines directly and through rsyslog."""

import asyncio
import itertools
import json
import random
import socket
import subprocess
from pathlib import Path

import pytest
from harness import free_port, need, running, wait_for

from resilienced.sources.context import SourceContext
from resilienced.sources.syslog.formats import read_document
from resilienced.sources.syslog.source import MAX_LINE_BYTES, Framer, Sampler, SyslogSettings, SyslogSource

T = "Jun  9 21:40:07"
IOS = "%LINK-3-UPDOWN: Interface {}, changed state to {}"
CASES = [json.loads(line) for line in Path(__file__).with_name("syslog.jsonl").read_text().splitlines()]


def test_the_sampler_takes_every_line_of_a_trickle_and_few_of_a_flood():
    sampler = Sampler()
    assert 200 < sum(sampler.takes(5 + n / 10_000) for n in range(10_000)) < 500
    assert all(sampler.takes(6 + n / 100) for n in range(1000))


def test_both_framings_survive_any_split():
    rng = random.Random(1)
    long = b"<1>" + b"x" * MAX_LINE_BYTES
    for _ in range(300):
        if rng.random() < 0.5:
            messages = rng.choices([b"<13>two\nlines", b"<13>12 <3>x", long], k=6)
            data = b"".join(b"%d %s" % (len(message), message) for message in messages)
        else:
            messages = rng.choices([b"<13>one", b"2026 Jun  9 x", b"88: y", long], k=6)
            data = b"".join(message + rng.choice([b"\n", b"\0"]) for message in messages)
        skipped = []
        framer, cuts = Framer(lambda skipped=skipped: skipped.append(1)), sorted(rng.sample(range(len(data)), 12))
        found = [line for i, j in zip([0, *cuts], [*cuts, None], strict=True) for line in framer.feed(data[i:j])]
        assert found == [message for message in messages if message != long] and len(skipped) == messages.count(long)
        assert all(len(line) <= MAX_LINE_BYTES for line in framer.feed(rng.randbytes(20_000)))


def test_a_sender_that_connects_as_the_source_stops_causes_no_error():
    async def scenario():
        loop, port, context = asyncio.get_running_loop(), free_port(), SourceContext("syslog", None)
        loop.set_exception_handler(lambda _, error: errors.append(error))
        source = asyncio.create_task(SyslogSource(SyslogSettings(listen=f"127.0.0.1:{port}")).run(context))
        await context.started.wait()
        with socket.create_connection(("127.0.0.1", port)):
            loop.call_soon(source.cancel)  # This runs in the same turn of the loop that finds the connection.
            await asyncio.wait([source])
        assert source.cancelled()

    errors = []
    asyncio.run(scenario())
    assert errors == []


@pytest.fixture
def listening(start):
    def listening(text=None, **settings):
        port = free_port()
        daemon = start(text, sources={"syslog": {"listen": f"127.0.0.1:{port}"} | settings})
        daemon.syslog_port = port
        return daemon

    return listening


def send(port, line, source="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind((source, 0))
        sock.sendto(line if isinstance(line, bytes) else line.encode(), ("127.0.0.1", port))


@pytest.mark.parametrize("flags", [["-d", "--rfc3164"], ["-d"], ["-T"], ["-T", "--octet-count"]])
def test_lines_from_logger_are_received(listening, flags):
    daemon = listening()
    line = f"88: ams-r1: *{T}.530: {IOS.format('HundredGigE0/0/0/0', 'down')}"
    subprocess.run([need("logger"), "-n", "127.0.0.1", "-P", str(daemon.syslog_port), *flags, line], check=True)
    [report] = wait_for(lambda: daemon.log("link_report"))
    assert (report["source"], report["link"], report["replacement"]) == ("syslog", "ams-fra", "bru-fra")


def address(number):
    return f"127.0.{1 + number // 200}.{1 + number % 200}"


def star(cases):
    """Return a topology in which link N is on the port of case N, whose node has address N."""
    nodes = {case["node"]: {"aliases": [address(n)]} for n, case in enumerate(cases)}
    links = [{"id": f"l{n}", "a": case["node"], "b": "hub", "a_port": case["port"]} for n, case in enumerate(cases)]
    return json.dumps({"default_weight": 1, "nodes": nodes | {"hub": {}}, "links": links})


def check_cases(daemon, port, cases, sender_of):
    """Every link starts in the state opposite to its case's, and a last line shows that all have been read."""

    def send_all(numbers):
        for n in numbers:
            send(port, cases[n]["line"], sender_of(n))
        last = f"link {next(marks)} of the test is down"
        send(port, f"<30>{T} hub portd[1]: {last}")
        wait_for(lambda: any(last in row["line"] for row in daemon.status()["not_understood"]))

    marks = itertools.count()
    for start in ("up", "down"):
        chosen = [n for n, case in enumerate(cases) if case["expect"] != start]
        for n in chosen:
            daemon.event(f"l{n}", "up")
            if start == "down":
                daemon.call("/api/v1/events", {"node": cases[n]["node"], "port": cases[n]["port"], "state": "down"})
        for at in range(0, len(chosen), 40):
            send_all(chosen[at : at + 40])
        expected = {n: start if cases[n]["expect"] == "none" else cases[n]["expect"] for n in chosen}
        assert [cases[n]["line"] for n in chosen if expected[n] not in (daemon.link(f"l{n}")["state"], "either")] == []
    assert daemon.status()["unmatched"] == []
    assert [row["line"] for row in daemon.status()["not_understood"] if "of the test" not in row["line"]] == []


def test_every_sample_line_has_its_expected_effect(listening):
    daemon = listening(star(CASES))
    check_cases(daemon, daemon.syslog_port, CASES, lambda n: address(n) if CASES[n]["by_sender"] else "127.0.0.1")


@pytest.mark.parametrize(
    "forward",
    ['protocol="udp"', 'protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"'],
)
def test_cases_and_formats_relayed_by_rsyslog(listening, tmp_path, forward):
    """Each line is sent from an address of its own, which the relay puts in lines that name no host."""
    # rsyslog takes the first word of a line with no header for its host, or keeps "-" for one. That loses the origin.
    lost = ["<30>ether4", "<188>03-Jun", "Z - - -"]
    if "Protocol23" not in forward:
        lost.append(" 4100 SNMP_TRAP")  # The traditional format drops the message id of a structured Junos line.
    cases = [case for case in CASES if not any(text in case["line"] for text in lost)]
    for entry in read_document()["format"]:
        for kind in ("down", "lost", "up") if "ports" in entry else ():
            for text in entry.get(kind, []):
                node, port = f"n{len(cases)}", entry["ports"][-1]
                line = f"<30>{T} {node} {text}"
                cases.append({"line": line, "node": node, "port": port, "expect": "up" if kind == "up" else "down"})
                if kind == "up" and entry["signal"] == "disabled":
                    cases[-1]["expect"] = "either"  # It raises no port, but must be understood and matched.
    daemon, relay = listening(star(cases)), free_port()
    (tmp_path / "rsyslog.conf").write_text(f"""
        global(workDirectory="{tmp_path}" net.enableDNS="off")
        module(load="imudp")
        input(type="imudp" address="127.0.0.1" port="{relay}")
        action(type="omfwd" target="127.0.0.1" port="{daemon.syslog_port}" {forward})
    """)
    with running(need("rsyslogd"), "-n", "-f", tmp_path / "rsyslog.conf", "-i", "NONE", log=tmp_path / "rsyslog.log"):
        wait_for(lambda: send(relay, "<13>hello") or daemon.source("syslog")["last_heard"])
        check_cases(daemon, relay, cases, address)


NETWORK = """
default_weight: 1
nodes: {a: {aliases: [127.0.0.2]}, b: }
links: [{id: one, a: a, b: b, a_port: Gi0/1, b_port: Gi0/1}, {id: two, a: a, b: b, a_port: Gi0/2}]
"""


def test_senders_unmatched_events_and_own_patterns(listening):
    patterns = [
        r"port (?P<port>\S+) of (?P<node>\w+) went (?P<state>\w+)",
        {"regex": r"LOS (?P<port>\S+)", "state": "down"},
    ]
    daemon = listening(NETWORK, allow=["127.0.0.2/32"], patterns=patterns)
    port = daemon.syslog_port
    send(port, f"<1>1: a: {IOS.format('Gi0/1', 'down')}", "127.0.0.3")
    send(port, b"\xff\x00\xfe" * 100, "127.0.0.2")
    send(port, IOS.format("Gi0/10", "down"), "127.0.0.2")
    send(port, "LOS Gi0/2", "127.0.0.2")
    daemon.becomes("two", "down")
    assert daemon.link("one")["state"] == "up"
    assert daemon.metric("source_dropped_total", source="syslog", reason="sender") == 1
    assert daemon.metric("unmatched_events_total", source="syslog") == 1
    assert 'node "a" has no link on port "Gi0/10"' in daemon.cli("status").stdout
    send(port, "port Gi0/2 of a went UP", "127.0.0.2")
    daemon.becomes("two", "up")


def test_a_line_from_an_unknown_host_is_not_attributed_to_its_relay(listening):
    daemon = listening(NETWORK)
    for host, port in (("renamed", "Gi0/2"), ("b", "Gi0/9"), ("stranger", "Gi0/1")):
        send(daemon.syslog_port, f"<1>1: {host}: {IOS.format(port, 'down')}", "127.0.0.2")
    wait_for(lambda: daemon.source("syslog")["unmatched"] == 2)
    assert [row["link"] for row in daemon.status()["out"]] == ["two"]


def test_other_lines_show_that_a_sender_is_a_relay(listening):
    daemon = listening(NETWORK)
    for line in (
        f"<30>{T} b sshd[7]: Connection closed",
        IOS.format("Gi0/1", "down"),
        f"<187>1: a: {IOS.format('Gi0/2', 'down')}",
    ):
        send(daemon.syslog_port, line, "127.0.0.2")
    daemon.becomes("two", "down")
    [unmatched] = daemon.status()["unmatched"]
    assert 'taken for a relay, as it has spoken for "b"' in unmatched["reason"]
    assert daemon.link("one")["state"] == "up"


def test_adjacencies_turned_off_and_a_line_not_understood(listening):
    daemon = listening(NETWORK, adjacencies=False)
    unknown = "<30>portd[7]: link of port 7 went down"
    send(daemon.syslog_port, "%OSPF-5-ADJCHG: Process 1, Nbr 192.0.2.4 on Gi0/1 from FULL to DOWN", "127.0.0.2")
    send(daemon.syslog_port, unknown, "127.0.0.2")
    [row] = wait_for(lambda: daemon.status()["not_understood"])
    assert (row["line"], row["sender"], daemon.source("syslog")["not_understood"]) == (unknown, "127.0.0.2", 1)
    assert daemon.link("one")["state"] == "up"
