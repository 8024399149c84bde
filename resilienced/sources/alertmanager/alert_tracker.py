"""Track which received alerts fire for which ends, and so what each new alert means. This does no I/O.

The monitor keeps only the latest observation of an end, so three rules are kept here.

- A start or an end is dated once, when first received. A repeat is then no newer than what others reported since.
- A resolution is held while another alert fires for one of its ends. An alert that is no longer repeated stops
  holding others, but never raises a port itself.
- An alert that fires outranks every resolution passed on before it, whatever their times.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from resilienced.sources.alertmanager.sender_clock import SenderClock
from resilienced.sources.events import PortEvent
from resilienced.sources.labels import LabelledEnd

MAX_REMEMBERED = 10_000
MAX_PER_END = 100
DUPLICATE_WINDOW_S = 20
"""The second Alertmanager of a pair sends 15 s late. It may repeat an alert that has ended, and then resolve it."""


class Episode(NamedTuple):
    """One firing of an alert, from its start to its resolution."""

    alert: int
    """This is a hash of the labels."""
    starts_s: float | None
    """This is by the sender's clock."""


class Outcome(NamedTuple):
    """What follows from one alert, or from the passing of time."""

    events: list[PortEvent]
    """These are to be submitted. Their times order them, so others may come between."""
    may_be_duplicate: bool = False
    lapsed: PortEvent | None = None
    """This is the event of an alert that has ceased to be repeated."""
    n_forgotten: int = 0
    """This many alerts still mattered, and had to make room."""


@dataclass(slots=True)
class _Entry:
    event: PortEvent
    state: Literal["firing", "lapsed", "held", "resolved", "maybe_duplicate"] = "lapsed"
    ends: frozenset[LabelledEnd] = frozenset()
    received_s: float = 0
    at_s: float = -math.inf
    """This is the time of its latest start or end."""
    raised_s: float = -math.inf
    """This is the time of its latest resolution to be passed on."""
    ends_s: float | None = None
    """This is by the sender's clock."""

    @property
    def matters(self) -> bool:
        return self.state in ("firing", "held", "maybe_duplicate")


