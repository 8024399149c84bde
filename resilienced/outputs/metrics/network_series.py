"""The metrics of the network. They are made afresh from a snapshot for each scrape, so none can go stale."""

from collections.abc import Callable, Iterable, Iterator

from prometheus_client.core import Metric

from resilienced.analysis.detours import ranking_of
from resilienced.analysis.incidents import incident
from resilienced.analysis.pairs import pairs_of
from resilienced.analysis.risk import risks_of
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import Incident
from resilienced.api_types.links import Ends, Outage, TreeLink
from resilienced.api_types.paths import Route, describe_detours
from resilienced.api_types.values import ElementKind
from resilienced.outputs.alert_selector import Selection
from resilienced.outputs.metrics.families import Labels, Sample, series, single
from resilienced.support.text import printable
from resilienced.topology.model import MAINTENANCE, STATES


def _link_labels(row: Ends) -> Labels:
    return {"link": row["link"], "a": row["a"], "b": row["b"]}


def _flags(rows: Iterable[Ends]) -> list[Sample]:
    return [(_link_labels(row), 1) for row in rows]


def _nodes_at_risk(rows: Iterable[TreeLink]) -> list[Sample]:
    return [(_link_labels(row), row["nodes_at_risk"]) for row in rows]


def _cost_increases(rows: Iterable[TreeLink | Outage]) -> list[Sample]:
    return [
        (_link_labels(row) | {"replacement": row["replacement"]}, row["cost_increase"])
        for row in rows
        if row["replacement"] is not None
    ]


def network_series(snapshot: Snapshot, most: int, selection: Selection) -> Iterator[Metric]:
    vital, bridges, unprotected = snapshot.vital, snapshot.bridges, snapshot.newly_unprotected
    links = snapshot.count_states()
    down = [snapshot.outage(link) for link in selection.down.tolist()]
    yield single("nodes", "Nodes in the topology.", len(snapshot.topology.nodes))
    yield series("links", "Links, by state.", [({"state": state}, links[state]) for state in STATES])
    yield single("links_unconfirmed", "Links whose state no poll has lately given.", snapshot.n_unconfirmed)
    yield single("nodes_silent", "Nodes that have stopped answering polls.", len(snapshot.silent))
    yield single(
        "nodes_silent_explained", "Those of them that are cut off or drained.", snapshot.count_silent_for_a_reason()
    )
    yield series(
        "node_silent", "1 while the node answers no polls.", [({"node": node}, 1) for node in snapshot.silent[:most]]
    )
    yield single("components", "Connected parts of the live network.", snapshot.table.n_components)
    yield single("nodes_cut_off", "Nodes cut off because links are down.", len(snapshot.cut_off))
    yield single("nodes_still_reached", "Nodes cut off that the routers still reach.", len(snapshot.still_reached))
    yield single(
        "topology_drift", "Ways in which the routers differ from the topology.", len(snapshot.drift_status.drift)
    )
    yield single(
        "nodes_cut_off_by_maintenance", "Nodes that maintenance alone cuts off.", len(snapshot.cut_off_by_maintenance)
    )
    yield single("tree_weight", "Weight of the minimum spanning forest.", snapshot.tree_weight)
    yield single("bridges", "Tree links with no replacement.", len(bridges))
    yield single(
        "protected_ratio", "Share of tree links with a replacement.", len(vital) / max(len(vital) + len(bridges), 1)
    )
    yield single(
        "most_vital_link_cost_increase",
        "Largest cost increase of any tree link.",
        snapshot.row(vital.item(0))["cost_increase"] if len(vital) else None,
    )
    yield series(
        "vital_link_cost_increase",
        "Cost increase if the tree link fails.",
        _cost_increases(snapshot.rows(vital[:most])),
    )
    yield series(
        "bridge_nodes_at_risk", "Nodes cut off if the bridge fails.", _nodes_at_risk(snapshot.rows(bridges[:most]))
    )
    yield single("newly_unprotected_links", "Links that are bridges only because others are down.", len(unprotected))
    yield series(
        "newly_unprotected_nodes_at_risk",
        "Nodes cut off if the newly unprotected link fails.",
        _nodes_at_risk(snapshot.rows(selection.unprotected)),
    )
    yield series("link_down", "1 while the link is down.", _flags(down))
    yield series(
        "failover_cost_increase", "Cost increase of the link that stands in for a down one.", _cost_increases(down)
    )
    yield from _detour_series(snapshot, most, down)
    yield series(
        "link_flapping",
        "1 while the link is held down for flapping.",
        _flags(outage for outage in down if outage.get("flapping")),
    )
    yield series(
        "link_maintenance",
        "1 while the link is in maintenance.",
        _flags(map(snapshot.ends, snapshot.out(MAINTENANCE)[:most].tolist())),
    )


