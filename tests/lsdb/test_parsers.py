"""Routers' output is parsed, and passed through the two-way check, into routers, LANs and adjacencies."""

import json
import random
import re
from contextlib import suppress

import pytest
import yaml
from platforms import PLATFORMS
from routed import CAPTURES, FORMS, Network, Wire, capture, imported, read

from resilienced import InputError
from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.raw import RawLsdb
from resilienced.lsdb.two_way_check import two_way_check

LOST = {
    "before": [],
    "link-down": ["r2-r3"],
    "silent": ["r2-r3"],
    "one-way": ["r2-r3"],
    "r8-cut-off": ["r4-r8"],
    "dead-dr": ["r1-r6", "r6"],
    "dead-router": ["r2-r3", "r3-r4", "r3-r7"],
}
CASES = [(name, form) for name in LOST for form in ("txt", "json", "snmp") if name != "dead-router"]
CASES += [(name, "isis") for name in ("before", "link-down", "dead-router")]
EVERY_FORM = [capture("before", form) for form in ("txt", "json", "snmp", "isis")]


def ends_in(text):
    """Return each link as the set of its routers' ends, where an end is the router's number and its cost."""
    return sorted(
        sorted((link[side][-1], link[f"{side}_metric"]) for side in "ab" if f"{side}_metric" in link)
        for link in yaml.safe_load(imported(text))["links"]
    )


@pytest.mark.parametrize(("name", "form"), CASES)
def test_real_captures_give_the_links_that_the_lab_had(name, form):
    true = []
    for line in (CAPTURES / "ports.txt").read_text().splitlines():
        link, ports = line.split(": ")
        ends = [(router, int(cost)) for router, cost in re.findall(r"r(\d) \S+ \S+ cost (\d+)", ports)]
        if link == "lan":
            true += [[end] for end in ends if f"r{end[0]}" not in LOST[name]]
        elif link not in LOST[name]:
            true.append(ends)
    assert ends_in(capture(name, form)) == sorted(true)
    lines = {line for line in imported(capture(name, form)).splitlines() if not line.startswith("#")}
    assert lines <= set(imported(capture("before", form)).splitlines()), (
        "ids and names do not depend on what else is up"
    )


def test_what_is_left_out_is_counted():
    assert read(capture("dead-dr")).tally.notes() == [
        "1 router beyond reach left out, as stale",
        "1 LAN beyond reach left out, as stale",
    ]
    assert read(capture("purged-pseudonode", "isis")).tally.notes() == ["1 purged entry left out"]
    assert read(capture("before")).tally.notes() == []
    one_sided = re.sub(r"  Extended Reachability: 0000.0000.0003.00 \(Metric: 11\)\n", "", capture("before", "isis"))
    assert read(one_sided).tally.notes() == ["1 link that only one end lists left out"]


@pytest.mark.parametrize("form", [*FORMS, *PLATFORMS], ids=lambda form: form.__name__)
def test_random_networks_with_failures_and_stale_entries(form):
    for seed in range(150):
        network = Network.random(rng := random.Random(seed))
        network.damage(rng)
        database = read(form(network))
        ends = [each[:2] for each in database.adjacencies] + [lan.members for lan in database.lans]
        found = [sorted((int(end.vertex[-1]), end.cost) for end in each) for each in ends]
        wires = [(wire, network.reached().intersection(wire.working(network.dead))) for wire in network.wires]
        true = [sorted((router, wire.costs[router]) for router in working) for wire, working in wires if working]
        if any("nothing pairs" in note for note in database.tally.notes()):
            found, true = [[end for each in side for end in each] for side in (found, true)]
        assert sorted(found) == sorted(true), f"{seed=}"
        assert {int(router.key[-1]) for router in database.reached()} == network.reached(), f"{seed=}"


@pytest.mark.parametrize(
    "text", [*EVERY_FORM, *(form(Network.random(random.Random(3))) for form in FORMS)], ids=range(9)
)
def test_output_cut_anywhere_is_an_error_or_lacks_nothing(text):
    whole, n_refused = imported(text), 0
    for length in [*range(0, len(text), 13), *range(len(text) - 200, len(text))]:
        try:
            assert imported(text[:length]) == whole, f"{length=}"
        except InputError:
            n_refused += 1
    assert n_refused > len(text) // 13 * 0.9


