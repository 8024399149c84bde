"""Work out which columns of a header hold a link's ends, its ports and its other keys."""

from collections import Counter
from collections.abc import Mapping

from resilienced.importers.link_attributes import GROUP_NAMES, STATE_NAMES, TYPE_NAMES
from resilienced.importers.network import pick, plain
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest

SHORT_SIDES = [("a", "b"), ("a", "z"), ("1", "2"), ("u", "v")]
_SIDES = [
    *SHORT_SIDES[:3],
    *[("sidea", "sideb"), ("aend", "bend"), ("aend", "zend"), ("u", "v")],
    *[("source", "target"), ("source", "destination"), ("src", "dst"), ("src", "dest"), ("from", "to")],
    *[("local", "remote"), ("local", "neighbor"), ("start", "end")],
]
_FAR_SIDES = ("peer", "remote", "neighbor", "neighbour", "farend")
_DEVICE_WORDS = ("device", "node", "host", "hostname", "router", "switch")
NODE_WORDS = (*_DEVICE_WORDS, "", "station", "site", "city", "end", "column")
_PORT_WORDS = ("port", "interface", "intf", "int", "if", "ifname", "name", "termination")
_BARE_PORT_NAMES = [word + ending for word in _PORT_WORDS[:-2] for ending in ("", "name", "id")]

Pair = tuple[str, str] | tuple[None, None]


def pair(header: list[str], words: tuple[str, ...]) -> Pair:
    """Find two columns that are named for the two sides of one thing, like `Device A` and `Device B`."""
    names = {plain(name): name for name in header}
    for word in words:
        for one, other in _SIDES:
            for a, b in ((one + word, other + word), (word + one, word + other)):
                if a in names and b in names:
                    return names[a], names[b]
    return None, None


def ends(header: list[str], named: Mapping[str, str]) -> list[str | None]:
    """Return the columns of ends a and b, with None for one that is not found. Those in `named` take precedence."""
    a, b = pair(header, NODE_WORDS)
    if not a:  # It may be a neighbour table, with columns like `Node` and `Peer Node`.
        words = (*_DEVICE_WORDS, "devicename", "system", "systemname")
        a = pick(header, [side + word for side in ("local", "") for word in words] + ["local"])
        b = pick(header, [side + word for word in (*words, "name", "") for side in _FAR_SIDES])
    return [_column(header, named[key]) if key in named else name for key, name in (("a", a), ("b", b))]


def _column(header: list[str], name: str) -> str | None:
    return name if name in header else pick(header, [plain(name)])


def _port_of(header: list[str], end: str) -> str | None:
    """Find the port column that is named after an end's column, as `Peer Interface` is after `Peer Node`."""
    name = plain(end)
    side = next((name.replace(word, "", 1) for word in ("hostname", *_DEVICE_WORDS) if word in name), name)
    sides = (name, "local", side) if side in ("", "local") else (name, side)
    return pick(header, [each for side in sides for word in _BARE_PORT_NAMES for each in (side + word, word + side)])


def numbered(cells: list[str]) -> list[str]:
    """Make a header's names unique, by adding its column number to each name that is repeated."""
    uses = Counter(cells)
    return [f"{name} (column {at})" if name and uses[name] > 1 else name for at, name in enumerate(cells, 1)]


class Columns:
    """This records what each column of a header means.

    `named` maps our keys to the columns that the user named. `place` is where the header is, for errors.
    """

    def __init__(self, cells: list[str], named: Mapping[str, str], place: str) -> None:
        self.header = numbered(cells)
        names = list(dict.fromkeys([*cells, *self.header]))
        a, b = ends(names, named)
        a_port, b_port = pair(names, _PORT_WORDS)
        if not a_port or {a_port, b_port} & {a, b}:
            a_port, b_port = self._other_ports(cells, a or "", b or "")
        self.lists_neighbours = any(side in plain(b or "") for side in _FAR_SIDES)
        self.by_key = {"a": a, "b": b, "a_port": a_port, "b_port": b_port if b_port != a_port else None}
        self.by_key |= {"id": pick(names, ["id", "linkid", "circuitid"]), "groups": pick(names, GROUP_NAMES)}
        for key, name in named.items():
            self.by_key[key] = _column(names, name)
            if not self.by_key[key]:
                remedy = suggest(name, self.header, f"use one of {listing(self.header)}")
                raise InputError.at(place, f"no column {quote(name)} for --{key.replace('_', '-')}-column", remedy)
        self.state = pick(names, STATE_NAMES)
        self.end_types = self._end_types(names)
        self.types = [name for name in (*self.end_types, *(pick(names, [each]) for each in TYPE_NAMES)) if name]
        self.sites = pair(names, ("site",)) if pair(names, ("site",))[0] not in (a, b) else (None, None)
        self.is_netbox_export = plain(a_port or "") == "terminationa"
        for used in (*self.by_key.values(), self.state, *self.types):
            if used and used not in self.header:
                remedy = "rename one, or quote a heading with a space"
                raise InputError.at(place, f"two columns are called {quote(used)}", remedy)

    def _other_ports(self, cells: list[str], a: str, b: str) -> tuple[str | None, str | None]:
        """Find port columns that are not named as a pair. A port is kept even if the other end has none."""
        bare = [at for at, name in enumerate(cells) if plain(name) in _BARE_PORT_NAMES]
        if len(bare) == 2 and {a, b} <= set(self.header):  # Each port column follows its device column.
            first, second = sorted(map(self.header.index, (a, b)))
            if first < bare[0] < second < bare[1]:
                one, other = (self.header[at] for at in bare)
                return (one, other) if self.header[first] == a else (other, one)
        a_port = pick(cells, ["aport"]) or _port_of(cells, a)
        b_port = pick(cells, ["bport"]) or _port_of(cells, b)
        if not b_port and len(bare) == 1 and plain(a_port or "").startswith("local"):  # Cisco's "Port ID" is remote.
            b_port = cells[bare[0]]
        return a_port, b_port

    def _end_types(self, names: list[str]) -> Pair:
        ports = self.by_key["a_port"], self.by_key["b_port"]
        a, b = (port and pick(names, [plain(port) + "type"]) for port in ports)
        return (a, b) if a and b else pair(names, ("type", "terminationtype", "porttype"))
