"""Merge the different spellings of one device or port, by the rules that the daemon matches names with."""

import re
from collections import defaultdict

from resilienced.importers.network import ImportedNetwork
from resilienced.topology.matching import canonical_host, canonical_port

# This must not take "1.5" or "St. Louis" for a name in a domain.
IN_A_DOMAIN = re.compile(r"[\w-]+(\.[\w-]+)*\.[^\W\d][\w-]*")
_MERGED = "spelt in several ways taken as one; --exact-names keeps them apart"


def unify_nodes(network: ImportedNetwork) -> None:
    """Merge the nodes whose names are spellings of one host, and keep the other spellings as aliases."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for key, node in network.nodes.items():
        spellings[canonical_host(node.label)[0] if key == node.label else key].append(key)
    in_domains: dict[str, list[str]] = defaultdict(list)
    for host in spellings:
        if "." in host and IN_A_DOMAIN.fullmatch(host) and (bare := host.partition(".")[0]) in spellings:
            in_domains[bare].append(host)
    for bare, hosts in in_domains.items():
        if len(hosts) == 1:
            spellings[bare] += spellings.pop(hosts[0])
    kept = {key: keys[0] for keys in spellings.values() if len(keys) > 1 for key in keys}
    if not kept:
        return
    # Two ends of one link are two devices, however alike their names.
    apart = {kept[link.a] for link in network.links if link.a != link.b and kept.get(link.a, 0) == kept.get(link.b)}
    for keys in spellings.values():
        if keys[0] in apart:
            network.tally("set", "of like names kept apart, since a link joins them", " and ".join(keys))
        elif len(keys) > 1:
            network.tally("node", _MERGED, " = ".join(keys))
            network.nodes[keys[0]].aliases += [key for key in keys[1:] if key.lower() != keys[0].lower()]
            for key in keys[1:]:
                del network.nodes[key]
    for link in network.links:
        written = link.a, link.b
        link.a, link.b = (key if kept.get(key) in apart else kept.get(key, key) for key in written)
        for key, name in zip((link.a, link.b), written, strict=True):
            if key != name:
                network.spellings[link.where, key] = name


def unify_ports(network: ImportedNetwork) -> None:
    """Give each port one spelling, where the entries lead to the same neighbour.

    Otherwise they stay apart, since a device may have both an eth1 and an Ethernet1.
    """
    first_on: dict[tuple[str, str], tuple[str, str]] = {}
    for link in network.links:
        for side, node, port, far in (("a", link.a, link.a_port, link.b), ("b", link.b, link.b_port, link.a)):
            if not port:
                continue
            key = canonical_port(port).removesuffix(".0")  # Junos advertises a port's unit 0 in LLDP.
            spelling, first_far = first_on.setdefault((node, key), (port, far))
            if spelling == port:
                continue
            both = f"{spelling} and {port} of {network.nodes[node].label}"
            if first_far == far:
                setattr(link, f"{side}_port", spelling)
                network.tally("port", _MERGED, both)
            else:
                network.tally("pair", "of like ports kept apart, since they lead to different nodes", both)
