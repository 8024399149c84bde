"""The metrics of partitions and incidents, from which deploy/prometheus/alerts.yml raises their alerts."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from prometheus_client.core import Metric

from resilienced.analysis.partitions import partitions
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import Incident
from resilienced.api_types.values import ElementKind
from resilienced.outputs.alert_selector import Selection
from resilienced.outputs.inhibition import down_links_of, explains_all_cut_off
from resilienced.outputs.metrics.families import Sample, per_row, series, single
from resilienced.support.text import printable


def incident_series(snapshot: Snapshot, selection: Selection) -> Iterator[Metric]:
    kinds: tuple[ElementKind, ...] = ("node", "group", "link")
    counts: list[Sample] = [({"kind": kind}, len(root_causes(snapshot).of_kind(kind))) for kind in kinds]
    yield series("incidents", "Incidents, by kind.", counts)
    yield single("partitions", "Sets of nodes that are cut off together.", len(partitions(snapshot).worst_first))
    lingering = [subject for subject in selection.lifetimes if subject not in selection.open]
    for kind in ("partition", "node", "group"):
        for name, text, subjects in (
            ("down", "is down", selection.open),
            ("lingering", "is no longer down as a whole, and its alert goes on", lingering),
        ):
            samples: list[Sample] = [({kind: each.name}, 1) for each in subjects if each.kind == kind]
            yield series(f"{kind}_{name}", f"1 while the {kind} {text}.", samples)
    yield series(
        "incident_info",
        "What a partition, a node or a group that is down or lingering does, in words for its alert.",
        [({**each._asdict(), "message": printable(selection.summary(each))}, 1) for each in selection.lifetimes],
    )
    yield from _effect_series(selection)
    yield from _explained_series(snapshot, selection)


def _effect_series(selection: Selection) -> Iterator[Metric]:
    incidents = [cast(Incident, row) for subject, row in selection.open.items() if subject.kind != "partition"]
    for name, text, field in (
        ("incident_links_down", "Its links that are down.", "links_count"),
        ("incident_nodes_cut_off", "Other nodes that it cuts off.", "cut_off_count"),
        ("incident_links_promoted", "Links that took over.", "promoted_count"),
        ("incident_added_cost", "What it does to the tree's weight.", "added_cost"),
        ("incident_links_unprotected", "Links that it leaves as bridges.", "unprotected_count"),
    ):
        yield per_row(name, text, incidents, field, kind="kind", name="name")
    yield series(
        "incident_alternative",
        "1 if the failure of another node or group would look the same.",
        [
            ({"kind": row["kind"], "name": row["name"], "alternative": f"{other['kind']} {other['name']}"}, 1)
            for row in incidents
            for other in row["alternatives"][:1]
        ],
    )


def _explained_series(snapshot: Snapshot, selection: Selection) -> Iterator[Metric]:
    samples: list[Sample] = [({kind: name}, 1) for kind, name in selection.inhibited.subjects]
    if selection.inhibited.partitioned:
        samples.append(({}, 1))
    yield series("alert_explained", "1 while another alert explains the one that has these labels.", samples)
    # Version 0.2.0's rules read these two, and have no alert for a partition. Counting one here would mute its links.
    links = down_links_of(
        snapshot, (each for subject, each in selection.lifetimes.items() if subject.kind != "partition")
    )
    rows = map(snapshot.ends, selection.down[np.isin(selection.down, links)].tolist())
    yield per_row("link_explained", "1 while the link is down with its node or group.", rows, link="link")
    text = "1 if nodes and groups that are down explain all who are cut off."
    yield single("partition_explained", text, explains_all_cut_off(snapshot, links))
