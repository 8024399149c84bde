"""The metrics that are made afresh for each scrape, from a snapshot and the daemon's health, so none can go stale."""

import sys
from collections.abc import Callable, Iterable, Iterator

from prometheus_client.core import Metric

from resilienced.analysis.causes import causes_of
from resilienced.analysis.detours import ranking_of
from resilienced.analysis.incidents import incident
from resilienced.analysis.risk import risks_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.documents.incidents import Incident
from resilienced.documents.links import Ends, Outage, TreeLink
from resilienced.documents.paths import Route
from resilienced.documents.status import Health, OutputHealth, SourceHealth
from resilienced.documents.values import NameKind
from resilienced.outputs.listed import Chosen
from resilienced.topology.model import MAINTENANCE, STATES

Labels = dict[str, str]
Sample = tuple[Labels, float | None]
"""One with no value is left out."""


def _series(name: str, text: str, samples: Iterable[Sample]) -> Metric:
    name = f"resilienced_{name}"
    family = Metric(name.removesuffix("_total"), text, "counter" if name.endswith("_total") else "gauge")
    for labels, value in samples:
        if value is not None:
            family.add_sample(name, labels, float(max(min(value, sys.float_info.max), -sys.float_info.max)))
    return family


def _single(name: str, text: str, value: float | None) -> Metric:
    return _series(name, text, [({}, value)])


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


def network_series(snapshot: Snapshot, most: int, chosen: Chosen) -> Iterator[Metric]:
    vital, bridges, exposed = snapshot.vital, snapshot.bridges, snapshot.newly_unprotected
    links = snapshot.count_states()
    down = [snapshot.outage(link) for link in chosen.down.tolist()]
    yield _single("nodes", "Nodes in the topology.", len(snapshot.topology.nodes))
    yield _series("links", "Links, by state.", [({"state": state}, links[state]) for state in STATES])
    yield _single("links_unconfirmed", "Links whose state no poll has lately given.", snapshot.n_unconfirmed)
    yield _single("nodes_silent", "Nodes that have stopped answering polls.", len(snapshot.silent))
    yield _single(
        "nodes_silent_and_cut_off", "Those of them that are cut off.", len(snapshot.among_cut_off(snapshot.silent))
    )
    yield _series(
        "node_silent", "1 while the node answers no polls.", [({"node": node}, 1) for node in snapshot.silent[:most]]
    )
    yield _single("components", "Connected parts of the live network.", snapshot.table.n_components)
    yield _single("nodes_cut_off", "Nodes cut off because links are down.", len(snapshot.cut_off))
    yield _single("nodes_still_reached", "Nodes cut off that the routers still reach.", len(snapshot.still_reached))
    yield _single("topology_drift", "Ways in which the routers differ from the topology.", len(snapshot.survey.drift))
    yield _single(
        "nodes_cut_off_by_maintenance", "Nodes that maintenance alone cuts off.", len(snapshot.cut_off_by_maintenance)
    )
    yield _single("tree_weight", "Weight of the minimum spanning forest.", snapshot.tree_weight)
    yield _single("bridges", "Tree links with no replacement.", len(bridges))
    yield _single(
        "protected_ratio", "Share of tree links with a replacement.", len(vital) / max(len(vital) + len(bridges), 1)
    )
    yield _single(
        "most_vital_link_cost_increase",
        "Largest cost increase of any tree link.",
        snapshot.row(vital.item(0))["cost_increase"] if len(vital) else None,
    )
    yield _series(
        "vital_link_cost_increase",
        "Cost increase if the tree link fails.",
        _cost_increases(snapshot.rows(vital[:most])),
    )
    yield _series(
        "bridge_nodes_at_risk", "Nodes cut off if the bridge fails.", _nodes_at_risk(snapshot.rows(bridges[:most]))
    )
    yield _single("newly_unprotected_links", "Links that are bridges only because others are down.", len(exposed))
    yield _series(
        "newly_unprotected_nodes_at_risk",
        "Nodes cut off if the newly unprotected link fails.",
        _nodes_at_risk(snapshot.rows(chosen.exposed)),
    )
    yield _series("link_down", "1 while the link is down.", _flags(down))
    yield _series(
        "failover_cost_increase", "Cost increase of the link that stands in for a down one.", _cost_increases(down)
    )
    yield from _detour_series(snapshot, most, down)
    yield _series(
        "link_flapping",
        "1 while the link is held down for flapping.",
        _flags(outage for outage in down if outage.get("flapping")),
    )
    yield _series(
        "link_maintenance", "1 while the link is in maintenance.", _flags(snapshot.outages(most, MAINTENANCE))
    )


