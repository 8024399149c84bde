"""The analysis, what-if and diff. A `Sequence` grows with the network, and may be made as it is read."""

from collections.abc import Sequence
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.links import TreeLink
from resilienced.api_types.paths import LinkDetour


class Summary(TypedDict):
    nodes: int
    links: int
    components: int
    tree_weight: float
    bridges: int
    most_vital: str | None


class SharedRisk(TypedDict):
    """A tree link that shares groups with its replacement, and the cheapest replacement that shares none."""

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
    """The worst pair of a class: links of which any two split the network, though none does alone."""

    links: list[str]
    nodes_cut_off: int
    class_size: int


class BusySpare(TypedDict):
    link: str
    replaces: int


class RiskCounts(TypedDict):
    """The length of each list of hidden risks, before any limit cut it."""

    shared_risk_replacements: int
    partitioning_groups: int
    partitioning_nodes: int
    partitioning_pairs: int
    busiest_spares: int


class Analysis(TypedDict):
    """The replacement table and the hidden risks, each worst first."""

    summary: Summary
    tree: Sequence[TreeLink]
    shared_risk_replacements: Sequence[SharedRisk]
    partitioning_groups: Sequence[PartitioningGroup]
    partitioning_nodes: Sequence[PartitioningNode]
    partitioning_pairs: Sequence[PartitioningPair]
    busiest_spares: Sequence[BusySpare]
    risk_counts: RiskCounts
    detours: NotRequired[Sequence[LinkDetour]]
    """Under routing: each link's worse detour, largest increase first."""
    detours_count: NotRequired[int]
    detours_omitted: NotRequired[str]
    """In their place, why they were left out."""


class WhatIf(Analysis):
    """The analysis of the damaged network, and what the damage changed."""

    added_cost: float
    involved: Sequence[str]
    involved_count: int
    failed: Sequence[str]
    failed_count: int
    promoted: Sequence[str]
    promoted_count: int
    cut_off: Sequence[str]
    cut_off_count: int
    unprotected: Sequence[str]
    unprotected_count: int
    failed_detours: NotRequired[Sequence[LinkDetour]]
    """Under routing: both detours of each failed link."""
    message: str


class ReplacementChange(TypedDict):
    link: str
    replacement: str | None
    cost_increase: float | None
    old_replacement: str | None
    old_cost_increase: float | None


class ChangedNames(TypedDict):
    links_added: list[str]
    links_removed: list[str]
    links_changed: list[str]
    nodes_added: list[str]
    nodes_removed: list[str]
    unprotected: list[str]
    protected: list[str]
    cut_off: list[str]


class Diff(ChangedNames):
    """What a change to a topology does."""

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