class AlertTracker:
    """Remembers recent episodes, and turns alerts into port events. Each `now_s` is on the steady clock."""

    def __init__(self, repeat_timeout_s: float, clock: SenderClock) -> None:
        self.clock = clock
        self._repeat_timeout_s = repeat_timeout_s
        self._entries: dict[Episode, _Entry] = {}
        """The least recently received come first."""
        self._by_end: dict[LabelledEnd, dict[Episode, _Entry]] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def fire(self, episode: Episode, event: PortEvent, ends: frozenset[LabelledEnd], now_s: float) -> Outcome:
        is_new = episode not in self._entries or episode.starts_s is None
        entry, n_forgotten = self._open(episode, event, ends)
        if is_new:
            entry.at_s = self.clock.date_start(episode.starts_s, now_s)
        elif entry.state == "resolved" and now_s - entry.received_s < DUPLICATE_WINDOW_S:
            # A late copy looks just like an alert that lapsed and is back. Only the copy is soon resolved again.
            entry.state, entry.received_s = "maybe_duplicate", now_s
        if entry.state == "maybe_duplicate":
            return Outcome([], may_be_duplicate=True)
        return Outcome([self._take_down(entry, now_s)], n_forgotten=n_forgotten)

    def resolve(
        self, episode: Episode, event: PortEvent, ends: frozenset[LabelledEnd], ends_s: float | None, now_s: float
    ) -> Outcome:
        entry, n_forgotten = self._open(episode, event, ends)
        if ends_s is None or ends_s != entry.ends_s:
            received_firing_s = entry.received_s if entry.received_s and entry.ends_s is None else None
            entry.at_s = max(entry.at_s, self.clock.date_end(ends_s, received_firing_s, now_s))
        entry.state, entry.received_s, entry.ends_s = "held", now_s, ends_s
        for other, earlier in self._sharing(ends).items():
            # An alert cannot fire twice at once, so this also ends an episode whose own resolution was lost.
            began_before = other.starts_s is None or ends_s is None or other.starts_s < ends_s
            if other.alert == episode.alert and earlier.state in ("firing", "lapsed") and began_before:
                earlier.state = "resolved"
                entry.at_s = max(entry.at_s, earlier.at_s)
        return Outcome(self._release(ends), n_forgotten=n_forgotten)

    def due(self, now_s: float) -> list[Episode]:
        """List the episodes that `wake` should be called for."""
        return [episode for episode, entry in self._entries.items() if self._is_due(entry, now_s)]

    def wake(self, episode: Episode, now_s: float) -> Outcome:
        entry = self._entries.get(episode)
        if entry is None or not self._is_due(entry, now_s):
            return Outcome([])
        if entry.state == "maybe_duplicate":
            return Outcome([self._take_down(entry, now_s)])
        entry.state = "lapsed"
        return Outcome(self._release(entry.ends), lapsed=entry.event)

    def clear_index(self) -> list[tuple[Episode, PortEvent]]:
        """Forget all ends, for a new topology. Then `index` each episode that still has some."""
        self._by_end.clear()
        for entry in self._entries.values():
            entry.ends = frozenset()
        return [(episode, entry.event) for episode, entry in self._entries.items()]

    def index(self, episode: Episode, ends: frozenset[LabelledEnd]) -> None:
        entry = self._entries[episode]
        entry.ends = ends
        for end in ends:
            self._by_end.setdefault(end, {})[episode] = entry

    def _is_due(self, entry: _Entry, now_s: float) -> bool:
        if entry.state == "firing":
            return now_s - entry.received_s >= self._repeat_timeout_s
        return entry.state == "maybe_duplicate" and now_s - entry.received_s >= DUPLICATE_WINDOW_S

    def _take_down(self, entry: _Entry, now_s: float) -> PortEvent:
        raised_s = max(other.raised_s for other in (entry, *self._sharing(entry.ends).values()))
        entry.state, entry.received_s = "firing", now_s
        entry.at_s = max(entry.at_s, math.nextafter(raised_s, math.inf))
        return entry.event._replace(down=True, at_s=entry.at_s)

    def _release(self, ends: frozenset[LabelledEnd]) -> list[PortEvent]:
        """Release the held resolutions at these ends that nothing holds any longer."""
        held = [entry for entry in self._sharing(ends).values() if entry.state == "held"]
        down = {
            end
            for end in {end for entry in held for end in entry.ends}
            if any(other.state == "firing" for other in self._by_end[end].values())
        }
        released = [entry for entry in held if down.isdisjoint(entry.ends)]
        for entry in released:
            entry.state, entry.raised_s = "resolved", entry.at_s
        return [entry.event._replace(down=False, at_s=entry.at_s) for entry in released]

    def _sharing(self, ends: frozenset[LabelledEnd]) -> dict[Episode, _Entry]:
        return {episode: entry for end in sorted(ends) for episode, entry in self._by_end.get(end, {}).items()}

    def _open(self, episode: Episode, event: PortEvent, ends: frozenset[LabelledEnd]) -> tuple[_Entry, int]:
        """Return an episode's entry, now the newest, and how many that mattered were forgotten to make room."""
        entry = self._remove(episode) if episode in self._entries else _Entry(event)
        n_forgotten = 0
        for end in ends:
            if len(crowd := self._by_end.get(end, {})) >= MAX_PER_END:
                spare = next((other for other in crowd if not crowd[other].matters), next(iter(crowd)))
                n_forgotten += self._remove(spare).matters
        if len(self._entries) >= MAX_REMEMBERED:
            n_forgotten += self._remove(next(iter(self._entries))).matters
        self._entries[episode] = entry
        self.index(episode, ends)
        return entry, n_forgotten

    def _remove(self, episode: Episode) -> _Entry:
        entry = self._entries.pop(episode)
        for end in entry.ends:
            del self._by_end[end][episode]
            if not self._by_end[end]:
                del self._by_end[end]
        return entry