@pytest.mark.parametrize("text", [capture("before"), Network.random(random.Random(3)).cisco()], ids=["frr", "cisco"])
def test_lines_lost_from_the_middle_are_an_error_or_do_not_matter(text):
    lines, whole = text.split("\n"), imported(text)
    for start in range(len(lines)):
        for n_lost in (1, 6, 24):
            with suppress(InputError):
                assert imported("\n".join(lines[:start] + lines[start + n_lost :])) == whole, f"{start=} {n_lost=}"


def test_a_last_cost_that_may_have_lost_digits_is_an_error():
    text = Network(Wire(1, {1: 10, 2: 450}, is_unnumbered=True)).cisco().removesuffix("\nr1#")
    with pytest.raises(InputError, match="may be cut short within this line; if it is whole, add a line break"):
        read(text[:-1])
    assert read(text + "\n").adjacencies[0].b.cost == 450


PAGERS = [
    " --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b",
    "---(more 45%)---\r                \r",
    "\x1b[7m--More--(12%)\x1b[m\r\x1b[K",
    "<--- More --->",
]


@pytest.mark.parametrize(
    "text", [*EVERY_FORM, *(form(Network.random(random.Random(3))) for form in FORMS)], ids=range(9)
)
@pytest.mark.parametrize("pager", PAGERS, ids=range(4))
def test_a_terminals_log_reads_like_clean_output(text, pager):
    lines = [pager * (number % 7 == 6) + line for number, line in enumerate(text.split("\n"))]
    log = "=~=~ log ~=~=\r\nWelcome to Zürich\r\nr1#sho\a ip\b \bs\r\n" + "\r\n".join(lines) + "\r\nr1#exit"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        assert imported(log.encode(encoding)) == imported(text)


@pytest.mark.parametrize("form", ["txt", "json", "isis"])
def test_of_repeated_entries_the_newest_counts_in_either_order(form):
    def sequences(text):
        return [int(each, 16) for each in re.findall(r"8000[0-9a-f]{4}|(?<=0x)0000[0-9a-f]{4}", text)]

    old, new = capture("before", form), capture("link-down", form)
    new = re.sub(r"(?<=\b8000)0|(?<=0x0000)0", "1", new)
    assert min(sequences(new)) > max(sequences(old))
    assert imported(old + "\n" + new) == imported(new + "\n" + old) == imported(new) != imported(old)
    assert "repeats of an entry left out" in read(old + "\n" + new).tally.notes()[0]