def _detour_series(snapshot: Snapshot, most: int, down: list[Outage]) -> Iterator[Metric]:
    """They have no samples without routing."""

    def labels(link_id: str, route: Route) -> Labels:
        return {"link": link_id, "from": route["from"], "to": route["to"]}

    ranking = ranking_of(snapshot)
    ranked = ranking.rows()[: min(most, ranking.n_costly)] if ranking else ()
    taken = [
        (labels(outage["link"], row), row) for outage in down for row in outage.get("detour", ()) if row["carried"]
    ]
    yield _single(
        "detours_ranked", "0 if the network is too large to rank its detours.", not ranking.omitted if ranking else None
    )
    yield _series(
        "detour_cost_increase",
        "What traffic between the link's ends would cost more without it.",
        [(labels(row["link"], row), row["cost_increase"]) for row in ranked],
    )
    yield _series(
        "failover_detour_cost",
        "What traffic between a down link's ends now costs.",
        [(its, row["cost"]) for its, row in taken],
    )
    yield _series(
        "failover_detour_cost_before", "What it cost with the link.", [(its, row["cost_before"]) for its, row in taken]
    )


def incident_series(snapshot: Snapshot, chosen: Chosen) -> Iterator[Metric]:
    incidents = [incident(snapshot, cause) for cause in chosen.wholes.values()]

    def each(value_of: Callable[[Incident], float]) -> list[Sample]:
        return [({"kind": row["kind"], "name": row["name"]}, value_of(row)) for row in incidents]

    kinds: tuple[NameKind, ...] = ("node", "group", "link")
    yield _series(
        "incidents", "Incidents, by kind.", [({"kind": kind}, len(causes_of(snapshot).of_kind(kind))) for kind in kinds]
    )
    for kind in ("node", "group"):
        yield _series(
            f"{kind}_down",
            f"1 while the {kind} is an incident.",
            [({kind: cause.name}, 1) for cause in chosen.wholes if cause.kind == kind],
        )
        yield _series(
            f"{kind}_lingering",
            f"1 while the {kind} is no longer an incident, and its alert goes on.",
            [({kind: cause.name}, 1) for cause in chosen.lingering if cause.kind == kind],
        )
    yield _series("incident_links_down", "Its links that are down.", each(lambda row: row["links_count"]))
    yield _series("incident_nodes_cut_off", "Other nodes that it cuts off.", each(lambda row: row["cut_off_count"]))
    yield _series("incident_links_promoted", "Links that took over.", each(lambda row: row["promoted_count"]))
    yield _series("incident_added_cost", "What it does to the tree's weight.", each(lambda row: row["added_cost"]))
    yield _series(
        "incident_links_unprotected", "Links that it leaves as bridges.", each(lambda row: row["unprotected_count"])
    )
    yield _series(
        "incident_alternative",
        "1 if the failure of another node or group would look the same.",
        [
            ({"kind": row["kind"], "name": row["name"], "alternative": f"{other['kind']} {other['name']}"}, 1)
            for row in incidents
            for other in row["alternatives"][:1]
        ],
    )
    yield _series(
        "link_explained",
        "1 while the link is down with its node or group.",
        [({"link": link_id}, 1) for link_id in snapshot.topology.ids.take(chosen.explained)],
    )
    yield _single(
        "partition_explained",
        "1 if nodes and groups that are down explain all who are cut off.",
        chosen.partition_is_explained,
    )


