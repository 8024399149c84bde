"""Observations of one end of a link, and what each kind proves. All times are on the steady clock."""

from dataclasses import dataclass, field
from math import inf
from typing import Literal, NamedTuple

from resilienced.api_types.values import Layer

Signal = Literal["port", "carrier", "line_protocol", "adjacency", "disabled"]
"""A signal is what an observation is about.

The port layer has `port`, and two halves of it for devices that report each: `carrier`, whose up does not prove that
the port works, and `line_protocol`. The adjacency layer has `adjacency`, and `disabled` for a port that its own
device has shut, whose up means only that the device will try again.
"""
ADJACENCY_LAYER: tuple[Signal, ...] = ("adjacency", "disabled")

_DOWN_SETS: dict[Signal, str] = {
    "port": "port",
    "carrier": "port",
    "line_protocol": "line_protocol",
    "adjacency": "adjacency",
    "disabled": "disabled",
}
_UP_CLEARS: dict[Signal, tuple[str, ...]] = {
    "port": ("port", "line_protocol"),
    "carrier": ("port",),
    "line_protocol": ("port", "line_protocol"),
    "adjacency": ("port", "line_protocol", "adjacency", "disabled"),
    "disabled": ("disabled",),
}
_OF_BUNDLE = "bundle "
_PORT_LAYER = frozenset(prefix + key for prefix in ("", _OF_BUNDLE) for key in _UP_CLEARS["port"])


class Observation(NamedTuple):
    """A source's report that a link, or one end of it, is down or up."""

    link: int
    down: bool
    source: str
    end: int | None = None
    """This is 0 for end a, 1 for end b, None for both."""
    at_s: float | None = None
    """This is when it was seen, if that was not just now."""
    explicit: bool = False
    """An operator's observation is explicit: it overrides flap damping, and an up of both ends clears everything."""
    signal: Signal = "port"
    bundle: bool = False
    """This is true if it is about the LAG that the end is a member of."""
    observer: str = ""
    """On a segment, this is the node that lost its adjacency with this link's router."""
    confirms_s: float = 0
    """A poll confirms the link for this long."""


class Reading(NamedTuple):
    """The latest state of one signal at one end."""

    down: bool
    seen_s: float

    def is_outdated_by(self, down: bool, at_s: float, now_s: float) -> bool:
        """Return whether an observation replaces this reading. The later one counts, and of two at one time, the up."""
        was_stored_by_a_clock_ahead = self.seen_s > now_s
        return was_stored_by_a_clock_ahead or at_s > self.seen_s or (at_s == self.seen_s and not down)


class NeighbourLoss(NamedTuple):
    """Another router on the segment has lost its adjacency with this one. `segments.py` says when that is suspect."""

    seen_s: float
    suspect: bool = False


@dataclass(slots=True)
class EndState:
    """What has been observed at one end of a link."""

    node: str
    port: str
    readings: dict[str, Reading] = field(default_factory=dict)
    """There is one for each thing that can fail by itself. The port's LAG has readings of its own."""
    losses: dict[str, NeighbourLoss] = field(default_factory=dict)
    """These are keyed by the neighbour that reported the loss."""
    cleared_s: float = -inf
    """An operator last declared the link up at this time. Nothing older counts."""

    @property
    def down(self) -> bool:
        for reading in self.readings.values():
            if reading.down:
                return True
        return bool(self.losses) and not all(loss.suspect for loss in self.losses.values())

    def is_port_down(self) -> bool:
        for key, reading in self.readings.items():  # noqa: SIM110 (This and `down` are on the path of every event.)
            if reading.down and key in _PORT_LAYER:
                return True
        return False

    def layers_down(self) -> set[Layer]:
        layers: set[Layer] = {"adjacency" for loss in self.losses.values() if not loss.suspect}
        for key, reading in self.readings.items():
            if reading.down:
                layers.add("port" if key in _PORT_LAYER else "adjacency")
        return layers

    def apply(self, seen: Observation, now_s: float) -> bool:
        """Record an observation, and say whether it changed anything."""
        prefix = _OF_BUNDLE if seen.bundle else ""
        if seen.observer:
            return self._note_loss(prefix + "adjacency", seen, now_s)
        if seen.down:
            return self._note(prefix + _DOWN_SETS[seen.signal], seen, now_s)
        changed = False
        for key in _UP_CLEARS[seen.signal]:
            if self._note(prefix + key, seen, now_s):
                changed = True
        if changed and seen.signal not in ADJACENCY_LAYER:
            # Devices do not say when an operator enables a port again, but one that went and came back is enabled.
            self._note(prefix + "disabled", seen, now_s)
        if seen.signal == "adjacency" and self.losses:
            at_s = now_s if seen.at_s is None else seen.at_s
            self.losses = {observer: loss for observer, loss in self.losses.items() if at_s < loss.seen_s <= now_s}
            changed = True
        return changed

    def _note_loss(self, key: str, seen: Observation, now_s: float) -> bool:
        before = self.readings.get(key) or Reading(False, self.cleared_s)
        is_stale = seen.at_s is not None and not before.down and not before.is_outdated_by(True, seen.at_s, now_s)
        if is_stale or seen.observer in self.losses:
            return False
        self.losses[seen.observer] = NeighbourLoss(now_s if seen.at_s is None else min(seen.at_s, now_s))
        return True

    def _note(self, key: str, seen: Observation, now_s: float) -> bool:
        before = self.readings.get(key) or Reading(False, self.cleared_s)
        if seen.at_s is None:
            self.readings[key] = Reading(seen.down, now_s)
        elif before.is_outdated_by(seen.down, seen.at_s, now_s):
            self.readings[key] = Reading(seen.down, min(seen.at_s, now_s))
        else:
            return False
        return before.down != seen.down

    def clear(self, now_s: float) -> None:
        self.readings, self.losses, self.cleared_s = {}, {}, now_s

    def has_bundle_readings(self) -> bool:
        return any(key.startswith(_OF_BUNDLE) for key in self.readings)

    def leave_bundle(self) -> None:
        self.readings = {key: reading for key, reading in self.readings.items() if not key.startswith(_OF_BUNDLE)}

    def merge(self, other: "EndState") -> None:
        """Add what was observed on this port while it had another link."""
        for key, reading in other.readings.items():
            self.readings[key] = max(reading, self.readings.get(key, reading), key=lambda each: each.seen_s)
        self.losses |= other.losses
        self.cleared_s = max(self.cleared_s, other.cleared_s)
