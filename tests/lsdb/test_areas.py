"""Processes, instances and VRFs are kept apart, and a cable or a LAN is taken once, whatever areas it is in."""

import asyncio
import re

import pytest
import yaml
from click.testing import CliRunner
from platforms import arista_isis, arista_ospf, ios_xe, junos_isis, nx_os
from routed import CASES, Network, Wire, capture, case, imported, read

from resilienced.cli.commands.import_ import command
from resilienced.importers.topology_file import parse_topology
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.drift import drift
from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import RouterSettings

FIRST, SECOND = Network(Wire(1, {1: 1, 2: 1})), Network(Wire(2, {1: 1, 3: 1}), Wire(3, {3: 1, 4: 1}))


def run(*arguments, text=None):
    return CliRunner().invoke(command, list(map(str, arguments)), input=text, catch_exceptions=True)


def pairs(topology):
    return [link["a"][-1] + link["b"][-1] for link in yaml.safe_load(topology)["links"]]


def compared(text, topology):
    comparison = LsdbComparison(parse_topology(topology.encode(), "t"), read(text))
    matched = sorted(match.circuit.link_id for match in comparison.matches)
    return matched, [each.circuit.link_id for each in comparison.absent], list(drift(comparison))


def two(form, old, new):
    return form(FIRST) + "\n" + form(SECOND).replace(old, new)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (two(Network.cisco, "Process ID 1", "Process ID 2"), ["1", "2"]),
        (two(Network.cisco, "Process ID 1", "Process ID 1, VRF blue"), ["1", "1/blue"]),
        (two(Network.cisco, "  OSPF Router", "VRF Name: blue\n  OSPF Router"), ["1", "1/blue"]),
        (two(arista_ospf, "ID 1) (VRF default", "ID 7) (VRF blue"), ["1", "7/blue"]),
        (two(Network.isis, "Area lab", "Area edge"), ["lab", "edge"]),
        (two(Network.xr, "IS-IS lab", "IS-IS edge"), ["lab", "edge"]),
        (two(ios_xe, "Tag null", "Tag edge"), ["default", "edge"]),
        (two(nx_os, "VRF: default", "VRF: blue"), ["lab", "lab/blue"]),
        (two(arista_isis, "lab VRF: default", "edge VRF: blue"), ["lab", "edge/blue"]),
        (two(junos_isis, "base:\n", "base:\nISIS instance: Default, Routing Instance: blue\n"), ["default", "blue"]),
        (FIRST.isis() + SECOND.isis(), ["lab", "lab+2"]),
        (FIRST.junos() + SECOND.junos(), ["default", "default+2"]),
    ],
    ids=range(12),
)
def test_several_instances_are_a_warning_whose_advice_gives_each_alone(text, names):
    both = run("-", text=text)
    assert pairs(both.stdout) == ["12", "13", "34"]
    assert re.search("WARNING: the .* or VRFs (.*) are taken together.*--instance", both.stderr)[1] == ", ".join(
        sorted(names)
    )
    for name, expected in zip(names, (["12"], ["13", "34"]), strict=True):
        alone = run("-", "--instance", name, text=text)
        assert pairs(alone.stdout) == expected and "WARNING" not in alone.stderr
    assert f"choose from: {', '.join(sorted(names))}" in str(run("-", "--instance", "red", text=text).exception)


def test_a_polled_router_can_be_held_to_one_instance():
    settings = RouterSettings(command=["cat", str(CASES / "ospf-two-processes.txt")], instance=2)
    database = two_way_check(asyncio.run(PolledRouter(settings, 1, 30).fetch()))
    assert sorted(database.routers) == ["9.9.9.1", "9.9.9.2"] and not database.doubts


@pytest.mark.parametrize(
    ("name", "n_routers"),
    [("ospf-two-processes.txt", 4), ("ospf-two-processes-two-routers.txt", 3), ("xr-vrf-then-default.txt", 3)],
)
def test_no_link_of_a_second_process_or_vrf_is_lost(name, n_routers):
    topology = imported(case(name))
    assert len(yaml.safe_load(topology)["nodes"]) == n_routers and len(pairs(topology)) == 2
    assert "are taken together" in topology


def test_routers_of_one_network_may_number_their_process_as_they_like():
    text = SECOND.cisco()
    from_r3 = text.replace("ID (10.255.0.1) (Process ID 1", "ID (10.255.0.3) (Process ID 100, VRF blue")
    assert imported(f"{text}\n{from_r3}") == imported(text)


def test_the_areas_of_a_real_border_router_are_one_instance():
    database = read(capture("ospf-areas-abr1", "whole"))
    assert len({area for each in database.adjacencies for area in each.areas}) > 1 and not database.doubts


def test_the_names_of_areas_are_those_that_release_0_2_stored():
    def names(text):
        return {area for each in read(text).adjacencies for area in each.areas}

    assert names(two(Network.cisco, "Process ID 1", "Process ID 2")) == {"area 0.0.0.0", "area 0.0.0.0 of process 2"}
    assert names(FIRST.cisco().replace("ID 1)", "ID 1 VRF blue)")) == {"area 0.0.0.0 of VRF blue"}
    assert names(FIRST.isis()) == names(FIRST.xr()) == {"level 2 of IS-IS lab"}


