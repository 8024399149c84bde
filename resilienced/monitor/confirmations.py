"""Which links a poll has lately vouched for, and which nodes have stopped answering. None of this is stored."""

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
    def __init__(self) -> None:
        self._links_until_s = np.zeros(0)
        """Empty until the first poll, and then 0 for a link that is not confirmed."""
        self._down_until_s: dict[_PolledEnd, float] = {}
        """What the latest poll found down. If a message, perhaps a late one, then raises it, that is not confirmed."""
        self._nodes_until_s: dict[str, float] = {}
        self._silent: set[str] = set()
        self._next_lapse_s = inf

    def confirm(self, seen: Observation, n_links: int, node: str | None, now_s: float) -> bool:
        """Note a poll, which `node` answered if that is known. Say whether it is news."""
        if not len(self._links_until_s):
            self._links_until_s = np.zeros(n_links)
        until_s, before_s = now_s + seen.confirms_s, self._links_until_s.item(seen.link)
        self._links_until_s[seen.link] = max(before_s, until_s)
        self._next_lapse_s = min(self._next_lapse_s, until_s)
        subject = _PolledEnd(seen.link, node, seen.signal)
        was_down = self._down_until_s.pop(subject, None) is not None
        if seen.down:
            self._down_until_s[subject] = until_s
        is_news = not before_s or was_down != seen.down or node in self._silent
        if node is not None:
            self._nodes_until_s[node] = max(self._nodes_until_s.get(node, 0), until_s)
            self._silent.discard(node)
        return is_news

    def confirm_all(self, links: Indices, n_links: int, until_s: float) -> bool:
        """Note a poll that found many links up, as they were thought to be. Say whether it is news."""
        if not len(self._links_until_s):
            self._links_until_s = np.zeros(n_links)
        before_s = self._links_until_s[links]
        self._links_until_s[links] = np.maximum(before_s, until_s)
        self._next_lapse_s = min(self._next_lapse_s, until_s)
        return not before_s.all()

    def lapse(self, now_s: float) -> bool:
        """End the confirmations that have run their time, and say whether there were any."""
        if now_s < self._next_lapse_s:
            return False
        links = self._links_until_s
        lapsed = (links > 0) & (links <= now_s)
        links[lapsed] = 0
        silent = [node for node, until_s in self._nodes_until_s.items() if until_s <= now_s]
        for node in silent:
            del self._nodes_until_s[node]
        self._silent.update(silent)
        n_down = len(self._down_until_s)
        self._down_until_s = {subject: until_s for subject, until_s in self._down_until_s.items() if until_s > now_s}
        others_s = (*self._nodes_until_s.values(), *self._down_until_s.values())
        self._next_lapse_s = min([links[links > 0].min(initial=inf), *others_s])
        return bool(silent) or bool(lapsed.any()) or len(self._down_until_s) < n_down

    def covers(self, link: int, state: int) -> bool:
        if state == UP and any(subject.link == link for subject in self._down_until_s):
            return False
        return bool(len(self._links_until_s) and self._links_until_s[link])

    def links(self) -> Indices:
        return np.flatnonzero(self._links_until_s)

    def nodes(self) -> set[str]:
        """Those that have ever answered."""
        return self._silent | self._nodes_until_s.keys()

    def renumber(self, heirs: Ints, n_links: int, new_names: dict[str, str]) -> None:
        """Follow a reload. A link that has no successor has -1, and a node that has none is not named."""
        if len(self._links_until_s):
            until_s, stays = np.zeros(n_links), heirs >= 0
            until_s[heirs[stays]] = self._links_until_s[stays]
            self._links_until_s = until_s
            self._down_until_s = {
                _PolledEnd(heirs.item(link), node and new_names.get(node), signal): at_s
                for (link, node, signal), at_s in self._down_until_s.items()
                if heirs[link] >= 0
            }
        self._nodes_until_s = {new_names[node]: at_s for node, at_s in self._nodes_until_s.items() if node in new_names}
        self._silent = {new_names[node] for node in self._silent if node in new_names}

    def shift(self, by_s: float) -> None:
        self._links_until_s[self._links_until_s > 0] += by_s
        self._nodes_until_s = {node: until_s + by_s for node, until_s in self._nodes_until_s.items()}
        self._down_until_s = {subject: until_s + by_s for subject, until_s in self._down_until_s.items()}
        self._next_lapse_s += by_s

    def copy_out(self, state: States) -> PollCoverage | None:
        """None if no poll has ever been heard."""
        if not len(self._links_until_s):
            return None
        confirmed = self._links_until_s > 0
        confirmed[[link for link, _, _ in self._down_until_s if state[link] == UP]] = False
        return PollCoverage(confirmed, sorted(self._silent))
