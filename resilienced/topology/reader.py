"""The topology file: what its keys mean, and what is wrong with one that cannot be used."""

import shlex
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from operator import eq

import numpy as np
from yaml import ScalarEvent

from resilienced.importers.detect import FORMATS, HEAD_BYTES, detect
from resilienced.support.errors import InputError
from resilienced.support.text import StrPath, decode, quote, read_bytes, suggest
from resilienced.topology.columns import parse_decimal
from resilienced.topology.draft import Draft, NodeDetails
from resilienced.topology.model import STATES, Topology, default_id
from resilienced.topology.shortcut import Columns
from resilienced.topology.slips import repeats
from resilienced.topology.yamltree import Document, Map, Seq, ShortcutMissed, Value, is_empty, is_list, is_map, line_of

MAX_LINKS = 2_500_000
MAX_NODES = 2_500_000
MAX_NAME_LENGTH = 500
MAX_LIST_LENGTH = 256

TOP_KEYS = ("name", "default_weight", "nodes", "links")
NODE_KEYS = ("aliases", "lat", "lon", "description")
LINK_KEYS = (
    *("id", "a", "b", "weight", "a_port", "b_port"),
    *("a_ifindex", "b_ifindex", "groups", "state", "description"),
)
_COMMON_LINK_KEYS = frozenset(LINK_KEYS[:6])
_ABSENT: Value = ScalarEvent(None, None, (True, True), "")
_EXAMPLE = "{a: ams, b: fra, weight: 10}"


def load_topology(path: StrPath) -> Topology:
    """Read a topology file. Raises InputError, with `FILE:LINE: what is wrong; what to do` for each problem."""
    return parse_topology(read_bytes(path), str(path))


def parse_topology(data: bytes, origin: str, progress: Callable[[float], None] | None = None) -> Topology:
    """`progress` is called now and then with the fraction read."""
    head = data[:HEAD_BYTES]
    try:
        text = decode(data, origin)
        del data  # This and the text are as large as all that is built from them.
        draft = _read(text, origin, progress)
    except InputError:
        if kind := detect(head, origin):
            remedy = f"convert it with: resilienced import {shlex.quote(origin)} > topology.yaml"
            raise InputError(f"{origin}:1: this looks like {FORMATS[kind]}, not a topology of ours; {remedy}") from None
        raise
    del text
    return draft.finish()


