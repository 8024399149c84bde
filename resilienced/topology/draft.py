"""Collect a topology in file order as it is read, and convert it to the model."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resilienced.kernel.solver import Ints
from resilienced.topology.columns import EndTexts, Indices, Names, Texts, Weights
from resilienced.topology.model import Topology

NO_PORT = 0


class NodeDetails(NamedTuple):
    """This holds the optional keys of one node."""

    aliases: Sequence[str] = ()
    lat: float = np.nan
    lon: float = np.nan
    description: str = ""
    is_segment: bool = False
    is_transit: bool = True


class DraftEndTexts:
    """This collects the texts that become an `EndTexts` column."""

    def __init__(self) -> None:
        self.ends = array("i")
        self.texts: list[str] = []

    def add(self, end: int, text: str) -> None:
        self.ends.append(end)
        self.texts.append(text)

    def finish(self, link_rank: Indices) -> EndTexts:
        """Build the column. `link_rank` maps each link's position in the file to its number in the model."""
        ends = np.array(self.ends)
        return EndTexts(2 * link_rank[ends // 2] + ends % 2, self.texts)


class DraftMetrics:
    """This collects the metrics that the file gives, as the digits and places of `parse_decimal`."""

    def __init__(self) -> None:
        self.ends = array("i")
        self.digits: list[int] = []
        self.places = array("h")

    def add(self, end: int, digits: int, places: int) -> None:
        self.ends.append(end)
        self.digits.append(digits)
        self.places.append(places)

    def finish(self, weight_digits: list[int], weight_places: Sequence[int]) -> Weights | None:
        """Return a metric for each end in file order, by default its link's weight, or None if none is given."""
        if not self.ends:
            return None
        digits = [each for each in weight_digits for _ in "ab"]
        places = [each for each in weight_places for _ in "ab"]
        for end, own_digits, own_places in zip(self.ends, self.digits, self.places, strict=True):
            digits[end], places[end] = own_digits, own_places
        return Weights(digits, places)


class Numbering(dict[str, int]):
    """A Numbering gives each name the next number when it is first looked up."""

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]

    def by_name(self) -> tuple[list[str], Ints]:
        """Return the names sorted, and each number's position among them."""
        names = list(self)
        return sorted(names), _rank(names)


def _rank(names: list[str]) -> Ints:
    rank = np.empty(len(names), np.int32)
    rank[np.array(sorted(range(len(names)), key=names.__getitem__), np.int64)] = np.arange(len(names))
    return rank


def _in_order(texts: list[str], order: Indices) -> list[str]:
    return list(map(texts.__getitem__, order.data))


class Draft:
    """A Draft holds a topology's columns in file order while the file is read.

    Columns about ends hold two items for each link, and columns that most links leave out are sparse. Nodes, ports and
    groups are held by number, since their names recur.
    """

    def __init__(self) -> None:
        self.name = ""
        self.routing = ""
        self.nodes = Numbering()
        self.node_details: dict[str, NodeDetails] = {}
        self.ids: list[str] = []
        self.end_nodes = array("i")
        self.digits: list[int] = []
        self.places = array("h")
        self.port_names = Numbering({"": NO_PORT})
        self.ports = array("i")
        self.other_ports = DraftEndTexts()
        self.bundles = DraftEndTexts()
        self.addresses = DraftEndTexts()
        self.metrics = DraftMetrics()
        self.ifindexes: dict[int, int] = {}
        self.states: dict[int, int] = {}
        self.outside_lsdb: list[int] = []
        self.descriptions: list[str] = []
        self.group_names = Numbering()
        self.member_links = array("i")
        self.member_groups = array("i")

    def finish(self) -> Topology:
        """Build the model. This empties parts of the draft to save memory, so it cannot be used again."""
        n_links = len(self.ids)
        weights = Weights(self.digits, self.places)
        metrics = self.metrics.finish(self.digits, self.places)
        self.digits.clear()
        id_rank = _rank(self.ids)
        order = np.lexsort((id_rank.astype(np.int64), *weights.limbs))
        weights.reorder(order)
        ids = Names(_in_order(self.ids, order))
        self.ids.clear()  # These are the largest part of a draft.
        descriptions = Texts(_in_order(self.descriptions, order))
        self.descriptions.clear()
        end_order = np.column_stack([2 * order, 2 * order + 1]).ravel()
        has_metric = None
        if metrics:
            metrics.reorder(end_order)
            has_metric = np.isin(end_order, self.metrics.ends)

        node_names, node_rank = self.nodes.by_name()
        ends = node_rank[np.array(self.end_nodes)[end_order]]
        no_details = NodeDetails()
        details = [self.node_details.get(name, no_details) for name in node_names]

        state, ifindexes = np.zeros(n_links, np.uint8), np.zeros(2 * n_links, np.int32)
        state[list(self.states)] = list(self.states.values())
        ifindexes[list(self.ifindexes)] = list(self.ifindexes.values())

        group_names, group_rank = self.group_names.by_name()
        link_rank = np.argsort(order)
        members = link_rank[np.array(self.member_links)]
        groups = group_rank[np.array(self.member_groups)]
        group_start = np.zeros(n_links + 1, np.int32)
        np.cumsum(np.bincount(members, minlength=n_links), out=group_start[1:])

        return Topology(
            name=self.name,
            nodes=Names(node_names),
            node_descriptions=Texts([node.description for node in details]),
            lat=np.array([node.lat for node in details]),
            lon=np.array([node.lon for node in details]),
            aliases=Texts([alias for node in details for alias in node.aliases]),
            alias_node=np.repeat(np.arange(len(details), dtype=np.int32), [len(node.aliases) for node in details]),
            ids=ids,
            id_rank=id_rank[order],
            a=ends[0::2].copy(),
            b=ends[1::2].copy(),
            weights=weights,
            state=state[order],
            descriptions=descriptions,
            ports=Texts(_in_order(list(self.port_names), np.asarray(self.ports)[end_order])),
            ifindexes=ifindexes[end_order],
            group_names=Names(group_names),
            group_start=group_start,
            groups=groups[np.lexsort((groups, members))],
            other_ports=self.other_ports.finish(link_rank),
            bundles=self.bundles.finish(link_rank),
            addresses=self.addresses.finish(link_rank),
            segments=frozenset(number for number, node in enumerate(details) if node.is_segment),
            no_transit=frozenset(number for number, node in enumerate(details) if not node.is_transit),
            outside_lsdb=frozenset(link_rank[self.outside_lsdb].tolist()),
            routing=self.routing,
            metrics=metrics,
            has_metric=has_metric,
        )
