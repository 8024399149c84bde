"""Check the topologies that the two test networks must give, whether NetBox is real or replayed."""

import yaml
from harness import cli

import resilienced


def imported(url, token_file, *flags):
    done = cli("import", url, "--format", "netbox", "--token-file", token_file, *flags)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout), done


def by_port(topology):
    return {f"{link['a']}:{link.get('a_port') or link['b']}": link for link in topology["links"]}


def check_small(url, token_file, directory):
    topology, done = imported(url, token_file, "--weight", "length")
    assert topology["nodes"] == {
        **{f"n{number}": {"lat": 52.37, "lon": 4.9} for number in (1, 2, 3)},
        **{f"s{number}": {"lat": 50.11, "lon": 8.68} for number in (1, 2, 3)},
    }
    assert {
        end: (link["b"], link["b_port"], link["weight"], link.get("groups"), link.get("b_bundle"))
        for end, link in by_port(topology).items()
    } == {
        "n1:Ethernet1": ("n2", "Ethernet1", 3, None, "Port-Channel1"),
        "n1:Ethernet2": ("n2", "Ethernet2", 3, None, "Port-Channel1"),
        "n1:Ethernet3": ("n3", "Ethernet1", 124, ["trunk-1"], None),
        "n2:Ethernet3": ("n3", "Ethernet2", 124, ["trunk-1"], None),
        "n1:Ethernet4": ("s1", "Ethernet1", 440_000, ["Carrier One"], None),
        "n2:Ethernet4": ("s2", "Ethernet1", 460_000, ["Carrier One"], None),
        "s1:Ethernet2": ("s2", "Ethernet2", 5, None, None),
        "s2:Ethernet3": ("s3", "Ethernet1", 4.8768, None, None),
    }
    for words in ("circuit that is decommissioned", "cable that is planned", "4 console or power cables skipped"):
        assert words in done.stderr
    (path := directory / "small.yaml").write_text(done.stdout)
    analysis = resilienced.analyze(resilienced.load_topology(path))
    assert [row["link"] for row in analysis["tree"] if row["replacement"] is None] == ["s2:Ethernet3--s3:Ethernet1"]
    assert [row["group"] for row in analysis["partitioning_groups"]] == ["Carrier One", "trunk-1"]
    south, _ = imported(url, token_file, "--site", "south")
    assert [(link["a"], link["b"], link["weight"]) for link in south["links"]] == [("s1", "s2", 10), ("s2", "s3", 10)]


def check_odd(url, token_file):
    topology, done = imported(url, token_file, "--weight", "length")
    links = {end: (link["b"], link["weight"], link.get("groups", [])) for end, link in by_port(topology).items()}
    trunk = ["riser (cable 1)", "cable-2", "riser (cable 3)"]
    assert links == {
        **{f"hub:t{number}": (f"leaf{number}", 120, trunk) for number in range(12)},
        **{f"hub:sw-{site}": (f"sw-{site}", 3, ["cable-31"]) for site in ("east-hall", "west")},
        **{f"far:{cid}": ("hub", 440_000, ["River crossing"]) for cid in ("A-1", "B-1")},
        **{f"far:{port}": ("hub", 7, ["duct"]) for port in ("b1", "b2")},
        "far:duplex": ("hub", 52, []),
        "far:radio": ("hub", 2000, []),
    }
    assert by_port(topology)["hub:sw-west"]["a_bundle"] == "split"
    assert topology["nodes"]["hub"] == {"lat": 1, "lon": 2, "aliases": ["192.0.2.1"]}
    assert topology["nodes"]["far"] == {"lat": 3, "lon": 4} and topology["nodes"]["sw-west"] == {}
    for port in ("mgmt", "shut", "loose", "mpls", "new"):
        assert f"hub:{port}" in done.stderr
    for flags in (("--role", "spine"), ("--tag", "core", "--site", "East Hall", "--site", "west")):
        core, done = imported(url, token_file, *flags, "--weight", "speed", "--default-weight", "999")
        weights = {link["a_port"]: link["weight"] for link in core["links"]}
        assert weights == {"A-1": 100, "B-1": 100, "b1": 10, "b2": 10, "duplex": 1, "radio": 999}
        assert "leading to a device that the filters leave out" in done.stderr
