"""Map Prometheus labels to a link, for the Prometheus and Alertmanager sources."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, NamedTuple

from pydantic import Field

from resilienced.monitor.observations import Observation
from resilienced.sources.events import PortEvent
from resilienced.support.settings import OneOrMore, Section

STATE_LABEL = "ifOperStatus"
"""An exporter that gives states by name puts the name in this label."""
STATE_NUMBERS = {"up": 1, "down": 2, "testing": 3, "unknown": 4, "dormant": 5, "notPresent": 6, "lowerLayerDown": 7}

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://([^/]*)")
_HOST_AND_PORT = re.compile(r"(\[.+\]|[^:]+):[0-9]+")


class LabelledEnd(NamedTuple):
    """A link's end, or the LAG that it is in, as a key for series and alerts. It is valid for one topology only."""

    link: int
    side: int
    bundle: bool


class LabelSettings(Section):
    """The labels that identify a node, a port or a link."""

    node_labels: Annotated[list[str], OneOrMore] = Field(default=["node", "instance"])
    """Labels that may name the node, likeliest first. A leading `scheme://` and a trailing `:port` are ignored."""
    port_labels: Annotated[list[str], OneOrMore] = Field(default=["port", "ifName", "ifDescr", "interface", "device"])
    """Labels that may name the port, likeliest first."""
    ifindex_label: str = "ifIndex"
    """The label that holds the ifIndex."""
    link_label: str = "link"
    """The label that holds a link's id. If a series or alert has it, the other labels are ignored."""

    def event(self, labels: Mapping[str, str], down: bool, at_s: float | None) -> PortEvent:
        """Make an event about the port or link that the labels name."""
        hosts = [_host(labels[name]) for name in self.node_labels if labels.get(name)]
        ports = [labels[name] for name in self.port_labels if labels.get(name)]
        index = labels.get(self.ifindex_label, "")
        ifindex = int(index[:12]) if index.isascii() and index.isdigit() else 0
        return PortEvent(hosts, ports, down, ifindex=ifindex, at_s=at_s, link_id=labels.get(self.link_label, ""))


def ends_of(observations: Iterable[Observation]) -> frozenset[LabelledEnd]:
    """Return the ends that an event covers, which show when series or alerts with other labels share a port."""
    return frozenset(
        LabelledEnd(seen.link, side, seen.bundle)
        for seen in observations
        for side in (0, 1)
        if seen.end in (side, None)
    )


def _host(target: str) -> str:
    """Strip any scheme, path and port number from a scrape target."""
    if match := _SCHEME.match(target):
        target = match[1]
    return match[1] if (match := _HOST_AND_PORT.fullmatch(target)) else target
