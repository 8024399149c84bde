"""Work out which columns of a header hold a link's ends, its ports and its other keys."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import chain, product

from resilienced.importers.link_attributes import GROUP_NAMES, STATE_NAMES, TYPE_NAMES
from resilienced.importers.network import PortPart, as_argument, pick, plain
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest

_SHORT_SIDES = [("a", "b"), ("a", "z"), ("1", "2"), ("u", "v")]
_SIDES = [
    *_SHORT_SIDES[:3],
    *[("sidea", "sideb"), ("aend", "bend"), ("aend", "zend"), ("u", "v")],
    *[("source", "target"), ("source", "destination"), ("src", "dst"), ("src", "dest"), ("from", "to")],
    *[("local", "remote"), ("local", "neighbor"), ("start", "end")],
    *[("aside", "bside"), ("aside", "zside"), ("sidea", "sidez"), ("near", "far"), ("nearend", "farend")],
    *product(("source", "src", "from", "origin", "orig"), ("target", "tgt", "destination", "dest", "dst", "to")),
]
_FAR_SIDES = ("peer", "remote", "neighbor", "neighbour", "farend")
_DEVICE_WORDS = ("device", "node", "host", "hostname", "router", "switch")
_NODE_WORDS: tuple[str, ...] = (*_DEVICE_WORDS, "devicename", "nodename", "equipment", "", "station", "site", "city")
_NODE_WORDS += ("end", "endpoint", "column")
_PORT_WORDS = ("port", "interface", "intf", "int", "if", "ifname", "name", "termination")
_BARE_PORT_NAMES = [word + ending for word in _PORT_WORDS[:-2] for ending in ("", "name", "id")]
_PORT_PART = re.compile("slot|card|module|blade|bay|shelf|chassis|member|unit|adapter|fpc|pic|nic")
LIKE_A_NODE = re.compile(rf"({'|'.join(_NODE_WORDS)})[{''.join(map(''.join, _SHORT_SIDES))}]")
"""This matches a normalized heading that could as well be a node's name, like `A` or `router1`."""
HEADINGS = ["weight", "cost", "metric", "status", "state", "speed", "bandwidth", "capacity", "length", "distance"]
HEADINGS += ["id", "groups", "aport", "description", "type", "label", "notes", "comment"]
_HEADING = re.compile(
    "({side})?({word})(name|id)?({side})?|{side}".format(
        side="|".join({*_FAR_SIDES, *(side for sides in _SIDES for side in sides)}),
        word="|".join([*filter(None, _NODE_WORDS), *_PORT_WORDS, *HEADINGS, "rack", "role", "location", "address|ip"]),
    )
)

Pair = tuple[str, str] | tuple[None, None]


def is_heading(cell: str) -> bool:
    """Return whether a cell is a word that heads columns, like `Rack` or `Source Port`, and no likely node's name."""
    return bool(_HEADING.fullmatch(plain(cell))) and not LIKE_A_NODE.fullmatch(plain(cell))


@cache
def _partners(words: tuple[str, ...]) -> dict[str, list[tuple[int, str]]]:
    """Return, for each name of a column of end a, the names that end b's may have, each with its precedence."""
    partners = defaultdict(list)
    for rank, (word, (one, other)) in enumerate(product(words, _SIDES)):
        partners[one + word].append((2 * rank, other + word))
        partners[word + one].append((2 * rank + 1, word + other))
    return dict(partners)


def pair(header: list[str], words: tuple[str, ...]) -> Pair:
    """Find two columns that are named for the two sides of one thing, like `Device A` and `Device B`."""
    names, partners = {plain(name): name for name in header}, _partners(words)
    found = [(rank, names[a], names[b]) for a in names for rank, b in partners.get(a, ()) if b in names]
    return min(found)[1:] if found else (None, None)


def ends(header: list[str], named: Mapping[str, str]) -> list[str | None]:
    """Return the columns of ends a and b, with None for one that is not found. Those in `named` take precedence."""
    a, b = pair(header, _NODE_WORDS)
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
        self.prefixes: dict[str, list[str]] = {}
        """These columns come before a port's own in its name, as a slot does. They are keyed by a_port or b_port."""
        for key, name in named.items():
            parts = name.split("+") if key.endswith("_port") and not _column(names, name) else [name]
            found = [_column(names, part) or "" for part in parts]
            if not all(found):
                name = parts[found.index("")]
                remedy = suggest(name, self.header, f"use one of {listing(self.header)}")
                raise InputError.at(place, f"no column {quote(name)} for --{key.replace('_', '-')}-column", remedy)
            *self.prefixes[key], self.by_key[key] = found
        self.state = pick(names, STATE_NAMES)
        self.end_types = self._end_types(names)
        self.types = [name for name in (*self.end_types, *(pick(names, [each]) for each in TYPE_NAMES)) if name]
        self.sites = pair(names, ("site",)) if pair(names, ("site",))[0] not in (a, b) else (None, None)
        self.is_netbox_export = plain(a_port or "") == "terminationa"
        for used in (*self.by_key.values(), *chain(*self.prefixes.values()), self.state, *self.types):
            if used and used not in self.header:
                remedy = "rename one, or quote a heading with a space"
                raise InputError.at(place, f"two columns are called {quote(used)}", remedy)

    def port_parts(self) -> dict[str, PortPart]:
        """Return, for end "a" and end "b", a column that is not read and may be part of its ports' names.

        It is named like a slot, and is that end's of two such or is beside the port's column. Or else it is all that
        parts the port from its node.
        """
        parts, taken = {}, set(self.by_key.values())
        slots = [name for name in self.header if name not in taken and _PORT_PART.search(name.lower())]
        for side in "ab":
            node, port = self.by_key[side], self.by_key[f"{side}_port"]
            if not node or not port or self.prefixes.get(f"{side}_port"):
                continue
            at = self.header.index(port)
            beside = [name for name in self.header[max(at - 1, 0) : at + 2] if name and name not in taken]
            found = [name for name in beside if name in slots]
            if len(slots) == 2 and all(ports := [self.by_key["a_port"], self.by_key["b_port"]]):
                found = [slots[[name for name in self.header if name in ports].index(port)]]
            if not found and self.header.index(node) == at - 2:
                found = [name for name in beside if name == self.header[at - 1] and not is_heading(name)]
            if found:
                taken.add(found[0])
                parts[side] = PortPart(found[0], f"--{side}-port-column {as_argument(f'{found[0]}+{port}')}")
        return parts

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
