"""Merge the different spellings of one device or port, by the rules that the daemon matches names with.

Names that are only alike are never merged. `like_names` finds them, for a warning.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator

from resilienced.importers.network import ImportedNetwork, shown
from resilienced.support.text import ACTIVE, ODD_SPACES
from resilienced.topology.matching import canonical_host, canonical_port

# This must not take "1.5" or "St. Louis" for a name in a domain.
_IN_A_DOMAIN = re.compile(r"[\w-]+(\.[\w-]+)*\.[^\W\d][\w-]*")
_MERGED = "spelt in several ways taken as one; --exact-names keeps them apart"
# The last range is that of accents.
_UNSEEN = re.compile(f"{ACTIVE.pattern}|[{ODD_SPACES}\xad\u200c\u200d\u0300-\u036f]")
# These are a serial number or a remark, a port, a prefix length, a spreadsheet's ".0" and stray punctuation.
_SUFFIX = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\]| #.*|:[a-z][^:]*|/32|/128|(?<=[0-9])\.0|[*:,;?])$")
# These are leading zeros, a Junos routing engine, quotes and separators. One between digits counts: 1-11 is not 11-1.
_IGNORED = re.compile(r"""(?<![0-9])0+(?=[0-9])|[_.-]re[01]$|['"]|(?<![0-9])[ _.-]|[ _.-](?![0-9])""")
_MAX_COMPARED = 20


def unify_nodes(network: ImportedNetwork) -> None:
    """Merge the nodes whose names are spellings of one host, and keep the other spellings as aliases."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for key, node in network.nodes.items():
        spellings[canonical_host(node.label)[0] if key == node.label else key].append(key)
    in_domains: dict[str, list[str]] = defaultdict(list)
    for host in spellings:
        if "." in host and _IN_A_DOMAIN.fullmatch(host) and (bare := host.partition(".")[0]) in spellings:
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


def like_names(keys: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield pairs of names that differ only by leading zeros, case, accents, separators, unseen marks or a suffix.

    A suffix or a domain counts only if one name lacks it. Two that differ tell their names apart, as in r1.ams, r1.fra.
    """
    by_stem: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
    for key in keys:
        name = shown(key).lower()
        if not (name.isascii() and name.isprintable()):
            name = _UNSEEN.sub("", unicodedata.normalize("NFKD", name))
        suffix = found[0] if (found := _SUFFIX.search(name, 1)) else ""
        name = name.removesuffix(suffix)
        stem, _, domain = name.partition(".") if "." in name and _IN_A_DOMAIN.fullmatch(name) else (name, "", "")
        domain, suffix = domain and f"{domain}.", suffix.strip()
        earlier = by_stem[_IGNORED.sub("", stem)]
        for other, other_domain, other_suffix in earlier[:_MAX_COMPARED]:
            is_in_one_domain = domain.startswith(other_domain) or other_domain.startswith(domain)
            if is_in_one_domain and (suffix == other_suffix or not suffix or not other_suffix):
                yield other, key
                break
        earlier.append((key, domain, suffix))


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
