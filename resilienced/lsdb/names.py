"""The names of routers and ports, which databases lack."""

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
    name: str = ""
    address: str = ""
    """Where it is managed."""
    ports: dict[str, str] = field(default_factory=dict)
    """By address, or by ifIndex."""

    @property
    def host(self) -> str:
        """The address, less any port."""
        has_port = self.address.count(":") == 1 or "]:" in self.address
        return (self.address.rpartition(":")[0] if has_port else self.address).strip("[]")

    def over(self, other: "RouterNames") -> "RouterNames":
        return RouterNames(self.name or other.name, self.address or other.address, other.ports | self.ports)


def read_names(text: str, origin: str) -> dict[str, RouterNames]:
    """By router id, system id or host name. Raises InputError."""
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
                document.note(body[key], unknown_key(key, _KEYS))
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
    """The same, by the routers' keys. Those that fit no router are counted."""

    def known_as(router: Router) -> list[str]:
        return [each for each in (*router.ids, router.label) if each in given]

    used = {each for router in database.routers.values() for each in known_as(router)}
    for each in sorted(given.keys() - used)[:1]:
        database.tally["name", f"given for no router in the database, such as {quote(each)}"] += len(given) - len(used)
    entries = {router.key: [given[each] for each in known_as(router)] for router in database.routers.values()}
    return {key: reduce(RouterNames.over, each) for key, each in entries.items() if each}


def apply_names(database: Lsdb, names: dict[str, RouterNames], given: dict[str, RouterNames]) -> None:
    """Both are by the routers' keys. `given` is the user's part of `names`, in which a port of no link is counted."""
    unused = {(key, port) for key, each in given.items() for port in each.ports}
    for key, each in names.items():
        router = database.routers[key]
        # Its messages may go on naming it as it names itself.
        others = [router.name if each.name not in ("", router.name) else "", each.host]
        router.ids += [other for other in others if other and other not in router.ids]
        router.name = each.name or router.name

    def named(end: AdjacencyEnd, subnet: Subnet | None) -> AdjacencyEnd:
        ports = names[end.vertex].ports if end.vertex in names else {}
        if subnet and not end.address:
            addresses = [key for key in ports if _ADDRESS.fullmatch(key) and subnet.has(key)]
            end = end._replace(address=addresses[0], is_numbered=True) if len(addresses) == 1 else end
        key = end.address if end.is_numbered else str(end.ifindex)
        unused.discard((end.vertex, key))
        return end._replace(port=ports.get(key, ""))

    database.adjacencies = [
        each._replace(a=named(each.a, each.subnet), b=named(each.b, each.subnet)) for each in database.adjacencies
    ]
    for lan in database.lans:
        lan.members = [named(end, lan.subnet) for end in lan.members]
    for key, port in sorted(unused)[:1]:
        database.tally["port", f"named that no link is on, such as {port} of {key}"] += len(unused)
