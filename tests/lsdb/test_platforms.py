"""Each platform's output gives the network's true links, or an error that says what does work."""

import random
import re

import pytest
import yaml
from platforms import ISIS_PLATFORMS, PLATFORMS, arista_isis, bird, ios_xe, junos_isis, nx_os
from routed import CAPTURES, FORMS, Network, Wire, capture, case, imported, read

from resilienced import InputError
from resilienced.importers.formats.detect import LINK_STATE, detect

every_platform = pytest.mark.parametrize("form", PLATFORMS, ids=lambda form: form.__name__)
TRIANGLE = Network(Wire(1, {1: 10, 2: 20}), Wire(2, {2: 30, 3: 40}), Wire(3, {1: 50, 3: 60}))


def links(text):
    return yaml.safe_load(imported(text))["links"]


@pytest.mark.parametrize("form", ISIS_PLATFORMS, ids=lambda form: form.__name__)
def test_every_platform_gives_the_same_isis_links(form):
    for seed in range(80):
        network = Network.random(rng := random.Random(seed))
        network.damage(rng)
        if len(network.reached()) > 1:
            assert links(form(network)) == links(network.xr()), f"{seed=}"


@every_platform
def test_it_is_detected_and_needs_no_notes_of_doubt(form):
    database = read(form(TRIANGLE))
    assert detect(form(TRIANGLE).encode(), "log") == LINK_STATE
    assert len(database.adjacencies) == 3 and not database.warnings and not database.doubts


@every_platform
def test_output_cut_anywhere_is_refused_or_in_doubt_or_lacks_no_link(form):
    def costs(text):
        return sorted((link["a"], link["b"], link["a_metric"], link.get("b_metric")) for link in links(text))

    for seed in (3, 4):
        text = form(Network.random(random.Random(seed)))
        whole, n_refused = costs(text), 0
        for length in [*range(0, len(text), 29), *range(len(text) - 300, len(text), 2)]:
            try:
                assert read(text[:length]).warnings or costs(text[:length]) == whole, f"{seed=} {length=}"
            except InputError:
                n_refused += 1
        assert n_refused > len(text) // 29 * 0.5


@pytest.mark.parametrize("name", ["iosxe-isis.txt", "eos-ospf.txt"])
def test_whole_output_is_not_called_cut_short(name):
    assert [link["weight"] for link in links(case(name))] == [10]


def test_real_output_of_bird():
    topology = yaml.safe_load(imported(capture("bird-ospf-state", "whole")))
    assert [(link["id"].replace("10.255.0.", "r"), link["weight"]) for link in topology["links"]] == [
        ("r4--r5@10.0.0.20", 100),
        ("r4--r6@10.0.0.4", 10),
        ("r5--r7@10.0.0.8", 10),
        ("r6--r7@10.0.0.0", 10),
        ("r6--r8@10.0.0.12", 30),
        ("r6--r9@10.0.0.24", 12),
        ("r7--r8@10.0.0.16", 30),
        ("r7--r9@10.0.0.28", 12),
    ]
    assert not any("a_address" in link for link in topology["links"]), "BIRD shows no addresses"


def test_birds_boundary_routers_of_other_areas_are_not_routers_of_this_one():
    others = "\nother ASBRs\n\n\trouter 10.255.0.9\n\t\texternal 192.0.2.0/24 metric2 20\n"
    assert imported(bird(TRIANGLE) + others) == imported(bird(TRIANGLE))


STAMPS = [
    "[2026-12-20 10:11:12.123] ",
    "[10:11:12]",
    "2026-12-20T10:11:12Z ",
    "2026-12-20T10:11:12.123456+01:00 ",
    "10:11:12.123: ",
    "[Sun Dec 20 10:11:12.123 2026] ",
    "Dec 20 10:11:12 ",
    "2026-12-20 10:11:12 UTC: ",
    "[20/12/2026, 10:11:12.000\u202fPM] ",
    "[12/20/2026 10:11:12 AM] ",
    "20.12.2026 10:11:12 | ",
]


@pytest.mark.parametrize("form", [*FORMS, *PLATFORMS], ids=lambda form: form.__name__)
def test_a_log_with_a_timestamp_on_each_line_reads_like_clean_output(form):
    text = form(Network.random(random.Random(3)))
    for stamp in STAMPS:
        log = "".join(f"{stamp}{line}\r\n" for line in text.split("\n"))
        assert detect(log.encode(), "log") == LINK_STATE, stamp
        assert imported(log) == imported(text), stamp


@pytest.mark.parametrize("form", [Network.xr, *PLATFORMS], ids=lambda form: form.__name__)
@pytest.mark.parametrize(
    "pager", [" --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b", " --More--         "]
)
def test_a_pager_that_shifts_a_line_loses_nothing(form, pager):
    text = form(Network.random(random.Random(3)))
    for offset in range(5):
        lines = [pager * (number % 5 == offset) + line for number, line in enumerate(text.split("\n"))]
        assert imported("\r\n".join(lines)) == imported(text), f"{offset=}"


