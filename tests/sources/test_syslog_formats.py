"""Syslog lines and their headers are parsed by the table of formats, with no daemon."""

import random
import re
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest

from resilienced.importers.topology_file import parse_topology
from resilienced.monitor.observations import ADJACENCY_LAYER, Signal
from resilienced.sources.syslog.formats import read_document
from resilienced.sources.syslog.header import read_header
from resilienced.sources.syslog.lines import LineReader, OwnPattern

T = "Jun  9 21:40:07"
ISO = "2026-06-09T21:40:07.530+02:00"
DOWN = "%LINK-3-UPDOWN: Interface Gi2/4, changed state to down"
VRP = "%%01IFNET/4/IF_STATE(l)[3]:Interface GE0/0/2 has turned into DOWN state."
FORMATS = {entry["name"]: entry for entry in read_document()["format"]}
KINDS = ("down", "lost", "up", "nothing")
EXAMPLES = [(entry, kind, text) for entry in FORMATS.values() for kind in KINDS for text in entry.get(kind, [])]
TOPOLOGY = parse_topology(b"default_weight: 1\nnodes: {r1: , zebra: , lag: {aliases: [192.0.2.77]}}\nlinks: [{a: r1, b: zebra}, {a: r1, b: lag}]", "t")  # fmt: skip


def read(line, sender="", **settings):
    return LineReader(**settings).read(line.encode() + b"\r\n", sender, TOPOLOGY)


@pytest.mark.parametrize("name", FORMATS)
def test_every_example_parses_as_its_format_says(name):
    entry = FORMATS[name]
    examples = [(kind, text) for kind in KINDS for text in entry.get(kind, [])]
    assert examples
    for kind, text in examples:
        for header, hosts in ((f"<30>{T} sw9 ", ["sw9"]), (f"<30>1 {ISO} sw9 - - - - ", ["sw9"]), ("<30>", [])):
            meaning, found, event = read(header + text)
            assert (meaning, found) == ("nothing" if kind == "nothing" else "event", name), header + text
            if event:
                assert (event.hosts, event.forwarded) == (hosts, False), header + text
                assert (event.ports, event.neighbours) == (entry.get("ports", []), entry.get("neighbours", [])), text
                assert (event.down, event.port_was_lost) == (kind != "up", kind == "lost"), text


def test_every_format_has_a_unique_name_and_valid_keys():
    keys = {"name", "words", "pattern", "signal", "unless", "units", "any_hops", "recovery", "ports", "neighbours"}
    assert len(FORMATS) == len(read_document()["format"])
    for entry in FORMATS.values():
        assert entry.keys() <= keys | set(KINDS)
        assert "signal" not in entry or (entry["signal"] in get_args(Signal) and entry["words"])
        assert not entry.get("units") or entry["signal"] == "adjacency"


def test_every_down_has_a_recovery():
    for entry in FORMATS.values():
        if "signal" in entry and ("down" in entry or "lost" in entry or "up" not in entry):
            recovery = FORMATS[entry.get("recovery", entry["name"])]
            assert recovery.get("up") and recovery["signal"] in (entry["signal"], "adjacency"), entry["name"]
            assert "ports" in recovery or "ports" not in entry, entry["name"]
        if re.search(r"<down>|state\}", entry["pattern"]):
            assert "down" in entry or "lost" in entry, entry["name"]


def test_the_setting_turns_off_the_adjacency_layer_alone():
    for entry, kind, text in EXAMPLES:
        if kind != "nothing":
            expected = "turned_off" if entry["signal"] in ADJACENCY_LAYER else "event"
            assert read(f"<30>{T} r1 {text}", adjacencies=False).meaning == expected, text
    assert read("routed: OSPF peer 7 is down", adjacencies=False).meaning == "turned_off"


def test_a_quoted_message_is_not_an_event():
    for _, _, text in EXAMPLES:
        for quoting in ("%PARSER-5-CFGLOG_LOGGEDCMD: User:x logged command:! ", "sudo: x : COMMAND=/bin/echo "):
            assert read(f"<30>{T} r1 {quoting}{text}").meaning in ("nothing", "no_news"), text


