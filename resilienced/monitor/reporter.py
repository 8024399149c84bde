"""Number, word and publish the reports.

A link's report is read from the stored table and published first. The owner calls `repair_table` once the report is on
its way. Whatever reads the table finishes a pending repair first, so no answer is stale.

A drain may change tens of thousands of links. It is applied to the tree at once, so that every answer allows for all of
it. Its reports join a backlog, and are worked out one by one, between other events, on a copy of the tree from before.
"""

from collections import deque
from collections.abc import Callable
from itertools import repeat

import numpy as np

from resilienced.api_types.links import Notes
from resilienced.api_types.reports import (
    Circumstances,
    LinkReport,
    ProtectionReport,
    ReloadReport,
    Report,
    TopologyChange,
)
from resilienced.api_types.values import MAX_NAMED
from resilienced.api_types.wording import describe_link, describe_protection, describe_remark
from resilienced.kernel.solver import Ints
from resilienced.monitor.link_states import LinkStates
from resilienced.monitor.spanning_tree import SpanningTree
from resilienced.topology.model import DOWN, MAINTENANCE, STATES, UP


class Reporter:
    """Carries each change in a link's record through to the tree, and publishes what that does."""

    def __init__(self, tree: SpanningTree, links: LinkStates, publish: Callable[[Report], None], seq: int) -> None:
        self.tree, self._links, self._publish, self.seq = tree, links, publish, seq
        self.pending_repair: tuple[SpanningTree, int, LinkReport] | None = None
        """This is the link, with its report, for which a tree's table has yet to be repaired."""
        self.backlog: deque[int] = deque()
        """These links have changed and have yet to be reported."""
        self._backlog_sources: deque[str] = deque()
        """This has the source of each change in the backlog. Pairs would be slow to make for a large drain."""
        self._as_reported: SpanningTree | None = None
        """While there is a backlog, this is the tree with only those changes that have been reported."""

    def apply_at_once(self, links: Ints, source: str) -> None:
        """Give some links the states that their records and drains call for, and add them to the backlog in order."""
        self.repair_table()
        tree = self.tree
        if len(links) and not self._as_reported:
            self._as_reported = tree.copy()
        tree.state[links] = self._links.states(tree.topology, links)
        tree.catch_up()
        self.backlog.extend(links.tolist())
        self._backlog_sources.extend(repeat(source, len(links)))

    def report_next(self, now_s: float) -> LinkReport:
        """Report the first link of the backlog, as it stands now."""
        link, source, tree = self.backlog.popleft(), self._backlog_sources.popleft(), self._as_reported
        assert tree
        if not self.backlog:
            self._as_reported = None
        return self._report(tree, link, tree.topology.ids[link], source, now_s)

    def report_link(self, link: int, link_id: str, source: str, now_s: float) -> LinkReport:
        """Give a link the state that its record and drains call for, and publish the report if that is a change."""
        report = self._report(self.tree, link, link_id, source, now_s)
        if self._as_reported and report["outcome"] != "unchanged":
            self._as_reported.state[link] = self.tree.state[link]
            self._as_reported.catch_up()
        return report

    def _report(self, tree: SpanningTree, link: int, link_id: str, source: str, now_s: float) -> LinkReport:
        self.repair_table()
        a, b = tree.topology.ends(link)
        in_file, before = tree.topology.state.item(link), tree.state.item(link)
        state = self._links.state(link, link_id, in_file)
        drain_notes = self._links.drain_notes(tree.topology, link)
        if state != before:
            self.seq += 1
        change = tree.set_state(link, state)
        report: LinkReport = {
            "seq": self.seq,
            "time": self._links.timestamp(now_s),
            "kind": "link",
            "source": source,
            "link": link_id,
            "a": a,
            "b": b,
            "state": STATES[state],
            **change,
            "tree_weight": tree.weight,
            **self._circumstances(link_id, drain_notes, before, state),
            "message": "",
        }
        if self.tree.spf and before == UP != state:
            partitions = change["outcome"] == "partitioned"
            report.update(self.tree.spf.detours(link, partitions, is_urgent=True))  # type: ignore[typeddict-item]
        report["message"] = describe_link(report, tree.topology.in_words)
        if state in (before, MAINTENANCE):
            hides_partition = before == DOWN != state and tree.table.last_on_cycle(link) < 0
            notes = self._links.down_notes(link_id) | drain_notes
            report["message"] += describe_remark(report, notes, in_file != UP, hides_partition)
        if state != before:
            if UP in (before, state):
                self.pending_repair = tree, link, report
            self._publish(report)
        return report

    def _circumstances(self, link_id: str, drain_notes: Notes, before: int, state: int) -> Circumstances:
        circumstances: Circumstances = {}
        if state == DOWN and link_id in self._links.held:
            circumstances["flapping"] = True
        if state == DOWN and link_id in self._links.down and self._links.records[link_id].has_lost_only_adjacency():
            circumstances["layer"] = "adjacency"
        if state == MAINTENANCE or (before == MAINTENANCE and state == UP):
            circumstances["planned"] = True
        if drain_notes:
            circumstances["drain"] = drain_notes["drain"]
        return circumstances

    def report_reload(self, change: TopologyChange, now_s: float) -> ReloadReport:
        self.repair_table()
        self.seq += 1
        report: ReloadReport = {
            "seq": self.seq,
            "time": self._links.timestamp(now_s),
            "kind": "reload",
            **change,
            "tree_weight": self.tree.weight,  # Events may have come since the change.
        }
        self._publish(report)
        return report

    def repair_table(self) -> None:
        """Repair the table after the last event, and report the links whose protection changed."""
        if not self.pending_repair:
            return
        (tree, link, cause), self.pending_repair = self.pending_repair, None
        unprotected, protected = tree.repair(link)
        if not len(unprotected) and not len(protected):
            return
        report: ProtectionReport = {
            "seq": cause["seq"],
            "time": cause["time"],
            "kind": "protection",
            "cause": cause["link"],
            "unprotected": self._first_ids(unprotected, -tree.table.count_smaller_sides(unprotected)),
            "unprotected_count": len(unprotected),
            "protected": self._first_ids(protected, np.zeros_like(protected)),
            "protected_count": len(protected),
            "message": "",
        }
        report["message"] = describe_protection(report)
        self._publish(report)

    def _first_ids(self, links: Ints, rank: Ints) -> list[str]:
        """Return the ids of the first few links by (rank, id)."""
        keys = rank.astype(np.int64) * 2**32 + self.tree.topology.id_rank[links]
        first = np.argpartition(keys, MAX_NAMED)[:MAX_NAMED] if len(keys) > MAX_NAMED else np.arange(len(keys))
        return self.tree.topology.ids.take(links[first[np.argsort(keys[first])]])
