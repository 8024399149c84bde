"""Decide which alerts page nobody, because that of a partition, a node or a group has said it all.

Each gets a `ResiliencedExplained` of its own, which inhibits it alone and ends when it does. Alertmanager drops the
resolution of an alert that is still inhibited, and a broader rule would also hide failures that nothing explains.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from resilienced.analysis.incidents import last_went_down, table_if_restored
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.outputs.incident_tracker import Lifetime, Subject
from resilienced.topology.columns import Indices
from resilienced.topology.model import DOWN


class Inhibited(NamedTuple):
    """The alerts that another explains."""

    subjects: list[Subject]
    """These are links that are down or newly unprotected, and the nodes and groups that are part of a partition."""
    partitioned: bool
    """This is true if nodes are cut off, and the alerts of partitions, nodes and groups account for them all."""


def down_links_of(snapshot: Snapshot, lifetimes: Iterable[Lifetime]) -> Indices:
    """Return the down links of some partitions, nodes and groups."""
    link_ids = {link_id for each in lifetimes for link_id in each.down_link_ids}
    return np.sort(np.fromiter(map(snapshot.topology.ids.find, link_ids), np.int32, len(link_ids)))


def explains_all_cut_off(snapshot: Snapshot, links: Indices) -> bool:
    """Return whether nodes are cut off, and no single link that parts them is outside `links`."""
    partitioning = root_causes(snapshot).partitioning_links()
    return bool(len(links) and len(snapshot.cut_off) and np.isin(partitioning, links).all())


def inhibited(
    snapshot: Snapshot, alerted: Mapping[Subject, Lifetime], explained: Indices, down: Indices, unprotected: Indices
) -> Inhibited:
    """Find what the `alerted` partitions, nodes and groups explain, among themselves and the links that have alerts.

    `explained` has all of their down links.
    """
    in_partitions = {link for key, each in alerted.items() if key.kind == "partition" for link in each.down_link_ids}
    subjects = [
        subject
        for subject, lifetime in alerted.items()
        if subject.kind != "partition" and in_partitions.issuperset(lifetime.down_link_ids)
    ]
    links = np.concatenate([down[np.isin(down, explained)], _left_unprotected_by(snapshot, explained, unprotected)])
    subjects += [Subject("link", link_id) for link_id in snapshot.topology.ids.take(links)]
    return Inhibited(subjects, explains_all_cut_off(snapshot, explained))


def _left_unprotected_by(snapshot: Snapshot, failed: Indices, unprotected: Indices) -> Indices:
    """Return those of some bridges that became so when the `failed` links went down, and not before or after."""
    if not len(failed) or not len(unprotected):
        return unprotected[:0]
    unprotected = unprotected[~table_if_restored(snapshot, failed).bridges()[unprotected]]
    failed_at = last_went_down(snapshot, failed) or ""
    others = np.setdiff1d(np.flatnonzero(snapshot.state == DOWN), failed)
    times = (snapshot.notes.get(link_id, {}).get("since") for link_id in snapshot.topology.ids.take(others))
    later = others[np.fromiter((since is not None and since >= failed_at for since in times), np.bool_)]
    return unprotected[table_if_restored(snapshot, later).bridges()[unprotected]] if len(later) else unprotected