def risk_series(snapshot: Snapshot, most: int) -> Iterator[Metric]:
    risks = risks_of(snapshot)
    yield _single("shared_risk_replacements", "Tree links whose replacement shares a group.", len(risks.shared))
    yield _single("partitioning_groups", "Groups whose loss would partition the network.", len(risks.groups))
    yield _single("partitioning_nodes", "Nodes whose loss would partition the network.", len(risks.nodes))
    yield _series(
        "link_shared_risk",
        "1 if the two share a group.",
        [({"link": row["link"], "replacement": row["replacement"]}, 1) for row in risks.shared_rows()[:most]],
    )
    yield _series(
        "group_nodes_at_risk",
        "Nodes cut off if the group fails.",
        [({"group": row["group"]}, row["nodes_cut_off"]) for row in risks.group_rows()[:most]],
    )
    yield _series(
        "node_nodes_at_risk",
        "Other nodes cut off if it fails.",
        [({"node": row["node"]}, row["nodes_cut_off"]) for row in risks.node_rows()[:most]],
    )
    yield _series(
        "spare_protected_links",
        "Tree links that the spare would replace.",
        [({"link": row["link"]}, row["replaces"]) for row in risks.spare_rows()[:most]],
    )


def health_series(health: Health) -> Iterator[Metric]:
    reload, store = health["reload"], health["store"]
    yield _series(
        "build_info",
        "The version, and how the kernel runs.",
        [({"version": health["version"], "kernel": health["kernel"]}, 1)],
    )
    yield _single("topology_last_reload_successful", "Whether the file on disk is serving.", reload["successful"])
    yield _single(
        "topology_last_reload_success_timestamp_seconds", "When the file last loaded.", reload["last_success_s"]
    )
    yield _single("state_store_healthy", "Whether state is being stored.", store["healthy"])
    yield _single("state_store_errors_total", "Failed writes to, and reads of, the state database.", store["errors"])
    yield _single("state_store_set_aside", "1 if a corrupt database was set aside.", bool(store["set_aside"]))
    yield _single("clock_skew_seconds", "How far our clock is ahead of another server's.", health["clock"]["skew_s"])
    yield _single("log_dropped_lines_total", "Log lines that standard output did not take.", health["log_dropped"])
    yield from _source_series(health["sources"])
    yield from _output_series(health["outputs"])


def _source_series(sources: list[SourceHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[SourceHealth], float]) -> list[Sample]:
        return [({"source": source["name"]}, value_of(source)) for source in sources]

    yield _series(
        "source_dropped_total",
        "Input lost or turned away.",
        [
            ({"source": source["name"], "reason": reason}, number)
            for source in sources
            for reason, number in source["dropped"].items()
        ],
    )
    yield _series("source_healthy", "Whether the source works.", each(lambda source: source["healthy"]))
    yield _series(
        "source_last_heard_timestamp_seconds",
        "When the source last heard anything; 0 if never.",
        each(lambda source: source["last_heard_s"]),
    )
    yield _series(
        "source_restarts_total",
        "Times that the source died and was restarted.",
        each(lambda source: source["restarts"]),
    )
    yield _series(
        "unmatched_events_total", "Link events that matched no link.", each(lambda source: source["unmatched"])
    )
    yield _series(
        "lines_not_understood_total",
        "Lines that look like link news, and fit no format.",
        each(lambda source: source["not_understood"]),
    )


def _output_series(outputs: list[OutputHealth]) -> Iterator[Metric]:
    def each(value_of: Callable[[OutputHealth], float]) -> list[Sample]:
        return [({"output": output["name"]}, value_of(output)) for output in outputs]

    yield _series("output_healthy", "Whether the last delivery worked.", each(lambda output: output["healthy"]))
    yield _series("output_failures_total", "Deliveries that failed.", each(lambda output: output["failures"]))
    yield _series("output_dropped_total", "Notifications given up on.", each(lambda output: output["dropped"]))
