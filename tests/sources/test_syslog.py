import random
import re
import socket
import subprocess

import pytest
from harness import free_port, need, running, wait_for

from resilienced.sources.syslog import MAX_LINE_BYTES, Framer
from resilienced.sources.syslog_formats import parse_line

T = "Jun  9 21:40:07"
IOS = "%LINK-3-UPDOWN: Interface {}, changed state to {}"
XR = "LC/0/2/CPU0:Jun  9 21:40:07.530 : ifmgr[212]: %PKT_INFRA"
JUNOS = "SNMP_TRAP_LINK_{}: ifIndex 77, ifAdminStatus up(1), ifOperStatus up(1), ifName {}"
HUAWEI = "<186>Jun  9 2026 21:40:07 r1 %%01IFNET/2/"
SRL = "<180>1 2026-06-09T21:40:07.530000+02:00 r1 sr_chassis_mgr - - -  chassis|41|41|00007|"

# The line, with the host, port and state that it tells of.
EVENTS = [
    (f"<187>88: r1: *{T}.530: {IOS.format('Gi2/4', 'down')}", "r1", "Gi2/4", "down"),
    (f"<187>88: 000123: {T}.530 CEST: {IOS.format('Gi2/4.30', 'up')}", None, "Gi2/4.30", "up"),
    (f"<187>88: r1: 3w2d: {IOS.format('Gi2/4', 'down')}", "r1", "Gi2/4", "down"),
    (f"<187>88: r1: {IOS.format('Gi2/4', 'down')}", "r1", "Gi2/4", "down"),
    (f"<189>9: mar: {T} EST: %LINK-5-CHANGED: Interface Te1/1, changed state to administratively down", "mar", "Te1/1", "down"),
    (f"<189>9: *{T}: %LINEPROTO-5-UPDOWN: Line protocol on Interface Po7, changed state to up", None, "Po7", "up"),
    (f"<187>5: r1 {XR}-LINK-3-UPDOWN : Interface HundredGigE0/2/0/1, changed state to Down", "r1", "HundredGigE0/2/0/1", "down"),
    (f"<187>5: {XR}-LINK-5-CHANGED : Interface BE4, changed state to Administratively Down ", None, "BE4", "down"),
    (f"<187>5: {XR}-LINEPROTO-5-UPDOWN : Line protocol on Interface BE4, changed state to Up", None, "BE4", "up"),
    (f"<189>2026 {T} r1 %ETHPORT-5-IF_DOWN_ERROR_DISABLED: Interface Ethernet2/9(description:x) is down", "r1", "Ethernet2/9", "down"),
    (f"<189>r1: 2026 {T} UTC: %ETHPORT-5-IF_UP: Interface Ethernet2/9 is up in mode access", "r1", "Ethernet2/9", "up"),
    (f"<189>: 2026 {T} UTC: %ETHPORT-5-IF_DOWN_ADMIN_DOWN: Interface Ethernet2/9 is down", None, "Ethernet2/9", "down"),
    (f"<28>{T} r1 mib2d[9]: {JUNOS.format('DOWN', 'et-1/0/4:3')}", "r1", "et-1/0/4:3", "down"),
    (f"<30>{T} r1.example.net mib2d[9]: {JUNOS.format('UP', 'xe-1/0/4.0')}", "r1.example.net", "xe-1/0/4.0", "up"),
    ('<28>1 2026-06-09T21:40:07.530Z r1 mib2d 9 SNMP_TRAP_LINK_DOWN [junos@2636.1 admin-status="up(1)" interface-name="xe-1/0/4"]', "r1", "xe-1/0/4", "down"),
    (f"<165>{T} r1 Ebra: %LINEPROTO-5-UPDOWN: Line protocol on Interface Ethernet9 (a, changed state to up), changed state to down", "r1", "Ethernet9", "down"),
    (f"{SRL}W: Interface ethernet-1/8 is now down for reason: other", "r1", "ethernet-1/8", "down"),
    (f"{SRL}EV|portUp|N: Interface ethernet-1/8 is now up", "r1", "ethernet-1/8", "up"),
    (f"<188>{T} r1 TMNX: 5 Base SNMP-WARNING-linkDown-2004 [2/1/4]:  Interface 2/1/4 is not operational", "r1", "2/1/4", "down"),
    (f"<188>{T} r1 TMNX: 5 Base SNMP-WARNING-linkUp-2005 [to core]:  Interface to core is operational", "r1", "to core", "up"),
    ("interface,info sfp1 link down", None, "sfp1", "down"),
    (f"<30>{T} r1 interface,info sfp1 link up (speed 10G, full duplex)", "r1", "sfp1", "up"),
    (f"<30>{T} r1 sfp1 link down", "r1", "sfp1", "down"),
    ("<188>2026-6-9 21:40:07.530.1 r1 %%01IFNET/4/IF_STATE(l)[3]:Interface GE0/0/2 has turned into UP state.", "r1", "GE0/0/2", "up"),
    (f"{HUAWEI}LINK_STATE(l)[3]:The line protocol IP on the interface GE0/0/2 has entered the DOWN state.", "r1", "GE0/0/2", "down"),
    (f"{HUAWEI}IF_LINKDOWN(t):OID 1.3 Interface 8 turned into DOWN state.(AdminStatus=1,OperStatus=2,InterfaceName=GE0/0/2)", "r1", "GE0/0/2", "down"),
    (f"{HUAWEI}linkDown_clear(l):CID=0x1;The interface status changes. (ifName=25GE1/0/7, AdminStatus=DOWN, OperStatus=DOWN, mainIfname=x)", "r1", "25GE1/0/7", "down"),
    (f"{HUAWEI}linkDown_clear(l):CID=0x1;The interface status changes. (ifName=25GE1/0/7, AdminStatus=UP, OperStatus=UP)", "r1", "25GE1/0/7", "up"),
]  # fmt: skip
OTHERS = [
    f"<187>5: {XR}-LINK-3-UPDOWN : Interface Optics0/2/0/1, changed state to Down",
    f"{SRL}W: The subinterface ethernet-1/8.0 is now down for reason: port-down",
    f"{SRL}W: The interface ethernet-1/8.0 in network-instance default is now down",
    f"<189>2026 {T} r1 %ETHPORT-5-IF_ADMIN_UP: Interface Ethernet2/9 is admin up",
    f"<189>9: r1: %PARSER-5-CFGLOG_LOGGEDCMD: User:x logged command:description {IOS.format('Gi2/4', 'down')}",
    f"<30>{T} r1 mgd[3]: UI_CMDLINE_READ_LINE: command 'show log | match {JUNOS.format('DOWN', 'xe-1/0/4')}'",
    f"<6>{T} r1 kernel: r8169 0000:02:00.0 eth3: link down",
    f"{HUAWEI}LINK_STATE(l)[3]:The line protocol IPv6 on the interface GE0/0/2 has entered the DOWN state.",
]


