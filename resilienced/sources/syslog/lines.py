"""What one syslog line means. The daemon and `explain-line` both ask here.

Devices and relays agree on little, so a message is searched for anywhere in the line, and hosts are looked for in
whatever comes before it.
"""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from resilienced.monitor.observations import ADJACENCY_LAYER
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.syslog.formats import Format, built_in_table
from resilienced.sources.syslog.header import flatten, read_header
from resilienced.support.settings import Section
from resilienced.topology.model import Topology

# No built-in message is this long, and the limit bounds the time that their patterns can take.
_MAX_CHARS = 1000
# Own patterns see an RFC 5424 line as it came, unless it has neither message id nor structured data.
_CONVERTED = re.compile(r"^(<\d+>)1 (\S+ \S+ \S+) \S+ - - +")
_OTHER_TAG = re.compile(r"%[A-Z][\w-]{1,40}-\d-\w+ ?:|%%\d\d\w+/\d/")
_UP_WORDS = frozenset(["up", "on", "ok", "1", "full"])
_DOWN_WORDS = frozenset(["down", "administratively down", "lowerlayerdown", "notpresent", "deleted", "off", "0"])
_PASSING_WORDS = frozenset(["attempt", "init", "initializing", "2way", "2-way", "exstart", "exchange", "loading"])


class OwnPattern(Section):
    regex: re.Pattern[str]
    """Has a group named `port`, and optionally `node`, `state` and, for an adjacency, `neighbour`."""
    state: Literal["up", "down"] | None = None
    """What a match means, if there is no `state` group."""
    layer: Literal["port", "adjacency"] = "port"
    """What a match is news of. For an adjacency, a `neighbour` group may stand in for `port`."""

    @model_validator(mode="after")
    def _has_groups(self) -> Self:
        groups = self.regex.groupindex
        has_place = "port" in groups or (self.layer == "adjacency" and "neighbour" in groups)
        if not has_place or not (self.state or "state" in groups):
            raise ValueError(r"the port or state is missing; add (?P<port>\S+), and (?P<state>up|down) or a state key")
        return self


class ParsedLine(NamedTuple):
    meaning: Literal["event", "nothing", "turned_off", "not_understood", "no_news"]
    format: str = ""
    event: PortEvent | None = None


_NO_NEWS = ParsedLine("no_news")


class LineReader:
    def __init__(self, patterns: Sequence[OwnPattern] = (), adjacencies: bool = True) -> None:
        self._patterns, self._adjacencies, self._table = patterns, adjacencies, built_in_table()

    def read(self, line: bytes, sender: str = "", topology: Topology | None = None) -> ParsedLine:
        """The topology only settles whether a word in a doubtful place is a host."""
        own = self._read_own(line, sender, topology) if self._patterns else _NO_NEWS
        if own.meaning in ("event", "nothing"):
            return own
        words = self._table.telling_words(line)
        if not words or not (formats := self._table.candidates(words)):
            return own
        text = flatten(as_text(line))[:_MAX_CHARS]
        for form in formats:
            if (match := form.pattern.search(text)) and not (form.signal and self._is_quoted(match)):
                reading = self._read_match(form, match, sender, topology)
                return reading if reading.event or own is _NO_NEWS else own
        if own is not _NO_NEWS or not self._table.looks_like_news(words):
            return own
        return ParsedLine(
            "not_understood" if self._adjacencies or not self._table.is_of_adjacency(words) else "turned_off"
        )

    def _is_quoted(self, match: re.Match[str]) -> bool:
        """A line that only quotes a message, as the log of a typed command may, has its own tag first."""
        return any(tag.search(match.string, 0, match.start()) for tag in (_OTHER_TAG, self._table.quoting))

    def _read_match(self, form: Format, match: re.Match[str], sender: str, topology: Topology | None) -> ParsedLine:
        groups, message, is_node = match.groupdict(), match.string[match.start() :], _node_test(topology)
        down, up = groups.get("down") is not None, groups.get("up") is not None
        if not form.signal or not (down or up) or (form.unless and form.unless.search(message)):
            return ParsedLine("nothing", form.name)
        if form.signal in ADJACENCY_LAYER and not self._adjacencies:
            return ParsedLine("turned_off", form.name)
        port = groups.get("port") or ""
        is_adjacency = form.signal == "adjacency"
        # A session with an address that stands for a whole router may run over any path.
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
        text, reading = _CONVERTED.sub(r"\1\2: ", as_text(line)), _NO_NEWS
        for number, own in enumerate(self._patterns, 1):
            if not (match := own.regex.search(text)):
                continue
            name, groups = f"own pattern {number}", match.groupdict()
            state = own.state or (groups["state"] or "").lower()
            port, neighbour = groups.get("port"), groups.get("neighbour") if own.layer == "adjacency" else None
            if own.layer == "adjacency" and state in _PASSING_WORDS:
                return ParsedLine("nothing", name)
            if not (port or neighbour) or not (state in _UP_WORDS or state in _DOWN_WORDS):
                reading = ParsedLine("not_understood", name)
                continue
            if groups.get("node"):
                hosts, forwarded = [groups["node"]], False
            else:
                hosts, forwarded = _hosts_before(match, "port" if port else "neighbour", sender, _node_test(topology))
            event = PortEvent(
                hosts,
                [port] if port else [],
                state in _DOWN_WORDS,
                sender,
                signal=own.layer,
                neighbours=[neighbour] if neighbour else [],
                forwarded=forwarded,
            )
            return ParsedLine("event", name, event)
        return reading


def learn_origin(line: bytes, sender: str, topology: Topology, relay_detector: RelayDetector) -> None:
    """Let a line that is no event show whether its sender is a relay."""
    hosts, forwarded = read_header(flatten(as_text(line)), None, sender, _node_test(topology))
    if hosts:
        relay_detector.learn(topology, sender, hosts[0], forwarded)


def as_text(line: bytes) -> str:
    return line.decode(errors="replace").replace("\ufeff", "").rstrip("\r\n\0")


def _node_test(topology: Topology | None) -> Callable[[str], bool]:
    return lambda host: topology is not None and topology.node_named(host) is not None


def _hosts_before(
    match: re.Match[str], group: str, sender: str, is_node: Callable[[str], bool]
) -> tuple[list[str], bool]:
    """An own pattern may take in the header, or start at a word that stands where a host could."""
    start = flatten(match.string[: match.start()])
    header = read_header(start, len(start), sender, is_node)
    if header.hosts:
        return header
    start = flatten(match.string[: match.start(group)])
    return read_header(start, None, sender, is_node)