@pytest.mark.parametrize("form", ["txt", "isis"])
def test_interrupted_output_followed_by_a_complete_copy_is_read(form):
    text = capture("before", form)
    assert imported(text[:2000].rpartition("\n")[0] + "\nr1# terminal length 0\n" + text) == imported(text)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "t: it is empty; give the output of"),
        ("% OSPF is not enabled\n", 'which begins "% OSPF is not enabled"; give the output of'),
        ((CAPTURES / "ospf-router.before.txt").read_text(), "add the output of: show ip ospf database network"),
        ((CAPTURES / "ospf-network.before.txt").read_text(), "has only network LSAs; add the router LSAs"),
        ((CAPTURES / "isis-database.before.txt").read_text(), "add the whole output of: show isis hostname"),
        (re.sub(r"(?m)^  [A-Z].*\n", "", capture("before", "isis")), "t:4: .* run: show isis database detail"),
        (re.sub(r"(?m)^  .*\n", "", Network(Wire(1, {1: 1, 2: 1})).junos().replace("    OSPF", "OSPF")), "extensive"),
        ('{"areas": [{"lsp": {"att-p-ol": "0/0/0"}}]}', "as it loses neighbours"),
        (capture("before", "json").replace("tos0Metric", "cost"), "t:1: this is not JSON as FRR gives it: it lacks"),
        (capture("before", "isis").replace("0008.00 (Metric: 10)", "00"), 'has the line "Extended Reachability: 0000'),
        (capture("before") + capture("before", "isis"), "both OSPF and IS-IS"),
        (Network(Wire(1, {1: 1, 2: 1})).isis(is_xr=True, name=lambda _: "r"), 'several routers are called "r"'),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_says_what_to_do(text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_an_excerpt_from_junos_is_read_with_a_warning():
    text = Network(Wire(1, {1: 5, 2: 5})).junos().replace("link count 3", "link count 7", 1)
    database = read(text)
    assert len(database.adjacencies) == 1 and "excerpt" in database.warnings[0].cause
    with pytest.raises(InputError, match="shows 3 of its 7 links"):
        read(text.rpartition("  Aging")[0])


@pytest.mark.parametrize("age", ["3600", "MAXAGE(3612)"])
def test_an_lsa_at_max_age_is_purged(age):
    first, second = Network(Wire(1, {1: 5, 2: 5})).cisco().rsplit("LS age: 5", 1)
    assert read(f"{first}LS age: {age}{second}").adjacencies == []
    assert len(read(f"{first}LS age: 5 (DoNotAge){second}").adjacencies) == 1


def test_routers_with_long_or_equal_names_are_kept_apart():
    network = Network(Wire(1, {1: 1, 2: 2}), Wire(2, {2: 3, 3: 4}), Wire(3, {1: 5, 2: 6, 3: 7}, is_lan=True))
    long = yaml.safe_load(imported(network.isis(name=lambda router: f"amsterdam-core-{router}")))
    assert list(long["nodes"]) == ["amsterdam-core-1", "amsterdam-core-2", "amsterdam-core-3", "10.0.3.0/24"]
    equal = yaml.safe_load(imported(network.isis(name=lambda _: "frr")))
    assert [link["weight"] for link in equal["links"]] == [link["weight"] for link in long["links"]] == [5, 2, 6, 4, 7]


def test_a_link_in_both_levels_is_one_link():
    network = Network.random(random.Random(5))
    assert imported(network.isis(levels=(1, 2))) == imported(network.isis())


def test_fragments_and_other_topologies():
    plain = Network(Wire(1, {1: 1, 2: 2})).xr()
    reach = "  Metric: 2          IS-Extended r1.00"
    split = plain.replace(reach, f"r2.00-01  0x00000002  0x1f  900/1200  0/0/0\n{reach}").replace(
        "count: 2", "count: 3"
    )
    both = plain.replace(reach, f"  Metric: 9          MT (IPv6 Unicast) IS-Extended r1.00\n{reach}")
    assert (
        imported(split)
        == imported(both)
        == imported(plain)
        == imported(plain.replace(" IS-E", " MT (IPv6 Unicast) IS-E"))
    )
    assert read(both).tally.notes() == ["1 neighbour in IPv6's or another topology left out"]


def test_ends_on_different_subnets_are_not_one_link():
    """Each of two parallel links is listed by one end only."""
    text = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {1: 1, 2: 1})).junos()
    for data in ("10.0.1.1", "10.0.2.2"):
        text = re.sub(rf"  id \S+ data {data}, Type PointToPoint.*\n.*\n", "", text)
    assert read(text.replace("link count 5", "link count 4")).adjacencies == []


def test_areas_are_joined_at_their_border_and_those_not_shown_are_noted():
    network = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {1: 1, 3: 1}, area=1), Wire(3, {2: 1, 4: 1}, area=2))
    for form in FORMS[:3]:
        database = read(form(network))
        assert len(database.adjacencies) == 2
        assert database.tally.notes() == ["1 border router with other areas, which are not shown; ask a router in each"]


def test_arbitrary_bytes_are_an_lsa_or_a_clear_error():
    rng, outcomes = random.Random(1), {"read": 0, "refused": 0}
    sound = [data for seed in range(5) for _, data in Network.random(random.Random(seed)).flooded()]
    for _ in range(6000):
        data = bytearray(rng.choice(sound) if rng.random() < 0.8 else rng.randbytes(rng.randrange(80)))
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([1, 1, 1, 4, 99])] = rng.randbytes(rng.choice([1, 1, 1, 0, 4]))
        raw = RawLsdb("t")
        try:
            for each in (*rng.sample(sound, 2), bytes(data)):
                ospf_lsa.add_lsa(raw, "0.0.0.0", each, "t")
            outcomes["read"] += 1
            two_way_check(raw)
        except InputError as error:
            outcomes["refused"] += 1
            assert str(error).startswith("t: ") and "; " in str(error)
    assert min(outcomes.values()) > 1000