def test_copies_that_differ_at_one_sequence_number_are_a_warning():
    other_costs = Network(Wire(1, {1: 5, 2: 1}))
    assert "differing copies of 10.255.0.1" in imported(FIRST.cisco() + "\n" + other_costs.cisco())


def test_databases_with_no_router_in_common_are_a_warning():
    assert "no router in common" in imported(FIRST.junos() + SECOND.junos().replace("10.255.0.1", "10.255.0.9"))


@pytest.mark.parametrize("form", [Network.isis, arista_isis], ids=lambda form: form.__name__)
def test_a_router_may_have_another_system_id_in_each_instance(form):
    text = form(FIRST) + "\n" + form(SECOND).replace("lab", "edge").replace("0000.0000.0001", "0000.0001.0001")
    assert pairs(run("-", "--instance", "lab", text=text).stdout) == ["12"]
    assert pairs(run("-", "--instance", "edge", text=text).stdout) == ["13", "34"]


@pytest.mark.parametrize("name", ["ospf-multiarea-cisco.txt", "ospf-multiarea-rfc-area1.txt"])
def test_a_cable_in_two_areas_is_one_link(name, tmp_path):
    assert pairs(imported(case(name))) == ["12", "13"]
    assert compared(case(name), case("multiarea-hand.yaml")) == (["core", "edge"], [], [])
    (path := tmp_path / "t.yaml").write_text(case("multiarea-hand.yaml"))
    assert run(CASES / name, "--update", path, "--prune").exit_code == 0
    links = yaml.safe_load(path.read_text())["links"]
    assert [(link["id"], link["a_address"]) for link in links] == [("core", "10.0.12.1"), ("edge", "10.0.13.1")]


@pytest.mark.parametrize("is_lan", [False, True])
@pytest.mark.parametrize(("primary", "secondary"), [(0, 1), (1, 0)])
@pytest.mark.parametrize("at_r1", ["10.0.1.1", "10.0.1.2", "0.0.0.7"])
@pytest.mark.parametrize("at_r2", ["10.0.1.1", "10.0.1.2"])
def test_a_secondary_adjacency_in_any_vendors_style_leaves_the_primary_as_it_is(
    primary, secondary, is_lan, at_r1, at_r2
):
    cable = Wire(1, {1: 10, 2: 10}, is_lan, area=primary)
    text = Network(cable, Wire(2, {1: 10, 2: 10}, area=secondary)).cisco()
    both = text.replace("By: 10.0.2.1", f"By: {at_r1}").replace("By: 10.0.2.2", f"By: {at_r2}")
    assert imported(both) == imported(Network(cable).cisco())


def test_unnumbered_links_in_two_areas_are_kept_with_a_warning():
    topology = imported(Network(*(Wire(n, {1: 10, 2: 10}, is_unnumbered=True, area=n) for n in (1, 2))).cisco())
    assert pairs(topology) == ["12", "12"] and "each is taken for a cable" in topology


def test_an_unnumbered_link_in_another_area_is_up_only_as_a_link_that_the_file_calls_unnumbered():
    wires = [Wire(1, {1: 10, 2: 10}), Wire(2, {1: 10, 2: 10}), Wire(3, {1: 10, 2: 10}, is_unnumbered=True, area=1)]
    network = Network(*wires)
    assert "multi-area adjacency" in imported(network.cisco())
    assert compared(network.cisco(), network.as_typed()) == (["w1", "w2", "w3"], [], [])
    wires[0].faults[1] = "port"
    assert compared(network.cisco(), Network(*wires[:2]).as_typed()) == (["w2"], ["w1"], [])


def test_two_lans_with_one_subnet_stay_two():
    topology = imported(case("ospf-same-subnet-twice.txt"))
    assert pairs(topology) == ["12", "23", "34"] and "10.0.0.0/30 is on more than one LAN" in topology


def test_a_lan_whose_subnet_is_hidden_has_one_name_whichever_router_is_designated():
    assert imported(case("ospf-hidden-dr2.txt")) == imported(case("ospf-hidden-dr3.txt"))
    assert read(case("ospf-hidden-dr2.txt")).lans[0].key == "lan-1.1.1.1-2.2.2.2-3.3.3.3"


def test_a_subnet_that_level_2_passes_on_does_not_make_a_segment():
    network = Network(Wire(1, {1: 10, 2: 10}, is_lan=True), Wire(2, {2: 10, 3: 10}))
    first, second = network.isis(is_xr=True, levels=(1, 2)).rsplit("  Hostname: r3\n", 1)
    passed_on = f"{first}  Hostname: r3\n  Metric: 20         IP-Extended 10.0.1.0/24\n{second}"
    assert imported(passed_on) == imported(network.xr())
