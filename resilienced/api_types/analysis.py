"""These types describe the analysis, what-if and diff. A `Sequence` grows with the network, and may be lazy."""

from collections.abc import Sequence
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.links import TreeLink
from resilienced.api_types.paths import LinkDetour


class Summary(TypedDict):
    """A summary has the headline figures of a network."""

    nodes: int
    links: int
    components: int
    tree_weight: float
    bridges: int
    most_vital: str | None


class SharedRisk(TypedDict):
    """This names a tree link that shares groups with its replacement, and the cheapest replacement that shares none."""

    link: str
    replacement: str
    groups: list[str]
    diverse_replacement: str | None
    diverse_cost_increase: float | None


class PartitioningGroup(TypedDict):
    group: str
    links: int
    nodes_cut_off: int


class PartitioningNode(TypedDict):
    node: str
    nodes_cut_off: int
    kind: NotRequired[Literal["segment"]]


class PartitioningPair(TypedDict):
    """This is the worst pair of a class of links, of which any two partition the network though none does alone."""

    links: list[str]
    nodes_cut_off: int
    class_size: int


class BusySpare(TypedDict):
    """This counts the tree links for which one spare is the replacement."""

    link: str
    replaces: int


class RiskCounts(TypedDict):
    """This gives the length of each list of hidden risks, before any limit truncated it."""

    shared_risk_replacements: int
    partitioning_groups: int
    partitioning_nodes: int
    partitioning_pairs: int
    busiest_spares: int


class Analysis(TypedDict):
    """An analysis has the replacement table and the hidden risks, each sorted worst first."""

    summary: Summary
    tree: Sequence[TreeLink]
    shared_risk_replacements: Sequence[SharedRisk]
    partitioning_groups: Sequence[PartitioningGroup]
    partitioning_nodes: Sequence[PartitioningNode]
    partitioning_pairs: Sequence[PartitioningPair]
    busiest_spares: Sequence[BusySpare]
    risk_counts: RiskCounts
    detours: NotRequired[Sequence[LinkDetour]]
    """Under `routing`, this has each link's worse detour, with the largest increase first."""
    detours_count: NotRequired[int]
    detours_omitted: NotRequired[str]
    """This replaces `detours` if they were not ranked, and says why."""


class WhatIf(Analysis):
    """This is the analysis of the network after simulated failures, with what the failures changed."""

    added_cost: float
    involved: Sequence[str]
    involved_count: int
    failed: Sequence[str]
    failed_count: int
    promoted: Sequence[str]
    promoted_count: int
    taking_over: Sequence[str]
    """These are the promoted links, less those between two nodes that are cut off."""
    taking_over_count: int
    cut_off: Sequence[str]
    cut_off_count: int
    unprotected: Sequence[str]
    unprotected_count: int
    failed_detours: NotRequired[Sequence[LinkDetour]]
    """Under `routing`, this has both detours of each failed link."""
    message: str


class ReplacementChange(TypedDict):
    link: str
    replacement: str | None
    cost_increase: float | None
    old_replacement: str | None
    old_cost_increase: float | None


class ChangedNames(TypedDict):
    """These are the lists that a diff and a reload report have in common."""

    links_added: list[str]
    links_removed: list[str]
    links_changed: list[str]
    nodes_added: list[str]
    nodes_removed: list[str]
    unprotected: list[str]
    protected: list[str]
    cut_off: list[str]


class Diff(ChangedNames):
    """A diff says what a change to a topology does to its resilience."""

    old: Summary
    new: Summary
    tree_weight_change: float
    bridges_removed: list[str]
    entered_tree: list[str]
    left_tree: list[str]
    replacement_changes: list[ReplacementChange]
    new_shared_risk_replacements: list[SharedRisk]
    new_partitioning_groups: list[str]
    new_partitioning_pairs: list[PartitioningPair]