def test_a_truncated_lsa_is_refused_and_tos_metrics_are_skipped():
    [(_, data), _] = Network(Wire(1, {1: 7, 2: 7}, is_unnumbered=True)).flooded()
    for length in range(len(data)):
        with pytest.raises(InputError, match="cut short"):
            ospf_lsa.add_lsa(RawLsdb("t"), "0.0.0.0", data[:length], "t")
    with_tos = bytearray(data[:36] + b"\x08\0\0\x63" + data[36:])
    with_tos[19], with_tos[33] = len(with_tos), 1
    plain, further = RawLsdb("t"), RawLsdb("t")
    ospf_lsa.add_lsa(plain, "0.0.0.0", data, "t")
    ospf_lsa.add_lsa(further, "0.0.0.0", bytes(with_tos), "t")
    assert plain == further


@pytest.mark.parametrize(
    "text", [*EVERY_FORM, *(form(Network.random(random.Random(3))) for form in [*FORMS, *PLATFORMS])], ids=range(15)
)
def test_damaged_text_is_read_or_refused_and_never_crashes(text):
    rng, n_refused = random.Random(2), 0
    words = [*set(re.findall(r"[\w.]+|\S", text)), "", "9" * 30, "-1", "null", "[]", "{}", "1e999", "\0", "٣", "\n"]
    words.sort()
    places = [match.span() for match in re.finditer(r"[\w.]+", text)]
    for _ in range(250):
        damaged = text
        for start, end in sorted(rng.sample(places, rng.randint(1, 3)), reverse=True):
            damaged = damaged[:start] + rng.choice(words) + damaged[end:]
        try:
            json.dumps(imported(damaged))
        except InputError:
            n_refused += 1
    assert 0 < n_refused < 250


@pytest.mark.parametrize("name", ["isis-transition", "isis-both-levels"])
def test_real_output_with_both_metric_styles_or_with_lsps_not_yet_received(name):
    assert imported(capture(name, "whole")) == imported(capture("isis-wide", "whole"))


def test_the_closing_line_of_an_older_ios_xr():
    network = Network(Wire(1, {1: 1, 2: 2}))
    text = re.sub(" Total Level.*\n", "", network.isis(is_xr=True, levels=(1, 2)))
    assert imported(text + "Total LSP count: 4 (L1: 2, L2 2, local L1: 1, local L2 1)\n") == imported(network.xr())


def test_two_processes_with_one_router_id_are_kept_apart():
    first, second = Network(Wire(1, {1: 1, 2: 1})).cisco(), Network(Wire(2, {1: 1, 3: 1})).cisco()
    assert len(read(first + second.replace("Process ID 1", "Process ID 2")).adjacencies) == 2
    with pytest.raises(InputError, match="turn off: ip ospf name-lookup"):
        read(first.replace("Advertising Router: 10.255.0.2", "Advertising Router: r2.example.net"))


def test_links_on_one_multipoint_interface_share_a_group():
    text = Network(Wire(1, {1: 1, 2: 1}), Wire(2, {1: 1, 3: 1})).cisco().replace("10.0.2.", "10.0.1.")
    assert [link["groups"] for link in yaml.safe_load(imported(text))["links"]] == [["10.255.0.1:10.0.1.1"]] * 2


def test_lans_with_the_same_members_each_get_a_subnet():
    network = Network(*(Wire(n, {1: 10, 2: 10}, is_lan=True) for n in (1, 2)), Wire(3, {1: 10, 2: 10, 3: 10}, True))
    assert [str(lan.subnet) for lan in read(network.isis()).lans] == ["10.0.1.0/24", "10.0.2.0/24", "10.0.3.0/24"]
