"""These types describe the HTTP API's remaining responses."""

from typing import NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.analysis import PartitioningGroup
from resilienced.api_types.incidents import NamedElement
from resilienced.api_types.links import TreeLink
from resilienced.api_types.paths import LinkDetour
from resilienced.api_types.reports import Acknowledgement, ReloadReport, Report

API_HEADER = "Resilienced-API"
"""This header shows a client that a response comes from a resilienced daemon. It holds the API's version."""
API_VERSION = "1"


class Error(TypedDict):
    error: str
    errors: NotRequired[list[str]]
    """This lists each problem in a topology file that does not load."""


class Probe(TypedDict):
    """This is the response to a health or readiness check."""

    status: str


class History(TypedDict):
    reports: list[Report]


class Reloaded(TypedDict):
    """This response says that the topology file on disk is the one in service."""

    message: str
    changed: bool
    errors: list[str]


class ReloadedWithChanges(ReloadReport, Reloaded):
    """This response to a reload also has the report of what changed."""


class AlertCounts(Acknowledgement):
    """This counts the posted alerts that matched a link, that matched none, and that were ignored."""

    matched: int
    unmatched: int
    ignored: int


class Search(TypedDict):
    found: list[NamedElement]
    found_count: int
    """Counting stops at 1,000 of each kind."""


class LegendEntry(TypedDict):
    label: str
    svg: str


class Ranking(TypedDict):
    """A ranking has the first few rows of the analysis, for the map's side panel."""

    bridges: list[TreeLink]
    bridges_count: int
    new_bridges_count: int
    """This counts the links that are bridges only because others are out. They come first in `bridges`."""
    vital: list[TreeLink]
    """Links whose replacement costs no more are left out."""
    vital_count: int
    groups: list[PartitioningGroup]
    groups_count: int
    detours: list[LinkDetour]
    """Detours that add no cost are left out."""
    detours_count: int
    detours_omitted: str | None


class Map(TypedDict):
    """This is the map's content. The page at / styles its SVG."""

    svg: str
    legend: list[LegendEntry]
    note: str
    ranking: Ranking