@pytest.mark.parametrize(
    ("line", "hosts", "forwarded"),
    [
        (f"<187>88: sw9: *{T}.530: {DOWN}", ["sw9"], False),
        (f"<187>88: sw9: 000123: {T}.530 CEST: {DOWN}", ["sw9"], False),
        (f"<187>88: 000123: {T}.530 CEST: {DOWN}", [], False),
        (f"<187>88: {T}.530 Berlin: {DOWN}", [], False),
        (f"<187>88: sw9: 3w2d: {DOWN}", ["sw9"], False),
        (f"<187>sw9: 00:04:10: {DOWN}", ["sw9"], False),
        (f"<187>88: 00:04:10: {DOWN}", [], False),
        (f"<187>88: sw9: {DOWN}", ["sw9"], False),
        (f"<187>88: sw9: 000123: {DOWN}", ["sw9"], False),
        (f"<187>9: mar: {T} EST: {DOWN}", ["mar"], False),
        (f"<187>sw9: 2026 {T} UTC: {DOWN}", ["sw9"], False),
        (f"<187>2026 {T} LON {DOWN}", ["LON"], False),
        (f"<187>{T} r1: {DOWN}", ["r1"], False),
        (f"<187>5: sw9 LC/0/2/CPU0:{T}.530 UTC : ifmgr[212]: {DOWN}", ["sw9"], False),
        (f"<187>5: RP/0/RP0/CPU0:2026 {T}.530 JST: ifmgr[212]: {DOWN}", [], False),
        (f"<187>1 - sw9 - - - - {DOWN}", ["sw9"], False),
        (f"<187>1 - sw9 app 7 - - {DOWN}", ["sw9"], False),
        (f"<187>1 - - - - - - \ufeff{DOWN}", [], False),
        (f'<187>1 {ISO} sw9 app 7 ID [meta x="a\\]b"] {DOWN}', ["sw9"], False),
        (f"<188>2026-6-9 21:40:07+13:00 DST sw9 {VRP}", ["sw9"], False),
        (f"<188>{T} 2026 sw9 {VRP}", ["sw9"], False),
        (f"<188>%{T}:530 2026 sw9 {VRP}", ["sw9"], False),
        (f"<188>Jun  9 2026 21:40:07-08:00 sw9.example.net {VRP}", ["sw9.example.net"], False),
        (f"<30>{T} kernel: em0: link state changed to DOWN", [], False),
        (f"<30>{T} sw9 zebra: Intf eth3(5) has gone DOWN", ["sw9"], False),
        (f"<30>{T} sw9 Lag: 17: %LAG-5-MEMBER_ADDED: Interface Ethernet9 has joined", ["sw9"], False),
        (f"<30>{T} sw9 Lag: %LAG-5-MEMBER_ADDED: Interface Ethernet9 has joined", ["sw9"], False),
        (f'<28>1 {ISO} sw9 mib2d 9 SNMP_TRAP_LINK_DOWN [junos@2636.1 interface-name="xe-1/0/4"]', ["sw9"], False),
        (f"<187>{T} 192.0.2.1 {DOWN}", ["192.0.2.1"], False),
        (f"<187>{T} 2001:db8::9 {DOWN}", ["2001:db8::9"], True),
        (f"<187>{T} hub 88: {T}.530: {DOWN}", ["hub"], True),
        (f"<187>{T} hub 88: sw9: {T}.530: {DOWN}", ["sw9", "hub"], True),
        (f"<187>{T} hub sw9: 00:04:10: {DOWN}", ["sw9", "hub"], True),
        (f"<187>{T} hub 88 {T}: {DOWN}", ["hub"], True),
        (f"<187>{T} hub {T} sw9 kernel: eth3: link down", ["sw9", "hub"], True),
        (f"<187>1 {ISO} hub root - - [timeQuality] 88: sw9: {T}: {DOWN}", ["sw9", "hub"], True),
    ],
)  # fmt: skip
def test_hosts_and_forwarding_are_read_from_headers(line, hosts, forwarded):
    event = read(line, "192.0.2.1").event
    assert (event.hosts, event.forwarded) == (hosts, forwarded)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("portd[7]: link of port 7 went down", "not_understood"),
        ("%LINK-3-UPDOWN: Interface Gi2/4, changed state to sideways", "not_understood"),
        (f"%NEW-5-THING: saw {DOWN}", "not_understood"),
        ("%BFDFSM-6-BFD_SESS_DOWN: BFD-SYSLOG: BFD session ld:3 handle:1,is going Down Reason: ECHO FAILURE", "not_understood"),
        ("%SEC-6-IPACCESSLOGP: list 101 denied tcp 192.0.2.9(1) -> 192.0.2.1(23)", "no_news"),
        ("systemd[1]: Shutting down the backup", "no_news"),
    ],
)  # fmt: skip
def test_lines_that_fit_no_format(text, meaning):
    assert read(f"<30>{T} bgp-r1 {text}").meaning == meaning