def _detour_series(snapshot: Snapshot, most: int, down: list[Outage]) -> Iterator[Metric]:
    """Make the detour metrics, which have no samples unless the topology has `routing`."""

    def labels(link_id: str, route: Route) -> Labels:
        return {"link": link_id, "from": route["from"], "to": route["to"]}

    ranking = ranking_of(snapshot)
    ranked = ranking.costly_rows()[:most] if ranking else ()
    taken = [
        (labels(outage["link"], row), row) for outage in down for row in outage.get("detour", ()) if row["carried"]
    ]
    yield single(
        "detours_ranked", "0 if the network is too large to rank its detours.", not ranking.omitted if ranking else None
    )
    yield series(
        "detour_cost_increase",
        "What traffic between the link's ends would cost more without it.",
        [(labels(row["link"], row), row["cost_increase"]) for row in ranked],
    )
    said = {outage["link"]: "; ".join(describe_detours(outage, snapshot.topology.in_words)) for outage in down}
    yield series(
        "failover_detour_info",
        "Where the traffic between a down link's ends goes, in words for its alert.",
        [({"link": link_id, "message": printable(message)}, 1) for link_id, message in said.items() if message],
    )
    yield series(
        "failover_detour_cost",
        "What traffic between a down link's ends now costs.",
        [(its, row["cost"]) for its, row in taken],
    )
    yield series(
        "failover_detour_cost_before", "What it cost with the link.", [(its, row["cost_before"]) for its, row in taken]
    )


def incident_series(snapshot: Snapshot, selection: Selection) -> Iterator[Metric]:
    incidents = [incident(snapshot, cause) for cause in selection.nodes_and_groups.values()]

    def each(value_of: Callable[[Incident], float]) -> list[Sample]:
        return [({"kind": row["kind"], "name": row["name"]}, value_of(row)) for row in incidents]

    kinds: tuple[ElementKind, ...] = ("node", "group", "link")
    yield series(
        "incidents",
        "Incidents, by kind.",
        [({"kind": kind}, len(root_causes(snapshot).of_kind(kind))) for kind in kinds],
    )
    for kind in ("node", "group"):
        yield series(
            f"{kind}_down",
            f"1 while the {kind} is an incident.",
            [({kind: cause.name}, 1) for cause in selection.nodes_and_groups if cause.kind == kind],
        )
        yield series(
            f"{kind}_lingering",
            f"1 while the {kind} is no longer an incident, and its alert goes on.",
            [({kind: cause.name}, 1) for cause in selection.lingering if cause.kind == kind],
        )
    yield series("incident_links_down", "Its links that are down.", each(lambda row: row["links_count"]))
    yield series("incident_nodes_cut_off", "Other nodes that it cuts off.", each(lambda row: row["cut_off_count"]))
    yield series("incident_links_promoted", "Links that took over.", each(lambda row: row["promoted_count"]))
    yield series("incident_added_cost", "What it does to the tree's weight.", each(lambda row: row["added_cost"]))
    yield series(
        "incident_links_unprotected", "Links that it leaves as bridges.", each(lambda row: row["unprotected_count"])
    )
    yield series(
        "incident_alternative",
        "1 if the failure of another node or group would look the same.",
        [
            ({"kind": row["kind"], "name": row["name"], "alternative": f"{other['kind']} {other['name']}"}, 1)
            for row in incidents
            for other in row["alternatives"][:1]
        ],
    )
    yield series(
        "link_explained",
        "1 while the link is down with its node or group.",
        [({"link": link_id}, 1) for link_id in snapshot.topology.ids.take(selection.explained)],
    )
    yield single(
        "partition_explained",
        "1 if nodes and groups that are down explain all who are cut off.",
        selection.partition_is_explained,
    )


def risk_series(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    risks, pairs = risks_of(snapshot), pairs_of(snapshot).rows()
    yield single("shared_risk_replacements", "Tree links whose replacement shares a group.", len(risks.shared))
    yield single("partitioning_groups", "Groups whose loss would partition the network.", len(risks.groups))
    yield single("partitioning_nodes", "Nodes whose loss would partition the network.", len(risks.nodes))
    yield single("partitioning_pairs", "Classes of links of which any two would partition the network.", len(pairs))
    yield series(
        "pair_nodes_at_risk",
        "Nodes cut off if both links fail.",
        [({"link": row["links"][0], "other": row["links"][1]}, row["nodes_cut_off"]) for row in pairs[:most]],
    )
    yield series(
        "link_shared_risk",
        "1 if the two share a group.",
        [({"link": row["link"], "replacement": row["replacement"]}, 1) for row in risks.shared_rows()[:most]],
    )
    yield series(
        "group_nodes_at_risk",
        "Nodes cut off if the group fails.",
        [({"group": row["group"]}, row["nodes_cut_off"]) for row in risks.group_rows()[:most]],
    )
    yield series(
        "node_nodes_at_risk",
        "Other nodes cut off if it fails.",
        [({"node": row["node"]}, row["nodes_cut_off"]) for row in risks.node_rows()[:most]],
    )
    yield series(
        "spare_protected_links",
        "Tree links that the spare would replace.",
        [({"link": row["link"]}, row["replaces"]) for row in risks.spare_rows()[:most]],
    )
