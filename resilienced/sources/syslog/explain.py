"""Explain how the daemon would handle a syslog line, for `explain-line`."""

from typing import TypedDict

from resilienced.monitor.observations import ADJACENCY_LAYER
from resilienced.sources.event_resolver import resolve_event
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.syslog.lines import LineReader, as_text, learn_origin
from resilienced.sources.syslog.source import MAX_LINE_BYTES, SyslogSettings
from resilienced.support.errors import NotFound
from resilienced.topology.model import Topology

_MESSAGES = {
    "event": "link news",
    "nothing": "known to mean nothing for a link",
    "turned_off": "news of an adjacency, which is not heard, as adjacencies is false",
    "not_understood": "looks like link news, but is not understood; give it a pattern if it is",
    "no_news": "no link news",
    "too_long": f"dropped, as it has more than {MAX_LINE_BYTES} bytes",
    "not_allowed": "dropped, as the sender is not in a network under allow",
}


class LinkEnd(TypedDict):
    """A link that a line is about, with the end and node that it concerns, or None for both ends."""

    link: str
    end: str | None
    node: str | None


class LineExplanation(TypedDict):
    """The result of `explain-line` for one line, as `--format json` prints it."""

    line: str
    meaning: str
    message: str
    format: str | None
    hosts: list[str]
    ports: list[str]
    neighbours: list[str]
    state: str | None
    layer: str | None
    signal: str | None
    links: list[LinkEnd]
    unmatched: str | None


class Explainer:
    """Explains lines from one sender in order. Like the daemon, it learns from them whether the sender is a relay."""

    def __init__(self, settings: SyslogSettings, topology: Topology | None, sender: str) -> None:
        self._topology, self._sender = topology, sender
        self._reader, self._relay_detector = LineReader(settings.patterns, settings.adjacencies), RelayDetector()
        self._relay_detector.declare_relays(settings.relays)
        self._is_allowed = not sender or settings.allows(sender)

    def explain(self, line: bytes) -> LineExplanation:
        if not self._is_allowed:
            return _explanation(line, "not_allowed")
        if len(line) > MAX_LINE_BYTES:
            return _explanation(line, "too_long")
        meaning, name, event = self._reader.read(line, self._sender, self._topology)
        explanation = _explanation(line, meaning, name, event)
        if self._topology is None:
            return explanation
        if not event:
            learn_origin(line, self._sender, self._topology, self._relay_detector)
            return explanation
        try:
            observations = resolve_event(self._topology, event, self._relay_detector, "syslog")
        except NotFound as error:
            explanation["unmatched"] = str(error)
        else:
            explanation["links"] = [_link_end(self._topology, seen.link, seen.end) for seen in observations]
        return explanation


def _link_end(topology: Topology, link: int, end: int | None) -> LinkEnd:
    if end is None:
        return {"link": topology.ids[link], "end": None, "node": None}
    return {"link": topology.ids[link], "end": "ab"[end], "node": topology.ends(link)[end]}


def _explanation(line: bytes, meaning: str, name: str = "", event: PortEvent | None = None) -> LineExplanation:
    return {
        "line": as_text(line),
        "meaning": meaning,
        "message": _MESSAGES[meaning],
        "format": name or None,
        "hosts": list(event.hosts) if event else [],
        "ports": list(event.ports) if event else [],
        "neighbours": list(event.neighbours) if event else [],
        "state": ("down" if event.down else "up") if event else None,
        "layer": ("adjacency" if event.signal in ADJACENCY_LAYER else "port") if event else None,
        "signal": event.signal if event else None,
        "links": [],
        "unmatched": None,
    }
