"""The metrics of the network. They are made afresh from a snapshot for each scrape, so none can go stale."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from resilienced.analysis.detours import ranking_of
from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.links import Outage
from resilienced.api_types.paths import describe_detours
from resilienced.outputs.alert_selector import Selection
from resilienced.outputs.metrics.families import per_row, series, single
from resilienced.support.text import printable
from resilienced.topology.model import MAINTENANCE, STATES

_LINK = {"link": "link", "a": "a", "b": "b"}
_REPLACED = _LINK | {"replacement": "replacement"}
_ROUTE = {"link": "link", "from": "from", "to": "to"}


def network_series(snapshot: Snapshot, limit: int, selection: Selection) -> Iterator[Metric]:
    vital, bridges, unprotected = snapshot.vital, snapshot.bridges, snapshot.newly_unprotected
    links = snapshot.count_states()
    down = [snapshot.outage(link) for link in selection.down.tolist()]
    yield single("nodes", "Nodes in the topology.", len(snapshot.topology.nodes))
    yield series("links", "Links, by state.", [({"state": state}, links[state]) for state in STATES])
    yield single("links_unconfirmed", "Links whose state no poll has lately given.", snapshot.n_unconfirmed)
    yield single("no_view", "1 while no polling source gets an answer.", bool(snapshot.no_view))
    yield single("nodes_silent", "Nodes that have stopped answering polls.", len(snapshot.silent))
    n_expected, silent = snapshot.count_expected_silent(), snapshot.silent[:limit]
    yield single("nodes_silent_explained", "Those of them that are cut off or drained.", n_expected)
    yield series("node_silent", "1 while the node answers no polls.", [({"node": node}, 1) for node in silent])
    yield single("components", "Connected parts of the live network.", snapshot.table.n_components)
    yield single("nodes_cut_off", "Nodes cut off because links are down.", len(snapshot.cut_off))
    yield single("nodes_still_reached", "Nodes cut off that the routers still reach.", len(snapshot.still_reached))
    drift, isolated = snapshot.drift_status.drift, snapshot.cut_off_by_maintenance
    yield single("topology_drift", "Ways in which the routers differ from the topology.", len(drift))
    yield single("nodes_cut_off_by_maintenance", "Nodes that maintenance alone cuts off.", len(isolated))
    yield single("tree_weight", "Weight of the minimum spanning forest.", snapshot.tree_weight)
    yield single("bridges", "Tree links with no replacement.", len(bridges))
    ratio = len(vital) / max(len(vital) + len(bridges), 1)
    yield single("protected_ratio", "Share of tree links with a replacement.", ratio)
    largest = snapshot.row(vital.item(0))["cost_increase"] if len(vital) else None
    yield single("most_vital_link_cost_increase", "Largest cost increase of any tree link.", largest)
    text, rows = "Cost increase if the tree link fails.", snapshot.rows(vital[:limit])
    yield per_row("vital_link_cost_increase", text, rows, "cost_increase", **_REPLACED)
    rows = snapshot.rows(bridges[:limit])
    yield per_row("bridge_nodes_at_risk", "Nodes cut off if the bridge fails.", rows, "nodes_at_risk", **_LINK)
    yield single("newly_unprotected_links", "Links that are bridges only because others are down.", len(unprotected))
    text, rows = "Nodes cut off if the newly unprotected link fails.", snapshot.rows(selection.unprotected)
    yield per_row("newly_unprotected_nodes_at_risk", text, rows, "nodes_at_risk", **_LINK)
    yield per_row("link_down", "1 while the link is down.", down, **_LINK)
    text = "Cost increase of the link that stands in for a down one."
    yield per_row("failover_cost_increase", text, down, "cost_increase", **_REPLACED)
    yield from _detour_series(snapshot, limit, down)
    flapping = [outage for outage in down if outage.get("flapping")]
    yield per_row("link_flapping", "1 while the link is held down for flapping.", flapping, **_LINK)
    drained = map(snapshot.ends, snapshot.out(MAINTENANCE)[:limit].tolist())
    yield per_row("link_maintenance", "1 while the link is in maintenance.", drained, **_LINK)


def _detour_series(snapshot: Snapshot, limit: int, down: list[Outage]) -> Iterator[Metric]:
    """Make the detour metrics, which have no samples unless the topology has `routing`."""
    ranking = ranking_of(snapshot)
    text = "0 if the network is too large to rank its detours."
    yield single("detours_ranked", text, not ranking.omitted if ranking else None)
    text = "What traffic between the link's ends would cost more without it."
    yield per_row(
        "detour_cost_increase", text, ranking.costly_rows()[:limit] if ranking else (), "cost_increase", **_ROUTE
    )
    said = {outage["link"]: "; ".join(describe_detours(outage, snapshot.topology.in_words)) for outage in down}
    yield series(
        "failover_detour_info",
        "Where the traffic between a down link's ends goes, in words for its alert.",
        [({"link": link_id, "message": printable(message)}, 1) for link_id, message in said.items() if message],
    )
    taken = [{**row, "link": outage["link"]} for outage in down for row in outage.get("detour", ()) if row["carried"]]
    yield per_row("failover_detour_cost", "What traffic between a down link's ends now costs.", taken, "cost", **_ROUTE)
    yield per_row("failover_detour_cost_before", "What it cost with the link.", taken, "cost_before", **_ROUTE)


def risk_series(snapshot: Snapshot, limit: int) -> Iterator[Metric]:
    risks, pairs = risks_of(snapshot), pairs_of(snapshot).rows()
    yield single("shared_risk_replacements", "Tree links whose replacement shares a group.", len(risks.shared))
    yield single("partitioning_groups", "Groups whose loss would partition the network.", len(risks.groups))
    yield single("partitioning_nodes", "Nodes whose loss would partition the network.", len(risks.nodes))
    yield single("partitioning_pairs", "Classes of links of which any two would partition the network.", len(pairs))
    worst = [({"link": row["links"][0], "other": row["links"][1]}, row["nodes_cut_off"]) for row in pairs[:limit]]
    yield series("pair_nodes_at_risk", "Nodes cut off if both links fail.", worst)
    shared, groups = risks.shared_rows()[:limit], risks.group_rows()[:limit]
    nodes, spares = risks.node_rows()[:limit], risks.spare_rows()[:limit]
    yield per_row("link_shared_risk", "1 if the two share a group.", shared, link="link", replacement="replacement")
    yield per_row("group_nodes_at_risk", "Nodes cut off if the group fails.", groups, "nodes_cut_off", group="group")
    yield per_row("node_nodes_at_risk", "Other nodes cut off if it fails.", nodes, "nodes_cut_off", node="node")
    yield per_row("spare_protected_links", "Tree links that the spare would replace.", spares, "replaces", link="link")
