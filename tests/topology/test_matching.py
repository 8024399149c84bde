"""Host and port names resolve to the right link, and ambiguous ones resolve to none."""

import pytest

from resilienced import load_topology
from resilienced.support.errors import NotFound


@pytest.fixture
def find(write):
    topology = load_topology(
        write("""
default_weight: 1
nodes: {ams: {aliases: [r1.west.net, 192.0.2.1, "2001:db8::1"]}, fra: {aliases: [r1.east.net]}, lon.example.net: }
links:
  - {id: one, a: ams, b: fra, a_port: Gi0/1, b_port: ge-0/0/3, a_ifindex: 7}
  - {id: ten, a: ams, b: fra, a_port: GigabitEthernet0/10, b_port: Ethernet0}
  - {id: twin1, a: ams, b: lon.example.net, a_port: Te1/1, b_port: e1-49}
  - {id: twin2, a: ams, b: lon.example.net, a_port: TenGigE1/1, b_ifindex: 4}
""")
    )
    return lambda host, ports, ifindex=0: topology.ids[
        topology.find_port(topology.find_node(host), ports, ifindex) // 2
    ]


@pytest.mark.parametrize(
    ("host", "ports", "ifindex", "link"),
    [
        ("ams", ["GigabitEthernet0/1"], 0, "one"),
        ("AMS.example.org.", ["GI0/10"], 0, "ten"),
        ("::ffff:192.0.2.1", ["unknown", "gi 0/1"], 0, "one"),
        ("2001:DB8:0::1", [], 7, "one"),
        ("r1.east.net", ["ge-0/0/3"], 0, "one"),
        ("lon", ["ethernet-1/49"], 0, "twin1"),
        ("lon", ["any name"], 4, "twin2"),
        ("ams", ["TenGigE1/1"], 0, "twin2"),
    ],
)
def test_matching(find, host, ports, ifindex, link):
    assert find(host, ports, ifindex) == link


@pytest.mark.parametrize(
    ("host", "ports", "ifindex", "why"),
    [
        ("ams", ["Gi0/1.100"], 0, "no link on port"),
        ("ams", ["Gi0/100"], 0, "no link on port"),
        ("fra", ["ge-0/0/3.0"], 0, "no link on port"),
        ("fra", ["eth0"], 0, "no link on port"),
        ("ams", ["Gi0/2"], 7, "no link on port"),
        ("ams", ["TenGigabitEthernet1/1"], 0, "could be"),
        ("r1", ["Gi0/1"], 0, "could be any"),
        ("r1.north.net", ["Gi0/1"], 0, "no node"),
        ("192", ["Gi0/1"], 0, "no node"),
    ],
)
def test_nothing_is_guessed(find, host, ports, ifindex, why):
    with pytest.raises(NotFound, match=why):
        find(host, ports, ifindex)
