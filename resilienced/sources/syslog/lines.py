"""Parse one syslog line into a link event. The daemon and `explain-line` both use this module.

Devices and relays agree on little, so a message is searched for anywhere in the line, and host names are looked for in
whatever comes before it.
"""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from resilienced.monitor.observations import ADJACENCY_LAYER
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.syslog.formats import SyslogFormat, built_in_table
from resilienced.sources.syslog.header import flatten, read_header
from resilienced.support.settings import Section
from resilienced.topology.model import Topology

# No built-in message is this long, and the limit bounds the time that their patterns can take.
_MAX_CHARS = 1000
# The user's patterns see an RFC 5424 line unchanged, unless it has neither message id nor structured data.
_CONVERTED = re.compile(r"^(<\d+>)1 (\S+ \S+ \S+) \S+ - - +")
_OTHER_TAG = re.compile(r"%[A-Z][\w-]{1,40}-\d-\w+ ?:|%%\d\d\w+/\d/")
_UP_STATES = frozenset(["up", "on", "ok", "1", "full"])
_DOWN_STATES = frozenset(["down", "administratively down", "lowerlayerdown", "notpresent", "deleted", "off", "0"])
_TRANSIENT_STATES = frozenset(["attempt", "init", "initializing", "2way", "2-way", "exstart", "exchange", "loading"])


class OwnPattern(Section):
    """A syslog format of the user's own."""

    regex: re.Pattern[str]
    """A pattern with a group named `port`, and optionally `node`, `state` and, for an adjacency, `neighbour`."""
    state: Literal["up", "down"] | None = None
    """The state that a match reports, if there is no `state` group."""
    layer: Literal["port", "adjacency"] = "port"
    """What a match is about. For an adjacency, a `neighbour` group may take the place of `port`."""

    @model_validator(mode="after")
    def _has_groups(self) -> Self:
        groups = self.regex.groupindex
        has_subject = "port" in groups or (self.layer == "adjacency" and "neighbour" in groups)
        if not has_subject or not (self.state or "state" in groups):
            raise ValueError(r"the port or state is missing; add (?P<port>\S+), and (?P<state>up|down) or a state key")
        return self


class ParsedLine(NamedTuple):
    """What a line means, with the name of the format that it matched and its event, if it has them."""

    meaning: Literal["event", "nothing", "turned_off", "not_understood", "no_news"]
    format: str = ""
    event: PortEvent | None = None


_NO_EVENT = ParsedLine("no_news")


