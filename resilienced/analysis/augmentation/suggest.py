"""Build the answer of `resilienced suggest`."""

from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks, Pair
from resilienced.analysis.augmentation.endpoints import ends_by_tree
from resilienced.analysis.augmentation.geography import Points, kilometres
from resilienced.analysis.augmentation.node_selection import NodeSelector
from resilienced.analysis.augmentation.pairing import pair_up
from resilienced.analysis.augmentation.set_cover import best_first, cheap_cover
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.augmentation import NewLink, Suggestion
from resilienced.support.text import count, listing
from resilienced.topology.columns import Number
from resilienced.topology.model import Topology


class Candidate(NamedTuple):
    """A candidate is a link that could be built. `a` and `b` are node numbers."""

    a: int
    b: int
    price: Decimal | None = None
    weight: Decimal | None = None
    id: str = ""
    a_port: str = ""
    b_port: str = ""
    groups: tuple[str, ...] = ()


def suggest(snapshot: Snapshot, limit: int | None = None, candidates: list[Candidate] | None = None) -> Suggestion:
    """Suggest up to `limit` new links that remove bridges, chosen from `candidates` if those are given."""
    topology, blocks = snapshot.topology, Blocks(snapshot)
    selector, notes = NodeSelector(snapshot, blocks), list[str]()

    def pairs_of(links: list[Candidate]) -> list[Pair]:
        return [(blocks.of_node.item(link.a), blocks.of_node.item(link.b)) for link in links]

    def bridges_left_by(links: list[Candidate]) -> list[str]:
        region = blocks.joined_by(pairs_of(links))[blocks.of_node]
        bridges = snapshot.bridges
        return topology.ids.take(bridges[region[topology.a[bridges]] != region[topology.b[bridges]]])

    if candidates is None:
        points = selector.centroids()
        pairs = pair_up(blocks, ends_by_tree(blocks, limit, points), points)
        offered = links = [Candidate(min(ends), max(ends)) for ends in selector.links(pairs)]
    else:
        offered = links = _within_components(snapshot, candidates, notes)
        cover = cheap_cover(blocks, pairs_of(offered), _prices(offered))
        if is_full_cover := limit is None or len(cover) <= limit:
            links = [offered[at] for at in cover]
    gains = list(islice(best_first(blocks, pairs_of(links), _prices(links)), limit))
    chosen = [links[gain.at] for gain in gains]

    km = kilometres(selector.points[[link.a for link in chosen]], selector.points[[link.b for link in chosen]]).tolist()
    estimate = _WeightEstimator(topology, selector.points)
    rows: list[NewLink] = []
    for link, gain, length in zip(chosen, gains, km, strict=True):
        doubled = selector.bridge_between.get(frozenset(link[:2]))
        weight = link.price if link.weight is None else link.weight
        rows.append(
            {
                "a": topology.nodes[link.a],
                "b": topology.nodes[link.b],
                "weight": estimate(length) if weight is None else _number(weight),
                "bridges_removed": gain.n_bridges,
                "nodes_protected": gain.n_nodes,
                "km": None if np.isnan(length) else round(length, 1),
                "price": None if link.price is None else _number(link.price),
                "id": link.id or None,
                "a_port": link.a_port or None,
                "b_port": link.b_port or None,
                "groups": list(link.groups),
                "doubles": None if doubled is None else topology.ids[doubled],
            }
        )
    if chosen and candidates is None:
        notes.append(estimate.note(km))
    elif chosen:
        aim = "the cheapest" if is_full_cover else "to protect the most nodes"
        notes.insert(0, f"this set is not proven {aim}")
        if any(link.weight is None for link in chosen):
            notes.append("where a candidate gives no weight, its price stands in; set your own")
    if len(out := snapshot.out()):
        named = listing(topology.ids.take(out[:3]), len(out))
        notes.append(f"{count(len(out), 'link')} that the file takes out did not count ({named}), and may do as well")
    if snapshot.table.n_components > 1:
        notes.append(f"the network has {snapshot.table.n_components:,} components, and none is joined to another")
    left = bridges_left_by(chosen)
    return {
        "bridges_before": len(snapshot.bridges),
        "bridges_after": len(left),
        "links": rows,
        "bridges_left": left,
        "uncoverable": [] if candidates is None else bridges_left_by(offered),
        "total_price": None if candidates is None else _number(sum(_prices(chosen), Decimal())),
        "notes": notes,
    }


def _prices(links: list[Candidate]) -> list[Decimal]:
    return [link.price or Decimal() for link in links]


def _number(value: Decimal) -> Number:
    return int(value) if value == int(value) else float(value)


def _within_components(snapshot: Snapshot, candidates: list[Candidate], notes: list[str]) -> list[Candidate]:
    roots, nodes = snapshot.roots, snapshot.topology.nodes
    if across := [f"{nodes[a]} to {nodes[b]}" for a, b, *_ in candidates if roots[a] != roots[b]]:
        notes.append(f"{count(len(across), 'candidate')} between components left out ({listing(across, limit=3)})")
    return [link for link in candidates if roots[link.a] == roots[link.b]]


class _WeightEstimator:
    """This estimates a new link's weight: by its length if weights correlate with length, or else as the highest."""

    def __init__(self, topology: Topology, points: Points) -> None:
        self._highest = topology.weights[len(topology.ids) - 1]
        sample = np.arange(0, len(topology.ids), 1 + len(topology.ids) // 1000)
        km = kilometres(points[topology.a[sample]], points[topology.b[sample]])
        weights = np.array([float(topology.weights[link]) for link in sample[km > 0].tolist()])
        km = km[km > 0]
        self._weight_per_km = 0.0
        if len(km) > 1 and min(np.ptp(km), np.ptp(weights), weights.min()) > 0 and np.corrcoef(km, weights)[0, 1] > 0.8:
            self._weight_per_km = float(np.median(weights / km))

    def note(self, lengths: list[float]) -> str:
        n_by_length = sum(km * self._weight_per_km > 0 for km in lengths)
        if n_by_length == len(lengths):
            return "the weights are estimates, by length; set your own"
        by_length = "go by length, or if that is not known, " if n_by_length else ""
        return f"the weights {by_length}are the topology's highest; set your own"

    def __call__(self, km: float) -> Number:
        return _number(Decimal(f"{km * self._weight_per_km:.3g}")) if km * self._weight_per_km > 0 else self._highest