def _read(text: str, origin: str, progress: Callable[[float], None] | None) -> Draft:
    with suppress(ShortcutMissed), Document(text, origin, progress, shortcut=True) as document:
        return _Reader(document).read()
    with Document(text, origin, progress) as document:
        return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.note = document.note
        self.draft = Draft()
        self.lines = array("i")
        self.declared: dict[str, int] | None = None
        self.default_weight: tuple[int, int] | None = None
        self.unweighted: list[int] = []

    def read(self) -> Draft:
        document = self.document
        top = document.begin()
        if top is None:
            document.stop(1, f'the file is empty; list the links under "links", each like {_EXAMPLE}')
        if not is_map(top):
            document.stop(top, f'the file must be a map; list the links under "links", each like {_EXAMPLE}')
        links_line = 1
        for key, line, unread in document.entries(top):
            if key == "links":
                links_line = line
                self.read_links(unread, line)
            elif key == "nodes":
                self.read_nodes(unread, line)
            elif key == "name":
                self.draft.name = self.text(document.read(unread), key)
            elif key == "default_weight":
                value = document.read(unread)
                self.default_weight = None if is_empty(value) else self.decimal(value, key)
            elif key in ("topology", "listen", "state_dir", "sources", "outputs"):
                document.stop(line, f'"{key}" belongs in a configuration, not a topology; if this is one, use --config')
            else:
                if not key.startswith("x-"):
                    self.unknown(key, line, TOP_KEYS)
                document.read(unread)
        document.end()
        if not self.draft.ids and not document.problems:
            self.note(links_line, f'there are no links; list them under "links", each like {_EXAMPLE}')
        self.check_whole()
        return self.draft

    def unknown(self, key: str, where: Value | int, known: Iterable[str], subject: str = "") -> None:
        self.note(where, f"{subject}unknown key {quote(key)}; {suggest(key, known, 'use ' + ', '.join(known))}")

    def text(self, value: Value | None, key: str, limit: int = MAX_NAME_LENGTH) -> str:
        if value is None:
            return ""
        if type(value) is not ScalarEvent:
            self.note(value, f"{key} must be text, not a list or map; if the brackets are part of it, quote it")
            return f"(line {line_of(value)})"
        text: str = value.value
        if len(text) > limit:
            self.note(value, f"{key} is longer than {limit:,} characters; shorten it")
        return text

    def texts(self, value: Value | None, key: str) -> list[str]:
        if value is None or is_empty(value):
            return []
        if type(value) is not Seq:
            value = [value]
        elif len(value) > MAX_LIST_LENGTH:
            self.document.stop(value, f"{key} has more than {MAX_LIST_LENGTH} items; shorten the list")
        return list(dict.fromkeys(filter(None, (self.text(item, f"an item of {key}") for item in value))))

    def description(self, item: Map) -> str:
        return self.text(item.get("description"), "description", 100_000)

    def decimal(self, value: Value, key: str) -> tuple[int, int]:
        if type(value) is not ScalarEvent:
            self.note(value, f"{key} must be one number, not a list or map; write it like 10 or 0.5")
            return 0, 0
        try:
            return parse_decimal(value.value)
        except ValueError as error:
            self.note(value, f"{key} {quote(value.value)} {error}")
            return 0, 0

    def read_nodes(self, unread: Value, line: int) -> None:
        entries: Iterator[tuple[str, int, Value]]
        if is_map(unread):
            entries = self.document.entries(unread)
        elif is_list(unread):
            entries = ((self.node_name(item), line_of(item), Map()) for item in self.document.items(unread))
        else:
            if not is_empty(unread):
                self.note(line, "nodes must be a map or a list of names; write it like [ams, fra]")
            return
        self.declared = {}
        for name, line, body in entries:
            if not 0 < len(name) <= MAX_NAME_LENGTH:
                self.note(line, f"a node's name must have 1 to {MAX_NAME_LENGTH} characters; rename it")
            if name in self.declared:
                self.note(line, f"node {quote(name)} is given again, after line {self.declared[name]}; keep one")
            self.declared[name] = line
            if self.draft.nodes[name] >= MAX_NODES:
                self.document.stop(line, f"more than {MAX_NODES:,} nodes; split the network into regions")
            self.read_node(name, self.document.read(body))

    def node_name(self, item: Value) -> str:
        if type(item) is Map:
            self.document.stop(item, 'a list of nodes holds names only; to give details, drop the "-" to make a map')
        return self.text(item, "a node")

    def read_node(self, name: str, body: Value) -> None:
        subject = f"node {quote(name)}: "
        if type(body) is not Map:
            if not is_empty(body):
                self.note(body, f"{subject}details must be a map; write them like {{lat: 52.4, lon: 4.9}}")
            return
        for key in body:
            if key not in NODE_KEYS:
                self.unknown(key, body[key], NODE_KEYS, subject)
        place = {}
        for key, most in (("lat", 90), ("lon", 180)):
            if key in body and not is_empty(body[key]):
                digits, places = self.decimal(body[key], subject + key)
                place[key] = float(f"{digits}e{-places}")
                if abs(place[key]) > most:
                    self.note(body[key], f"{subject}{key} is out of range; give degrees from -{most} to {most}")
        if len(place) == 1:
            self.note(body, f"{subject}only one of lat and lon is given; give both or neither")
        if body:
            aliases = self.texts(body.get("aliases"), "aliases")
            self.draft.node_details[name] = NodeDetails(aliases, description=self.description(body), **place)

    def read_links(self, unread: Value, line: int) -> None:
        if not is_list(unread):
            if not is_empty(self.document.read(unread)):
                self.note(line, f'links must be a list; start each link with "- ", like - {_EXAMPLE}')
            return
        for item in self.document.items(unread, self.take_plain_links):
            if type(item) is Map:
                self.read_link(item)
            else:
                self.note(item, f"a link must be a map; write it like {_EXAMPLE}")

    def take_plain_links(self, columns: Columns, lines: range) -> bool:
        """Add many links at once, if they have the common keys only and `read_link` would find no fault."""
        draft = self.draft
        if not {"a", "b", "weight"} <= columns.keys() <= _COMMON_LINK_KEYS:
            return False
        a, b, first = columns["a"], columns["b"], len(draft.ids)
        longest = max(max(map(len, column)) for column in columns.values())
        room = min(MAX_LINKS - first, (MAX_NODES - len(draft.nodes)) // 2)
        if len(a) > room or longest > MAX_NAME_LENGTH or any(map(eq, a, b)):
            return False
        try:
            digits, places = zip(*map(parse_decimal, columns["weight"]), strict=True)
        except ValueError:
            return False
        a_ports, b_ports = (columns.get(key, [""] * len(a)) for key in ("a_port", "b_port"))
        if a_ports[0] or b_ports[0]:
            draft.ports.update(enumerate(chain.from_iterable(zip(a_ports, b_ports, strict=True)), 2 * first))
        draft.ids += columns.get("id") or map(default_id, a, a_ports, b, b_ports)
        draft.end_nodes.extend(map(draft.nodes.__getitem__, chain.from_iterable(zip(a, b, strict=True))))
        draft.digits += digits
        draft.places.extend(places)
        self.lines.extend(lines)
        return True

    def read_link(self, item: Map) -> None:
        draft = self.draft
        get: Callable[..., Value] = item.get
        link = len(draft.ids)
        if link >= MAX_LINKS or len(draft.nodes) > MAX_NODES:
            self.document.stop(item, f"more than {MAX_LINKS:,} links or nodes; split the network into regions")
        try:  # Checking each value by itself would take a fifth of the time of a load.
            a, b, link_id = item["a"].value, item["b"].value, get("id", _ABSENT).value
            a_port, b_port = get("a_port", _ABSENT).value, get("b_port", _ABSENT).value
            sound = len(f"{a}{b}{link_id}{a_port}{b_port}") <= MAX_NAME_LENGTH
        except (KeyError, AttributeError):
            sound = False
        if not sound:
            a, b, link_id, a_port, b_port = (self.text(get(key), key) for key in ("a", "b", "id", "a_port", "b_port"))
        link_id = link_id or default_id(a, a_port, b, b_port)
        if not _COMMON_LINK_KEYS.issuperset(item):
            self.read_link_details(item, link, link_id if a and b else "")
        if not a or not b:
            missing = " or ".join(f'"{key}"' for key, node in (("a", a), ("b", b)) if not node)
            self.note(item, f"a link has no {missing}; name the node at each end, like {_EXAMPLE}")
            return
        if a == b:
            self.note(item, f"link {quote(link_id)}: both ends are {quote(a)}; correct one, or remove the self-loop")
        weight = get("weight", _ABSENT)
        if weight is _ABSENT or is_empty(weight):
            self.unweighted.append(link)
            digits = places = 0
        else:
            digits, places = self.decimal(weight, "weight")
        if a_port or b_port:
            draft.ports[2 * link], draft.ports[2 * link + 1] = a_port, b_port
        draft.ids.append(link_id)
        draft.end_nodes.append(draft.nodes[a])
        draft.end_nodes.append(draft.nodes[b])
        draft.digits.append(digits)
        draft.places.append(places)
        self.lines.append(item.start_mark.line + 1)

    def read_link_details(self, item: Map, link: int, link_id: str) -> None:
        draft = self.draft
        for key, value in item.items():
            if key in _COMMON_LINK_KEYS:
                continue
            if key not in LINK_KEYS:
                self.unknown(key, value, LINK_KEYS, f"link {quote(link_id)}: " if link_id else "")
            elif is_empty(value) or not link_id:
                continue
            elif key == "groups":
                for group in self.texts(value, key):
                    draft.member_links.append(link)
                    draft.member_groups.append(draft.group_names[group])
            elif key == "description":
                draft.descriptions[link] = self.description(item)
            elif key == "state":
                if (state := self.text(value, key)) in STATES:
                    draft.states[link] = STATES.index(state)
                else:
                    remedy = suggest(state, STATES, "use up, down or maintenance")
                    self.note(value, f"link {quote(link_id)}: unknown state {quote(state)}; {remedy}")
            elif (index := self.text(value, key)).isascii() and index.isdigit() and 0 < int(index[:11]) < 2**31:
                draft.ifindexes[2 * link + (key == "b_ifindex")] = int(index[:11])
            else:
                self.note(value, f"{key} {quote(index)} is no ifIndex; give a whole number from 1 to 2147483647")

    def check_whole(self) -> None:
        """The checks that need the whole file, whose keys may come in any order."""
        draft, lines = self.draft, self.lines
        names = list(draft.nodes)

        def note(link: int, problem: str) -> None:
            self.note(lines[link], f"link {quote(draft.ids[link])}: {problem}")

        if self.declared is not None and len(self.declared) < len(names):
            undeclared = np.array([name not in self.declared for name in names])
            for end in np.flatnonzero(undeclared[np.array(draft.end_nodes)]).tolist():
                name = names[draft.end_nodes[end]]
                note(
                    end // 2,
                    f"no node {quote(name)}; {suggest(name, self.declared, 'declare it under nodes')}",
                )
        for link in self.unweighted:
            if self.default_weight:
                draft.digits[link], draft.places[link] = self.default_weight
            else:
                note(link, 'no weight; give it a "weight", or set "default_weight" at the top')
        if len(set(draft.ids)) < len(draft.ids):
            for link, first in repeats(enumerate(draft.ids)):
                note(
                    link,
                    f"line {lines[first]} has the same id; if this is one link listed in each direction, remove one; "
                    "if they are parallel links, give each its own id or ports",
                )
        for noun, by_end in (("port", draft.ports.items()), ("ifIndex", draft.ifindexes.items())):
            for end, first in repeats((end, (draft.end_nodes[end], port)) for end, port in by_end if port):
                if draft.ids[end // 2] != draft.ids[first // 2]:
                    port = quote(draft.ports[end]) if noun == "port" else str(draft.ifindexes[end])
                    note(
                        end // 2,
                        f"{noun} {port} of {quote(names[draft.end_nodes[end]])} is also used on line "
                        f"{lines[first // 2]}; a port has one link, so correct one of them",
                    )
