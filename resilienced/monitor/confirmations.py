"""Which links a poll has lately confirmed, and which nodes have stopped answering. None of this is stored."""

from math import inf
from typing import NamedTuple

import numpy as np

from resilienced.analysis.snapshot import PollCoverage, States
from resilienced.kernel.solver import Ints
from resilienced.monitor.observations import Observation, Signal
from resilienced.topology.columns import Indices
from resilienced.topology.model import UP


class _PolledEnd(NamedTuple):
    link: int
    node: str | None
    signal: Signal


class Confirmations:
    """Holds the time until which each link and node counts as confirmed by a poll."""

    def __init__(self) -> None:
        self._links_until_s = np.zeros(0)
        """This is empty until the first poll, and then has 0 for a link that is not confirmed."""
        self._down_until_s: dict[_PolledEnd, float] = {}
        """The latest poll found these down. If a message, perhaps a late one, then raises one, it is not confirmed."""
        self._nodes_until_s: dict[str, float] = {}
        self._silent: set[str] = set()
        self._next_expiry_s = inf

    def confirm(self, seen: Observation, n_links: int, node: str | None, now_s: float) -> bool:
        """Record a poll of one link, which `node` answered if that is known. Say whether a snapshot would differ."""
        if not len(self._links_until_s):
            self._links_until_s = np.zeros(n_links)
        until_s, before_s = now_s + seen.confirms_s, self._links_until_s.item(seen.link)
        self._links_until_s[seen.link] = max(before_s, until_s)
        self._next_expiry_s = min(self._next_expiry_s, until_s)
        end = _PolledEnd(seen.link, node, seen.signal)
        was_down = self._down_until_s.pop(end, None) is not None
        if seen.down:
            self._down_until_s[end] = until_s
        changed = not before_s or was_down != seen.down or node in self._silent
        if node is not None:
            self._nodes_until_s[node] = max(self._nodes_until_s.get(node, 0), until_s)
            self._silent.discard(node)
        return changed

    def confirm_all(self, links: Indices, n_links: int, until_s: float) -> bool:
        """Record a poll that found many links up, as they were thought to be. Say whether any was unconfirmed."""
        if not len(self._links_until_s):
            self._links_until_s = np.zeros(n_links)
        before_s = self._links_until_s[links]
        self._links_until_s[links] = np.maximum(before_s, until_s)
        self._next_expiry_s = min(self._next_expiry_s, until_s)
        return not before_s.all()

    def expire(self, now_s: float) -> bool:
        """End the confirmations that have run their time, and say whether there were any."""
        if now_s < self._next_expiry_s:
            return False
        links = self._links_until_s
        expired = (links > 0) & (links <= now_s)
        links[expired] = 0
        silent = [node for node, until_s in self._nodes_until_s.items() if until_s <= now_s]
        for node in silent:
            del self._nodes_until_s[node]
        self._silent.update(silent)
        n_down = len(self._down_until_s)
        self._down_until_s = {end: until_s for end, until_s in self._down_until_s.items() if until_s > now_s}
        others_s = (*self._nodes_until_s.values(), *self._down_until_s.values())
        self._next_expiry_s = min([links[links > 0].min(initial=inf), *others_s])
        return bool(silent) or bool(expired.any()) or len(self._down_until_s) < n_down

    def links(self) -> Indices:
        return np.flatnonzero(self._links_until_s)

    def nodes(self) -> set[str]:
        """Return the nodes that have ever answered a poll."""
        return self._silent | self._nodes_until_s.keys()

    def renumber(self, new_links: Ints, n_links: int, new_names: dict[str, str]) -> None:
        """Follow a reload. A link that has no successor has -1, and a node that has none is not named."""
        if len(self._links_until_s):
            until_s, stays = np.zeros(n_links), new_links >= 0
            until_s[new_links[stays]] = self._links_until_s[stays]
            self._links_until_s = until_s
            self._down_until_s = {
                _PolledEnd(new_links.item(link), node and new_names.get(node), signal): at_s
                for (link, node, signal), at_s in self._down_until_s.items()
                if new_links[link] >= 0
            }
        self._nodes_until_s = {new_names[node]: at_s for node, at_s in self._nodes_until_s.items() if node in new_names}
        self._silent = {new_names[node] for node in self._silent if node in new_names}

    def coverage(self, state: States) -> PollCoverage | None:
        """Copy the confirmations for a snapshot. There is nothing to copy before the first poll."""
        if not len(self._links_until_s):
            return None
        confirmed = self._links_until_s > 0
        confirmed[[link for link, _, _ in self._down_until_s if state[link] == UP]] = False
        return PollCoverage(confirmed, sorted(self._silent))