def test_bfd_with_a_routers_own_address_may_be_multihop():
    [line] = FORMATS["SR Linux BFD"]["down"]
    assert read(line).meaning == "event"
    assert read(line.replace("198.51.100.2", "192.0.2.77")).meaning == "nothing"


@pytest.mark.parametrize(("daemon", "down", "up"), [("ospfd", "-> Deleted", "-> Full"), ("isisd", "to Down", "to Up")])
def test_lines_captured_from_frr(daemon, down, up):
    seen = Counter()
    for line in Path(__file__).with_name(f"syslog-{daemon}-r2.txt").read_text().splitlines():
        meaning, _, event = read(line)
        if down not in line and up not in line:
            assert meaning in ("nothing", "no_news"), line
            continue
        assert (event.hosts, event.ports, event.down) == (["r2"], re.findall(r"eth\d", line), down in line)
        assert event.neighbours == (re.findall(r"Nbr(?:IP)? ([\d.]+)", line)[::-1] or re.findall(r"to (\S+) \(", line))
        assert event.port_was_lost == ("KillNbr" in line or "brought down" in line)
        seen[event.down, event.port_was_lost] += 1
    assert len(seen) == 3


def test_own_patterns():
    patterns = [
        OwnPattern(regex=r"peer (?P<neighbour>\S+)(?: on (?P<port>\S+))? is (?P<state>\w+)", layer="adjacency"),
        OwnPattern(regex=r"^<\d+>\w+ +\d+ \S+ \S+ LOS (?P<port>\S+)", state="down"),
    ]
    event = read(f"<30>{T} sw9 routed: peer 192.0.2.4 is Full", patterns=patterns, adjacencies=False).event
    assert (event.hosts, event.ports, event.neighbours) == (["sw9"], [], ["192.0.2.4"])
    assert (event.signal, event.down) == ("adjacency", False)
    assert read("peer x on p1 is ExStart", patterns=patterns).meaning == "nothing"
    assert read("peer x on p1 is odd", patterns=patterns)[:2] == ("not_understood", "own pattern 1")
    event = read(f"<30>{T} r1 LOS p1", patterns=patterns).event
    assert (event.hosts, event.ports, event.signal, event.down) == (["r1"], ["p1"], "port", True)
    with pytest.raises(ValueError, match="the port or state is missing"):
        OwnPattern(regex=r"peer (?P<neighbour>\S+) is (?P<state>\w+)")


def test_junk_and_repeats_never_raise():
    rng, n_events = random.Random(0), 0
    reader = LineReader([OwnPattern(regex=r"(?P<port>x)?(?P<state>q)")])
    for _ in range(3000):
        line = f"<30>{T} r1 {rng.choice(EXAMPLES)[2]}".encode()
        at, to = sorted(rng.sample(range(len(line)), 2))
        damaged = line[:at] + rng.randbytes(3) + line[at + rng.randrange(4) :]
        for data in (rng.randbytes(rng.randrange(200)), damaged, (line[:at] + line[at:to] * 8000)[:8000] + line[to:]):
            if event := reader.read(data, "192.0.2.1", TOPOLOGY).event:
                assert event.ports or event.neighbours
                n_events += 1
    assert 500 < n_events < 6000


def test_an_address_that_a_device_calls_itself_is_no_sign_of_a_relay():
    event = read(f"<187>12: 10.9.9.9: {T}: {DOWN}", "192.0.2.77").event
    assert (event.hosts, event.forwarded) == (["10.9.9.9"], False)
    assert read_header(f"<30>{T} 10.1.1.5 is unreachable", None, "192.0.2.77", lambda _host: False).hosts == []
