"""What can be heard about one end of a link, and what each kind of news proves."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from resilienced.api_types.values import Layer

Signal = Literal["port", "carrier", "line_protocol", "adjacency", "disabled"]
"""What a piece of news is about.

The port layer has `port`, and two halves of it for devices that tell of each: `carrier`, whose up does not prove that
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
    link: int
    down: bool
    source: str
    end: int | None = None
    """0 for end a, 1 for end b, None for both."""
    at_s: float | None = None
    """When it was seen, if that was not just now."""
    explicit: bool = False
    """An operator's word, which overrides flap damping. An up of both ends clears everything."""
    signal: Signal = "port"
    bundle: bool = False
    """Whether it is news of the bundle that the end is a member of."""
    witness: str = ""
    """On a segment: the node that lost its adjacency with this link's."""
    confirms_s: float = 0
    """Of a poll: for how long the link counts as confirmed."""


class Reading(NamedTuple):
    down: bool
    seen_s: float

    def is_outdated_by(self, down: bool, at_s: float, now_s: float) -> bool:
        """The later observation counts, and of two at one time, the up."""
        clock_was_set_back = self.seen_s > now_s
        return clock_was_set_back or at_s > self.seen_s or (at_s == self.seen_s and not down)


class NeighbourLoss(NamedTuple):
    """Another router on the segment has lost its adjacency with this one. `segments.py` says when that is doubted."""

    seen_s: float
    doubted: bool = False


@dataclass(slots=True)
class EndState:
    node: str
    port: str
    readings: dict[str, Reading] = field(default_factory=dict)
    """The latest word on each thing that can fail by itself. The port's bundle has readings of its own."""
    losses: dict[str, NeighbourLoss] = field(default_factory=dict)
    """By witness."""
    cleared_s: float = 0
    """When an operator last said that all was well. Nothing older counts."""

    @property
    def down(self) -> bool:
        for reading in self.readings.values():
            if reading.down:
                return True
        return bool(self.losses) and not all(loss.doubted for loss in self.losses.values())

    def is_port_down(self) -> bool:
        for key, reading in self.readings.items():  # noqa: SIM110 (This and `down` are on the path of every event.)
            if reading.down and key in _PORT_LAYER:
                return True
        return False

    def layers_down(self) -> set[Layer]:
        layers: set[Layer] = {"adjacency" for loss in self.losses.values() if not loss.doubted}
        for key, reading in self.readings.items():
            if reading.down:
                layers.add("port" if key in _PORT_LAYER else "adjacency")
        return layers

    def hear(self, seen: Observation, now_s: float) -> bool:
        """Take note of an observation, and say whether it was news."""
        prefix = _OF_BUNDLE if seen.bundle else ""
        if seen.witness:
            return self._note_loss(prefix + "adjacency", seen, now_s)
        if seen.down:
            return self._note(prefix + _DOWN_SETS[seen.signal], seen, now_s)
        is_news = False
        for key in _UP_CLEARS[seen.signal]:
            if self._note(prefix + key, seen, now_s):
                is_news = True
        if is_news and seen.signal not in ADJACENCY_LAYER:
            # Devices do not say when an operator enables a port again, but one that went and came back is enabled.
            self._note(prefix + "disabled", seen, now_s)
        if seen.signal == "adjacency" and self.losses:
            at_s = now_s if seen.at_s is None else seen.at_s
            self.losses = {witness: loss for witness, loss in self.losses.items() if at_s < loss.seen_s <= now_s}
            is_news = True
        return is_news

    def _note_loss(self, key: str, seen: Observation, now_s: float) -> bool:
        before = self.readings.get(key) or Reading(False, self.cleared_s)
        is_stale = seen.at_s is not None and not before.down and not before.is_outdated_by(True, seen.at_s, now_s)
        if is_stale or seen.witness in self.losses:
            return False
        self.losses[seen.witness] = NeighbourLoss(now_s if seen.at_s is None else min(seen.at_s, now_s))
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

    def has_bundle_news(self) -> bool:
        return any(key.startswith(_OF_BUNDLE) for key in self.readings)

    def leave_bundle(self) -> None:
        self.readings = {key: reading for key, reading in self.readings.items() if not key.startswith(_OF_BUNDLE)}

    def take_over(self, other: "EndState") -> None:
        """Add what was heard of this port while it had another link."""
        for key, reading in other.readings.items():
            self.readings[key] = max(reading, self.readings.get(key, reading), key=lambda each: each.seen_s)
        self.losses |= other.losses
        self.cleared_s = max(self.cleared_s, other.cleared_s)

    def shift(self, by_s: float) -> None:
        self.readings = {key: Reading(down, seen_s + by_s) for key, (down, seen_s) in self.readings.items()}
        self.losses = {
            witness: NeighbourLoss(seen_s + by_s, doubted) for witness, (seen_s, doubted) in self.losses.items()
        }
        self.cleared_s += by_s
