"""Read and validate a topology file."""

from array import array
from collections.abc import Callable, Collection, Iterator
from math import isnan, nan

import numpy as np
from yaml import ScalarEvent

from resilienced.support.errors import InputError
from resilienced.support.text import quote, suggest, unknown_key
from resilienced.topology.columns import Indices, parse_decimal
from resilienced.topology.cost_range import too_far_apart
from resilienced.topology.draft import NO_PORT, Draft, NodeDetails
from resilienced.topology.lint import repeats
from resilienced.topology.matching import canonical_address
from resilienced.topology.model import SHORTEST_PATH, STATES, UP, default_id
from resilienced.topology.yamltree import Document, Value, YamlList, YamlMap, is_empty, is_list, is_map, line_of

MAX_LINKS = 2_500_000
MAX_NODES = 2_500_000
MAX_NAME_LENGTH = 500
MAX_DESCRIPTION_LENGTH = 100_000
MAX_LIST_LENGTH = 256

TOP_KEYS = ("name", "routing", "default_weight", "nodes", "links")
NODE_KEYS = ("aliases", "lat", "lon", "description", "kind", "transit")
NODE_KINDS = ("node", "segment")
_END_KEYS = tuple(f"{end}_{key}" for key in ("port", "ifindex", "address", "bundle", "metric") for end in "ab")
LINK_KEYS = ("id", "a", "b", "weight", *_END_KEYS, "groups", "state", "description", "lsdb")
CONFIGURATION_KEYS = frozenset(
    ["topology", "listen", "socket", "state_dir", "history", "http", "flapping", "metrics", "sources", "outputs"]
)
"""These are the top-level keys of the daemon's configuration, which is sometimes given in place of a topology."""
_BASIC_LINK_KEYS = frozenset(["id", "a", "b", "weight", "a_port", "b_port"])
_ABSENT: Value = ScalarEvent(None, None, (True, True), "")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EXAMPLE = "{a: ams, b: fra, weight: 10}"
_SPLIT = "split the network into regions"


def read_draft(text: str, origin: str, progress: Callable[[float], None] | None = None) -> Draft:
    """Read a topology's text, or raise InputError with `FILE:LINE: cause; remedy` for each problem."""
    with Document(text, origin, progress) as document:
        return TopologyReader(document).read()


