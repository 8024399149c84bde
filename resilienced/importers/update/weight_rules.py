"""Decide which of a file's weights came from the source, and so follow it, and which are the operator's own."""

from collections.abc import Set
from decimal import Decimal
from typing import Literal

from resilienced.importers.update.comparison import Match
from resilienced.topology.model import Topology

WeightChoice = Literal["keep", "replace"] | None
"""This is what the user said to do with the file's weights, if anything."""


class WeightRules:
    """A file does not record where a weight came from, so these rules judge by how many agree with the source."""

    def __init__(self, topology: Topology, matches: list[Match], choice: WeightChoice, marked_keep: Set[int]) -> None:
        self._topology, self._choice, self._marked_keep = topology, choice, marked_keep
        self.measured = measured = [
            each for each in matches if each.link.is_measured and each.number not in marked_keep
        ]
        """These are the links whose weights can be compared with the source's."""
        unproven = [match for match in measured if not self._is_a_written_metric(match)]
        n_differing = sum(map(self.differs, unproven))
        self.are_own = choice != "replace" and 2 * n_differing > len(measured)
        """This is true if most weights are not the source's. They then mean something else, such as kilometres."""
        self._are_unproven_own = 2 * n_differing > len(unproven)

    def differs(self, match: Match) -> bool:
        return bool(match.link.weight) and float(self._topology.weights[match.number]) != float(match.link.weight)

    def follows(self, match: Match) -> bool:
        """Return whether a link's weight is to be the source's."""
        if match.number in self._marked_keep:
            return False
        if self._choice:
            return self._choice == "replace"
        if self.are_own or not match.link.is_measured:
            return False
        if self._is_a_written_metric(match):
            return True
        return not self._are_unproven_own and (not _has_metrics(match) or self._is_the_higher_metric(match))

    def as_text(self, link: int) -> str:
        return f"{Decimal(repr(self._topology.weights[link])):f}"

    def highest(self) -> str:
        """Return the file's highest weight."""
        return self.as_text(len(self._topology.ids) - 1)

    def _is_the_higher_metric(self, match: Match) -> bool:
        topology = self._topology
        return topology.weights[match.number] == max(topology.metric(match.first), topology.metric(match.first ^ 1))

    def _is_a_written_metric(self, match: Match) -> bool:
        """Return whether the file itself shows that a weight is a routing cost, by repeating it as a metric.

        A weight that only stands in for a missing metric shows nothing, even under `routing`.
        """
        topology = self._topology
        written = [topology.metric(end) for end in (match.first, match.first ^ 1) if topology.gives_metric(end)]
        return _has_metrics(match) and topology.weights[match.number] in written and self._is_the_higher_metric(match)


def _has_metrics(match: Match) -> bool:
    return "a_metric" in match.link.details or "b_metric" in match.link.details
