"""Read the names of routers and ports, which an LSDB lacks, and apply them to one."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import reduce

from resilienced.lsdb.model import AdjacencyEnd, Lsdb, Router
from resilienced.lsdb.subnets import ADDRESS, Subnet
from resilienced.support.text import quote, unknown_key
from resilienced.topology.yamltree import Document, Value, YamlList, YamlMap, is_empty, is_map

_ADDRESS, _IFINDEX = re.compile(ADDRESS), re.compile("[1-9][0-9]{0,9}")
_KEYS = ("name", "address", "ports")
_EXAMPLE = "10.255.0.1: ams"


@dataclass
class RouterNames:
    """The name, management address and port names of one router."""

    name: str = ""
    address: str = ""
    """This is its management address, as HOST or HOST:PORT."""
    ports: dict[str, str] = field(default_factory=dict)
    """This maps an interface address or ifIndex to the port's name."""

    @property
    def host(self) -> str:
        """The management address without its port number."""
        has_port = self.address.count(":") == 1 or "]:" in self.address
        return (self.address.rpartition(":")[0] if has_port else self.address).strip("[]")

    def over(self, other: "RouterNames") -> "RouterNames":
        """Return these names, with any gaps filled from `other`."""
        return RouterNames(self.name or other.name, self.address or other.address, other.ports | self.ports)


def read_names(text: str, origin: str) -> dict[str, RouterNames]:
    """Parse a names file, whose keys are router ids, system ids or host names. Raises InputError."""
    names = {}
    with Document(text, origin) as document:

        def scalar(value: Value, what: str) -> str:
            if isinstance(value, YamlMap | YamlList) or len(value.value) > 255:
                document.stop(value, f"{what} must be one short name; quote it if it has brackets")
            return "" if is_empty(value) else unicodedata.normalize("NFC", value.value)

        top = document.begin()
        if top is None or not is_map(top):
            document.stop(1, f"the file must be a map; write a line for each router, like {_EXAMPLE}")
        for router, _, unread in document.entries(top):
            body = document.read(unread)
            if not isinstance(body, YamlMap):
                names[router] = RouterNames(scalar(body, "a router's name"))
                continue
            for key in [key for key in body if key not in _KEYS]:
                document.note(body[key], *unknown_key(key, _KEYS))
            ports = YamlMap() if "ports" not in body or is_empty(body["ports"]) else body["ports"]
            if not isinstance(ports, YamlMap):
                document.stop(ports, "ports must be a map; write it like {10.0.1.1: eth1}")
            for key in [key for key in ports if not _ADDRESS.fullmatch(key) and not _IFINDEX.fullmatch(key)]:
                document.note(ports[key], f"{quote(key)} is no address or ifIndex; write it like 10.0.1.1: eth1")
            name, address = (scalar(body[key], key) if key in body else "" for key in ("name", "address"))
            if not re.fullmatch(r"[\w.:\[\]-]*", address):
                document.note(body["address"], f"{quote(address)} is no address; write it like 192.0.2.1 or ams-r1")
            names[router] = RouterNames(name, address, {key: scalar(port, "a port") for key, port in ports.items()})
        document.end()
    return names


def names_by_key(database: Lsdb, given: dict[str, RouterNames]) -> dict[str, RouterNames]:
    """Return the given names under the routers' keys, and count those that fit no router in the LSDB's tally."""

    def given_keys(router: Router) -> list[str]:
        return [each for each in (*router.ids, router.label) if each in given]

    used = {each for router in database.routers.values() for each in given_keys(router)}
    for each in sorted(given.keys() - used)[:1]:
        database.tally["name", f"given for no router in the database, such as {quote(each)}"] += len(given) - len(used)
    entries = {router.key: [given[each] for each in given_keys(router)] for router in database.routers.values()}
    return {key: reduce(RouterNames.over, each) for key, each in entries.items() if each}


def apply_names(database: Lsdb, names: dict[str, RouterNames], given: dict[str, RouterNames]) -> None:
    """Name the LSDB's routers and ports in place.

    Both maps are keyed by router. `given` is the part of `names` that the user wrote, and any port in it that is on no
    link is counted in the tally.
    """
    unused = {(key, port) for key, each in given.items() for port in each.ports}
    for key, each in names.items():
        router = database.routers[key]
        # Its own host name stays as an id, since its syslog lines and traps may still use it.
        others = [router.name if each.name not in ("", router.name) else "", each.host]
        router.ids += [other for other in others if other and other not in router.ids]
        router.name = each.name or router.name

    def with_port(end: AdjacencyEnd, subnet: Subnet | None) -> AdjacencyEnd:
        ports = names[end.vertex].ports if end.vertex in names else {}
        if subnet and not end.address:
            addresses = [key for key in ports if _ADDRESS.fullmatch(key) and subnet.has(key)]
            end = end._replace(address=addresses[0], is_numbered=True) if len(addresses) == 1 else end
        key = end.address if end.is_numbered else str(end.ifindex)
        unused.discard((end.vertex, key))
        return end._replace(port=ports.get(key, ""))

    database.adjacencies = [
        each._replace(a=with_port(each.a, each.subnet), b=with_port(each.b, each.subnet))
        for each in database.adjacencies
    ]
    for lan in database.lans:
        lan.members = [with_port(end, lan.subnet) for end in lan.members]
    for key, port in sorted(unused)[:1]:
        database.tally["port", f"named that no link is on, such as {port} of {key}"] += len(unused)
