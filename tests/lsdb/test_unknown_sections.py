"""Output is parsed by its structure, so a TLV or a line that is not known never alters one that is."""

import random
import re

import pytest
from platforms import ISIS_PLATFORMS, arista_ospf, bird, nx_os
from routed import Network, case, imported, read

TLV = re.compile(r"( +)(?:Area Address|Area address|Hostname|Metric: |Extended I|IS (?:extended n|N)|Reach|IP ext)")
SUB_TLV = re.compile(r"( +)(?:Interface IP|IPv4 Interface|IP address: 10\.0)")
UNKNOWN = ["Shared Risk Link Group: Neighbor r2.00", "Unknown TLV: Type 250, Length 9", "L2 Bundle Member Attributes:"]
LOG_MESSAGES = [
    "*Mar  1 00:10:02.123: %SYS-5-CONFIG_I: Configured from console by noc on vty0 (192.0.2.9)",
    "Dec 20 10:00:01 r1 ospfd[12]: ABR router 10.255.0.2 has Metric: 7 (Link State changed)",
]


def test_the_addresses_of_an_srlg_are_not_given_to_the_neighbour_above_it():
    database = read(case("isis-srlg.txt"))
    assert [(each.a.address, each.b.address) for each in database.adjacencies] == [
        ("10.0.12.1", "10.0.12.2"),
        ("10.0.13.1", "10.0.13.3"),
        ("10.0.23.2", "10.0.23.3"),
    ]
    assert database.tally.notes() == []


@pytest.mark.parametrize("form", [Network.isis, Network.xr, *ISIS_PLATFORMS], ids=lambda form: form.__name__)
def test_unknown_tlvs_and_sub_tlvs_change_nothing_though_they_hold_known_lines(form):
    n_inserted = 0
    for seed in range(60):
        text = form(Network.random(rng := random.Random(seed)))
        lines = text.split("\n")
        known = [line.strip() for line in lines if TLV.match(line) or SUB_TLV.match(line)]
        known += ["Router ID: 192.0.2.1", "Local Interface ID: 9, Remote Interface ID: 8", "0000.0000.0002 r9"]
        changed = []
        for line in lines:
            if (sibling := TLV.match(line) or SUB_TLV.match(line)) and rng.random() < 0.3:
                inner = [f"{sibling[1]}  {' ' * rng.choice([0, 0, 2])}{each}" for each in rng.sample(known, 4)]
                changed += [sibling[1] + rng.choice(UNKNOWN), *inner, *rng.sample(LOG_MESSAGES, rng.randint(0, 1))]
                n_inserted += 1
            changed.append(line)
        assert imported("\n".join(changed)) == imported(text), f"{seed=}"
    assert n_inserted > 300


@pytest.mark.parametrize(
    "form",
    [Network.cisco, Network.junos, arista_ospf, bird, Network.isis, Network.xr, *ISIS_PLATFORMS],
    ids=lambda form: form.__name__,
)
def test_log_messages_and_unknown_fields_between_any_lines_change_nothing(form):
    for seed in range(40):
        text = form(Network.random(rng := random.Random(seed)))
        changed = []
        for line in text.split("\n"):
            indent = line[: len(line) - len(line.lstrip())]
            changed += [rng.choice([*LOG_MESSAGES, f"{indent}Colour (of link): 5"])] * (rng.random() < 0.2) + [line]
        assert imported("\n".join(changed)) == imported(text), f"{seed=}"


def test_a_neighbour_within_another_tlv_is_counted():
    text = Network.random(random.Random(1)).xr()
    text = text.replace("  Hostname: r2\n", "  Hostname: r2\n  Backup:\n    Metric: 5          IS-Extended r1.00\n")
    assert read(text).tally.notes() == ["1 line that looks like a neighbour, within another TLV, left out"]


def test_a_neighbour_that_continues_a_tlv_has_sub_tlvs_of_its_own():
    text = nx_os(Network.random(random.Random(1)))
    continued = re.sub(r"(Interface IP Address .*\n)    Extended IS   :", r"\1" + " " * 19, text)
    assert continued != text and imported(continued) == imported(text)