class LineReader:
    """Parses syslog lines with the user's patterns, and then with the built-in formats."""

    def __init__(self, patterns: Sequence[OwnPattern] = (), adjacencies: bool = True) -> None:
        self._patterns, self._adjacencies, self._table = patterns, adjacencies, built_in_table()

    def read(self, line: bytes, sender: str = "", topology: Topology | None = None) -> ParsedLine:
        """Parse a line. The topology is used only to tell whether a word or address in it belongs to a node."""
        own = self._read_own(line, sender, topology) if self._patterns else _NO_EVENT
        if own.meaning in ("event", "nothing"):
            return own
        words = self._table.keywords_in(line)
        if not words or not (formats := self._table.candidates(words)):
            return own
        text = flatten(as_text(line))[:_MAX_CHARS]
        for form in formats:
            if (match := form.pattern.search(text)) and not (form.signal and self._is_quoted(match)):
                parsed = self._read_match(form, match, sender, topology)
                return parsed if parsed.event or own is _NO_EVENT else own
        if own is not _NO_EVENT or not self._table.looks_like_event(words):
            return own
        return ParsedLine(
            "not_understood" if self._adjacencies or not self._table.mentions_adjacency(words) else "turned_off"
        )

    def _is_quoted(self, match: re.Match[str]) -> bool:
        """Return whether another tag precedes the match, as when the log of a typed command quotes a message."""
        return any(tag.search(match.string, 0, match.start()) for tag in (_OTHER_TAG, self._table.quoting))

    def _read_match(
        self, form: SyslogFormat, match: re.Match[str], sender: str, topology: Topology | None
    ) -> ParsedLine:
        groups, message, is_node = match.groupdict(), match.string[match.start() :], _node_test(topology)
        down, up = groups.get("down") is not None, groups.get("up") is not None
        if not form.signal or not (down or up) or (form.unless and form.unless.search(message)):
            return ParsedLine("nothing", form.name)
        if form.signal in ADJACENCY_LAYER and not self._adjacencies:
            return ParsedLine("turned_off", form.name)
        port = groups.get("port") or ""
        is_adjacency = form.signal == "adjacency"
        # A virtual link, or a session with a router's loopback address, may run over any path.
        if (is_adjacency and self._table.virtual.match(port)) or (form.any_hops and is_node(groups["address"])):
            return ParsedLine("nothing", form.name)
        ports = [port] if port else []
        if form.units and port.endswith(".0"):
            ports.append(port.removesuffix(".0"))
        message_at = match.start("port") if form.pattern.pattern.startswith("^") else match.start()
        hosts, forwarded = read_header(match.string, message_at, sender, is_node)
        event = PortEvent(
            hosts,
            ports,
            down,
            sender,
            signal=form.signal,
            neighbours=list(dict.fromkeys(filter(None, (groups.get("address"), groups.get("neighbour"))))),
            own_address=groups.get("own_address") or "",
            port_was_lost=is_adjacency and down and bool(self._table.port_lost.search(message)),
            forwarded=forwarded,
        )
        return ParsedLine("event", form.name, event)

    def _read_own(self, line: bytes, sender: str, topology: Topology | None) -> ParsedLine:
        text, parsed = _CONVERTED.sub(r"\1\2: ", as_text(line)), _NO_EVENT
        for number, own in enumerate(self._patterns, 1):
            if not (match := own.regex.search(text)):
                continue
            name, groups = f"own pattern {number}", match.groupdict()
            state = own.state or (groups["state"] or "").lower()
            port, neighbour = groups.get("port"), groups.get("neighbour") if own.layer == "adjacency" else None
            if own.layer == "adjacency" and state in _TRANSIENT_STATES:
                return ParsedLine("nothing", name)
            if not (port or neighbour) or not (state in _UP_STATES or state in _DOWN_STATES):
                parsed = ParsedLine("not_understood", name)
                continue
            if groups.get("node"):
                hosts, forwarded = [groups["node"]], False
            else:
                hosts, forwarded = _hosts_before(match, "port" if port else "neighbour", sender, _node_test(topology))
            event = PortEvent(
                hosts,
                [port] if port else [],
                state in _DOWN_STATES,
                sender,
                signal=own.layer,
                neighbours=[neighbour] if neighbour else [],
                forwarded=forwarded,
            )
            return ParsedLine("event", name, event)
        return parsed


def learn_origin(line: bytes, sender: str, topology: Topology, relay_detector: RelayDetector) -> None:
    """Pass the header of a line that is not an event to the detector, since it may show that the sender is a relay."""
    hosts, forwarded = read_header(flatten(as_text(line)), None, sender, _node_test(topology))
    if hosts:
        relay_detector.learn(topology, sender, hosts[0], forwarded)


def as_text(line: bytes) -> str:
    """Decode a line, dropping byte order marks and its terminator."""
    return line.decode(errors="replace").replace("\ufeff", "").rstrip("\r\n\0")


def _node_test(topology: Topology | None) -> Callable[[str], bool]:
    return lambda host: topology is not None and topology.node_named(host) is not None


def _hosts_before(
    match: re.Match[str], group: str, sender: str, is_node: Callable[[str], bool]
) -> tuple[list[str], bool]:
    """Read the header before a match of a user's pattern, which may include the header or start where a host could."""
    start = flatten(match.string[: match.start()])
    header = read_header(start, len(start), sender, is_node)
    if header.hosts:
        return header
    start = flatten(match.string[: match.start(group)])
    return read_header(start, None, sender, is_node)