def test_a_last_router_id_is_whole_if_no_longer_one_is_missing():
    text = Network(Wire(1, {10: 5, 1: 5}, is_lan=True)).cisco().removesuffix("\nr1#")
    assert text.endswith("10.255.0.1") and len(links(text)) == 1
    with pytest.raises(InputError, match="may be cut short within this line"):
        read(Network(Wire(1, {1: 5, 10: 5}, is_lan=True)).cisco().removesuffix("0\nr1#"))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (case("routeros-ospf.txt"), "MikroTik's RouterOS, which is not read; every router of an area"),
        (case("sros-isis.txt"), "Nokia's SR OS, which is not read; every router of an area"),
        (case("junos-router-only.txt"), "add the output of: show ospf database extensive$"),
        (TRIANGLE.cisco().replace("OSPF Router", "OSPFv3 Router").replace("ID: 10.255.0.", "ID: "), "OSPFv3"),
        (bird(TRIANGLE).replace("stubnet 10.255.0.1/32", "stubnet 2001:db8::1/128"), "OSPFv3"),
        (" Database information for ISIS(1)\nLSPID  Seq Num  Checksum  Holdtime  Length  ATT/P/OL\n", "Huawei"),
        (TRIANGLE.cisco().replace("TOS 0 Metrics", "Cost"), "from a platform that is not read"),
        (TRIANGLE.cisco().replace("LS Seq Number", "Sequence"), "from a platform that is not read"),
        (ios_xe(TRIANGLE).replace("Metric: ", "Cost "), "from a platform that is not read"),
        (re.sub(r"(?s)\n\n  Header.*?queued transmissions", "", junos_isis(TRIANGLE)), "show isis database extensive"),
        ("IS-IS level 2 link-state database:\nr1.00-00   0x3   0x4c04   1057 L1 L2\n  1 LSPs\n", "database extensive"),
        (re.sub(r"(?m)^    .*\n", "", nx_os(TRIANGLE)), "run: show isis database detail"),
        (" OSPF Router with ID(10.0.0.1) (Instance ID 1) (VRF default)\nLink ID  ADV Router\n", 'database router" and'),
        (
            (CAPTURES / "ospf-network.before.txt").read_text(),
            'add the router LSAs, from "show ip ospf database router"',
        ),
        ((CAPTURES / "ospf-network.before.json").read_text(), "has only network LSAs"),
        ("LS age".join(capture("before").split("LS age")[:2]), "shows only one router; take the whole database"),
        (junos_isis(TRIANGLE).partition("r2.00-00 Sequence")[0], "shows only one router"),
        ("<R1>display ospf lsdb router\n\n OSPF Process 1 with Router ID 1.1.1.1\n", "Huawei"),
    ],
    ids=range(18),
)
def test_whole_output_that_is_not_read_names_the_way_that_works(text, problem):
    assert detect(text.encode(), "log") == LINK_STATE
    with pytest.raises(InputError, match=problem) as refusal:
        read(text)
    assert "cut short" not in str(refusal.value)


def test_an_lsp_whose_header_is_damaged_does_not_lend_its_links_to_the_one_above():
    with pytest.raises(InputError, match=r't:\d+: the line "r2.00-00 .* is not the whole header'):
        read(arista_isis(TRIANGLE).replace("r2.00-00   7  65155", "r2.00-00   ?"))


@pytest.mark.parametrize(
    "text",
    [
        case("isis-overload.txt").replace("rc", "r3"),
        re.sub(r"(r3.00-00.*)0/0/0", r"\g<1>0/0/1", ios_xe(TRIANGLE)),
        re.sub(r"(r3.00-00.*)0/0/0", r"\g<1>0/0/1", nx_os(TRIANGLE)),
        re.sub(r"(r3.00-00.*)<>", r"\1<DBOverload>", arista_isis(TRIANGLE)),
        "<L1 L2 Overload>".join(junos_isis(TRIANGLE).rsplit("<L1 L2>", 1)),
    ],
    ids=["frr", "xe", "nx-os", "arista", "junos"],
)
def test_an_overloaded_router_carries_no_transit_traffic(text):
    assert imported(text).startswith("# WARNING: the overload bit of r3 is written as transit: false")
    nodes = yaml.safe_load(imported(text))["nodes"]
    assert {name: keys["transit"] for name, keys in nodes.items() if "transit" in keys} == {"r3": False}


def test_the_metric_that_spf_never_uses_is_a_warning():
    assert imported(case("isis-max-metric.txt")).startswith("# WARNING: links of rc have the metric 16777215")


@pytest.mark.parametrize("form", [ios_xe, arista_isis, bird], ids=lambda form: form.__name__)
def test_output_with_no_end_mark_is_in_doubt_if_it_stops_among_links_until_a_prompt_follows(form):
    text = form(Network(Wire(1, {1: 10, 2: 10}), Wire(2, {2: 10, 3: 10})))
    link_to_r1 = re.search(r"(?:IS-Extended|Neighbor +:) r1.00.*\n.*\n|router 10.255.0.1 metric 10\n", text)
    cut = text[: link_to_r1.end()]
    assert "stops among its links" in imported(cut)
    assert "WARNING" not in imported(cut + "r1#")


def test_parallel_links_that_borrow_one_address_are_all_kept():
    text = Network(Wire(1, {1: 10, 2: 10}), Wire(2, {1: 10, 2: 10})).xr()
    assert len(links(re.sub(r"Address: 10\.0\.[12]\.", "Address: 10.255.0.", text))) == 2