class TopologyReader:
    """A TopologyReader fills a Draft from a YAML document, and notes each problem in the document."""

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
            document.stop(1, "the file is empty", f'list the links under "links", each like {_EXAMPLE}')
        if not is_map(top):
            document.stop(top, "the file must be a map", f'list the links under "links", each like {_EXAMPLE}')
        links_line = 1
        for key, line, unread in document.entries(top):
            if key == "links":
                links_line = line
                self.read_links(unread, line)
            elif key == "nodes":
                self.read_nodes(unread, line)
            elif key == "name":
                self.draft.name = self.text(document.read(unread), key)
            elif key == "routing":
                self.read_routing(document.read(unread))
            elif key == "default_weight":
                value = document.read(unread)
                self.default_weight = None if is_empty(value) else self.decimal(value, key)
            elif key.startswith("x-"):
                document.read(unread)
            elif key in CONFIGURATION_KEYS:
                cause = f'"{key}" belongs in a configuration, not a topology'
                document.stop(line, cause, "if this is one, use --config")
            else:
                self.note_unknown_key(key, line, TOP_KEYS)
                document.read(unread)
        document.end()
        if not self.draft.ids and not document.problems:
            self.note(links_line, "there are no links", f'list them under "links", each like {_EXAMPLE}')
        self.check_consistency()
        return self.draft

    def note_unknown_key(self, key: str, where: Value | int, known: Collection[str], subject: str = "") -> None:
        cause, remedy = unknown_key(key, known)
        self.note(where, subject + cause, remedy)

    def text(self, value: Value, key: str, limit: int = MAX_NAME_LENGTH) -> str:
        if type(value) is not ScalarEvent:
            self.note(value, f"{key} must be text, not a list or map", "if the brackets are part of it, quote it")
            return f"(line {line_of(value)})"
        text: str = value.value
        if len(text) > limit:
            self.note(value, f"{key} is longer than {limit:,} characters", "shorten it")
        return text

    def texts(self, value: Value, key: str) -> list[str]:
        """Return the distinct texts of a list. A single value counts as a list of one."""
        if type(value) is not YamlList:
            value = [] if is_empty(value) else [value]
        elif len(value) > MAX_LIST_LENGTH:
            self.document.stop(value, f"{key} has more than {MAX_LIST_LENGTH} items", "shorten the list")
        texts = []
        for item in value:
            text = self.text(item, f"an item of {key}")
            if text and text not in texts:
                texts.append(text)
        return texts

    def decimal(self, value: Value, key: str, node: str | None = None) -> tuple[int, int]:
        """Return digits and places, as `parse_decimal` does. `node` names the node that has this key, if any."""
        if type(value) is ScalarEvent:
            try:
                return parse_decimal(value.value)
            except InputError as error:
                _, cause, remedy = error.about(quote(value.value)).details[0]
        else:
            cause, remedy = "must be one number, not a list or map", "write it like 10 or 0.5"
        subject = "" if node is None else f"node {quote(node)}: "
        self.note(value, f"{subject}{key} {cause}", remedy)
        return 0, 0

    def read_routing(self, value: Value) -> None:
        routing = "" if is_empty(value) else self.text(value, "routing")
        if routing not in ("", SHORTEST_PATH):
            remedy = f"use {SHORTEST_PATH}, as for OSPF and IS-IS, or leave it out"
            self.note(value, f"unknown routing {quote(routing)}", remedy)
        self.draft.routing = routing

    def read_nodes(self, unread: Value, line: int) -> None:
        entries: Iterator[tuple[str, int, Value]]
        if is_map(unread):
            entries = self.document.entries(unread)
        elif is_list(unread):
            entries = ((self.node_name(item), line_of(item), YamlMap()) for item in self.document.items(unread))
        else:
            if not is_empty(unread):
                self.note(line, "nodes must be a map or a list of names", "write it like [ams, fra]")
            return
        self.declared = {}
        for name, line, body in entries:
            if not 0 < len(name) <= MAX_NAME_LENGTH:
                self.note(line, f"a node's name must have 1 to {MAX_NAME_LENGTH} characters", "rename it")
            if name in self.declared:
                first = self.document.describe_line(self.declared[name])
                self.note(line, f"node {quote(name)} is given again, after {first}", "keep one")
            self.declared[name] = line
            if self.draft.nodes[name] >= MAX_NODES:
                self.document.stop(line, f"more than {MAX_NODES:,} nodes", _SPLIT)
            self.read_node(name, self.document.read(body))

    def node_name(self, item: Value) -> str:
        if type(item) is YamlMap:
            self.document.stop(item, "a list of nodes holds names only", 'to give details, drop the "-" to make a map')
        return self.text(item, "a node")

    def read_node(self, name: str, body: Value) -> None:
        if type(body) is not YamlMap:
            if not is_empty(body):
                self.note(body, f"node {quote(name)}: details must be a map", "write them like {lat: 52.4, lon: 4.9}")
            return
        for key in body:
            if key not in NODE_KEYS:
                self.note_unknown_key(key, body[key], NODE_KEYS, f"node {quote(name)}: ")
        lat, lon = self.degrees(name, body, "lat", 90), self.degrees(name, body, "lon", 180)
        if isnan(lat) != isnan(lon):
            self.note(body, f"node {quote(name)}: only one of lat and lon is given", "give both or neither")
        if body:
            aliases = self.texts(body.get("aliases", _ABSENT), "aliases")
            description = self.text(body.get("description", _ABSENT), "description", MAX_DESCRIPTION_LENGTH)
            is_segment = self.is_segment(name, body)
            is_transit = self.is_transit(name, body, is_segment)
            self.draft.node_details[name] = NodeDetails(aliases, lat, lon, description, is_segment, is_transit)

    def is_transit(self, node: str, body: YamlMap, is_segment: bool) -> bool:
        if is_empty(value := body.get("transit", _ABSENT)):
            return True
        subject = f"node {quote(node)}"
        is_transit = self.boolean(value, "transit", subject, "no route may pass through it")
        if is_segment and not is_transit:
            cause = f"{subject}: a segment always carries transit traffic"
            self.note(value, cause, "give transit: false to a router instead")
        return is_transit

    def boolean(self, value: Value, key: str, subject: str, when: str) -> bool:
        """Read a key that is true by default. `when` says when to write false, for the remedy of a bad value."""
        text = self.text(value, key)
        if text.lower() not in _BOOLEANS and type(value) is ScalarEvent:
            cause = f"{subject}: {key} {quote(text)} is neither true nor false"
            self.note(value, cause, f"write false if {when}, or leave it out")
        return _BOOLEANS.get(text.lower(), True)

    def is_segment(self, node: str, body: YamlMap) -> bool:
        value = body.get("kind", _ABSENT)
        kind = "node" if is_empty(value) else self.text(value, "kind")
        if kind not in NODE_KINDS:
            remedy = suggest(kind, NODE_KINDS, "use segment for a LAN, or leave it out")
            self.note(value, f"node {quote(node)}: unknown kind {quote(kind)}", remedy)
        return kind == "segment"

    def degrees(self, node: str, body: YamlMap, key: str, limit: int) -> float:
        """Return a node's latitude or longitude, or NaN if it is not given."""
        value = body.get(key, _ABSENT)
        if is_empty(value):
            return nan
        digits, places = self.decimal(value, key, node)
        degrees = float(f"{digits}e{-places}")
        if abs(degrees) > limit:
            self.note(value, f"node {quote(node)}: {key} is out of range", f"give degrees from -{limit} to {limit}")
        return degrees

    def read_links(self, unread: Value, line: int) -> None:
        if not is_list(unread):
            if not is_empty(self.document.read(unread)):
                self.note(line, "links must be a list", f'start each link with "- ", like - {_EXAMPLE}')
            return
        for item in self.document.items(unread):
            if type(item) is YamlMap:
                self.read_link(item)
            else:
                self.note(item, "a link must be a map", f"write it like {_EXAMPLE}")

    def read_link(self, item: YamlMap) -> None:
        draft = self.draft
        link = len(draft.ids)
        if link >= MAX_LINKS or len(draft.nodes) > MAX_NODES:
            self.document.stop(item, f"more than {MAX_LINKS:,} links or nodes", _SPLIT)
        a = self.text(item.get("a", _ABSENT), "a")
        b = self.text(item.get("b", _ABSENT), "b")
        link_id = self.text(item.get("id", _ABSENT), "id")
        if not a or not b:
            self.note_missing_end(item, a, b)
            return
        a_port = self.port(item.get("a_port", _ABSENT), "a_port", 2 * link)
        b_port = self.port(item.get("b_port", _ABSENT), "b_port", 2 * link + 1)
        link_id = link_id or default_id(a, a_port, b, b_port)
        draft.ids.append(link_id)
        draft.end_nodes.append(draft.nodes[a])
        draft.end_nodes.append(draft.nodes[b])
        draft.ports.append(draft.port_names[a_port])
        draft.ports.append(draft.port_names[b_port])
        draft.descriptions.append("")
        self.lines.append(item.start_mark.line + 1)
        for key, value in item.items():
            if key not in _BASIC_LINK_KEYS:
                self.read_link_detail(link, key, value)
        if a == b:
            self.note(item, f"link {quote(link_id)}: both ends are {quote(a)}", "correct one, or remove the self-loop")
        weight = item.get("weight", _ABSENT)
        if is_empty(weight):
            self.unweighted.append(link)
            digits = places = 0
        else:
            digits, places = self.decimal(weight, "weight")
        draft.digits.append(digits)
        draft.places.append(places)

    def port(self, value: Value, key: str, end: int) -> str:
        """Return a port's first name, and record its other names."""
        if type(value) is not YamlList:
            return self.text(value, key)
        first, *others = self.texts(value, key) or [""]
        for name in others:
            self.draft.other_ports.add(end, name)
        return first

    def note_missing_end(self, item: YamlMap, a: str, b: str) -> None:
        for key, value in item.items():
            if key not in LINK_KEYS:  # It may be the missing key, misspelt.
                self.note_unknown_key(key, value, LINK_KEYS)
        missing = " or ".join(f'"{key}"' for key, node in (("a", a), ("b", b)) if not node)
        self.note(item, f"a link has no {missing}", f"name the node at each end, like {_EXAMPLE}")

    def read_link_detail(self, link: int, key: str, value: Value) -> None:
        draft = self.draft
        if key == "groups":
            for group in self.texts(value, key):
                draft.member_links.append(link)
                draft.member_groups.append(draft.group_names[group])
        elif key not in LINK_KEYS:
            self.note_unknown_key(key, value, LINK_KEYS, f"link {quote(draft.ids[link])}: ")
        elif is_empty(value):
            return
        elif key == "description":
            draft.descriptions[link] = self.text(value, key, MAX_DESCRIPTION_LENGTH)
        elif key == "state":
            draft.states[link] = self.state(value, link)
        elif key == "lsdb":
            subject = f"link {quote(draft.ids[link])}"
            if not self.boolean(value, key, subject, "no link-state database should list the link"):
                draft.outside_lsdb.append(link)
        else:
            self.read_end_detail(2 * link if key.startswith("a_") else 2 * link + 1, key, value)

    def read_end_detail(self, end: int, key: str, value: Value) -> None:
        if key.endswith("_ifindex"):
            self.read_ifindex(end, key, value)
        elif key.endswith("_address"):
            self.read_address(end, key, value)
        elif key.endswith("_metric"):
            self.draft.metrics.add(end, *self.decimal(value, key))
        elif bundle := self.text(value, key):
            self.draft.bundles.add(end, bundle)

    def read_address(self, end: int, key: str, value: Value) -> None:
        text = self.text(value, key)
        try:
            self.draft.addresses.add(end, canonical_address(text))
        except ValueError:
            if type(value) is ScalarEvent:
                self.note(value, f"{key} {quote(text)} is no IP address", "write it like 192.0.2.1 or 2001:db8::1")

    def state(self, value: Value, link: int) -> int:
        state = self.text(value, "state")
        if state in STATES:
            return STATES.index(state)
        remedy = suggest(state, STATES, "use up, down or maintenance")
        self.note(value, f"link {quote(self.draft.ids[link])}: unknown state {quote(state)}", remedy)
        return UP

    def read_ifindex(self, end: int, key: str, value: Value) -> None:
        text = self.text(value, key)
        if text.isascii() and text.isdigit() and 0 < int(text[:11]) < 2**31:
            self.draft.ifindexes[end] = int(text[:11])
        else:
            self.note(value, f"{key} {quote(text)} is no ifIndex", "give a whole number from 1 to 2147483647")

    def note_on_link(self, link: int, cause: str, remedy: str) -> None:
        self.note(self.lines[link], f"link {quote(self.draft.ids[link])}: {cause}", remedy)

    def line_of_link(self, link: int) -> str:
        return self.document.describe_line(self.lines[link])

    def check_consistency(self) -> None:
        """Run the checks that need the whole file, whose keys may come in any order."""
        draft = self.draft
        names = list(draft.nodes)
        if self.declared is not None and len(self.declared) < len(names):
            undeclared = np.array([name not in self.declared for name in names])
            for end in np.flatnonzero(undeclared[np.array(draft.end_nodes)]).tolist():
                name = names[draft.end_nodes[end]]
                remedy = suggest(name, self.declared, "declare it under nodes")
                self.note_on_link(end // 2, f"no node {quote(name)}", remedy)
        for link in self.unweighted:
            if self.default_weight:
                draft.digits[link], draft.places[link] = self.default_weight
            else:
                self.note_on_link(link, "no weight", 'give it a "weight", or set "default_weight" at the top')
        if len(set(draft.ids)) < len(draft.ids):
            remedy = (
                "if this is one link listed in each direction, remove one; "
                "if they are parallel links, give each its own id or ports"
            )
            for link, first in repeats(enumerate(draft.ids)):
                self.note_on_link(link, f"{self.line_of_link(first)} has the same id", remedy)
        self.check_metrics(names)
        self.check_ports(names)
        numbered = np.array(list(draft.ifindexes), np.int64)
        for at, first in self.reused_ports(numbered, np.array(list(draft.ifindexes.values()), np.int64)):
            end = numbered.item(at)
            self.note_reused_port(end, numbered.item(first), f"ifIndex {draft.ifindexes[end]}", names)

    def check_metrics(self, node_names: list[str]) -> None:
        draft = self.draft
        segments = {draft.nodes[name] for name, details in draft.node_details.items() if details.is_segment}
        for end, digits in zip(draft.metrics.ends, draft.metrics.digits, strict=True):
            if digits and draft.end_nodes[end] in segments:
                segment = quote(node_names[draft.end_nodes[end]])
                self.note_on_link(end // 2, f"leaving segment {segment} costs 0", f"remove {'ab'[end % 2]}_metric")
            elif digits < 0 and draft.routing:
                self.note_on_link(end // 2, f"{'ab'[end % 2]}_metric is negative", "under routing, give 0 or more")
        if draft.routing and min(draft.digits, default=0) < 0:
            given = set(draft.metrics.ends)
            for link, digits in enumerate(draft.digits):
                ends = (end for end in (2 * link, 2 * link + 1) if draft.end_nodes[end] not in segments)
                if digits < 0 and not given.issuperset(ends):
                    self.note_on_link(link, "its weight is negative, and no routing cost can be", "give it metrics")
        if draft.routing and (costliest := too_far_apart(draft, len(node_names))) is not None:
            cause = "its cost is too many times the least one to route by exactly"
            self.note_on_link(costliest, cause, "bring them closer")

    def check_ports(self, node_names: list[str]) -> None:
        """Check that no name of a port is also that of another port or a LAG of the same node."""
        draft = self.draft
        named = np.flatnonzero(np.asarray(draft.ports) != NO_PORT)
        others = [draft.port_names[name] for name in (*draft.other_ports.texts, *draft.bundles.texts)]
        ends = np.concatenate([named, draft.other_ports.ends, draft.bundles.ends])
        numbers = np.concatenate([np.asarray(draft.ports)[named], np.array(others, np.int32)])
        names, n_ports = list(draft.port_names), len(ends) - len(draft.bundles.ends)
        for at, first in self.reused_ports(ends, numbers):
            end, name = ends.item(at), quote(names[numbers[at]])
            if at < n_ports:
                self.note_reused_port(end, ends.item(first), f"port {name}", node_names)
            elif first < n_ports:
                node = quote(node_names[draft.end_nodes[end]])
                cause = f"bundle {name} of {node} is a port on {self.line_of_link(ends.item(first) // 2)}"
                self.note_on_link(end // 2, cause, "list either the bundle as one link, or its members")

    def reused_ports(self, ends: Indices, ports: Indices) -> Iterator[tuple[int, int]]:
        """Yield the position of each end that repeats a node and port, and that of the first end with them."""
        keys = np.asarray(self.draft.end_nodes)[ends].astype(np.int64) << 32 | ports
        _, first_at, key_number = np.unique(keys, return_index=True, return_inverse=True)
        firsts = first_at[key_number]
        repeated = np.flatnonzero(firsts != np.arange(len(ends)))
        return zip(repeated.tolist(), firsts[repeated].tolist(), strict=True)

    def note_reused_port(self, end: int, first: int, port: str, node_names: list[str]) -> None:
        link, first_link = end // 2, first // 2
        if self.draft.ids[link] != self.draft.ids[first_link]:  # Otherwise the repeated id has been noted.
            node = quote(node_names[self.draft.end_nodes[end]])
            cause = f"{port} of {node} is also used on {self.line_of_link(first_link)}"
            self.note_on_link(link, cause, "a port has one link, so correct one of them")