@pytest.mark.parametrize(("line", "host", "port", "state"), EVENTS)
def test_vendor_formats(line, host, port, state):
    event = parse_line(line.encode() + b"\r\n")
    assert (event.hosts, event.ports, event.down) == ([host] if host else [], [port], state == "down")


@pytest.mark.parametrize("line", OTHERS)
def test_lookalikes_are_ignored(line):
    assert parse_line(line.encode()) is None


def test_arbitrary_bytes_never_raise():
    rng, n_events = random.Random(0), 0
    for _ in range(5000):
        line = rng.choice(EVENTS)[0].encode()
        at = rng.randrange(len(line))
        for data in (rng.randbytes(rng.randrange(200)), line[:at] + rng.randbytes(3) + line[at + rng.randrange(4) :]):
            if event := parse_line(data, own=[(re.compile(r"(?P<port>x)?(?P<state>q)"), None)]):
                assert event.ports[0]
                n_events += 1
    assert 1000 < n_events < 5000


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
def test_logger(listening, flags):
    daemon = listening()
    line = f"88: ams-r1: *{T}.530: {IOS.format('HundredGigE0/0/0/0', 'down')}"
    subprocess.run([need("logger"), "-n", "127.0.0.1", "-P", str(daemon.syslog_port), *flags, line], check=True)
    [report] = wait_for(lambda: daemon.log("link_report"))
    assert (report["source"], report["link"], report["replacement"]) == ("syslog", "ams-fra", "bru-fra")


@pytest.mark.parametrize(
    "forward",
    ['protocol="udp"', 'protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"'],
)
def test_every_format_relayed_by_rsyslog(listening, tmp_path, forward):
    """Each line is sent from an address of its own, which the relay puts in lines that name no host."""
    nodes = "".join(f"  n{n}: {{aliases: [127.0.1.{n + 1}]}}\n" for n in range(len(EVENTS)))
    links = "".join(f"- {{id: l{n}, a: n{n}, b: hub, a_port: '{row[2]}'}}\n" for n, row in enumerate(EVENTS))
    daemon, relay = listening(f"default_weight: 1\nnodes:\n  hub:\n{nodes}links:\n{links}"), free_port()
    (tmp_path / "rsyslog.conf").write_text(f"""
        global(workDirectory="{tmp_path}" net.enableDNS="off")
        module(load="imudp")
        input(type="imudp" address="127.0.0.1" port="{relay}")
        action(type="omfwd" target="127.0.0.1" port="{daemon.syslog_port}" {forward})
    """)
    with running(need("rsyslogd"), "-n", "-f", tmp_path / "rsyslog.conf", "-i", "NONE", log=tmp_path / "rsyslog.log"):
        wait_for(lambda: send(relay, "<13>hello") or daemon.source("syslog")["last_heard"])
        for n, (line, host, _, state) in enumerate(EVENTS):
            if "[junos@" in line and "Protocol23" not in forward:
                continue  # The traditional format drops structured data, and with it the whole message.
            daemon.event(f"l{n}", "up")
            if state == "up":
                daemon.call("/api/v1/events", {"node": f"n{n}", "port": EVENTS[n][2], "state": "down"})
            send(relay, re.sub(rf"\b{(host or 'r1').split('.')[0]}\b", f"n{n}", line), f"127.0.1.{n + 1}")
            wait_for(lambda n=n, state=state: daemon.link(f"l{n}")["state"] == state or daemon.status()["unmatched"])
            assert daemon.status()["unmatched"] == [], line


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


def test_a_relay_is_not_blamed_for_a_stranger(listening):
    daemon = listening(NETWORK)
    for host, port in (("renamed", "Gi0/2"), ("b", "Gi0/9"), ("stranger", "Gi0/1")):
        send(daemon.syslog_port, f"<1>1: {host}: {IOS.format(port, 'down')}", "127.0.0.2")
    wait_for(lambda: daemon.source("syslog")["unmatched"] == 2)
    assert [row["link"] for row in daemon.status()["out"]] == ["two"]
