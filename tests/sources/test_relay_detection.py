"""A message is attributed to the node that it comes from, and not to a relay that forwarded it."""

import pytest

from resilienced.importers.topology_file import parse_topology
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.syslog.lines import LineReader, learn_origin
from resilienced.support.errors import NotFound

T = "Jun  9 21:40:07"
DOWN = "%LINK-3-UPDOWN: Interface Gi0/1, changed state to down"
HUB, LEAF, OUTSIDER = "192.0.2.1", "192.0.2.2", "192.0.2.99"
NETWORK = f"""
default_weight: 1
nodes: {{hub: {{aliases: [{HUB}, 198.51.100.1, sw.one.example]}}, leaf: {{aliases: [{LEAF}, sw.two.example]}}}}
links: [{{a: hub, b: leaf}}]
"""
TOPOLOGY = parse_topology(NETWORK.encode(), "t")


def origin(detector, event, topology=TOPOLOGY):
    """Return the name of the event's node, or the reason why it has none."""
    try:
        return topology.nodes[detector.find(topology, event)]
    except NotFound as error:
        assert "; " in str(error)
        return str(error)


def origin_of_last(lines, sender=HUB, listed=False, detector=None, topology=TOPOLOGY):
    detector, found = detector or RelayDetector(), None
    detector.declare_relays([sender] if listed else [])
    for line in lines:
        if event := LineReader().read(line.encode(), sender, topology).event:
            found = origin(detector, event, topology)
        else:
            learn_origin(line.encode(), sender, topology, detector)
    return found


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (f"1: hub: {T}:", "hub"),
        (f"{T} hub.example.net", "hub"),
        (f"{T} hub 1: hub: {T}:", "hub"),
        (f"{T} hub 1: leaf: {T}:", "leaf"),
        (f"{T} {LEAF} 1: {T}:", "leaf"),
        (f"{T} {LEAF} 1: stranger: {T}:", "leaf"),
        (f"{T} leaf 1: stranger: {T}:", "leaf"),
        (f"{T} hub 1: stranger: {T}:", '"hub" may be the relay'),
        (f"{T} {HUB} 1: stranger: {T}:", "may be the relay"),
        (f"{T} 198.51.100.1 1: stranger: {T}:", "may be the relay"),
        (f"{T} {OUTSIDER} 1: stranger: {T}:", 'no node "stranger" or "192.0.2.99"'),
        (f"{T} {OUTSIDER}", "taken for a relay"),
        (f"{T} stranger 1: {T}:", "taken for a relay"),
        (f"{T} {LEAF} 1: sw: {T}:", "could be any of the nodes"),
    ],
)
def test_a_first_line_from_a_relay(header, expected, listed):
    found = origin_of_last([f"<187>{header} {DOWN}"], listed=listed)
    assert found == expected if expected in ("hub", "leaf") else expected in found


@pytest.mark.parametrize("header", ["", f"1: {T}:", "1: stranger:", f"{T} hub 1: {T}:"])
@pytest.mark.parametrize(
    "earlier",
    [
        None,
        [f"<187>1: leaf: {DOWN}"],
        [f"<30>{T} leaf cron[3]: a job ran"],
        [f"<30>{T} one cron[3]: a job ran", f"<30>{T} two cron: a job ran"],
        [f"<30>{T} hub cron[3]: a job ran", "<30>1 - other cron - - - a job ran"],
        [f"<189>7: one: {T}: %SYS-5-CONFIG_I: Configured", f"<189>7: two: {T}: %SYS-5-CONFIG_I: Configured"],
        [f"<189>{T} {OUTSIDER} 7: {T}: %SYS-5-CONFIG_I: Configured"],
    ],
)
def test_only_its_own_lines_are_attributed_to_a_known_relay(earlier, header):
    line, listed = f"<187>{header} {DOWN}", earlier is None
    assert origin_of_last([line]) == "hub"
    assert "relay" in origin_of_last([*(earlier or []), line], listed=listed)
    assert origin_of_last([*(earlier or []), line, f"<187>1: hub: {DOWN}"], listed=listed) == "hub"


def test_a_stamp_may_be_the_name_of_a_relay_whose_address_is_unknown():
    assert "may be the relay" in origin_of_last([f"<187>{T} hub 1: stranger: {T}: {DOWN}"], OUTSIDER)
    assert origin_of_last([f"<187>{T} {LEAF} 1: stranger: {T}: {DOWN}"], OUTSIDER) == "leaf"


def test_a_plain_device_is_not_taken_for_a_relay():
    lines = [
        f"<30>{T} renamed cron[3]: a job ran",
        f"<30>{T} RENAMED.example.net dockerd[4]: 2026-06-09 21:40:07 worker started: yes",
        f"<30>{T} renamed app: {T} other thing: happened",
        f"<30>{T} renamed PortSec: 407: %ETH-4-HOST_FLAPPING: a host moved",
        f"<30>{T} renamed ConfigAgent: %SYS-5-CONFIG_I: Configured",
        f"<30>{T} renamed NOTICE swss#orchagent: :- a task ran",
        f"<30>{T} localhost kernel: booting",
        f"<30>{T} last message repeated 3 times",
        f"<30>{T} Login failed: no such user",
        f"<30>{T} sshd[5]: Connection closed",
        f"<30>{T} kernel: booting",
        f"<189>7: {T}.530 Berlin: %SYS-5-CONFIG_I: Configured",
        f"<189>8: renamed: {T} UTC: SP: %SYS-5-RESTART: Restarted",
        f"<189>9: RP/0/RP0/CPU0:{T}.530 : config[6]: %MGBL-CONFIG-6-DB_COMMIT : Committed",
        "<189>10: -Traceback= 1A 2B",
        "<30>1 - - app - - - leaf is a word",
        "system,info user logged in",
        "hello world",
    ]
    assert origin_of_last([*lines, f"<187>1: renamed: {DOWN}"]) == "hub"
    assert origin_of_last([*lines, DOWN]) == "hub"


def test_an_alias_stops_a_device_with_two_names_being_taken_for_a_relay():
    detector, lines = RelayDetector(), [f"<187>1: hub: {DOWN}", f"<187>1: hub-re1: {DOWN}", DOWN]
    assert "taken for a relay" in origin_of_last(lines, detector=detector)
    mended = parse_topology(NETWORK.replace("sw.one.example", "hub-re1").encode(), "t")
    assert origin_of_last([DOWN], detector=detector, topology=mended) == "hub"


def test_forwarded_traps():
    def trap(*hosts):
        return origin(detector, PortEvent(hosts, ["p"], True, f"::ffff:{HUB}", forwarded=bool(hosts)))

    detector = RelayDetector()
    assert trap() == "hub"
    assert "taken for a relay" in trap("", OUTSIDER)
    assert "taken for a relay" in trap()
    assert trap("stranger", LEAF) == trap("leaf", OUTSIDER) == trap(LEAF) == "leaf"
    assert trap("hub", "198.51.100.1") == trap("198.51.100.1") == "hub"


def test_without_a_sender_the_first_known_host_wins():
    assert origin(RelayDetector(), PortEvent(["stranger", "leaf", "hub"], ["p"], True)) == "leaf"


def test_senders_that_are_not_nodes_are_not_remembered():
    detector = RelayDetector()
    for number in range(200):
        detector.learn(TOPOLOGY, f"203.0.113.{number}", "leaf")
        detector.learn(TOPOLOGY, HUB, f"host{number}")
    assert sum(map(len, vars(detector).values())) == 2
